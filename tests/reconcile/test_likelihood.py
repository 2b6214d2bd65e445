import math
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings

import netsearch
from netsearch.api.reading import matched
from netsearch.moves.edits import remove
from netsearch.reconcile import engine
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.likelihood import Recording
from netsearch.reconcile.multree import mul_probability
from netsearch.reconcile.parameters import Layout, parameter_vector
from netsearch.reconcile.reference import cal_prob, coalescence_probability
from tests.support import (
    ONE_HYBRID,
    all_trees,
    as_map,
    loci_of,
    newick,
    per_locus,
    random_network,
    random_sample,
    random_tree,
    randoms,
    resolutions,
    rootings,
)


def probabilities(trees, network, **options):
    return np.exp(per_locus(trees, network, **options))


def caterpillar(names):
    return reduce(lambda tree, name: (tree, name), names)


def assert_gradient_is_exact(recording, vector, free, layout):
    gradient = recording.evaluate(vector)[1]
    for place in free:
        step = np.zeros(len(vector))
        step[place] = 1e-6
        if layout.is_gamma(place):
            step[place + 1] = -1e-6
        slope = (recording.evaluate(vector + step)[0] - recording.evaluate(vector - step)[0]) / 2e-6
        assert gradient[place] == pytest.approx(slope, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("length", [0, 1e-12, 0.3, 4, 500, 5000])
def test_three_taxa_have_the_closed_form(length):
    logs = per_locus([(("A", "B"), "C"), (("A", "C"), "B")], f"((A,B):{length},C);")
    assert logs == pytest.approx([math.log(1 - 2 / 3 * math.exp(-length)), -length - math.log(3)], abs=1e-11)


def test_a_hybrid_leaf_mixes_its_two_trees():
    expected = 0.7 * (1 - 2 / 3 * math.exp(-0.4)) + 0.3 * math.exp(-0.6) / 3
    assert probabilities([(("A", "B"), "C")], ONE_HYBRID) == pytest.approx([expected], rel=1e-12)


def test_a_species_node_with_three_children_has_the_closed_form():
    left = [coalescence_probability(3, count, 0.4) for count in (1, 2, 3)]
    expected = left[0] / 3 + left[1] / 9 + left[2] / 18
    assert probabilities([caterpillar("ABCD")], "((A:1,B:1,C:1):0.4,D:1);") == pytest.approx([expected], rel=1e-12)
    assert expected == pytest.approx(0.1266, abs=5e-5)


@given(randoms)
def test_kernels_equal_the_plain_algorithm(rng):
    network = random_network(rng)
    species_of = random_sample(rng, network)
    trees = [random_tree(rng, species_of) for _ in range(2)]
    expected = [cal_prob(network, tree, species_of) for tree in trees]
    assert probabilities(trees, network, species_map=as_map(species_of)) == pytest.approx(expected, rel=1e-9, abs=0)


@settings(max_examples=25)
@given(randoms)
def test_the_mul_tree_method_agrees(rng):
    network = random_network(rng, (3, 4), (0, 2))
    species_of = random_sample(rng, network, extra=1)
    tree = random_tree(rng, species_of)
    found = probabilities([tree], network, species_map=as_map(species_of))
    assert found == pytest.approx([mul_probability(network, tree, species_of)], rel=1e-9, abs=0)


@given(randoms)
def test_all_rooted_trees_sum_to_one(rng):
    network = random_network(rng, (3, 4), (0, 4), lengths=(0, 1e-9, 0.5, 40))
    species_of = random_sample(rng, network)
    total = probabilities(all_trees(list(species_of)), network, species_map=as_map(species_of)).sum()
    assert total == pytest.approx(1, abs=1e-10)


@given(randoms)
def test_a_polytomy_is_the_sum_of_its_resolutions(rng):
    network = random_network(rng)
    species_of = random_sample(rng, network)
    tree = random_tree(rng, species_of, widest=5)
    whole, *parts = probabilities([tree, *resolutions(tree)], network, species_map=as_map(species_of))
    assert whole == pytest.approx(sum(parts), rel=1e-9, abs=0)


@given(randoms)
def test_an_unrooted_tree_is_the_sum_of_its_rootings(rng):
    network = random_network(rng, (4, 6))
    tree = random_tree(rng, network.taxa, widest=3)
    found = probabilities([tree], network, rooted=False, unrooted=True)
    assert found == pytest.approx([probabilities(rootings(tree), network).sum()], rel=1e-9, abs=0)


def test_a_large_polytomy_is_scored_without_listing_its_resolutions():
    network = "((((A,B):0.3,((C,D):0.2)#H1:0.1::0.6):0.5,(((E,F):1,(#H1:0.2::0.4)#H2:0.1::0.5):0.2,"
    network += "((G,H):1,#H2:0.3::0.5):1):1):40,O);"
    assert probabilities([(tuple("ABCDEFGH"), "O"), tuple("ABCDEFGHO")], network) == pytest.approx([1, 1], abs=1e-10)


@given(randoms)
def test_gamma_zero_equals_the_network_without_that_edge(rng):
    network = random_network(rng, reticulations=(1, 3))
    unused, used = network.edges_above[rng.choice(network.hybrid_nodes)]
    gammas = [{unused: 0.0, used: 1.0}.get(index, edge.gamma) for index, edge in enumerate(network.edges)]
    network = network.with_parameters([edge.length for edge in network.edges], gammas)
    trees = [random_tree(rng, network.taxa) for _ in range(3)]
    assert per_locus(trees, network) == pytest.approx(per_locus(trees, remove(network, unused)), abs=1e-9)


def test_parallel_edges_are_scored():
    network = netsearch.read_network("(((A,B):0.0)#H1:0.3::0.98,#H1:0.0::0.02,(C,D):1);")
    trees = list(all_trees("ABCD"))
    assert probabilities(trees, network) == pytest.approx([cal_prob(network, tree) for tree in trees], rel=1e-10)


@settings(max_examples=30)
@given(randoms)
def test_gradients_equal_finite_differences(rng):
    network = random_network(rng, (4, 6), lengths=(0.1, 0.5, 2))
    species_of, unrooted = random_sample(rng, network), rng.random() < 0.3
    trees = [random_tree(rng, species_of, widest=3) for _ in range(4)]
    loci = loci_of(trees, species_map=as_map(species_of), rooted=not unrooted, unrooted=unrooted)
    network = matched(network, loci)
    vector = parameter_vector(network)
    recording = Recording(network, loci, vector, Budget())
    assert recording.evaluate(vector)[0] == pytest.approx(netsearch.score(loci, network)[0].score, abs=1e-8)
    assert_gradient_is_exact(recording, vector, Layout(network).free(recording.capacities), Layout(network))


def test_gradients_survive_probabilities_that_underflow():
    network = netsearch.read_network("(((A,B):900,(C)#H1:::0.4):0.5,(D,#H1:::0.6):0.7);")
    loci, vector = loci_of(all_trees("ABCD")), parameter_vector(network)
    recording = Recording(network, loci, vector, Budget())
    assert recording.evaluate(vector)[0] < -10_000
    assert_gradient_is_exact(recording, vector, Layout(network).free(recording.capacities), Layout(network))


def test_a_step_far_from_a_pruned_recording_meets_a_barrier_and_records_nothing_more(monkeypatch):
    network = netsearch.read_network("(((A,B):9,C):9,D);")
    vector = parameter_vector(network)
    recording = Recording(network, loci_of([caterpillar("ABCD")]), vector, Budget(), 1e-2, 1e-2)
    monkeypatch.setattr(engine, "traverse", None)
    assert -np.inf < recording.evaluate(0 * vector)[0] < -1000


def test_tapes_past_the_memory_budget_give_the_same_answer():
    network = netsearch.random_network(12, 3, seed=3)
    loci, vector = netsearch.simulate(network, 300, seed=1), parameter_vector(network)
    kept, rebuilt = (Recording(network, loci, vector, Budget(tape_bytes=size)) for size in (1 << 30, 0))
    assert kept.ops > 1 << 17
    assert np.append(*kept.evaluate(vector * 0.9)).tolist() == np.append(*rebuilt.evaluate(vector * 0.9)).tolist()


@pytest.mark.slow
def test_more_than_64_leaves():
    names = [f"a{index:03}" for index in range(99)]
    species_map = {"A": names, "B": ["b"]}
    hybrid = "((A:1e-9)#H1:0::1.0,(B:1,#H1:0::0.0):1);"
    one_history = -sum(math.log(math.comb(k, 2)) for k in range(2, 101))
    assert per_locus([caterpillar([*names, "b"])], "(A:0,B:0);", species_map=species_map) == pytest.approx(
        [one_history]
    )
    assert per_locus([(tuple(names), "b")], hybrid, species_map=species_map) == pytest.approx(
        [math.log(2 / 99 / 100)], abs=1e-6
    )
    assert per_locus([caterpillar(["b", *names])], "(A:0,B:0);", "mp", species_map=species_map) == [98]


@pytest.mark.slow
def test_more_than_128_leaves():
    """Two clades that have surely coalesced change nothing, whichever words of a mask the other leaves fall in."""
    species_map = {name: [f"{name}{index:02}" for index in range(70)] for name in "XY"} | {
        name: [name] for name in "ABC"
    }
    network = "(((A,(B)#H1:::0.7):0.4,(C,#H1:::0.3):0.6):60,(X:60,Y:60):60);"
    small, clades = list(all_trees("ABC")), tuple(tuple(species_map[name]) for name in "XY")
    for criterion in ("ml", "mp"):
        found = per_locus([(tree, clades) for tree in small], network, criterion, species_map=species_map)
        assert found == pytest.approx(per_locus(small, ONE_HYBRID, criterion), abs=1e-9)
    ladder = [f"a{index:03}" for index in range(139)]
    found = per_locus([caterpillar([*ladder, "b"])], "(A:0,B:0);", species_map={"A": ladder, "B": ["b"]})
    assert found == pytest.approx([-sum(math.log(math.comb(k, 2)) for k in range(2, 141))])


def test_a_sample_of_trees_is_their_weighted_mean(write):
    trees = [(("A", "B"), "C"), (("B", "C"), "A")]
    sample = write(f"[&W 3] {newick(trees[0])};\n[&W 1] {newick(trees[1])};\n")
    (found,) = netsearch.score(netsearch.read_gene_trees(sample, locus_per_file=True), ONE_HYBRID)
    assert math.exp(found.score) == pytest.approx(probabilities(trees, ONE_HYBRID) @ [0.75, 0.25])


def test_a_slow_scoring_says_how_long_it_will_take_and_why(monkeypatch, caplog):
    monkeypatch.setattr(engine, "_PATIENCE", -1)
    with caplog.at_level("INFO", "netsearch"):
        per_locus(all_trees("ABC"), ONE_HYBRID)
    assert caplog.text.count("more minutes, because many lineages stay uncoalesced in the cycles") == 1


def test_a_network_past_the_budget_is_refused_by_name():
    names = [f"t{index:02}" for index in range(44)]
    network = f"((A,(({','.join(names)}):0)#H1:0::0.5):1,(B,#H1:0::0.5):1);"
    loci = loci_of([caterpillar(["A", "B", *names])])
    with pytest.raises(
        netsearch.LimitError,
        match=r"44 lineages can split at reticulation H1 \(above all species but A and B.*--max-memory",
    ):
        netsearch.score(loci, network, max_memory="500M")


@pytest.mark.parametrize("length", [1.0, 0.001])
def test_an_edge_gets_room_for_the_lineages_that_it_holds_and_no_score_changes(length, monkeypatch):
    ladder = caterpillar([f"t{at:02}" for at in range(40)])
    network, loci = newick(ladder).replace(")", f"):{length}") + ";", loci_of([ladder])

    def scores():
        return [
            netsearch.score(loci, network, coalescent_units=True, **own)[0].score for own in ({}, {"criterion": "mp"})
        ]

    roomy, fitted = scores(), netsearch.score(loci, network, optimize=True)[0].score
    monkeypatch.setattr("netsearch.reconcile.engine._FIRST_LINEAGES", 2)
    monkeypatch.setattr("netsearch.reconcile.engine._FEW_ENTRIES", 0)
    assert scores() == pytest.approx(roomy, abs=1e-9)
    assert netsearch.reconcile_loci(loci, network, criterion="mp").loci[0]["extra_lineages"] == 0
    assert netsearch.score(loci, network, optimize=True)[0].score == pytest.approx(fitted, abs=1e-4)
