"""Intervals, ties, support, weights and blocks claim no more than the data hold."""

import math

import numpy as np
import pytest

import netsearch
from netsearch.assess.rell import RellBootstrap
from netsearch.graph.naming import minor_edges
from netsearch.moves.alternatives import ghost_alternatives
from netsearch.moves.edits import apply
from netsearch.moves.neighbours import flips
from netsearch.reconcile.resampling import Units
from netsearch.report import events, words
from netsearch.selection.bootstrap import features, summarize
from tests.support import ESTIMATED, EXAMPLE, EXAMPLE_NETWORK, ONE_HYBRID, run, with_noise

RIDGE = "(((A:1,(B:1)#H1:1::0.7):1,(C:1,#H1:1::0.3):1):1,O:3);"
TREES = ["((A,B):1,C);", "((A,C):1,B);", "((B,C):1,A);"]


def infer(genes, **options):
    return netsearch.infer(genes, **{"seed": 1, "jobs": 1} | options)


@pytest.fixture(scope="module")
def ridge():
    return netsearch.simulate(RIDGE, 2000, seed=1)


def told(result):
    return " ".join([events.headline(result, result.events[0]), *events.details(result, result.events[0])])


def test_an_interval_by_triples_spans_the_ridge_as_the_likelihoods_does(ridge):
    by_triples, by_trees = (infer(ridge, criterion=name, start=RIDGE, max_reticulations=1) for name in ("mpl", "ml"))
    low, high = by_triples.reticulations[0].interval
    assert low < 0.2 and high > 0.5 and (low, high) == pytest.approx(by_trees.reticulations[0].interval, abs=0.04)
    assert "hardly tell" in told(by_triples)


def test_parsimonys_share_is_not_dressed_as_an_estimate():
    result = infer(EXAMPLE, criterion="mp", max_reticulations=1)
    sentence = told(result)
    assert result.reticulations[0].interval is None and "no estimate" in sentence and "interval" not in sentence


@pytest.mark.parametrize("criterion", ["ml", "mp", "mpl"])
def test_an_edge_that_no_locus_resolves_shares_its_support(criterion):
    result = infer("((A,B,C),D);" * 30, criterion=criterion, max_reticulations=0, bootstrap=3)
    for clades in (result.support.clades, result.bootstrap.clades):
        assert sorted(clades.values()) == pytest.approx([100 / 3, 100], abs=0.1)
    assert [each.tied for each in result.support.networks] == [False, True, True]


@pytest.mark.parametrize(("names", "seed"), [("ABC", 1), ("CAB", 2), ("BCA", 3)])
def test_reticulations_that_tie_share_their_support_whatever_the_names_and_the_seed(names, seed):
    text = ("((A,B),C);" * 187 + "((B,C),A);" * 84 + "((A,C),B);" * 29).translate(str.maketrans("ABC", names))
    result = infer(text, max_reticulations=1, bootstrap=3, seed=seed)
    (event,) = result.events
    assert result.support.reticulations["H1"]["recipient"] == pytest.approx(event.support / 3, abs=1)
    assert event.support > 90 and not event.settled and any(each.unsampled for each in event.placements)
    kept = sum(each.reticulations for each in result.bootstrap.networks) / 3
    assert kept and result.reticulations[0].support["recipient"] == pytest.approx(100 * kept / 3, abs=1)
    assert "direction is not settled" in told(result)


def test_a_hybrid_with_both_parents_on_one_branch_is_not_supported_by_its_other_parent():
    twice = netsearch.read_network("(((((A,B),#H1:::0.3),(C)#H1:::0.7),D),E);")
    other = netsearch.read_network("(((((A,#H1:::0.3),B),(C)#H1:::0.7),D),E);")
    edge = minor_edges(twice)["H1"]
    assert all(features(twice, edge, twice).values())
    assert features(twice, edge, other) == {"edge": False, "recipient": True, "donor": False, "direction": True}
    tally = summarize(twice, [[twice], [twice], [other], [other]]).events["H1"]
    assert (tally.edge, tally.donor, tally.recipient, tally.interval) == (50, 50, 100, (0.3, 0.3))


def test_a_clear_network_has_full_support_and_no_rival():
    support = infer(EXAMPLE, max_reticulations=1).support
    assert len(support.networks) == 1
    assert min(*support.clades.values(), *support.reticulations["H1"].values()) > 99


def test_the_ghost_reading_gives_the_sister_genes_from_outside():
    network = netsearch.read_network(RIDGE)
    ghost = netsearch.read_network("((((A)#H1,B),C),(O,#H1));")
    assert ghost.key in {each.key for each in ghost_alternatives(network, network.hybrid_nodes[0])}


def test_a_donor_is_named_without_those_that_only_borrow_from_it():
    truth = (
        "(((((D:1,#H1:0::0.3):1,#H2:0::0.3):1,E:3):1,(((X:1)#H1:1::0.7,A:2):1,((Y:2)#H2:0.5::0.7,B:2.5):0.5):1):1,O:5);"
    )
    assert [each.donor for each in netsearch.compare(truth, truth).shared_reticulations] == [("D",), ("D",)]


def test_score_gives_the_closed_form_standard_error_and_tells_worse_from_no_worse():
    best, near, far = netsearch.score("((A,B),C);" * 50 + "((A,C),B);" * 45 + "((B,C),A);" * 5, TREES)
    step = math.log((1 - 2 / 3 / math.e) / (1 / 3 / math.e))
    assert (best.difference, best.p_value, near.difference) == (0, 1, pytest.approx(5 * step))
    assert near.standard_error == pytest.approx(step * math.sqrt((95 - 25 / 100) * 100 / 99))
    assert near.p_value > 0.2 and far.p_value < 0.001


def test_among_equally_good_networks_each_is_rejected_in_at_most_5_percent():
    units, generator = Units(netsearch.read_gene_trees("((A,B),C);" * 80)), np.random.default_rng(1)
    p_values = [
        each.p_value for _ in range(30) for each in RellBootstrap(generator.normal(size=(10, 80)), units).sh_tests()
    ]
    assert 0.005 < np.mean(np.array(p_values) <= 0.05) < 0.075


@pytest.mark.slow
def test_score_says_where_another_rule_is_needed(write):
    done = run("score", "((A,B),C);" * 40 + "((B,C),A);" * 20, "-n", write(f"{TREES[1]}\n{ONE_HYBRID}"), "--optimize")
    assert (
        "Really worse than the best: 1" in done.stderr and "by BIC" in done.stderr and "standard error" in done.stdout
    )


@pytest.mark.parametrize("criterion", ["ml", "mpl"])
def test_a_weight_of_n_is_n_copies(ridge, criterion):
    lines = ridge.to_newick().split()[:500]
    counted = {line: lines.count(line) for line in sorted(lines)}
    texts = ("".join(f"[&W {n}] {line}\n" for line, n in counted.items()), "\n".join(sorted(lines)))
    weighted, listed = (infer(text, criterion=criterion, max_reticulations=1, choose="cv") for text in texts)
    assert weighted.best.reticulations == 1 and weighted.held_out_t == pytest.approx(listed.held_out_t, abs=0.02)
    assert weighted.best.bic == pytest.approx(listed.best.bic)
    assert weighted.reticulations[0].interval == pytest.approx(listed.reticulations[0].interval, abs=0.01)
    assert weighted.reticulations[0].asymmetry_z == pytest.approx(listed.reticulations[0].asymmetry_z, abs=0.01)
    assert weighted.support.reticulations["H1"] == pytest.approx(listed.support.reticulations["H1"], abs=2)


@pytest.mark.slow
def test_blocks_of_repeated_windows_count_once(caplog):
    lines = EXAMPLE.read_text().split()[:100]
    repeated = "\n".join(line for line in lines for _ in range(8))
    once, blocked = infer("\n".join(lines), max_reticulations=2), infer(repeated, max_reticulations=2, block=8)
    assert "--block" not in caplog.text and blocked.best.network.key == once.best.network.key
    assert blocked.reticulations[0].asymmetry_z == pytest.approx(once.reticulations[0].asymmetry_z, abs=0.01)
    assert blocked.reticulations[0].interval == pytest.approx(once.reticulations[0].interval, abs=0.02)
    assert infer(repeated, max_reticulations=2).best.reticulations == 1 and "blocks of up to 16" in caplog.text
    assert infer(repeated, max_reticulations=2, choose="bic", block=1).best.reticulations == 2


def test_a_resample_keeps_a_block_together_and_a_locus_that_is_left_out_keeps_its_place():
    loci = netsearch.read_gene_trees("(A,B,C);(A,B);" + "(A,B,C);" * 4, outgroup="C").in_blocks(2)
    drawn = Units(loci).draw(np.random.default_rng(3))
    assert loci.blocks.tolist() == [0, 1, 1, 2, 2] and drawn[1] == drawn[2] and drawn[0] + drawn[1] + drawn[3] == 3


@pytest.mark.parametrize("options", [{}, {"min_support": 80}])
def test_check_keeps_the_true_network_of_estimated_trees_and_rejects_its_major_tree(options):
    loci = netsearch.read_gene_trees(ESTIMATED, outgroup="outgroup", **options)
    tree = "(((((coastal,dune),hybrid),meadow),((alpine,forest),river)),outgroup);"
    true, wrong = (netsearch.check(loci, network, seed=1) for network in (EXAMPLE_NETWORK, tree))
    assert true.test == "symmetry" and true.could_reject and true.p_value > 0.05 and wrong.p_value <= 0.01


def test_check_is_calibrated_on_noisy_trees_with_their_weak_edges_collapsed():
    tree = "(((((A,B):0.5,C):1,D):0.3,(E,F):1):3,O);"
    texts = (with_noise(netsearch.simulate(tree, 150, seed=seed), seed, 0.5) for seed in range(30))
    p_values = [
        netsearch.check(netsearch.read_gene_trees(text, min_support=50), tree, seed=1).p_value for text in texts
    ]
    assert 0.35 < np.mean(p_values) < 0.75 and sum(p <= 0.05 for p in p_values) <= 3


@pytest.mark.parametrize(
    ("genes", "network", "simulations", "message"),
    [
        ("((A,B),C);" * 100, TREES[1], 15, "15 simulations can reject nothing"),
        ("((A,B),C);" * 3, TREES[1], 199, "could not have rejected"),
        ("((A,B),C);" * 60 + "((B,C),A);" * 30 + "((A,C),B);" * 10, ONE_HYBRID, 199, "could not have rejected"),
        ("((A,B,C),D);" * 100, "(((A,B),C),D);", 199, "could not have rejected"),
    ],
    ids=["simulations", "loci", "saturated", "unresolved"],
)
def test_check_never_agrees_where_it_could_not_have_rejected(genes, network, simulations, message):
    fit = netsearch.check(genes, network, simulations=simulations, seed=1)
    assert not fit.could_reject and message in words.fit_sentence(fit)


def windows(loci, run, order=list):
    """A table with positions, in which each tree is that of `run` neighbours."""
    trees = [tree for tree in loci.to_newick().split() for _ in range(run)]
    rows = [f"chr{1 + at % len(trees) * 2 // len(trees)}\t{1000 * at}\t{tree}\n" for at, tree in enumerate(trees)]
    return "chromosome\tstart\ttree\n" + "".join(order(rows))


def test_loci_with_positions_get_the_blocks_that_they_need_in_any_order_of_rows(write, caplog):
    networks = ["((((A,B):0.3,C):0.5,D):1,E);", "((((A,C):0.3,B):0.5,D):1,E);"]
    loci = netsearch.simulate(networks[0], 150, seed=1)

    def error(text, **options):
        return netsearch.score(write(text, "windows.tsv"), networks, **options)[1].standard_error

    with caplog.at_level("INFO", "netsearch"):
        alone, linked = error(windows(loci, 1)), error(windows(loci, 8))
    assert "need no blocks" in caplog.text and "so they are taken in" in caplog.text
    assert linked == pytest.approx(8 * alone, rel=0.25) and error(windows(loci, 8), block=1) < 3 * alone
    assert error(windows(loci, 8, lambda rows: sorted(rows, key=lambda row: row[::-1]))) == pytest.approx(linked)


def test_what_one_locus_says_gets_no_firm_support():
    tree = "(((((A,B):3,C):3,D):3,E):3,O);"
    lines = netsearch.simulate(tree.replace("(A,B):3", "A"), 60, seed=1).to_newick() + "(((((A,B),C),D),E),O);"
    lone, rare = (netsearch.infer(text, max_reticulations=0, jobs=1) for text in (lines.split()[-1], lines))
    assert max(lone.support.clades.values()) <= 50
    others = netsearch.infer("\n".join(lines.split()[:-1]), max_reticulations=0, jobs=1)
    assert rare.support.clades["A", "B"] < 80 and others.support.clades["A", "C", "D"] == 100


def test_no_constraint_is_shown_as_support():
    loci = netsearch.read_gene_trees(
        netsearch.simulate("((((A,B):2,C):2,D):9,O);", 200, seed=1).to_newick(), outgroup="O"
    )
    options = {"start": "((((A,C),B),D),O);", "fix_tree": True, "max_reticulations": 0, "bootstrap": 3, "jobs": 1}
    result = netsearch.infer(loci, **options)
    for clades in (result.support.clades, result.bootstrap.clades):
        assert clades == {("A", "C"): 0, ("A", "B", "C"): 100}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_no_reversal_that_score_cannot_reject_is_reported_as_rejected(seed):
    truth = netsearch.read_network("((((A,(B)#H1:::0.7):0.4,(C,#H1:::0.3):0.6):0.3,D):1,O);")
    loci = netsearch.read_gene_trees(with_noise(netsearch.simulate(truth, 400, seed=seed), seed, 0.3), outgroup="O")
    result = netsearch.infer(loci, max_reticulations=1, choose="score", seed=1, jobs=1, block=4)
    best, plausible = result.best.network, {each.network.key for each in result.support.networks}
    others = list(filter(None, (apply(best, move) for move in flips(best))))
    scores = netsearch.score(loci, [best, *others], optimize=True, tree_error="fit", block=4)[1:]
    assert others and all(each.network.key in plausible for each in scores if each.p_value > 0.1)


@pytest.mark.parametrize(
    ("network", "parameters"),
    [
        ("((A,(B)#H1:::0.7):1,(C,#H1:::0.3):1);", 2),  # three probabilities that sum to 1
        ("((((A,#H1:::0.3):1,(B)#H1:::0.7):1,C):1,O);", 2),  # the tree (((A,B),C),O) with another length
        ("(((A,#H1:1::0.3):1,(((B,D):1)#H1:1::0.7,C):1):1,O);", 7),
    ],
)
def test_bic_counts_only_the_parameters_that_can_be_told_apart(network, parameters):
    assert netsearch.score(netsearch.simulate(network, 20, seed=1), network)[0].parameters == parameters
