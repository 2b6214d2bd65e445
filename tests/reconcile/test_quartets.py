"""The criterion `quartet`, tables of concordance factors, and networks without a root."""

import json
from collections import Counter
from itertools import combinations
from math import exp, log

import pytest
from hypothesis import given, settings

import netsearch
from netsearch.moves.displayed import major_tree
from netsearch.moves.edits import apply
from netsearch.moves.neighbours import turns
from netsearch.moves.semidirected import centred, rerooted, root_places, unrooted
from netsearch.reconcile import quartets
from tests.support import (
    ESTIMATED,
    EXAMPLE_NETWORK,
    as_map,
    clusters,
    per_locus,
    random_network,
    random_tree,
    randoms,
    run,
)

FIVE = "(((A,(B)#H1:::0.65):1,(C,#H1:::0.35):1):1,(D,O):1);"
HEADING = "t1,t2,t3,t4,CF12_34,CF13_24,CF14_23"


def splits(a, b, c, d):
    return [((a, b), (c, d)), ((a, c), (b, d)), ((a, d), (b, c))]


def by_quartets(trees, network, **options):
    return per_locus(trees, network, "quartet", rooted=False, unrooted=True, **options)


def by_engine(trees, network, **options):
    return per_locus(trees, network, "ml", rooted=False, unrooted=True, **options)


def expected_rows(network):
    network = netsearch.read_network(network)
    return [[*four, *map(exp, by_engine(splits(*four), network))] for four in combinations(network.taxa, 4)]


def table_text(rows, heading=HEADING, genes=None):
    return "\n".join(
        [heading + ",ngenes" * bool(genes), *(",".join(map(str, row + [genes] * bool(genes))) for row in rows)]
    )


def test_a_quartet_has_the_closed_form():
    expected = [log(1 - 2 / 3 * exp(-0.7)), -0.7 - log(3), -0.7 - log(3)]
    assert by_quartets(splits(*"ABCD"), "((A,B):0.3,(C,D):0.4);") == pytest.approx(expected)


@given(randoms)
def test_quartet_frequencies_are_those_of_the_full_likelihood(rng):
    network = random_network(rng, taxa=(4, 7), reticulations=(0, 4))
    trees = splits(*rng.sample(network.taxa, 4))
    trees += splits(*rng.sample(network.taxa, 4))
    assert by_quartets(trees, network) == pytest.approx(by_engine(trees, network), abs=1e-7)


@settings(max_examples=20)
@given(randoms)
def test_a_tree_counts_each_quartet_that_it_resolves(rng):
    network = random_network(rng, taxa=(6, 7), reticulations=(0, 2))
    tree = random_tree(rng, rng.sample(network.taxa, 6), widest=3)
    sides, everyone = clusters(tree), max(clusters(tree), key=len)
    shown = [
        (one, other)
        for four in combinations(sorted(everyone), 4)
        for one, other in splits(*four)
        if any(side & set(four) in ({*one}, {*other}) for side in sides)
    ]
    assert by_quartets([tree], network) == pytest.approx([sum(by_engine(shown, network))], abs=1e-6)


def test_individuals_of_one_species_tell_of_its_branch():
    species, trees = as_map({"a1": "A", "a2": "A", "b": "B", "c": "C", "d": "D"}), splits("a1", "a2", "b", "c")
    network, trees = "((A:0.5,B:1):0.3,(C:1,D:1):0.4);", trees + splits("a1", "b", "c", "d")
    expected = by_engine(trees, network, species_map=species)
    assert by_quartets(trees, network, species_map=species) == pytest.approx(expected, abs=1e-7)


@given(randoms)
def test_networks_that_differ_by_their_root_are_one(rng):
    network = random_network(rng, taxa=(4, 7), reticulations=(0, 3))
    other, trees = rerooted(network, rng.choice(root_places(network))), [random_tree(rng, network.taxa)]
    assert by_quartets(trees, other) == pytest.approx(by_quartets(trees, network), abs=1e-9)
    assert netsearch.compare(other, network).same_semidirected and centred(other).key == centred(network).key


@settings(max_examples=300)
@given(randoms)
def test_turning_an_edge_keeps_the_undirected_graph(rng):
    def degrees(each):
        bare = unrooted(each)
        return sorted(Counter(node for edge in bare.edges for node in edge.ends).values())

    network = random_network(rng, taxa=(4, 8), reticulations=(1, 5))
    for turned in filter(None, (apply(network, move) for move in turns(network))):
        assert degrees(turned) == degrees(network) and turned.key != network.key


@pytest.mark.parametrize(
    "written",
    [
        lambda rows: table_text(rows),
        lambda rows: table_text(rows, genes=500),
        lambda rows: table_text(rows, "taxon1,taxon2,taxon3,taxon4,CF12.34,CF13.24,CF14.23"),
        lambda rows: "\ufeff" + table_text(rows).replace(",", ";").replace("0.", "0,").replace("\n", "\r\n"),
        lambda rows: table_text([[b, a, c, d, x, z, y] for a, b, c, d, x, y, z in rows]).replace(",", "\t"),
        lambda rows: table_text(
            [[*row[:4], *(each for value in row[4:] for each in (value, 0, 1))] for row in rows[1:]],
            "t1,t2,t3,t4,"
            + ",".join(f"CF{name}{end}" for name in ("12_34", "13_24", "14_23") for end in ("", "_lo", "_hi")),
        ),
    ],
    ids=["plain", "genes", "dots", "spreadsheet", "tabs in another order", "intervals and a row missing"],
)
def test_a_table_of_expected_frequencies_fits_perfectly(written, write):
    table = write(written(expected_rows(FIVE)), "table.txt")
    true, tree = netsearch.score(table, [FIVE, "(((A,B):1,C):1,(D,O):1);"], criterion="quartet")
    assert true.snaq_score == pytest.approx(0, abs=1e-5) and tree.snaq_score > 10


def test_snaqs_score_is_a_hundred_times_the_divergence(write):
    (entry,) = netsearch.score(write(f"{HEADING}\nA,B,C,D,0.5,0.3,0.2"), "((A,B):0,(C,D):0);", criterion="quartet")
    assert entry.snaq_score == pytest.approx(100 * sum(share * log(3 * share) for share in (0.5, 0.3, 0.2)))


def test_bad_rows_are_named(write):
    with pytest.raises(netsearch.InputError, match="line 3"):
        netsearch.read_gene_trees(write(f"{HEADING}\nA,B,C,D,0.5,0.3,0.2\nA,B,C,E,0.5,0.3,0.5"))
    loci = netsearch.read_gene_trees(write(f"{HEADING}\nA,B,C,D,0.5,0.3,0.2\nB,A,C,D,0.5,0.2,0.3"))
    assert "line 3" in " ".join(loci.warnings)


@pytest.mark.parametrize("options", [{"bootstrap": 5}, {"choose": "cv"}, {"block": 2}, {"criterion": "ml"}])
def test_a_table_refuses_what_needs_loci(options, write):
    with pytest.raises(netsearch.InputError, match="table of concordance factors"):
        netsearch.infer(write(table_text(expected_rows(FIVE))), **{"criterion": "quartet"} | options)


@pytest.mark.slow
def test_a_table_gives_a_network_that_claims_no_root(write, tmp_path):
    table = write(table_text(expected_rows(EXAMPLE_NETWORK), genes=1000), "table.csv")
    done = run("infer", table, "--criterion", "quartet", "--seed", 1, "-j", 1, "-o", tmp_path / "out")
    network = netsearch.read_network(done.stdout)
    assert netsearch.compare(network, EXAMPLE_NETWORK).same_semidirected and not network.is_rooted
    assert json.loads((tmp_path / "out/result.json").read_text())["best"]["snaq_score"] < 1e-3
    assert "no loci to resample" in done.stderr
    for text in (done.stderr, (tmp_path / "out/report.html").read_text(), (tmp_path / "out/network.svg").read_text()):
        assert "The root is not known" in text and "ancestor of" not in text and "clade" not in text


@pytest.mark.slow
def test_an_outgroup_roots_the_result_and_trees_without_it_are_kept(write):
    lacking = netsearch.read_gene_trees(
        ESTIMATED, unrooted=True, taxa=set(netsearch.read_network(EXAMPLE_NETWORK).taxa) - {"outgroup"}
    )
    trees = write(ESTIMATED.read_text() + "".join(lacking.to_newick().splitlines(True)[:20]))
    done = run("infer", trees, "--criterion", "quartet", "--outgroup", "outgroup", "--seed", 1, "-j", 1)
    assert "Read 320 loci" in done.stderr and netsearch.compare(done.stdout, EXAMPLE_NETWORK).same_rooted


def test_quartets_reject_a_tree_and_not_the_network():
    loci = netsearch.simulate(FIVE, 1000, seed=1)
    true, tree = (netsearch.check(loci, each, criterion="quartet", seed=1) for each in (FIVE, "(((A,B),C),(D,O));"))
    assert true.p_value > 0.05 >= tree.p_value and tree.worst_quartets and not tree.worst_triples


def test_the_refusal_of_unrooted_trees_names_every_way_on():
    with pytest.raises(netsearch.InputError, match=r"(?s)(?=.*--outgroup)(?=.*--unrooted)(?=.*--criterion quartet)"):
        netsearch.infer(ESTIMATED)


@pytest.mark.slow
def test_likely_rootings_lose_little_and_the_printed_score_has_all():
    truth = netsearch.random_network(9, 1, seed=3)
    loci = netsearch.read_gene_trees(netsearch.simulate(truth, 400, seed=3).to_newick(), unrooted=True)
    best = netsearch.infer(loci, max_reticulations=1, seed=1, jobs=1).by_reticulations[1]
    again, true = netsearch.score(loci, [best.network, truth])
    assert best.score == pytest.approx(again.score, abs=1e-5) and best.score > true.score


def test_a_sample_of_the_quartets_gives_the_exact_total_and_nearly_each_locus(monkeypatch):
    truth = netsearch.random_network(24, 2, seed=1)
    trees = netsearch.simulate(truth, 150, seed=1).to_newick().splitlines()
    fewer = netsearch.read_gene_trees("\n".join(trees[100:]), taxa=truth.taxa[2:], unrooted=True).to_newick()
    loci = netsearch.read_gene_trees("\n".join(trees[:100]) + fewer, unrooted=True)
    subtrees = quartets.Quartets(loci)
    gains = subtrees.logs(truth) - subtrees.logs(major_tree(truth))
    exact = subtrees.locus_gains(loci, gains)
    monkeypatch.setattr(quartets, "_MOST_SUMMED", 0)
    monkeypatch.setattr(quartets, "_DRAWN", 1000)
    sampled = subtrees.locus_gains(loci, gains)
    assert sampled.sum() == pytest.approx(exact.sum()) and 0 < (sampled - exact).std() < 0.1 * exact.std()
