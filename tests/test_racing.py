"""The short cuts of the likelihood search: races, a few taxa, sampled triples, moves valued in bulk, and threads."""

from dataclasses import replace

import numpy as np
import pytest

import netsearch
from netsearch.api.reading import matched
from netsearch.criteria import laps
from netsearch.criteria.base import Scored
from netsearch.criteria.likelihood import Likelihood
from netsearch.moves.difference import telling_taxa
from netsearch.moves.edits import apply
from netsearch.moves.neighbours import crossings, local_moves, second_donors, slides
from netsearch.network import restrict
from netsearch.reconcile import certified
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.move_values import move_values
from netsearch.reconcile.pseudo import PseudoRecording
from netsearch.reconcile.subsets import Subsets
from netsearch.reconcile.triples import Triples
from netsearch.search import climbing, tasks
from netsearch.search.constraints import Constraints
from netsearch.search.effort import EFFORTS
from netsearch.search.guide_sample import GuideSample
from netsearch.search.placement import ranked_additions
from netsearch.search.racing import Race
from netsearch.search.tasks import Candidate, Problem
from netsearch.start import subtree_kinds

TRUE = "((((A,(B)#H1:::0.6):1.5,(C,#H1:::0.4):1.5):0.3,((D,E):0.2,F):0.2):0.2,((G,H):0.2,I):0.2);"
NEARLY = "((((A,(B)#H1:::0.6):1.5,(C,#H1:::0.4):1.5):0.3,((D,F):0.2,E):0.2):0.2,((G,H):0.2,I):0.2);"
WRONG = "((((A,(G)#H1:::0.6):1.5,(D,#H1:::0.4):1.5):0.3,((C,E):0.2,F):0.2):0.2,((B,H):0.2,I):0.2);"


@pytest.fixture(scope="module")
def loci():
    return netsearch.simulate(TRUE, 600, seed=1)


def problem_of(loci):
    return Problem(Likelihood(loci), EFFORTS["normal"], Constraints(), Budget())


def test_only_a_candidate_that_is_far_behind_is_outraced_and_its_value_is_about_right(loci):
    problem = problem_of(loci)
    networks = [matched(netsearch.read_network(text), loci) for text in (TRUE, NEARLY, WRONG)]
    true, nearly, wrong = (problem.criterion.fit(network, None, None, Budget()).value for network in networks)
    race = Race(climbing.PlainRunner(problem).map, problem.criterion.laps, [], None, Budget().work)
    raced = race.results([Candidate(network, None) for network in networks])
    assert not raced[0].outraced and raced[0].value == pytest.approx(true, abs=0.1)
    assert raced[0].value > raced[1].value > raced[2].value and true > nearly > wrong
    assert raced[2].outraced and true - raced[2].value == pytest.approx(true - wrong, rel=0.3)


@pytest.mark.slow
def test_racing_changes_no_score_up_to_the_true_number(loci, monkeypatch):
    def scores():
        found = netsearch.infer(loci, max_reticulations=1, seed=1, jobs=1)
        return [entry.score for entry in found.by_reticulations]

    monkeypatch.setattr(climbing, "_WORK_WORTH_A_RACE", 10**12)
    plain, outcomes, results = scores(), [], Race.results
    monkeypatch.setattr(climbing, "_WORK_WORTH_A_RACE", 0)
    monkeypatch.setattr(Race, "results", lambda *given: outcomes.append(results(*given)) or outcomes[-1])
    assert scores() == pytest.approx(plain, abs=0.01)
    assert any(each.outraced for batch in outcomes for each in batch)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 5])
def test_a_few_taxa_do_not_lose_the_best_tree_of_data_with_gene_flow(seed, monkeypatch):
    loci = netsearch.simulate(netsearch.random_network(20, 3, seed=seed), 400, seed=seed)
    raced = netsearch.infer(loci, max_reticulations=0, seed=1, jobs=1).best.score
    monkeypatch.setattr(laps, "_FEWEST_SPECIES", 21)
    assert raced == pytest.approx(netsearch.infer(loci, max_reticulations=0, seed=1, jobs=1).best.score, abs=0.01)


def test_a_slide_brings_back_a_donor_that_is_one_step_off():
    true = netsearch.read_network("(((A,(B)#H1:::0.7),((C,#H1:::0.3),D)),E);")
    near = netsearch.read_network("(((A,(B)#H1:::0.7),((C,D),#H1:::0.3)),E);")
    far = netsearch.read_network("(((A,(B)#H1:::0.7),(C,D)),(E,#H1:::0.3));")
    reached = [{moved.key for move in slides(each) if (moved := apply(each, move))} for each in (near, far)]
    assert true.key in reached[0] and true.key not in reached[1]


def test_a_subtree_crosses_the_end_of_a_minor_edge_to_join_a_hybrid():
    true = netsearch.read_network("((((((A,B),C))#H1:::0.8,D),(E,#H1:::0.2)),(((F,G),H),I));")
    near = netsearch.read_network("((((((A,B))#H1:::0.8,D),C),(E,#H1:::0.2)),(((F,G),H),I));")
    steps, crossed = (
        {moved.key for move in moves if (moved := apply(near, move))}
        for moves in (local_moves(near, 1, 2), crossings(near))
    )
    assert true.key in crossed and true.key not in steps
    assert not crossings(netsearch.read_network("(((((A,B),C),D),E),F);"))


def test_second_donors_part_a_donor_that_lies_between_two():
    true = netsearch.read_network("(((((#H1:::0.3)#H2:::0.6,A),(B,C)),#H2:::0.4),((D)#H1:::0.7,E));")
    between = netsearch.read_network("(((A,(B,C)),#H1:::0.3),((D)#H1:::0.7,E));")
    assert true.key in {moved.key for move in second_donors(between) if (moved := apply(between, move))}


def test_deep_additions_go_into_different_clades_and_find_an_ancient_hybrid():
    true = "(((A:1,((B:1,C:1):1.5)#H1:0.2::0.6):1.5,(D:1,#H1:0.2::0.4):1.5):1,((E:1,F:1):1,G:1):1);"
    loci = netsearch.simulate(true, 500, seed=1)
    tree = matched(netsearch.read_network("(((A,(B,C)),D),((E,F),G));"), loci)
    found = [each.network for each in tasks.deep_additions(problem_of(loci), tree, 3)]
    recipients = [each.clusters[each.hybrid_nodes[0]] for each in found]
    assert len(set(recipients)) == 3 and all(each.bit_count() > 1 for each in recipients)
    assert matched(netsearch.read_network(true), loci).key in [each.key for each in found]


def test_a_close_call_that_is_too_costly_to_finish_keeps_its_rough_loss(loci, monkeypatch):
    problem = problem_of(loci)
    true, nearly = (tasks.finish(problem, matched(netsearch.read_network(text), loci)) for text in (TRUE, NEARLY))
    monkeypatch.setattr(tasks, "_CLOSE_CALL", np.inf)
    exact = tasks.loss(problem, nearly.network, Scored(true.value, true.network))
    monkeypatch.setattr(tasks, "_WORK_OF_A_CLOSE_CALL", 1)
    rough = tasks.loss(problem, nearly.network, Scored(true.value, true.network))
    assert exact == pytest.approx(true.value - nearly.value, abs=1e-3)
    assert rough != exact and rough == pytest.approx(exact, abs=0.1)


def test_the_likelihood_of_a_few_taxa_is_the_marginal_one():
    network = netsearch.read_network("(((A,(B)#H1:::0.6):0.5,(C,#H1:::0.4):0.7):0.3,D);")
    loci = netsearch.simulate(network, 5000, seed=3)
    network = matched(network, loci)
    assert len(loci.trees) == 15
    kept = [loci.species.index(name) for name in "ABC"]
    whole = np.exp(certified.locus_logs(network, loci, Budget()).logs)
    part = certified.locus_logs(restrict(network, list("ABC")), Subsets(loci).of(kept), Budget()).logs
    _, one_of_each = np.unique(loci.samples.column, return_index=True)
    for log in set(part.tolist()):
        assert whole[one_of_each][part[one_of_each] == log].sum() == pytest.approx(np.exp(log))
    assert len(set(part.tolist())) == 3


@pytest.mark.parametrize("seed", range(3))
def test_a_few_taxa_show_what_a_local_move_changed(seed):
    network = netsearch.random_network(30, 2, seed=seed)
    moved = [each for move in local_moves(network, 1, 1) if (each := apply(network, move)) and each.key != network.key]
    shown = 0
    for other in moved:
        names = [network.taxa[leaf] for leaf in telling_taxa(network, other, 7)]
        shown += len(names) <= 11 and restrict(network, names).key != restrict(other, names).key
    assert shown >= 0.95 * len(moved) > 50


def test_moves_valued_in_bulk_get_the_values_of_the_networks_that_they_make(loci):
    guide = problem_of(loci).guide
    network = guide.fit(matched(netsearch.read_network(NEARLY), loci)).network
    moves = np.array([*local_moves(network, 2, 2), *ranked_additions(network, guide.sample, guide.counts)[:30]])
    values = move_values(network, moves, guide.sample.starts, guide.counts, 3000, 1e-6, keep=len(moves))
    compared = 0
    for move, value in zip(map(climbing.Move._make, moves.tolist()), values):
        moved = apply(network, move)
        if moved and moved.reticulations >= network.reticulations:
            alone, _ = PseudoRecording(moved, guide.sample.starts).observe(guide.counts).quick_fit(3000, 1e-6)
            compared += value == pytest.approx(alone, abs=0.05)
            assert value == pytest.approx(alone, rel=0.01)
    assert compared > 0.8 * np.isfinite(values).sum() > 50


def test_sampled_triples_keep_the_weight_of_every_kind():
    tree = netsearch.random_network(60, 0, seed=1)
    triples = Triples(netsearch.simulate(tree, 1, seed=1))
    sample, kinds = GuideSample(triples, tree), subtree_kinds(tree, triples.starts)
    counts = np.random.default_rng(1).uniform(1, 9, (len(kinds), 3))
    assert len(sample.rows) < len(kinds) / 2
    kept = np.bincount(kinds[sample.rows], sample.counts(counts).sum(axis=1))
    assert kept == pytest.approx(np.bincount(kinds, counts.sum(axis=1)))


def test_threads_change_no_digit():
    network = netsearch.random_network(14, 2, seed=2)
    loci = netsearch.simulate(network, 300, seed=2)
    one, three = (netsearch.score(loci, network, optimize=True, jobs=jobs)[0] for jobs in (1, 3))
    assert (one.score, one.network) == (three.score, three.network)


def test_a_network_too_costly_to_certify_gets_a_wider_bound_that_holds():
    network = netsearch.random_network(14, 2, seed=2)
    loci = netsearch.simulate(network, 50, seed=2)
    network = matched(network, loci)
    exact = certified.locus_logs(network, loci, Budget())
    wide = certified.locus_logs(network, loci, replace(Budget(), patience=10))
    assert exact.bounds.max() <= certified.CERTIFIED < wide.bounds.max()
    assert (wide.logs <= exact.logs + 1e-9).all() and (exact.logs <= wide.logs + wide.bounds + 1e-9).all()
