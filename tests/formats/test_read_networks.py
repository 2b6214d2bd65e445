import pytest

import netsearch
from netsearch import InputError, read_network, read_networks
from tests.support import ONE_HYBRID, run

SEMI_DIRECTED = "(A,((B)#H7:::0.7,O):1.5,((C,#H7:::0.3):1.0,D):2.0);"


def shares(network):
    return sorted(edge.gamma for edge in network.edges if edge.gamma is not None)


@pytest.mark.parametrize(
    "text",
    [
        "((A:1.0,(B:1.0)#H1:0.5::0.7):0.4,(C:1.0,#H1:0.2::0.3):0.6);",
        "((A,I3#H1:::0.7)I1,(C,(B)I3#H1:::0.3)I2)I0;",
        "((A,(B)#LGT4),(C,#LGT4:::0.3));",
        "((A,B#H1:::0.7),(C,#H1));",
        "(((A:2,(B:1)#H1[&gamma=0.7]:1)S1:1,(#H1:1,C:2)S2:1)R:0.5);",
        f"#NEXUS\nbegin networks;\nNetwork net = {ONE_HYBRID}\nend;",
        f"Results after run #1\n-9.0: ((A,B),C);\n===\nInferred Network #1:\n{ONE_HYBRID}\nTotal log probability: -8",
        f"{ONE_HYBRID} -Ploglik = 28.3\n Dendroscope: ((A,(B)#H1),(C,#H1));\n",
    ],
)
def test_dialects_and_printed_output_give_the_same_network(text, write):
    (network,) = read_networks(write(text))
    assert network.key == read_network(ONE_HYBRID).key and shares(network) == pytest.approx([0.3, 0.7])


def test_a_semi_directed_network_is_rooted_by_the_outgroup():
    rooted = read_network(SEMI_DIRECTED, outgroup="O")
    assert rooted.key == read_network("(O,((B)#H1,(A,((C,#H1),D))));").key
    with pytest.raises(InputError, match=r"B lies below reticulation H7.*can be rooted on A or C or D or O"):
        read_network(SEMI_DIRECTED, outgroup="B")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("((A,(B)#H1:::0.7),(C,#H1:::0.4));", "#H1 are 0.7 and 0.4"),
        ("((A,((B,#H2))#H1),((C,#H1))#H2);", "#H[12] is its own ancestor"),
        ("((A,(B)#H1),C);", "#H1 is used once"),
        ("((A,(B)#H1),(C,(D)#H1));", "#H1 has descendants in two places"),
        ("((A,B):-1,C);", "cannot be negative"),
        ("((A,B),(C,B));", "B is in the network twice"),
        ('{"format": 99}', "later netsearch"),
    ],
)
def test_a_bad_network_names_the_node(text, message, write):
    with pytest.raises(InputError, match=message):
        read_network(write(text))


@pytest.mark.parametrize("text", ["((A,(B)#H1):1,(C,#H1):1);", "((A,(B)#H1:::0.7),(C,#H1:::0.3):1);"])
def test_a_missing_parameter_points_to_optimize(text):
    with pytest.raises(InputError, match="--optimize"):
        netsearch.score("((A,B),C);", text)


def test_convert_writes_each_dialect():
    assert run("convert", ONE_HYBRID, "--to", "dendroscope").stdout == "((A,(B)#H1),(C,#H1));\n"
    assert read_network(ONE_HYBRID).to_newick("icytree") == "((A,(B)#H1[&gamma=0.7]):0.4,(C,#H1[&gamma=0.3]):0.6);"
    assert "Choose one of" in run("convert", ONE_HYBRID, "--to", "svg", status=2).stderr
