import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings

import netsearch
from netsearch.evidence.statistics import Statistician
from netsearch.graph.naming import minor_edges
from netsearch.noise.strength import Strengths
from netsearch.reconcile.parameters import parameter_vector
from netsearch.reconcile.shown_quartets import ROOT, quartet_probabilities, shown_topologies
from tests.support import ONE_HYBRID, as_map, loci_of, per_locus, random_network, randoms

QUARTETS = [(("a", "b"), ("c", "d")), (("a", "c"), ("b", "d")), (("a", "d"), ("b", "c"))]


@settings(max_examples=30)
@given(randoms)
def test_quartets_have_the_probabilities_that_the_likelihood_gives_them(rng):
    network = random_network(rng, (4, 7), (0, 4))
    leaves = [0, 1, *rng.choices(range(len(network.taxa)), k=2)]
    species_map = as_map({name: network.taxa[leaf] for name, leaf in zip("abcd", leaves)})
    expected = np.exp(per_locus(QUARTETS, network, species_map=species_map, rooted=False, unrooted=True))
    assert quartet_probabilities(network, parameter_vector(network), np.array([leaves]))[0] == pytest.approx(expected)


def test_with_the_root_as_a_leaf_a_quartet_is_a_rooted_triple():
    network = netsearch.read_network(ONE_HYBRID)
    expected = np.exp(per_locus([(("A", "B"), "C"), (("A", "C"), "B"), (("B", "C"), "A")], network))
    assert quartet_probabilities(network, parameter_vector(network), np.array([[0, 1, 2, ROOT]]))[0] == pytest.approx(
        expected
    )


def test_a_tree_shows_the_quartets_that_it_has_and_resolves():
    loci = loci_of([*QUARTETS, ((("a", "c"), "d"), "b"), ("a", "b", "c", "d"), (("a", "b"), "c")])
    shown = shown_topologies([loci.trees[tree] for tree in loci.samples.column], 4, np.array([[0, 1, 2, 3]]))
    assert [np.flatnonzero(each).tolist() for each in shown] == [[0], [1], [2], [1], [], []]


def z_of(loci, text):
    network = netsearch.read_network(text)
    return Statistician(Strengths(loci)).statistics(network, minor_edges(network)["H1"]).overall.z


@pytest.mark.parametrize("fraction", [0, 0.5])
def test_z_is_that_of_the_sign_test_on_one_triple_whether_or_not_the_weights_are_whole(fraction, write):
    counts = {"((A,B),C);": 100, "((B,C),A);": 60, "((A,C),B);": 20}
    loci = netsearch.read_gene_trees(
        write("".join(f"[&W {count + fraction}] {tree}\n" for tree, count in counts.items()))
    )
    assert z_of(loci, ONE_HYBRID) == pytest.approx(40 / math.sqrt(80), abs=1e-6 + fraction / 5)


def test_z_is_standard_normal_where_the_smaller_network_is_true():
    smaller, larger = "((((A,B):0.4,C):0.6,D):1,E);", "((((A,(B)#H1:::0.7):0.4,C):0.6,(D,#H1:::0.3):0.6):1,E);"
    values = [z_of(netsearch.simulate(smaller, 60, seed=seed), larger) for seed in range(60)]
    assert abs(np.mean(values)) < 0.35 and 0.75 < np.std(values) < 1.25


def uneven_table(tree, seed):
    """Of 600 loci, two species are in only 20."""
    loci = netsearch.simulate(tree, 600, seed=seed)
    quartets = np.array(list(combinations(range(len(loci.species)), 4)))
    shown = np.array(list(shown_topologies([loci.trees[each] for each in loci.samples.column], 6, quartets)))
    rows = ["t1,t2,t3,t4,CF12_34,CF13_24,CF14_23,ngenes"]
    for row, quartet in enumerate(quartets.tolist()):
        genes = 20 if {1, 3} & set(quartet) else 600
        shares = shown[:genes, :, row].mean(axis=0)
        rows.append(",".join(map(str, [*(loci.species[each] for each in quartet), *shares, genes])))
    return "\n".join(rows)


def test_each_row_of_a_table_counts_for_its_own_genes(write):
    tree, larger = "(((((A,B):0.4,C):0.6,D):1,E):1,F);", "(((((A,(B)#H1:::0.7):0.4,C):0.6,(D,#H1:::0.3):0.6):1,E):1,F);"
    tables = [netsearch.read_gene_trees(write(uneven_table(tree, seed), f"{seed}.csv")) for seed in range(30)]
    assert 0.6 < np.std([z_of(table, larger) for table in tables]) < 1.3
    assert sum(netsearch.check(table, tree, seed=1).p_value <= 0.05 for table in tables) <= 4
