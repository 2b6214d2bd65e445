"""The benchmarks' own logic. Nothing here is timed."""

import math
import sys

import numpy as np
import pytest

import netsearch
from benchmarks import ends, large_studies, paper_cases, sequences
from benchmarks.measure import measure
from benchmarks.scaling import Replay
from netsearch.reconcile.multree import _paths
from netsearch.search.problem import Task


def test_the_rebuilt_cases_have_the_papers_numbers_of_allele_mappings():
    networks = [case.network for case in paper_cases.cases()]
    mappings = [math.prod(len(_paths(each, leaf)) for leaf in range(len(each.taxa))) for each in networks]
    assert mappings == [2, 256, 32768, 268435456, 40320]
    for network in networks:
        assert netsearch.score(paper_cases.gene_trees(len(network.taxa))["g1"], network, criterion="mp")[0].score == 0


def test_simulated_sequences_differ_as_kimuras_formula_says():
    generator, distances = np.random.default_rng(1), np.full(200_000, 0.3)
    after = sequences._mutated(np.zeros(len(distances), int), distances, generator)
    transitions, transversions = (after == 1).mean(), (after > 1).mean()
    distance = -math.log(1 - 2 * transitions - transversions) / 2 - math.log(1 - 2 * transversions) / 4
    assert distance == pytest.approx(0.3, abs=0.01)


def test_dated_gene_trees_wait_one_coalescent_unit_above_the_species():
    network = netsearch.read_network("(A:2.5,B:2.5);")
    ages = [ages[-1] for _, ages in sequences.dated_trees(network, sequences.Study(1, 2, 0, 2000, 1))]
    assert min(ages) > 2.5 and np.mean(ages) == pytest.approx(3.5, abs=0.08)


def test_a_batch_lasts_as_long_as_its_busiest_worker():
    timed = {name: (seconds, name) for name, seconds in zip("abcd", [300, 100, 100, 200])}
    for workers, seconds in ((1, 700), (2, 400), (64, 300)):
        replay = Replay(None, workers, timed)
        began = replay.now
        assert sorted(replay.results([Task(None, (), name) for name in timed], None)) == list(enumerate("abcd"))
        assert replay.now - began == pytest.approx(seconds, abs=20)


def test_an_idle_worker_gets_a_head_start_on_what_is_foreseen_and_nothing_is_done_twice():
    timed = {name: (seconds, name) for name, seconds in zip("abcd", [300, 100, 100, 100])}
    slow, quick, second, third = (Task(None, (), name) for name in timed)
    replay = Replay(None, 2, timed)
    began = replay.now
    list(replay.results([slow, quick], lambda early: [second, third][: 1 + len(early)]))
    assert sorted(replay.results([second, third], None)) == [(0, "c"), (1, "d")]
    assert replay.now - began == pytest.approx(300, abs=20) and next(replay.numbers) == 4


def test_a_command_is_stopped_at_its_limit():
    assert not measure([sys.executable, "-c", "import time; time.sleep(600)"], limit=0.2).finished


def test_the_quick_genealogies_follow_the_coalescent_on_a_network():
    network = netsearch.read_network("((A:1,(B:0.5)#H1:0.5::0.7):0.8,(C:1,#H1:0.5::0.3):0.8);")
    generator, (a, b) = np.random.default_rng(1), (network.taxa.index(name) for name in "AB")
    parents = (large_studies.quick_genealogy(network, generator).parents for _ in range(5000))
    share = np.mean([each[a] == each[b] for each in parents])
    assert share == pytest.approx(0.7 * (1 - 2 / 3 * math.exp(-0.8)) + 0.3 * math.exp(-0.8) / 3, abs=0.02)


@pytest.mark.parametrize(
    ("found", "right", "false"),
    [
        ("((((A,(B)#H1:::0.7),C),((D,#H1:::0.3),E)),(F,G));", 1, 0),
        ("((((A,#H1:::0.4),C),((D,(B)#H1:::0.6),E)),(F,G));", 1, 0),
        ("((((A,(B)#H1:::0.7),C),((D,E),#H1:::0.3)),(F,G));", 0, 0),
        ("((((A,B),(C,#H1:::0.3)),(D,E)),((F)#H1:::0.7,G));", 0, 1),
    ],
    ids=["the same", "the shares swapped", "a donor too deep", "elsewhere"],
)
def test_a_reticulation_is_right_at_both_ends_or_misplaced_or_false(found, right, false):
    truth = netsearch.read_network("((((A,(B)#H1:::0.7),C),((D,#H1:::0.3),E)),(F,G));")
    tally = ends.tally(netsearch.read_network(found), truth, [True])
    assert (tally.clear, tally.right, tally.reported, tally.false) == (1, right, 1, false)
