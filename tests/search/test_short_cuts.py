"""The short cuts of the likelihood search: screening, sampled triples, moves valued in bulk, and threads."""

import re
import threading
from dataclasses import replace

import numpy as np
import pytest

import netsearch
from netsearch.api.reading import matched
from netsearch.criteria import screening
from netsearch.criteria.likelihood import Likelihood
from netsearch.criteria.noisy_likelihood import NoisyLikelihood
from netsearch.moves.edits import Move, apply
from netsearch.moves.neighbours import local_moves
from netsearch.noise.strength import Strengths
from netsearch.reconcile import certified, engine, replay
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.move_values import move_values
from netsearch.reconcile.pseudo import PseudoRecording
from netsearch.reconcile.start import subtree_kinds
from netsearch.reconcile.triples import Triples
from netsearch.search import climbing
from netsearch.search.climbing import Search
from netsearch.search.constraints import Constraints
from netsearch.search.effort import EFFORTS
from netsearch.search.placement import ranked_additions
from netsearch.search.problem import Problem, in_process
from netsearch.search.proposals import additions, hidden_additions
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


def fitted(problem, text):
    network = matched(netsearch.read_network(text), problem.loci)
    return problem.criterion.fit(network, None, None, Budget())


def test_a_look_at_one_place_gives_about_the_lead_of_a_whole_fit_in_every_locus(loci):
    problem = problem_of(loci)
    true, nearly = fitted(problem, TRUE), fitted(problem, NEARLY)
    found = problem.screen(problem.surrogate.fit(nearly.network).network, true.network, 0, Budget())
    assert found.leads == pytest.approx(nearly.value - true.value, abs=found.doubt) and found.leads < -5
    assert np.corrcoef(found.per_locus, nearly.per_locus - true.per_locus)[0, 1] > 0.9


@pytest.mark.parametrize("options", [{"outgroup": "OUT"}, {"unrooted": True}])
def test_a_look_allows_for_gene_tree_error_as_the_whole_fit_does(options, tmp_path):
    network = "(((((A:1,B:1):0.4,C:1.4):0.5,(D:1,E:1):0.9):0.6,((F:1,G:1):0.4,(H:1,I:1):0.4):1.1):2,OUT:4.5);"
    generator = np.random.default_rng(0)
    trees = netsearch.simulate(network, 150, seed=2).to_newick()
    text = re.sub(r"\)(?!;)", lambda _: f"){generator.integers(30, 101)}", trees)
    loci = netsearch.read_gene_trees(text, **options)
    problem = Problem(NoisyLikelihood(Strengths(loci), 10, Budget()), EFFORTS["normal"], Constraints(), Budget())
    true, swapped = (
        fitted(problem, each) for each in (network, network.replace("B", "x").replace("C", "B").replace("x", "C"))
    )
    found = problem.screen(swapped.network, true.network, -np.inf, Budget())
    assert found.leads == pytest.approx(swapped.value - true.value, abs=2 * found.doubt) and found.leads < -3


def test_a_candidate_without_a_small_place_is_dropped_on_a_part_of_the_loci(loci, monkeypatch):
    monkeypatch.setattr(screening, "_MOST_LEAVES", 0.5)
    problem = problem_of(loci)
    true, wrong = fitted(problem, TRUE), fitted(problem, WRONG)
    found = problem.screen(wrong.network, true.network, 0, Budget())
    assert found.per_locus is None and found.leads == pytest.approx(wrong.value - true.value, rel=0.3)
    assert problem.screen(true.network, wrong.network, 0, Budget()) is None  # only a fit can tell how far it leads


def test_a_weaker_signal_is_proposed_on_its_own_beside_a_strong_one():
    both = "(((A:1,(B)#H1:::0.5):2,(C:1,#H1:::0.5):2):2,((D:1,(E)#H2:::0.85):2,(F:1,#H2:::0.15):2):2);"
    problem = problem_of(netsearch.simulate(both, 500, seed=3))
    tree = fitted(problem, "(((A,B),C),((D,E),F));").network

    def recipients(candidates):
        return {each.network.names(each.network.clusters[each.network.hybrid_nodes[0]]) for each in candidates}

    assert recipients(additions(problem, tree, set())[:1]) == {("B",)}
    assert recipients(hidden_additions(problem, tree)[:1]) == {("E",)}


@pytest.mark.slow
def test_screening_changes_no_best_score_and_no_estimate_is_ranked_among_the_scores(loci, monkeypatch):
    problem = problem_of(loci)
    search = Search(problem, 1, in_process(problem))
    monkeypatch.setattr(climbing, "_WORK_WORTH_A_LOOK", 10**12)
    plain = search.finished(1)
    monkeypatch.setattr(climbing, "_WORK_WORTH_A_LOOK", 0)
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


@pytest.mark.parametrize("loci", [150, 800], ids=["recorded again", "brought near by a few loci"])
def test_a_fit_from_afar_is_not_understated_by_its_pruning(loci):
    truth = netsearch.random_network(12, 0, seed=3)
    genes = netsearch.simulate(truth.with_parameters([0.1] * len(truth.edges), [None] * len(truth.edges)), loci, seed=1)
    criterion = Likelihood(genes)
    found = criterion.fit(
        truth.with_parameters([3.0] * len(truth.edges), [None] * len(truth.edges)), None, None, Budget()
    )
    best = criterion.score(criterion.optimize(found.network, Budget()), Budget()).score
    assert found.value == pytest.approx(best, abs=0.005 * loci)


def test_trees_that_mostly_lack_the_outgroup_start_from_a_tree_that_is_rooted_on_it():
    truth = "((((((A:1,B:1):1,C:2):1,D:3):1,E:4):1,F:5):2,O:7);"
    whole = netsearch.simulate(truth, 100, seed=1)
    ingroup = netsearch.read_gene_trees(whole.to_newick(), taxa=list("ABCDEF")).to_newick()
    text = "".join(whole.to_newick().splitlines(True)[:20] + ingroup.splitlines(True)[20:])
    problem = problem_of(netsearch.read_gene_trees(text, outgroup="O", unrooted=True))
    assert problem.loci.are_mostly_unrooted and not problem.seeks_root
    assert problem.first_tree.key == netsearch.read_network(truth).key


@pytest.mark.slow
def test_a_size_that_is_outgrown_is_searched_less_and_ends_as_well():
    loci = netsearch.simulate(netsearch.random_network(8, 2, seed=5), 1000, seed=1)
    hasty, thorough = (netsearch.infer(loci, seed=1, jobs=1, max_reticulations=each) for each in (None, 2))
    assert hasty.best.network.key == thorough.best.network.key and hasty.networks_scored < thorough.networks_scored
    assert hasty.by_reticulations[0].score == pytest.approx(thorough.by_reticulations[0].score, abs=0.01)
