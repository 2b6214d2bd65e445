"""What is dropped for its future loses little, and saves much on a network that fits badly."""

import numpy as np
import pytest
from hypothesis import given, settings

import netsearch
from netsearch.reconcile.certified import pruned_logs
from netsearch.reconcile.engine import Budget, Traversal
from netsearch.reconcile.kernels.weights import LINEAR
from netsearch.reconcile.likelihood import Recording
from netsearch.reconcile.parameters import parameter_vector
from tests.reconcile.test_sharing import alike_loci
from tests.support import random_network, randoms

LEFT, RIGHT = "(((A,B):0.2,C):0.2,D)", "(((E,F):0.2,(G,H):0.2):0.2,(I,J):0.2)"
TREE = f"((({LEFT}:2,K):1.5,L):1.5,{RIGHT}:2);"
NESTED = (
    f"(((((((A,#H2:2::0.1):0.2,B):0.2,C):0.2,D):2,(K,#H1:2::0.1):2):1.5,L):1.5,(({RIGHT}:0.8)#H1:0.1::0.9)#H2:1::0.9);"
)


def weighed(network, loci, tolerance):
    traversal = Traversal(network, loci, LINEAR, parameter_vector(network), Budget(), tolerance, foresees=True)
    traversal.job = traversal.job._replace(weighs_from=0)
    return traversal.run()


@settings(max_examples=40)
@given(randoms)
def test_weighed_shares_never_gain_and_tend_to_the_exact_score(rng):
    network = random_network(rng, (4, 8), lengths=(0.1, 1, 3))
    loci = alike_loci(rng, network, 20)
    exact = pruned_logs(network, loci, 0, Budget()).logs
    assert (weighed(network, loci, 0.02) <= exact + 1e-9).all()
    assert weighed(network, loci, 1e-9) == pytest.approx(exact, abs=1e-4)


@pytest.fixture(scope="module")
def misfit():
    loci = netsearch.simulate(netsearch.read_network(TREE), 300, seed=1)
    return netsearch.read_network(NESTED), loci


def test_a_network_with_needless_long_cycles_costs_a_fraction_and_loses_little(misfit):
    vector = parameter_vector(misfit[0])
    ahead, plain = (Recording(*misfit, vector, each, 5e-3, 1e-5) for each in (Budget(), Budget(shares=False)))
    exact = pruned_logs(*misfit, 1e-8, Budget()).logs @ misfit[1].topology_weights
    assert ahead.work < plain.work / 10 and 0 <= exact - ahead.value(vector) < 0.5


def test_tapes_that_are_recorded_again_begin_to_weigh_at_the_same_tree(misfit):
    vector = parameter_vector(misfit[0])
    kept, rebuilt = (Recording(*misfit, vector, Budget(tape_bytes=size), 5e-3, 1e-5) for size in (1 << 30, 0))
    for each in (vector, 0.9 * vector):
        assert np.array_equal(kept.evaluate(each)[1], rebuilt.evaluate(each)[1])


def test_a_clade_that_took_the_lower_of_two_nested_minor_edges_is_not_lost():
    network = netsearch.read_network(NESTED)
    trees = [
        f"((((((A,B),{RIGHT}),K),C),D),L);",
        f"((((((A,{RIGHT}),B),C),D),K),L);",
        f"((((({RIGHT},K),A),B),(C,D)),L);",
    ]
    loci = netsearch.read_gene_trees("\n".join(trees), rooted=True)
    assert weighed(network, loci, 5e-3) == pytest.approx(pruned_logs(network, loci, 0, Budget()).logs, abs=0.02)


def test_the_threads_change_nothing(misfit):
    vector = parameter_vector(misfit[0])
    one, two = (Recording(*misfit, vector, Budget(threads=count), 1e-3, 1e-5).locus_logs(vector) for count in (1, 2))
    assert np.array_equal(one, two)
