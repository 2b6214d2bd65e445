import csv
import io
import math

import pytest

import netsearch
from netsearch.assess.fit import check_fit
from netsearch.criteria.parsimony import Parsimony
from netsearch.graph.naming import Event
from netsearch.noise.strength import Strengths
from netsearch.reconcile.engine import Budget
from netsearch.search.constraints import Constraints
from netsearch.search.effort import EFFORTS
from netsearch.search.problem import Problem
from netsearch.selection.bootstrap import summarize
from netsearch.selection.cross_validation import best_by_triples
from tests.support import EXAMPLE, EXAMPLE_NETWORK, ONE_HYBRID, run, run_json

TREE_OF_EXAMPLE = "(((((coastal,dune),hybrid),meadow),((alpine,forest),river)),outgroup);"
B_FROM_C = "(((A,(B)#H1:::0.7),(C,#H1:::0.3)),D);"
C_FROM_B = "(((A,(B,#H1:::0.3)),(C)#H1:::0.7),D);"


def test_the_true_network_fits_and_one_without_its_reticulation_does_not():
    assert netsearch.check(EXAMPLE, EXAMPLE_NETWORK, seed=1).p_value > 0.05
    fit = netsearch.check(EXAMPLE, TREE_OF_EXAMPLE, seed=1)
    assert fit.p_value == 1 / 200 and next(iter(fit.worst_taxa)) == "hybrid" and "hybrid" in fit.worst_triples[0].taxa


def test_p_values_of_the_true_network_are_about_uniform():
    network = netsearch.read_network(EXAMPLE_NETWORK)
    data = (netsearch.simulate(network, 100, seed=seed) for seed in range(40))
    p_values = [netsearch.check(loci, network, simulations=39, seed=seed).p_value for seed, loci in enumerate(data)]
    assert 0.35 < sum(p_values) / 40 < 0.65 and sum(p <= 0.05 for p in p_values) <= 6


@pytest.mark.slow
def test_check_prints_its_verdict_and_the_worst_triples():
    printed = run("check", EXAMPLE, "-n", TREE_OF_EXAMPLE, "--seed", 1).stdout
    assert "does not explain" in printed and "((alpine,hybrid)," in printed


def test_support_is_counted_for_edges_ends_directions_and_rivals():
    best, flipped, tree = map(netsearch.read_network, (B_FROM_C, C_FROM_B, "(((A,C),B),D);"))
    support = summarize(best, [[best], [best], [flipped], [tree]])
    event = support.events["H1"]
    assert (event.edge, event.recipient, event.donor, event.either_direction) == (50, 50, 50, 75)
    assert support.clades == {0b011: 75, 0b111: 100} and support.rival_clades == {0b101: 25}
    assert support.rival_events == {Event(recipient=0b100, donor=0b010): 25}


@pytest.mark.slow
def test_the_bootstrap_supports_a_clear_reticulation_and_doubts_a_coin_toss():
    result = netsearch.infer(EXAMPLE, max_reticulations=1, bootstrap=10, effort="quick", seed=1, jobs=1)
    (event,) = result.reticulations
    assert event.support["edge"] >= 90 and event.bootstrap_interval[0] < event.gamma < event.bootstrap_interval[1]
    toss = netsearch.infer("((A,B),C);" * 50 + "((A,C),B);" * 49, max_reticulations=0, bootstrap=60, seed=1, jobs=1)
    assert 35 < toss.bootstrap.clades["A", "B"] < 75 and toss.bootstrap.rival_clades["A", "C"] > 25


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["bic", "aic", "cv", "score"])
def test_each_rule_chooses_as_it_says(rule):
    result = netsearch.infer(EXAMPLE, max_reticulations=2, choose=rule, seed=1, jobs=1)
    if rule == "cv":
        assert result.best.network.reticulations == 1 and result.held_out_t[0] > 2 > result.held_out_t[1]
    else:
        measure = (lambda entry: -entry.score) if rule == "score" else (lambda entry: getattr(entry, rule))
        assert measure(result.best) == min(map(measure, result.by_reticulations))


def test_a_reticulation_that_parsimony_misplaced_is_no_evidence_for_another():
    loci = netsearch.read_gene_trees(EXAMPLE)
    misplaced = "(((((coastal,dune),hybrid),(meadow)#H1),((alpine,forest),(river,#H1))),outgroup);"
    problem = Problem(Parsimony(loci), EFFORTS["normal"], Constraints(), Budget())
    found = best_by_triples(problem, netsearch.read_network(misplaced))
    assert netsearch.compare(found, EXAMPLE_NETWORK).same_rooted


def test_compare_tells_rootings_directions_and_clusters_apart():
    reversed_edge = netsearch.compare(B_FROM_C, C_FROM_B)
    assert not reversed_edge.same_semidirected and not reversed_edge.shared_reticulations[0].same_direction
    assert (reversed_edge.hardwired_distance, reversed_edge.softwired_distance) == (1, 0)
    moved_root = run_json("compare", B_FROM_C, "(A,((B)#H1:::0.7,((C,#H1:::0.3),D)));")
    assert (moved_root["same_rooted"], moved_root["same_semidirected"]) == (False, True)
    trees = netsearch.compare("(((A,B),C),D);", "(((A,C),B),(D,E));")
    assert (trees.hardwired_distance, trees.softwired_distance, trees.ignored_taxa) == (2, 2, ("E",))


@pytest.mark.slow
def test_reconcile_gives_the_closed_form_posterior_and_keeps_names_text(write):
    genes = write("MARCH1 ((B,C),A);\n=1+1 ((A,B),C);\n007 ((A,B),C);\nplain ((A,B),C);")
    rows = list(csv.DictReader(io.StringIO(run("reconcile", genes, "-n", ONE_HYBRID).stdout), delimiter="\t"))
    minor, major = 0.3 * (1 - 2 / 3 * math.exp(-0.6)), 0.7 * math.exp(-0.4) / 3
    assert float(rows[0]["p_minor[H1:C->B]"]) == pytest.approx(minor / (minor + major))
    assert float(rows[0]["log_probability"]) == pytest.approx(math.log(minor + major))
    assert [row["locus"] for row in rows] == ["'MARCH1", "'=1+1", "'007", "plain"]
    history = run_json("reconcile", genes, "-n", ONE_HYBRID, "--criterion", "mp")["loci"][0]
    assert (history["locus"], history["extra_lineages"], history["minor_lineages"]) == ("MARCH1", 0, {"H1": 1})


def test_data_too_large_to_simulate_get_the_test_of_symmetry():
    network = netsearch.read_network(EXAMPLE_NETWORK)
    strengths = Strengths(netsearch.simulate(network, 100, seed=1))
    fits = [check_fit(network, strengths, 19, 1, Budget(patience=work)) for work in (56 * 100 * 19, 56 * 100 * 19 - 1)]
    assert [fit.test for fit in fits] == ["triples", "symmetry"] and fits[0].worst_triples == fits[1].worst_triples
