import pytest
from hypothesis import given

import netsearch
from netsearch.reconcile.multree import mul_extra_lineages
from netsearch.reconcile.reference import count_xl
from tests.support import (
    ONE_HYBRID,
    as_map,
    clusters,
    loci_of,
    per_locus,
    random_network,
    random_sample,
    random_tree,
    randoms,
    resolutions,
    rootings,
)


@given(randoms)
def test_kernels_equal_the_plain_algorithm_and_the_mul_tree_method(rng):
    network = random_network(rng, (3, 5))
    species_of = random_sample(rng, network)
    tree = random_tree(rng, species_of)
    (found,) = per_locus([tree], network, "mp", species_map=as_map(species_of))
    sampled = netsearch.network.restrict(network, species_of.values())
    assert found == count_xl(sampled, tree, species_of) == mul_extra_lineages(sampled, tree, species_of)


@given(randoms)
def test_a_polytomy_counts_as_its_best_resolution(rng):
    network = random_network(rng)
    species_of = random_sample(rng, network)
    tree = random_tree(rng, species_of, widest=5)
    whole, *parts = per_locus([tree, *resolutions(tree)], network, "mp", species_map=as_map(species_of))
    assert whole == min(parts)


@given(randoms)
def test_an_unrooted_tree_counts_as_its_best_rooting(rng):
    network = random_network(rng, (4, 6))
    tree = random_tree(rng, network.taxa, widest=3)
    found = per_locus([tree], network, "mp", rooted=False, unrooted=True)
    assert found == [min(per_locus(rootings(tree), network, "mp"))]


@given(randoms)
def test_each_history_recounts_to_its_total(rng):
    network = random_network(rng, (3, 8), (0, 5))
    species_of = random_sample(rng, network, extra=3)
    trees = [random_tree(rng, species_of, rng.choice([2, 4])) for _ in range(4)]
    loci = loci_of(trees, species_map=as_map(species_of))
    rows = netsearch.reconcile_loci(loci, network, criterion="mp").loci
    assert [row["extra_lineages"] for row in rows] == per_locus(trees, network, "mp", species_map=as_map(species_of))
    for tree, row in zip(trees, rows):
        assert sum(len(lineages) - 1 for lineages in row["lineages"].values()) == row["extra_lineages"]
        placed = {frozenset(node.split("+")) for node in row["coalescences"]}
        assert placed == {cluster for cluster in clusters(tree) if len(cluster) > 1}


def test_probabilities_are_shares_of_lineages_with_ties_shared_evenly():
    # B goes to A's side in six loci and to C's in one; in the last two either side costs one extra lineage.
    loci = loci_of([(("A", "B"), "C")] * 6 + [(("B", "C"), "A")] + [(("A", "C"), "B")] * 2)
    (fitted,) = netsearch.score(loci, ONE_HYBRID, criterion="parsimony", optimize=True)
    assert fitted.score == 2
    assert sorted(edge.gamma for edge in fitted.network.edges if edge.gamma) == pytest.approx([2 / 9, 7 / 9], abs=1e-6)
    assert all(edge.length is None for edge in fitted.network.edges)
