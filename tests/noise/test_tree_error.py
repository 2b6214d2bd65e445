"""The likelihood for estimated gene trees, and the choice of when to use it."""

import json
import math
import random
import re
import shutil
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings

import netsearch
from netsearch.criteria.noisy_likelihood import NoisyLikelihood
from netsearch.formats.edge_measures import edge_measures
from netsearch.moves.displayed import major_tree
from netsearch.noise.drawing import Draw, above, thinned
from netsearch.noise.strength import Strengths
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.likelihood import Pruning
from netsearch.reconcile.reference import cal_prob
from netsearch.search.climbing import Search
from netsearch.trees import compact
from tests.reconcile.test_likelihood import assert_gradient_is_exact
from tests.support import (
    ESTIMATED,
    EXAMPLE,
    EXAMPLE_NETWORK,
    ROOT,
    as_map,
    random_network,
    random_sample,
    random_tree,
    randoms,
    resolutions,
    run,
    run_json,
    with_noise,
)

TREE = "(((((A,B):2.5,C):2,D):2.5,(E,F):2):3,O);"


@pytest.fixture(scope="module")
def estimated():
    return netsearch.read_gene_trees(ESTIMATED, outgroup="outgroup")


def collapsed(tree, gone):
    if isinstance(tree, str):
        return tree
    return tuple(
        each for child in tree for each in (collapsed(child, gone) if child in gone else [collapsed(child, gone)])
    )


def inner_nodes(tree):
    return [node for child in tree if not isinstance(child, str) for node in (child, *inner_nodes(child))]


def full_sum(network, tree, rate_of, species_of):
    """The model as it is stated, by the plain algorithm: every set of noisy edges, and every resolution of each."""
    total = 0.0
    for gone in (set(each) for size in range(len(rate_of) + 1) for each in combinations(rate_of, size)):
        chance = math.prod(rate if node in gone else 1 - rate for node, rate in rate_of.items())
        binary = resolutions(collapsed(tree, gone))
        total += chance * np.mean([cal_prob(network, each, species_of) for each in binary]) * len(resolutions(tree))
    return total


@settings(max_examples=12)
@given(randoms)
def test_with_every_configuration_the_likelihood_is_the_full_sum(rng):
    network = random_network(rng, (4, 4), (0, 2), lengths=(0.2, 1, 2))
    species_of = random_sample(rng, network, extra=1, missing=0)
    trees = [(random_tree(rng, species_of, rng.choice([2, 3])), "O") for _ in range(5)]
    network = netsearch.read_network(f"({str(network)[:-1]}:1,O:1);")
    supports = [{node: rng.choice([10, 60, 100]) for node in inner_nodes(tree[0])} for tree in trees]

    def text(node, support):
        inside = node if isinstance(node, str) else f"({','.join(text(child, support) for child in node)})"
        return f"{inside}{support.get(node, '')}"

    written = "".join(text(tree, support) + ";\n" for tree, support in zip(trees, supports))
    strengths = Strengths(netsearch.read_gene_trees(written, species_map=as_map(species_of | {"O": "O"})))
    criterion = NoisyLikelihood(strengths, 10, Budget(), width=1000)
    configurations, class_of = criterion.sample, dict(zip(strengths.measures.support, strengths.classes()))
    rates = np.array([*(rng.uniform(0.05, 0.6) for _ in criterion.choice.fitted_classes), 1e-300, 1e-300])
    rate = dict(zip(criterion.choice.fitted_classes, rates))
    found = netsearch.score(configurations.at_rates(rates), network)[0].per_locus
    for tree, support, log in zip(trees, supports, found):
        rate_of = {node: rate.get(class_of[value], 1) for node, value in support.items()}
        assert math.exp(log) == pytest.approx(full_sum(network, tree, rate_of, species_of), rel=1e-8)


def test_a_few_configurations_come_close_to_the_full_sum(estimated):
    truth, strengths = netsearch.read_network(EXAMPLE_NETWORK), Strengths(estimated)
    few, every = (NoisyLikelihood(strengths, 10, Budget(), width) for width in (3, 1000))
    assert len(few.scored_loci.samples.row) < len(every.scored_loci.samples.row) / 3
    rough, exact = (criterion.fit(truth, None, None, Budget()) for criterion in (few, every))
    on_tree = [criterion.fit(major_tree(truth), None, None, Budget()).value for criterion in (few, every)]
    assert rough.value - on_tree[0] == pytest.approx(exact.value - on_tree[1], rel=0.15)
    assert rough.value == pytest.approx(exact.value, abs=2)
    for one, other in zip(rough.network.edges, exact.network.edges):
        assert (one.gamma or 0) == pytest.approx(other.gamma or 0, abs=0.015)


def newick(tree):
    return tree if isinstance(tree, str) else f"({','.join(map(newick, tree))})"


@pytest.mark.parametrize(
    ("trees", "options"),
    [
        (resolutions(tuple("ABCDE")), {}),
        ([(tree, "O") for tree in resolutions(tuple("ABCDE"))], {"outgroup": "O"}),
        ([(*tree, "O") for tree in resolutions(tuple("ABCDE"))], {"unrooted": True}),
        pytest.param(resolutions(tuple("ABCDEO")), {}, marks=pytest.mark.slow),
    ],
)
def test_the_model_sums_to_1_over_all_trees_with_bad_loci_and_stray_roots(trees, options):
    loci = netsearch.read_gene_trees("".join(f"{newick(tree)};" for tree in trees), **options)
    network = f"(((((A,(B)#H1:::0.7):1,(C,#H1:::0.3):1):0.5,D):1,E):{100 if 'outgroup' in options else 1},O);"
    choice = NoisyLikelihood(Strengths(loci), 10, Budget(), width=10**13).choice
    rates = np.array([*[0.3] * len(choice.fitted_classes), 0.2, 0.15])
    assert np.exp(netsearch.score(choice.sample.at_rates(rates), network)[0].per_locus).sum() == pytest.approx(1)
    assert np.exp(netsearch.score(loci, network, tree_error="fit")[0].per_locus).sum() == pytest.approx(1, abs=0.03)


def test_the_sampling_error_is_of_the_size_of_the_real_one(estimated):
    truth = netsearch.read_network(EXAMPLE_NETWORK)
    few, every = (NoisyLikelihood(Strengths(estimated), 10, Budget(), width) for width in (2, 4000))
    rough, exact = (criterion.score(truth, Budget()) for criterion in (few, every))
    assert exact.tree_error.sampling_error < 0.1 < 1 < rough.tree_error.sampling_error
    assert abs(rough.score - exact.score) < 5 * rough.tree_error.sampling_error


@pytest.mark.parametrize("thin", [lambda draws, lot: thinned(draws, 3, lot), lambda draws, lot: above(draws, -1, lot)])
def test_thinning_leaves_every_term_its_weight_on_average(thin):
    draws, lot, totals = [Draw(noise, -0.7 * noise) for noise in range(6)], random.Random(1), np.zeros(6)
    for _ in range(20_000):
        for kept in thin(draws, lot):
            totals[kept.noise] += math.exp(kept.log_weight) / 20_000
    assert totals == pytest.approx(np.ones(6), abs=0.08)


def test_gradients_of_lengths_probabilities_and_rates_are_exact(estimated):
    network, criterion = netsearch.read_network(EXAMPLE_NETWORK), NoisyLikelihood(Strengths(estimated), 10, Budget(), 2)
    layout = criterion.layout(network)
    recording = criterion.record(network, layout.vector(), Budget(), Pruning(0, 0))
    assert_gradient_is_exact(recording, layout.vector(), layout.free(recording.capacities), layout)


def test_the_rates_of_a_simulation_from_the_model_are_found():
    text = with_noise(netsearch.simulate(TREE, 1500, seed=1), seed=1, rate=0.5)
    (entry,) = netsearch.score(netsearch.read_gene_trees(text), TREE, tree_error="fit", optimize=True)
    weak, strong = entry.tree_error["rates"][0], entry.tree_error["rates"][-1]
    assert (weak["support"], strong["support"]) == (30, 100) and entry.score > entry.score_as_true + 100
    assert weak["rate"] == pytest.approx(0.5, abs=0.07) and strong["rate"] < 0.03


def test_lengths_are_unbiased_where_the_noise_follows_the_model():
    tree = "((((((A,B):1,C):1,D):1,((E,F):1,G):1):1,H):3,O);"
    loci = netsearch.read_gene_trees(with_noise(netsearch.simulate(tree, 1500, seed=4), seed=4, rate=0.5))
    (entry,) = netsearch.score(loci, tree, tree_error="fit", optimize=True)
    assert np.mean(sorted(filter(None, (edge.length for edge in entry.network.edges)))[:-1]) == pytest.approx(
        1, abs=0.05
    )


def test_a_root_that_strays_is_fitted_at_its_rate():
    loci, rng = netsearch.simulate("((((A,B):2.5,C):2,D):2.5,(E,F):2);", 600, seed=5), random.Random(5)
    trees = [loci.trees[tree] for tree in loci.samples.column]
    strayed = [rng.choice(compact.rootings(tree))[0] if rng.random() < 0.3 else tree for tree in trees]
    texts = (
        "".join(f"({compact.to_newick(tree, loci.species)[:-1]},O);" for tree in each) for each in (trees, strayed)
    )
    errors = [
        netsearch.score(netsearch.read_gene_trees(text, outgroup="O"), TREE, tree_error="fit", optimize=True)[
            0
        ].tree_error
        for text in texts
    ]
    assert errors[0]["stray_roots"] < 0.02 and errors[1]["stray_roots"] == pytest.approx(0.3, abs=0.07)


def test_swapped_names_are_put_down_to_bad_loci_and_do_not_shorten_the_branches():
    lines = with_noise(netsearch.simulate(TREE, 600, seed=2), seed=2, rate=0.2).split()
    swaps = [str.maketrans(pair, pair[::-1]) for pair in ("AE", "BF", "AF", "BE", "CE", "CF")]
    dirty = [line.translate(swaps[index // 25 % 6]) if index % 25 == 0 else line for index, line in enumerate(lines)]
    clean, soiled = (
        netsearch.score("\n".join(each), TREE, tree_error="fit", optimize=True)[0] for each in (lines, dirty)
    )
    assert clean.tree_error["bad_loci"] < 0.01 and 0.03 < soiled.tree_error["bad_loci"] < 0.07
    (as_true,) = netsearch.score("\n".join(dirty), TREE, optimize=True, tree_error="none")
    right, allowing, ignoring = (
        [each.length for each in fit.network.edges if each.length] for fit in (clean, soiled, as_true)
    )
    assert min(np.divide(allowing, right)) > 0.9 and np.median(np.divide(ignoring, right)) < 0.8


def test_names_and_the_form_of_weights_change_no_score(write):
    lines = ESTIMATED.read_text().split()[:60]
    counts = [1 + index % 3 for index in range(len(lines))]
    copies = "".join(line * count for line, count in zip(lines, counts))
    weighted = "".join(f"[&W {count}] {line}" for line, count in zip(lines, counts))

    def score(text, rename=str):
        loci = netsearch.read_gene_trees(write(rename(text)), outgroup=rename("outgroup"), locus_per_tree=True)
        return netsearch.score(loci, rename(EXAMPLE_NETWORK.read_text()), tree_error="fit")[0].score

    def backwards(text):
        return re.sub("[a-z]{4,}", lambda name: name[0][::-1], text)

    assert [score(weighted), score(copies, backwards)] == pytest.approx([score(copies)] * 2, abs=1e-3)


def test_neither_scales_nor_the_order_of_the_loci_change_the_score(estimated):
    def score(text):
        loci = netsearch.read_gene_trees(text, outgroup="outgroup")
        return netsearch.score(loci, EXAMPLE_NETWORK, tree_error="fit")[0].score

    text = "\n".join(ESTIMATED.read_text().split()[:80])
    fractions = re.sub(r"\)([\d.]+):", lambda found: f"){float(found[1]) / 100}:", text)
    longer = re.sub(r":([\d.]+)", lambda found: f":{float(found[1]) * 1024!r}", text)
    others = [fractions, longer, "\n".join(reversed(text.split()))]
    assert list(map(score, others)) == pytest.approx([score(text)] * 3, abs=1e-6)


def test_measures_follow_their_edges_through_rooting_and_dropped_taxa():
    text = "((O:1,A:1)90:0.5,B:1,((C:1,X:1)40:0.25,(D:1,E:1)70:2)60:1);"
    loci = netsearch.read_gene_trees(text, outgroup="O", taxa="O,A,B,C,D,E")
    measures = edge_measures(loci)
    assert sorted(zip(measures.support, measures.length)) == [(60, 1), (70, 2), (90, 0.5)]
    assert Strengths(loci).collapsed(measures.support == 60).to_newick() == "((((D,E),B,C),A),O);\n"


@pytest.mark.parametrize(
    ("text", "estimated"),
    [
        ("(((A,B),C),D);(((A,C),B),D);", False),
        ("(((A:1,B:1):1,C:1):1,D:1);(((A:1,C:1):1,B:1):1,D:1);", False),
        ("(((A:1,B:1):1,C:2):1,D:3);(((A:2,C:2):0.5,B:2.5):1,D:3.5);", False),
        ("(((A:1,B:3):1,C:2):1,D:1);(((A:2,C:1):0.5,B:2.5):1,D:3);", False),
        ("(((A:.1,B:.1):.1,C:.2):.1,D:.3);(((A:.2,C:.2):.05,B:.25):.1,D:.35);", True),
        ("(((A,B)90,C),D);(((A,C)40,B),D);", True),
        ("(((A:.01,B:.03):.01,C:.02):.01,D:.01);(((A:.02,C:.01):.005,B:.02):.01,D:.03);", True),
        ("(((A:10,B:30):10,C:20):10,D:10);(((A:20,C:10):0,B:20):10,D:30);", True),
    ],
)
def test_estimated_trees_are_told_from_simulated_and_bare_ones(text, estimated):
    assert Strengths(netsearch.read_gene_trees(text)).origin().estimated is estimated


@pytest.mark.slow
def test_the_default_finds_the_true_network_and_score_gives_its_score_again(tmp_path):
    genes = [ESTIMATED, "--outgroup", "outgroup"]
    done = run("infer", *genes, "--seed", 1, "--json", "-o", tmp_path, "--bootstrap", 2)
    result, best = json.loads(done.stdout), json.loads(done.stdout)["best"]
    assert netsearch.compare(best["network"], EXAMPLE_NETWORK).same_rooted and result["tree_error"] == "fit"
    assert "look estimated" in done.stderr and "inner edges are noise" in done.stderr
    (event,) = result["reticulations"]
    assert (
        event["verdict"] == "confirmed" and min(event["asymmetry_z_better_half"], event["asymmetry_z_worse_half"]) > 3
    )
    for options, key in (([], "score"), (["--tree-error", "none"], "score_as_true")):
        assert run_json("score", *genes, "-n", tmp_path, *options)["networks"][0]["score"] == pytest.approx(
            best[key], abs=1e-6
        )
    assert "cannot be set beside" not in run("score", *genes, "-n", tmp_path).stderr
    assert "it used --tree-error fit" in run("score", *genes, "-n", tmp_path, "--tree-error", "none").stderr
    rows = run_json("reconcile", *genes, "-n", tmp_path)["loci"]
    assert sum(row["log_probability"] for row in rows) == pytest.approx(best["score"], abs=1e-4)
    assert run_json("infer", *genes, "-o", tmp_path, "--bootstrap", 2) == result
    assert "--tree-error was fit" in run("infer", *genes, "-o", tmp_path, "--tree-error", "none", status=2).stderr


@pytest.mark.slow
def test_noise_makes_a_reticulation_only_if_the_trees_are_taken_as_true_and_the_rule_is_off():
    text = with_noise(netsearch.simulate(TREE, 800, seed=3), seed=3, rate=0.6)
    bare = re.sub(r"\)\d+", ")", text)

    def found(genes, **options):
        return netsearch.infer(genes, max_reticulations=1, seed=1, jobs=1, effort="quick", **options)

    naive, doubtful = found(text, tree_error="none", choose="bic"), found(bare)
    assert naive.reticulations[0].verdict == "model only" and not found(text).reticulations
    assert not found(text, tree_error="none").reticulations  # it changes the likelihood, and not the rule
    assert doubtful.tree_error == "none" and not doubtful.reticulations
    assert [each.reticulation.verdict for each in doubtful.refused] == ["too weak"]


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"unrooted": True}, {"outgroup": "outgroup", "min_support": 50}])
def test_errors_are_fitted_with_other_ways_of_configuration(options):
    text = "\n".join(ESTIMATED.read_text().split()[:100])
    loci = netsearch.read_gene_trees(text, taxa="alpine,coastal,dune,hybrid,forest,outgroup", **options)
    result = netsearch.infer(loci, max_reticulations=1, seed=1, jobs=1, effort="quick")
    assert (
        result.tree_error == "fit"
        and result.best.score >= netsearch.score(loci, EXAMPLE_NETWORK, tree_error="fit")[0].score
    )


def test_a_run_of_the_first_release_resumes_with_its_trees_as_true_and_says_so(tmp_path, caplog):
    folder = shutil.copytree(ROOT / "tests/data/format1", tmp_path / "run")
    with caplog.at_level("INFO", "netsearch"):
        resumed = netsearch.infer(folder / "genes.nwk", max_reticulations=1, out=folder, jobs=1)
    assert (resumed.tree_error, resumed.choose) == (
        "none",
        "evidence",
    ) and "resumes with --tree-error none" in caplog.text


def test_fit_is_refused_where_it_has_no_meaning(write):
    with pytest.raises(netsearch.InputError, match="needs the full likelihood"):
        netsearch.infer(EXAMPLE, criterion="mpl", tree_error="fit")
    sample = netsearch.read_gene_trees(write("((A,B),C);((A,C),B);"), locus_per_file=True)
    with pytest.raises(netsearch.InputError, match="one tree for each locus"):
        netsearch.score(sample, "((A,B):1,C);", tree_error="fit")


def test_a_stopped_run_keeps_the_reticulation_that_its_gain_had_justified(estimated, monkeypatch):
    add_to = Search.add_to

    def stopping(search, table, base):
        if base.reticulations:
            raise KeyboardInterrupt
        add_to(search, table, base)

    monkeypatch.setattr("netsearch.selection.settings.threshold_for", lambda *_: 12.0)
    monkeypatch.setattr(Search, "add_to", stopping)
    with pytest.raises(netsearch.Interrupted) as stop:
        netsearch.infer(estimated, effort="quick", seed=1, jobs=1)
    assert not stop.value.result.finished and stop.value.result.best.reticulations == 1


def test_a_donor_at_a_fork_is_ranked_by_the_search_as_it_is_printed():
    """The trees are from taxa200_ret1_seed22_loci1000, whose donor leaves 0.0006 units below the fork."""
    loci = netsearch.read_gene_trees(ROOT / "tests/data/donor_at_fork.nwk.gz", outgroup="OUT")
    network = "(OUT,((((((T007)#H1:::0.85,T106):1,T124):1,T169):1,T148):1,((({}:1,T025):1,T054):1,T029):1):1);"
    below, above = (
        netsearch.read_network(network.format(each))
        for each in ("(((T028,T172):1,#H1:::0.15):0.1,T064)", "(((T028,T172):1,T064):0.1,#H1:::0.15)")
    )
    criterion = NoisyLikelihood(Strengths(loci), 10.0, Budget())
    ranked = [criterion.fit(each, None, None, Budget()).value for each in (above, below)]
    printed = [criterion.score(criterion.optimize(each, Budget()), Budget()).score for each in (above, below)]
    assert ranked[0] - ranked[1] == pytest.approx(printed[0] - printed[1], abs=1) and abs(printed[0] - printed[1]) < 3


@pytest.mark.parametrize(("others", "are_zero"), [((0.004, 0.03), True), ((0.0011, 0.0011), False)])
def test_a_pile_at_the_least_length_is_edges_with_no_substitution(others, are_zero):
    """VeryFastTree's least is 0.00055. Where lengths count substitutions, there are as many of twice the least."""
    lot = np.random.default_rng(1)
    lengths = np.where(is_least := lot.random(200) < 0.4, 0.00055, lot.uniform(*others, 200))
    text = "".join(f"((A:0.01,B:0.01)0.9:{each:.5f},C:0.01,O:0.05);\n" for each in lengths)
    strengths = Strengths(netsearch.read_gene_trees(text, outgroup="O", locus_per_tree=True))
    assert (strengths.is_zero == is_least & are_zero).all()


@pytest.mark.parametrize("seed", range(12))
def test_a_poor_network_gains_nothing_from_a_rare_draw_that_many_loci_share(seed):
    truth = "((((A:1,(B:0.5)#H1:0.5::0.7):1,C:2):1,(D:0.5,#H1:0::0.3):2.5):2,O:5);"
    loci = netsearch.read_gene_trees(netsearch.simulate(truth, 360, seed=seed).to_newick(), outgroup="O")
    (poor,) = netsearch.score(loci, "(((A,C),(B,D)),O);", optimize=True, tree_error="fit", evidence=False)
    assert np.exp(np.array(poor.per_locus)[np.unique(loci.first_trees, return_index=True)[1]]).sum() < 1.05
