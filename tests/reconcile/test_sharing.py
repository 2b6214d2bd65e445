"""Gene trees that share their tables score as each does alone."""

import threading

import pytest
from hypothesis import given, settings

import netsearch
from netsearch.reconcile import engine, replay, scratch
from netsearch.reconcile.engine import Budget, Traversal
from netsearch.reconcile.kernels import archive
from netsearch.reconcile.kernels.weights import COST, LINEAR, LOG
from netsearch.reconcile.likelihood import Recording
from netsearch.reconcile.parameters import parameter_vector
from tests.support import as_map, loci_of, random_network, random_sample, random_tree, randoms

ALONE = Budget(shares=False)


def alike_loci(rng, network, count=60):
    """Their trees are made of the same few clades, with polytomies, missing taxa and several individuals."""
    species_of = random_sample(rng, network, extra=3, missing=0)
    names = rng.sample(list(species_of), len(species_of))
    clades = [random_tree(rng, names[at : at + 2], 3) for at in range(0, len(names), 2)]
    some = (
        rng.sample(each, len(each) - (len(each) > 3) * rng.randint(0, 1))
        for each in rng.choices([clades, names], k=count)
    )
    trees = [random_tree(rng, names), *(random_tree(rng, each, rng.choice([2, 2, 4])) for each in some)]
    return loci_of(trees, species_map=as_map(species_of))


def run(network, loci, mode, budget, tolerance=0.0):
    traversal = Traversal(network, loci, mode, parameter_vector(network), budget, tolerance)
    traversal.run()
    return traversal


@given(randoms)
def test_shared_scores_and_bounds_are_those_of_each_tree_alone(rng):
    network = random_network(rng, (4, 8), lengths=(0.1, 1, 3))
    loci = alike_loci(rng, network)
    for mode, tolerance in ((LINEAR, 0), (LINEAR, 0.01), (LOG, 1e-4), (COST, 0)):
        shared, alone = (run(network, loci, mode, budget, tolerance) for budget in (Budget(), ALONE))
        assert shared.scores == pytest.approx(alone.scores, rel=1e-12)
        assert shared.losses == pytest.approx(alone.losses, rel=1e-9) and shared.work < alone.work


@settings(max_examples=25)
@given(randoms)
def test_a_shared_tape_gives_the_plain_value_and_gradient_at_other_parameters(rng):
    network = random_network(rng, (4, 7), lengths=(0.1, 1, 3))
    loci, reference = alike_loci(rng, network, 30), parameter_vector(network)
    shared, plain = Recording(network, loci, reference, Budget(), 0, 1e-200), Recording(network, loci, reference, ALONE)
    vector = reference * rng.uniform(0.6, 1)
    (value, gradient), (plain_value, plain_gradient) = shared.evaluate(vector), plain.evaluate(vector)
    assert value == pytest.approx(plain_value, rel=1e-12) and gradient == pytest.approx(plain_gradient, abs=1e-8)


@pytest.fixture(scope="module")
def study():
    network = netsearch.random_network(10, 2, seed=3)
    return network, netsearch.simulate(network, 3000, seed=3)


def test_the_information_from_random_signs_is_on_average_that_from_single_trees(study, monkeypatch):
    monkeypatch.setattr(replay, "_DRAWS", 400)
    vector = parameter_vector(study[0])
    shared, plain = (Recording(*study, vector, each, 0, 1e-9).information(vector) for each in (Budget(), ALONE))
    assert (plain > 1).sum() > 8 and shared == pytest.approx(plain, rel=0.3)


def test_values_that_differ_only_in_which_individual_took_an_edge_are_swept_once():
    network = netsearch.read_network("((A:1,(B:0.3)#H1:0.2::0.6):0.5,(C:1,#H1:0.2::0.4):0.5);")
    loci, vector = netsearch.simulate(network, 500, individuals=3, seed=1), parameter_vector(network)
    recording, plain = (Recording(network, loci, vector, Budget(), 0, thinning) for thinning in (1e-200, 0))
    assert recording.ops < recording.work / 2 and recording.work < plain.work
    assert recording.evaluate(0.9 * vector)[1] == pytest.approx(plain.evaluate(0.9 * vector)[1], abs=1e-8)


def in_new_thread(work):
    """It has scratch of its own."""
    found = []
    (thread := threading.Thread(target=lambda: found.append(work()))).start()
    thread.join()
    return found[0]


def test_tables_that_had_to_grow_change_nothing(study, monkeypatch):
    vector = parameter_vector(study[0])

    def recorded():
        recording = Recording(*study, vector, Budget(), 1e-4, 1e-6)
        return recording.evaluate(vector)[0], recording.ops, recording.work

    usual = recorded()
    monkeypatch.setattr(engine, "FIRST_ROWS", 8)
    monkeypatch.setattr(scratch, "FIRST_ROWS", 8)
    assert in_new_thread(recorded) == usual


def test_a_full_archive_costs_only_work(study, monkeypatch):
    ample, alone = run(*study, LINEAR, Budget()), run(*study, LINEAR, ALONE)
    monkeypatch.setattr(archive, "_MASK_BYTES", 1 << 15)
    small = in_new_thread(lambda: run(*study, LINEAR, Budget()))
    assert small.scores == pytest.approx(alone.scores, rel=1e-12) and ample.work < small.work < alone.work
