import math

import numpy as np
import pytest
from hypothesis import given, settings

import netsearch
from netsearch.api.evidence import Evidence
from netsearch.api.tree_error import Treatment
from netsearch.assess.asymmetry import Asymmetry, asymmetry, verdict
from netsearch.criteria.likelihood import Likelihood
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.parameters import parameter_vector
from netsearch.reconcile.shown_quartets import ROOT, quartet_probabilities, shown_topologies
from netsearch.search.constraints import Constraints
from netsearch.search.effort import EFFORTS
from netsearch.search.tasks import Problem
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


def test_z_is_that_of_the_sign_test_on_one_triple():
    loci = netsearch.read_gene_trees("((A,B),C);" * 100 + "((B,C),A);" * 30 + "((A,C),B);" * 10)
    found = asymmetry(loci, None, *map(netsearch.read_network, ("((A,B),C);", ONE_HYBRID)))
    assert found == (pytest.approx(20 / math.sqrt(40), abs=1e-6), None, None)


def test_z_is_standard_normal_where_the_smaller_network_is_true():
    smaller = netsearch.read_network("((((A,B):0.4,C):0.6,D):1,E);")
    larger = netsearch.read_network("((((A,(B)#H1:::0.7):0.4,C):0.6,(D,#H1:::0.3):0.6):1,E);")
    values = [asymmetry(netsearch.simulate(smaller, 60, seed=seed), None, smaller, larger).z for seed in range(60)]
    assert abs(np.mean(values)) < 0.35 and 0.75 < np.std(values) < 1.25


def test_verdicts():
    found = [Asymmetry(6, 4, 4.5), Asymmetry(5), Asymmetry(2, 1, 2), Asymmetry(4.5, 0.5, 5.5)]
    assert list(map(verdict, found)) == ["confirmed", "confirmed", "model only", "fades"]


def test_a_reticulation_is_not_confirmed_by_a_minor_edge_that_belongs_to_the_tree():
    """The truth is a tree in which B is sister to C, and the network gives that edge the smaller share."""
    loci = netsearch.simulate("((A,(B,C):1):1,(D,O):1);", 500, seed=1)
    network = netsearch.read_network("(((A,(B)#H1:::0.55):0.1,(C,#H1:::0.45):3):1,(D,O):1);")
    evidence = Evidence(
        Problem(Likelihood(loci), EFFORTS["normal"], Constraints(), Budget()), None, Treatment(loci, "ml", "none")
    )
    major, minor = network.major_and_minor(network.hybrid_nodes[0])
    assert evidence.weaker_edge(network, minor) == major
    assert evidence.asymmetry(network, major).z < 3 < 8 < evidence.asymmetry(network, minor).z
