"""--backbone, --require, --forbid and --clades, and the clades that compare names."""

import json
import re

import pytest
from hypothesis import given, settings

import netsearch
from netsearch import InputError
from netsearch.graph.naming import Event
from netsearch.graph.wording import members
from netsearch.moves.displayed import displayed_clusters, major_tree, softwired_clusters
from netsearch.network import restrict, with_clades
from netsearch.search.backbones import Backbone
from netsearch.search.conforming import conformed
from netsearch.search.constraints import Constraints
from tests.support import clusters, newick, random_network, random_tree, randoms, run, run_json

TRUE = "((((A:1,(X:0.5)#H1:0.5::0.7):1,B:2):1,((C:1,#H1:0.5::0.3):1,D:2):1):2,O:5);"
CLADES = {"Left": ["A", "B", "X"], "Right": "C,D"}


@pytest.fixture(scope="module")
def text():
    return netsearch.simulate(TRUE, 500, seed=1).to_newick()


@pytest.fixture(scope="module")
def loci(text):
    return netsearch.read_gene_trees(text, outgroup="O", clades=CLADES)


def infer(loci, **options):
    return netsearch.infer(loci, seed=1, jobs=1, **options)


def events(result):
    return {(each.donor, each.recipient) for each in result.reticulations}


def major_clades(network):
    return {"".join(network.names(each)) for each in network.major_clusters}


@pytest.mark.parametrize("criterion", ["ml", "mpl", "quartet", "mp"])
def test_a_backbone_holds_in_the_major_tree_where_fix_tree_takes_a_minor_edge(loci, criterion):
    tree = "(((A,B),((C,X),D)),O);"
    held = infer(loci, backbone=tree, criterion=criterion, max_reticulations=1)
    assert {"AB", "CX", "CDX"} <= major_clades(held.best.network)
    assert events(held) == {(("A",), ("X",))} and 0.499 < held.reticulations[0].gamma < 0.5
    displayed = infer(loci, start=tree, fix_tree=True, criterion=criterion, max_reticulations=1)
    assert "AX" in major_clades(displayed.best.network)
    (cost,) = held.constraints
    assert cost.cost == pytest.approx(abs(displayed.best.score - held.best.score), abs=0.1)
    assert "A and X are sisters" in cost.differences


def test_a_backbone_may_have_polytomies_clade_names_any_root_and_fewer_species(loci):
    free = infer(loci)
    for tree in ("(Left,Right,O);", "(A,(B,((C,D),O)));", "((A,B),(C,D));"):
        held = infer(loci, backbone=tree)
        assert held.best.network.key == free.best.network.key and held.constraints[0].cost == 0


def test_a_required_event_is_kept_and_called_so_and_the_true_one_is_still_found(loci):
    result = infer(loci, require="D:B")
    assert events(result) == {(("D",), ("B",)), (("C",), ("X",))}
    assert {each.recipient: each.verdict for each in result.reticulations} == {("B",): "required", ("X",): "confirmed"}
    assert (
        result.constraints[0].cost < 5
        and "B received no genes from a relative of D" in result.constraints[0].differences
    )
    scores = [each.score for each in result.by_reticulations]
    assert scores == sorted(scores)


def test_both_parents_can_be_required_of_one_reticulation(loci):
    result = infer(loci, require=["A:X", "C:X"])
    assert netsearch.compare(result.best.network, TRUE).same_rooted
    assert [(each.cost, each.changes) for each in result.constraints] == [(0, ()), (0, ())]


def test_a_ban_covers_all_within_its_groups_and_costs_what_the_truth_would_gain(loci):
    free, banned = infer(loci), infer(loci, forbid="Right:Left", max_reticulations=1)
    for each in banned.reticulations:
        assert not (set(each.recipient) <= set("ABX") and {"C", "D"} >= set(each.donor))
    assert banned.constraints[0].cost == pytest.approx(free.best.score - banned.best.score, abs=0.1) != 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"require": "C:Y"}, "--require names Y"),
        ({"forbid": "C"}, "write the donor, a colon"),
        ({"require": "Left:X"}, "both have X"),
        ({"backbone": "((A,Z),C,O);"}, "--backbone names Z"),
        ({"backbone": "((A,C),B,D,O);", "require": "Right:X"}, "lacks the clade of C, D, since it has that of A, C"),
        ({"require": ["A:B", "C:X"], "forbid": "Right:Left"}, "^--require C:X and --forbid Right:Left cannot hold"),
        ({"require": "C:X", "hybrids": "A"}, "--hybrids and --require C:X cannot hold"),
        ({"require": "C:O"}, "the outgroup cannot receive"),
        ({"require": "C:X,D:B", "max_reticulations": 1}, "takes 2 reticulations"),
    ],
)
def test_constraints_that_cannot_hold_are_named_before_any_search(loci, options, message, monkeypatch):
    monkeypatch.setattr("netsearch.api.jobs._Setup.job", None)
    with pytest.raises(InputError, match=message):
        infer(loci, **options)


@settings(max_examples=60)
@given(randoms)
def test_a_start_can_be_made_from_any_tree_for_any_backbone_and_an_event_between_its_species(rng):
    count = rng.randint(5, 9)
    guide, other = (random_network(rng, (count, count), (0, 0)) for _ in range(2))
    taxa = sum(1 << leaf for leaf in rng.sample(range(count), rng.randint(3, count)))
    clusters = frozenset(each & taxa for each in other.clusters if rng.random() < 0.7) - {0}
    event = Event(*(1 << leaf for leaf in rng.sample(range(count), 2)))
    constraints = Constraints(backbone=Backbone(clusters, taxa), required=(event,), fewest=1)
    start = conformed(guide, constraints, True)
    assert constraints.are_met(start)
    tree = restrict(major_tree(start), start.names(taxa))
    assert {start.names(each) for each in clusters} <= set(map(tree.names, tree.clusters))


@pytest.mark.slow
def test_constraints_hold_across_regions(monkeypatch):
    monkeypatch.setattr("netsearch.api.jobs.is_whole_affordable", lambda _: False)
    tree = "((((((A:1,B:1):1,C:2):1,(D:1,E:1):2):1,(((F:1,G:1):1,H:2):1,(I:1,J:1):2):1):1,((K:1,L:1):1,M:2):3):2,O:7);"
    loci = netsearch.read_gene_trees(netsearch.simulate(tree, 200, seed=1).to_newick(), outgroup="O")
    result = infer(loci, backbone="((A,C),B,F,O);", require="K:F", tree_error="none")
    assert result.regions and "AC" in major_clades(result.best.network)
    assert (("K",), ("F",)) in events(result)
    held, required = result.constraints
    assert held.cost > 0 and "A and B are sisters" in held.differences
    assert any("F received no genes" in each for each in required.differences)


@pytest.mark.parametrize(
    "written",
    [
        "Left: A, B, X\nRight: C, D\n",
        "# groups\nLeft = A B X\nRight\tC\tD\n",
        "species,clade\nA,Left\nB,Left\nX,Left\nC,Right\nD,Right\n",
        "clade\ttaxon\nLeft\tA\nLeft\tB\nLeft\tX\nRight\tC\nRight\tD\n",
        "(((A,X)95,B)Left,(C,D)Right,O);",
    ],
)
def test_clades_are_read_in_the_usual_layouts(written, text, tmp_path):
    (tmp_path / "clades").write_text(written)
    read = netsearch.read_gene_trees(text, clades=tmp_path / "clades", taxa="Left,O,C")
    assert read.clades == (("Left", ("A", "B", "X")), ("Right", ("C",))) and read.species == tuple("ABCOX")


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("Left: A\nRight: C, Dd\n", "line 2: Right has Dd.*nearest name is D"),
        ("Left: A\nRight\n", "line 2"),
        ("A: B, X", "already"),
    ],
)
def test_a_faulty_file_of_clades_is_refused_at_its_line(written, message, text, tmp_path):
    (tmp_path / "clades").write_text(written)
    with pytest.raises(InputError, match=message):
        netsearch.read_gene_trees(text, clades=tmp_path / "clades")


def test_groups_are_told_by_the_names_of_their_clades():
    tree = netsearch.read_network("((((((((a,b),c),d),e),f),g),(h,i)),j);")
    named = with_clades(tree, (("Big", tuple("abcdefg")), ("Pair", ("h", "i")), ("Elsewhere", ("a", "z"))))
    told = [members(named, named.cluster_of(each)) for each in ("abcdefg", "abcdefghi", "abcdef", "ab")]
    assert told == ["Big", "Big and Pair", "all of Big but g", "a and b"]


def test_names_reach_the_sentences_the_figure_and_a_resumed_run(tmp_path):
    truth = "((((A:1,((X:0.3,Y:0.3):0.5)#H1:0.2::0.7):1,B:2):1,((C:1,#H1:0.2::0.3):1,D:2):1):2,O:5);"
    (tmp_path / "genes").write_text(netsearch.simulate(truth, 300, seed=1).to_newick())
    (tmp_path / "clades").write_text("Twins: X, Y\n")
    command = ["infer", "genes", "--outgroup", "O", "-r", 1, "--seed", 1, "-j", 1, "-o", "out"]
    run(*command, cwd=tmp_path)
    assert "): the ancestor of Twins received" in run(*command, "--clades", "clades", cwd=tmp_path).stderr
    assert json.loads((tmp_path / "out/result.json").read_text())["clades"] == {"Twins": ["X", "Y"]}
    netsearch.plot(tmp_path / "out", tmp_path / "again.svg")
    for name in ("out/network.svg", "out/report.html", "out/loci.tsv", "again.svg"):
        assert "Twins" in (tmp_path / name).read_text()
    assert "holds another run: --forbid" in run(*command, "--forbid", "A:B", status=2, cwd=tmp_path).stderr


def test_compare_names_the_clades_that_differ_through_a_map_of_names(tmp_path):
    (tmp_path / "names").write_text("Alpha\tA\nchi_1\tX\nchi_2\tX\n")
    astral = "(O,((Alpha,B)0.97,((C,(chi_1,chi_2))0.5,D)1));"
    found = run_json("compare", TRUE, astral, "--map", tmp_path / "names")
    assert not found["ignored_taxa"] and sorted(each["taxa"] for each in found["only_in_first"]) == sorted(
        [
            ["A", "X"],
            ["C", "D"],
            ["A", "B", "X"],
        ]
    )
    assert [(each["name"], each["support"], each["by_minor_edge"]) for each in found["only_in_second"]] == [
        ("A and B", 0.97, True),
        ("C and X", 0.5, True),
        ("C, D and X", 1, True),
    ]
    same = netsearch.compare(TRUE, "(A,(X,(B,((C,D),O))));", major=True)
    assert same.same_semidirected and all(each.by_root for each in same.only_in_first + same.only_in_second)
    assert netsearch.compare(TRUE, "(A,(X,(B,((C,D),O))));", major=True, outgroup="O").same_rooted
    assert netsearch.compare(TRUE, TRUE, species_map={"A": "Z", "C": "Z"}).same_rooted


@given(randoms)
def test_softwired_clusters_are_those_of_the_displayed_trees(rng):
    network = random_network(rng, (4, 9), (0, 5))
    assert softwired_clusters(network) == set().union(*displayed_clusters(network))


def test_compare_takes_more_reticulations_than_displayed_trees_could_be_listed_for():
    cycles = [f"((a{at},(x{at})#H{at}:::0.6),(b{at},#H{at}:::0.4))" for at in range(1, 31)]
    network = "(" * 29 + cycles[0] + "".join(f",{each})" for each in cycles[1:]) + ";"
    assert netsearch.compare(network, major_tree(netsearch.read_network(network))).softwired_distance == 30


def groups_in(tree):
    return {frozenset(tree.names(each)) for each in tree.major_clusters}


@settings(max_examples=10)
@given(randoms)
def test_a_backbone_and_a_required_event_bind_or_are_refused(small, rng):
    backbone = random_tree(rng, rng.sample(small.species, rng.randint(3, 6)), widest=4)
    donor, recipient = rng.sample("ABCDX", 2)
    options = {"backbone": newick(backbone) + ";", "require": f"{donor}:{recipient}"}
    options = {name: options[name] for name in rng.choice([["backbone"], ["require"], list(options)])}
    try:
        found = infer(small, criterion=rng.choice(["ml", "mpl", "mp"]), max_reticulations=1, effort="quick", **options)
    except InputError as error:
        assert re.search("three branches at its top|cannot hold together", str(error))
        return
    network, taxa = found.best.network, max(clusters(backbone), key=len)
    if "backbone" in options:  # one that has the outgroup is rooted on it
        wanted = {taxa - each if "O" in each and each not in ({"O"}, taxa) else each for each in clusters(backbone)}
        assert wanted <= {each & taxa for each in groups_in(network)}, (backbone, network)
    if "require" in options:
        (event,) = found.reticulations
        assert event.recipient == (recipient,) and (donor,) in (event.donor, event.major_donor), network


@pytest.fixture(scope="module")
def small(text):
    return netsearch.read_gene_trees("\n".join(text.split()[:60]), outgroup="O")
