import pickle

import pytest

import netsearch
from netsearch import InputError, Network
from tests.support import ONE_HYBRID, per_locus

TREE = [(3, 0), (3, 1), (4, 2), (4, 3, 0.5)]


def hybrid(first=0.7, second=0.3):
    return [(4, 0), (3, 1), (5, 2), (4, 3, None, first), (5, 3, None, second), (6, 4, 0.4), (6, 5, 0.6)]


def test_a_network_made_by_hand_equals_the_one_that_is_read():
    network = Network("ABC", hybrid())
    assert str(network) == ONE_HYBRID and pickle.loads(pickle.dumps(network)) == network and hash(network)


def test_taxa_may_come_in_any_order():
    trees = [(("A", "B"), "C"), (("B", "C"), "A")]
    assert per_locus(trees, Network(("C", "B", "A"), TREE)) == per_locus(trees, "((C,B):0.5,A);")


@pytest.mark.parametrize(
    ("taxa", "edges", "message"),
    [
        ("AAC", TREE, "A is in the network twice"),
        (("A", "", "C"), TREE, "not a name"),
        ("A", [(1, 0)], "two taxa"),
        ("ABC", [], "one root"),
        ("ABC", hybrid(0.9, 0.9), "0.9 and 0.9"),
        ("ABC", hybrid(0.7, None), "or both be absent"),
        ("ABC", hybrid(1.5, -0.5), "between 0 and 1"),
        ("ABC", [*TREE[:3], (4, 3, 0.5, 0.4)], "leads to no reticulation"),
        ("ABC", [*TREE[:3], (4, 3, float("nan"))], "length nan"),
        ("ABC", [*TREE[:3], (4, 3, 1, None, float("inf"))], "support inf"),
        ("ABC", TREE[:3], "numbered|one root"),
        ("ABC", [(4, 0), (4, 1), (4, 2), (4, 3)], "no children"),
        ("ABC", [(3, 0), (3, 1), (4, 1), (4, 2), (4, 3)], "two parents and one child"),
        ("ABC", [*hybrid()[:5], (6, 3), *hybrid()[5:]], "two parents and one child"),
        ("ABC", TREE[::-1], "numbered"),
    ],
)
def test_no_invalid_network_can_be_made(taxa, edges, message):
    with pytest.raises(InputError, match=message):
        Network(taxa, edges)


def test_new_parameters_are_checked_too():
    network = netsearch.read_network(ONE_HYBRID)
    with pytest.raises(InputError, match="sum to 1"):
        network.with_parameters([None] * 7, [edge.gamma and 0.9 for edge in network.edges])
