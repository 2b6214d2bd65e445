"""The certificate: what pruning may lose, and what printed scores promise."""

from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings

import netsearch
from netsearch.reconcile import certified
from netsearch.reconcile.certified import pruned_logs
from netsearch.reconcile.engine import Budget, Traversal
from netsearch.reconcile.kernels.weights import LINEAR, LOG
from netsearch.reconcile.mixture import Mixture
from netsearch.reconcile.parameters import parameter_vector
from netsearch.reconcile.reference import coalescence_probability
from tests.support import as_map, loci_of, random_network, random_sample, random_tree, randoms


@given(randoms)
def test_the_certificate_never_understates_the_loss(rng):
    network = random_network(rng, (5, 9), lengths=(0.1, 1, 4))
    species_of = random_sample(rng, network, extra=3, missing=0)
    loci = loci_of([random_tree(rng, species_of, rng.choice([2, 4])) for _ in range(6)], species_map=as_map(species_of))
    exact = pruned_logs(network, loci, 0, Budget())
    assert not exact.bounds.any()
    for tolerance in (0.5, 1e-2, 1e-5):
        logs, bounds = pruned_logs(network, loci, tolerance, Budget())
        assert (logs <= exact.logs + 1e-12).all() and (exact.logs <= logs + bounds + 1e-12).all()


def test_pruning_loses_something_and_printed_scores_are_certified():
    network = netsearch.random_network(14, 2, seed=2)
    loci = netsearch.simulate(network, 50, seed=2)
    exact = pruned_logs(network, loci, 0, Budget()).logs @ loci.topology_weights
    assert pruned_logs(network, loci, 0.1, Budget()).logs @ loci.topology_weights < exact - 0.01
    (printed,) = netsearch.score(loci, network)
    assert printed.bound <= 1e-9 and printed.score == pytest.approx(exact, abs=50 * printed.bound + 1e-10)


def collapsed(loci, rng, share, **options):
    """The same gene trees with a share of their edges collapsed."""
    text = "".join(f"){100 * (rng.random() > share)}" if each == ")" else each for each in loci.to_newick())
    return netsearch.read_gene_trees(text, min_support=50, **options or {"rooted": True})


@settings(max_examples=25)
@given(randoms)
def test_the_certificate_holds_where_tables_are_wide_enough_for_their_pairs_to_be_pruned(rng):
    network = random_network(rng, (16, 22), (2, 3), lengths=(0.5, 1.5, 3))
    loci = collapsed(netsearch.simulate(network, 8, seed=rng.randrange(10**6)), rng, rng.choice([0, 0.15]))
    exact = pruned_logs(network, loci, 0, Budget()).logs
    for mode, tolerance in ((LINEAR, 5e-4), (LOG, 5e-4), (LINEAR, 1e-7)):
        traversal = Traversal(network, loci, mode, parameter_vector(network), Budget(), tolerance)
        logs = traversal.run()
        assert (logs <= exact + 1e-12).all() and (exact <= logs + traversal.losses + 1e-12).all()


@pytest.mark.parametrize(("name", "value"), [("_WORK_WORTH_SAVING", 0), ("_FIRST_TOLERANCE", 1e-3)])
def test_a_first_pass_that_is_loosened_or_too_loose_still_ends_certified(monkeypatch, name, value):
    network = netsearch.random_network(14, 2, seed=2)
    loci = collapsed(netsearch.simulate(network, 40, seed=2), np.random.default_rng(1), 0.2)
    (tight,) = netsearch.score(loci, network)
    monkeypatch.setattr(certified, name, value)
    (loose,) = netsearch.score(loci, network)
    assert tight.bound < loose.bound <= 1e-9
    assert loose.per_locus == pytest.approx(tight.per_locus, abs=loose.bound + tight.bound, rel=0)


@pytest.mark.parametrize("share", [0, 0.2])
def test_unlikely_rootings_are_scored_loosely_and_the_sum_stays_certified(share):
    network = netsearch.random_network(14, 2, seed=2)
    loci = collapsed(netsearch.simulate(network, 20, seed=2), np.random.default_rng(1), share, unrooted=True)
    exact = Mixture(loci, pruned_logs(network, loci, 0, Budget()).logs).locus_logs
    (printed,) = netsearch.score(loci, network)
    assert certified.topology_logs(network, loci, Budget()).bounds.max() > 1e-3
    assert 0 < printed.bound <= 1e-9 and printed.per_locus == pytest.approx(exact, abs=printed.bound + 1e-13, rel=0)


def test_dropped_pairs_are_charged_although_no_single_state_is_dropped():
    species = {name: [f"{name}{index}" for index in range(16)] for name in "AB"}
    loci = loci_of([tuple(reduce(lambda *pair: pair, names) for names in species.values())], species_map=species)
    network = netsearch.read_network("(A:0.1,B:0.1);")
    chances = np.array([coalescence_probability(16, left, 0.1) for left in range(1, 17)])
    slacks = chances[chances.argmax() :] / chances.max()
    pairs = np.outer(slacks, slacks)
    assert slacks.min() > 1e-5
    logs, bounds = pruned_logs(network, loci, 1e-5, Budget())
    assert bounds[0] == pytest.approx(pairs[pairs < 4e-6].sum())
    assert 0 < pruned_logs(network, loci, 0, Budget()).logs[0] - logs[0] < bounds[0]
