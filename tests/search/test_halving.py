"""The short cuts of the likelihood search: successive halving, sampled triples, moves valued in bulk, and threads."""

import threading
from dataclasses import replace

import numpy as np
import pytest

import netsearch
from netsearch.api.reading import matched
from netsearch.criteria.likelihood import Likelihood
from netsearch.moves.edits import Move, apply
from netsearch.moves.neighbours import local_moves
from netsearch.reconcile import certified, engine, replay
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.move_values import move_values
from netsearch.reconcile.pseudo import PseudoRecording
from netsearch.reconcile.start import subtree_kinds
from netsearch.reconcile.triples import Triples
from netsearch.search import halving
from netsearch.search.climbing import Search
from netsearch.search.constraints import Constraints
from netsearch.search.effort import EFFORTS
from netsearch.search.halving import Halving
from netsearch.search.placement import ranked_additions
from netsearch.search.problem import Problem, in_process
from netsearch.search.proposals import Candidate
from netsearch.search.surrogate_sample import SurrogateSample
from netsearch.search.table import Table

TRUE = "((((A,(B)#H1:::0.6):1.5,(C,#H1:::0.4):1.5):0.3,((D,E):0.2,F):0.2):0.2,((G,H):0.2,I):0.2);"
NEARLY = "((((A,(B)#H1:::0.6):1.5,(C,#H1:::0.4):1.5):0.3,((D,F):0.2,E):0.2):0.2,((G,H):0.2,I):0.2);"
WRONG = "((((A,(G)#H1:::0.6):1.5,(D,#H1:::0.4):1.5):0.3,((C,E):0.2,F):0.2):0.2,((B,H):0.2,I):0.2);"


@pytest.fixture(scope="module")
def loci():
    return netsearch.simulate(TRUE, 600, seed=1)


def problem_of(loci):
    return Problem(Likelihood(loci), EFFORTS["normal"], Constraints(), Budget())


def test_a_candidate_that_is_behind_is_eliminated_with_an_estimate_that_is_about_right(loci):
    problem = problem_of(loci)
    networks = [matched(netsearch.read_network(text), loci) for text in (TRUE, NEARLY, WRONG)]
    true, nearly, wrong = (problem.criterion.fit(network, None, None, Budget()).value for network in networks)
    rungs = Halving(problem.criterion, in_process(problem), Budget().work)
    survivors, runners_up, _ = rungs.results([Candidate(network, None) for network in networks], None, 10**9)
    estimates = {each.network.key: each.value for each in runners_up}
    assert [each.network.key for each in survivors] == [networks[0].key] and true > nearly > wrong
    assert true > estimates[networks[1].key] > estimates[networks[2].key]
    assert estimates[networks[2].key] == pytest.approx(wrong, abs=0.3 * (true - wrong))


@pytest.mark.slow
def test_halving_changes_no_best_score_and_no_estimate_is_ranked_among_the_scores(loci, monkeypatch):
    problem = problem_of(loci)
    search = Search(problem, 1, in_process(problem))
    monkeypatch.setattr(halving, "_WORK_WORTH_HALVING", 10**12)
    plain = search.finished(1)
    monkeypatch.setattr(halving, "_WORK_WORTH_HALVING", 0)
    halved = search.finished(1)
    assert halved.best(1).value == pytest.approx(plain.best(1).value, abs=0.05)
    assert len(halved.ranked(1)) < len(plain.ranked(1)) and any(each.doubt for each in halved.of_size(1))
    for each in halved.ranked(1):
        assert each.value == pytest.approx(problem.criterion.score(each.network, Budget()).score, abs=2)


def test_a_copy_of_the_table_is_all_that_a_search_needs_to_go_on(loci):
    problem, table = problem_of(loci.reweighted(np.arange(600) < 60)), Table(searched_below=1)
    first, second = (Search(problem, 1, in_process(problem)) for _ in range(2))
    assert first.step(table) and first.step(table)
    copy = table.copy()
    while first.step(table):
        pass
    assert len(copy.rows) < len(table.rows)
    while second.step(copy):
        pass
    assert [each.scored for each in copy.of_size(1)] == [each.scored for each in table.of_size(1)]


def test_moves_valued_in_bulk_get_the_values_of_the_networks_that_they_make(loci):
    surrogate = problem_of(loci).surrogate
    network = surrogate.fit(matched(netsearch.read_network(NEARLY), loci)).network
    moves = np.array([*local_moves(network, 2, 2), *ranked_additions(network, surrogate.sample, surrogate.counts)[:30]])
    values = move_values(network, moves, surrogate.sample.starts, surrogate.counts, 3000, 1e-6, keep=len(moves))
    compared = 0
    for move, value in zip(map(Move._make, moves.tolist()), values):
        moved = apply(network, move)
        if moved and moved.reticulations >= network.reticulations:
            alone, _ = PseudoRecording(moved, surrogate.sample.starts).observe(surrogate.counts).quick_fit(3000, 1e-6)
            compared += value == pytest.approx(alone, abs=0.05)
            assert value == pytest.approx(alone, rel=0.01)
    assert compared > 0.8 * np.isfinite(values).sum() > 50


def test_sampled_triples_keep_the_weight_of_every_kind():
    tree = netsearch.random_network(60, 0, seed=1)
    triples = Triples(netsearch.simulate(tree, 1, seed=1))
    sample, kinds = SurrogateSample(triples, tree), subtree_kinds(tree, triples.starts)
    counts = np.random.default_rng(1).uniform(1, 9, (len(kinds), 3))
    assert len(sample.rows) < len(kinds) / 2
    kept = np.bincount(kinds[sample.rows], sample.counts(counts).sum(axis=1))
    assert kept == pytest.approx(np.bincount(kinds, counts.sum(axis=1)))


def test_threads_change_no_digit(monkeypatch):
    monkeypatch.setattr(engine, "_SYMBOLS_PER_PART", 1000)  # so that these few trees are shared out
    monkeypatch.setattr(engine, "_WORK_PER_PART", 10_000)
    monkeypatch.setattr(replay, "_OPS_WORTH_THREADS", 0)
    sweep, swept_on = replay._Part.sweep, set()

    def watched(*arguments):
        swept_on.add(threading.current_thread().name)
        return sweep(*arguments)

    monkeypatch.setattr(replay._Part, "sweep", watched)
    network = netsearch.random_network(14, 2, seed=2)
    loci = netsearch.simulate(network, 300, seed=2)
    one, three = (netsearch.score(loci, network, optimize=True, jobs=jobs)[0] for jobs in (1, 3))
    assert (one.score, one.network) == (three.score, three.network)
    assert len(swept_on - {"MainThread"}) > 1


def test_a_network_too_costly_to_certify_gets_a_wider_bound_that_holds():
    network = netsearch.random_network(14, 2, seed=2)
    loci = netsearch.simulate(network, 50, seed=2)
    network = matched(network, loci)
    exact = certified.locus_logs(network, loci, Budget())
    wide = certified.locus_logs(network, loci, replace(Budget(), patience=10))
    assert exact.bounds.max() <= certified.CERTIFIED < wide.bounds.max()
    assert (wide.logs <= exact.logs + 1e-9).all() and (exact.logs <= wide.logs + wide.bounds + 1e-9).all()
