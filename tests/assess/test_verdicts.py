"""The rule that judges each reticulation, on genealogies with lengths into which one kind of error is put."""

import random
import re
from dataclasses import replace

import numpy as np
import pytest

import netsearch
from benchmarks import hard_studies
from benchmarks.sequences import Study, dated_trees
from benchmarks.tree_programs import newick
from netsearch.api.reading import in_blocks
from netsearch.criteria.likelihood import Likelihood
from netsearch.evidence import verdicts
from netsearch.evidence.distances import Distances
from netsearch.evidence.statistics import Statistician
from netsearch.graph.naming import event_of, is_from_outside, minor_edges
from netsearch.noise.strength import Strengths
from netsearch.reconcile.engine import Budget
from netsearch.report.events import details
from netsearch.report.opening import answer
from netsearch.results.statistics import ARTEFACTS, Asymmetry, EdgeStatistics, Gain, Twins
from netsearch.search.constraints import Constraints
from netsearch.search.effort import EFFORTS
from netsearch.search.problem import Problem
from netsearch.selection.readings import evidence_of

TREE = "(((((A:2,B:2):2,C:4):2,D:6):2,(E:6,F:6):2):3,O:11);"
FLOW = "(((((A:2,B:2):2,C:4):2,(D:1.01,#H1:0.01::0.15):4.99):2,(E:6,(F:1)#H1:5::0.85):2):3,O:11);"
GHOST = "((((((A:2,(B:1)#H1:1::0.7):2,C:4):2,D:6):2,(E:6,F:6):2):2,#H1:9::0.3):1,O:11);"
UNEVEN = {"overall": Asymmetry(6, 0.4, 0.4), "ingroup": Asymmetry(6, 0.4, 0.4)}
MISROOTED = "(((((A:2,B:2):2,C:4):2,(E:4,F:4):2):2,D:8):3,O:11);"  # the outgroup has joined D


def genealogies(text, loci, seed=1, rate=0.004, outgroup_by=0.0):
    """Lines of Newick in substitutions, in which rates vary a little so that no tree looks dated."""
    network, rng = netsearch.read_network(text), random.Random(seed)
    lines = [newick(*tree, network.taxa) for tree in dated_trees(network, Study(seed, 0, 0, loci, 1))]

    def scaled(found):
        return f"{found[1]}:{float(found[2]) * rate * rng.uniform(0.8, 1.2) + outgroup_by * (found[1] == 'O'):.6f}"

    return [re.sub(r"(.):([\d.]+)", scaled, line) for line in lines]


def mixed(lines, share):
    """In the first loci, B has E's sequence."""

    def soiled(line):
        pruned = re.sub(r"\(B:[\d.]+,|,B:[\d.]+(?=\))", lambda found: "(" * found[0].startswith("("), line)
        return re.sub(r"E:([\d.]+)", r"(E:0.0001,B:0.0001):\1", pruned)

    return [soiled(line) if index < share * len(lines) else line for index, line in enumerate(lines)]


def inferred(lines, **options):
    loci = netsearch.read_gene_trees("\n".join(lines), outgroup="O")
    return netsearch.infer(loci, seed=1, jobs=1, effort="quick", **options), loci


def artefacts(result):
    return [each for each in result.refused if each.reticulation.verdict in ARTEFACTS]


@pytest.mark.parametrize(
    ("heard", "cause"),
    [
        ({}, None),
        ({"remoteness": 1.0}, None),
        ({"remoteness": 1.0, "ingroup": None}, "outgroup's place"),
        ({"remoteness": 1.0, "ingroup": None, "ratio": 0.5}, None),
        ({"remoteness": 1.0, "ingroup": None, "ratio": 0.5, "is_ghost": True}, "outgroup's place"),
        ({"remoteness": 0.1, "ingroup": None, "ratio": 1.4, "is_ghost": True}, None),
        ({"span": 0.8, "ratio": 1.1}, "long branches"),
        ({"span": 0.8, "ratio": 0.5}, None),
        ({"span": 0.15, "ratio": 1.25, "is_ghost": True}, None),
        (UNEVEN | {"ratio": 1.25, "is_ghost": True}, "long branches"),
        (UNEVEN | {"ratio": 0.6}, "long branches"),
        (UNEVEN | {"ratio": 0.4}, None),
        ({"overall": Asymmetry(6, 0.4, 0.1), "ingroup": None}, None),
        ({"ratio": 0.1, "twins": Twins(("A", "B"), (), 0.9)}, "mixed sample"),
    ],
)
def test_what_a_signal_more_likely_is(heard, cause):
    statistics = EdgeStatistics(Asymmetry(6, 0.4), Asymmetry(6, 0.4))._replace(**heard)
    assert verdicts.likelier_cause(statistics, 0.1, None, 3.2) == cause


@pytest.mark.parametrize(
    ("z", "gain", "is_signal"),
    [(3.4, 5, False), (3.4, 9, True), (2.0, 9, False), (2.0, 27, True)],
)
def test_a_z_just_over_the_threshold_needs_more_gain_than_chance_gives(z, gain, is_signal):
    """At a threshold of 3.2 chance gains 8.1 log units, and error in these 500 loci 18 more."""
    assert (gain >= Gain(gain, 500, 0.3).needed_with(z, 3.2)) == is_signal


@pytest.mark.parametrize(("plain_z", "cause"), [(5.2, None), (2.0, "mixed sample")])
def test_a_share_that_the_topologies_measure_counts_under_the_threshold_of_a_thousand_species(plain_z, cause):
    heard = EdgeStatistics(Asymmetry(7.2, 0.5), twins=Twins(("A", "B"), (), 0.75), plain_z=plain_z)
    assert verdicts.likelier_cause(heard, 0.37, None, 5.4) == cause


def test_a_hybrid_so_recent_that_many_of_its_loci_are_identical_is_no_mixed_sample():
    """Those loci hold most of the weighted votes, but not of the plain ones."""
    young = "((((A:0.05,(B:0.04)#H1:0.01::0.8):3.45,(E:0.05,#H1:0.01::0.2):3.45):2,C:5.5):2,O:7.5);"
    loci = netsearch.read_gene_trees("\n".join(genealogies(young, 1000)), outgroup="O")
    network = netsearch.read_network(young)
    heard = Statistician(Strengths(replace(loci, trusts_lengths=True))).statistics(network, minor_edges(network)["H1"])
    assert heard.overall.z > 3.2 and verdicts.likelier_cause(heard, 0.2, None, 3.2) is None


def test_slow_loci_in_which_most_species_are_identical_make_no_mixed_sample():
    def twins(lines):
        loci = netsearch.read_gene_trees("\n".join(lines), outgroup="O")
        b, e, leading = 1 << loci.species.index("B"), 1 << loci.species.index("E"), np.arange(600) < 60
        return Distances(Strengths(loci), loci.branches).twins(b, e, leading, 1.0 * leading, 0.1)

    lines = genealogies(TREE, 600)
    assert twins(mixed(lines, 0.1)).share == pytest.approx(1)
    lines[:60] = [re.sub(r"([^D]):[\d.]+", r"\1:0.000001", line) for line in lines[:60]]
    assert twins(lines) is None


@pytest.mark.parametrize("is_in_runs", [False, True])
def test_identical_loci_that_lie_in_runs_along_a_chromosome_are_no_mixed_sample(is_in_runs, tmp_path):
    trees, places = mixed(genealogies(TREE, 600), 0.1), np.random.default_rng(1).permutation(600)
    if is_in_runs:
        places = np.argsort(np.arange(600) % 100 >= 10, kind="stable")
    rows = (f"1\t{1000 * at + 1}\t{tree}\n" for at, tree in sorted(zip(places, trees)))
    (tmp_path / "windows.tsv").write_text("chromosome\tstart\ttree\n" + "".join(rows))
    loci = in_blocks(netsearch.read_gene_trees(tmp_path / "windows.tsv", outgroup="O"), 10)
    b, e, leading = 1 << loci.species.index("B"), 1 << loci.species.index("E"), np.argsort(places) < 60
    twins = Distances(Strengths(loci), loci.branches).twins(b, e, leading, 1.0 * leading, 0.1)
    assert (twins and round(twins.share, 2)) == (None if is_in_runs else 1)


def test_a_mixed_sample_that_pulls_a_species_from_its_sister_leaves_no_signal_between_those():
    lines = mixed(genealogies("((((A:1,B:1):0.5,C:1.5):6,(D:2,E:2):5.5):3,O:10.5);", 800), 0.2)
    found = netsearch.scan(netsearch.read_gene_trees("\n".join(lines), outgroup="O"), jobs=1)
    assert [each.verdict for each in found.set_aside] == ["mixed sample"] and not found.signals


def test_recent_gene_flow_from_a_distant_clade_is_no_mixed_sample():
    """B and E are ten times nearer in its loci than in the others, but no nearer than sister species are."""
    far = "((((A:1,(B:0.4)#H1:0.6::0.85):1,C:2):18,(((E:0.41,#H1:0.01::0.15):0.59,F:1):1,D:2):18):3,O:23);"
    loci, network = (
        netsearch.read_gene_trees("\n".join(genealogies(far, 300)), outgroup="O"),
        netsearch.read_network(far),
    )
    heard = Statistician(Strengths(loci)).statistics(network, minor_edges(network)["H1"])
    assert heard.ratio < 0.15 and verdicts.likelier_cause(heard, 0.15, None, 3.2) is None


def test_a_reticulation_is_not_confirmed_by_a_minor_edge_that_belongs_to_the_tree():
    """The truth is a tree in which B is sister to C, and the network gives that edge the smaller share."""
    loci = netsearch.simulate("((A,(B,C):1):1,(D,O):1);", 500, seed=1)
    network = netsearch.read_network("(((A,(B)#H1:::0.55):0.1,(C,#H1:::0.45):3):1,(D,O):1);")
    (reading,) = evidence_of(
        Problem(Likelihood(loci), EFFORTS["normal"], Constraints(), Budget()), network
    ).readings.values()
    of_major, of_minor = (
        reading.of(event_of(network, edge)) for edge in network.major_and_minor(network.hybrid_nodes[0])
    )
    assert of_major.overall.z < 3 < 8 < of_minor.overall.z
    best = netsearch.infer(loci, start=network, seed=1, jobs=1).best
    assert netsearch.compare(best.network, "((A,(B,C)),(D,O));").same_rooted


@pytest.mark.slow
@pytest.mark.parametrize(("criterion", "limit"), [("ml", 1), ("mpl", None), ("mpl", 1), ("quartet", None)])
def test_a_mixed_sample_is_set_aside_with_its_loci_and_hides_no_weaker_gene_flow(criterion, limit):
    result, _ = inferred(mixed(genealogies(FLOW, 400), 0.2), criterion=criterion, max_reticulations=limit)
    (event,), (refused,) = result.reticulations, artefacts(result)
    assert (event.recipient, event.donor, event.verdict) == (("F",), ("D",), "confirmed") and event.distance_ratio < 0.7
    assert refused.reticulation.verdict == "mixed sample" and set(refused.reticulation.mixed_samples) == {"B", "E"}
    assert refused.reticulation.mixed_loci == tuple(map(str, range(1, 81))) and "Check the reads" in refused.reason


@pytest.mark.slow
@pytest.mark.parametrize(("share", "grade"), [(0.24, "tentative"), (0.42, "firm")])
def test_a_recent_hybrid_is_not_firm_if_its_loci_are_as_few_as_a_mixed_samples(share, grade, monkeypatch):
    monkeypatch.setattr(verdicts, "likelier_cause", lambda *_: None)  # as where the share is fitted too high
    result, _ = inferred(mixed(genealogies(TREE, 300), share), max_reticulations=1, block=1)
    assert [each.grade for each in result.events] == [grade]
    assert ("are all but identical" in " ".join(details(result, *result.events))) == (grade == "tentative")


@pytest.mark.slow
def test_choose_keeps_what_the_default_sets_aside_and_still_gives_the_verdict():
    result, _ = inferred(mixed(genealogies(TREE, 300), 0.2), choose="bic", max_reticulations=1)
    assert [event.verdict for event in result.reticulations] == ["mixed sample"] and not result.refused


@pytest.mark.slow
def test_the_same_topologies_are_doubted_when_the_outgroup_is_remote():
    def lines(outgroup_by):
        return genealogies(MISROOTED, 90, 2, outgroup_by=outgroup_by) + genealogies(TREE, 210, outgroup_by=outgroup_by)

    (near, _), (remote, loci) = inferred(lines(0)), inferred(lines(1))
    assert near.best.reticulations == 1 and not artefacts(near)
    assert netsearch.compare(remote.best.network, TREE).same_rooted
    assert [each.reticulation.verdict for each in artefacts(remote)] == ["outgroup's place"]
    assert (
        "nearer outgroup" in artefacts(remote)[0].reason and "No gene flow is supported" not in answer(remote, loci)[1]
    )


@pytest.mark.slow
def test_a_real_ghost_is_found_with_a_near_outgroup():
    result, _ = inferred(genealogies(GHOST, 300))
    assert netsearch.compare(result.best.network, GHOST).same_rooted and result.reticulations[0].distance_ratio > 1.1


@pytest.mark.slow
@pytest.mark.parametrize(
    "truth",
    [
        "(((A:2,(B:0.5)#H1:1.5::0.7):1,(C:0.51,#H1:0.01::0.3):2.49):3,O:6);",
        "(((((A:0.5)#H1:1.5::0.6,B:2):1,C:3):2.5,#H1:5::0.4):0.5,O:6);",
    ],
)
def test_among_three_species_distances_tell_a_ghost_from_a_sampled_donor(truth):
    def has_ghost(network):
        return any(is_from_outside(network, edge) for edge in minor_edges(network).values())

    result, _ = inferred(genealogies(truth, 800))
    assert result.best.reticulations == 1 and has_ghost(result.best.network) == has_ghost(netsearch.read_network(truth))


def test_the_loci_of_a_mixed_sample_are_left_out_of_the_fit_and_stay_so_in_a_resumed_run(tmp_path):
    lines, options = mixed(genealogies(TREE, 200), 0.2), {"max_reticulations": 1, "seed": 1, "jobs": 1}
    loci = netsearch.read_gene_trees("\n".join(lines), outgroup="O")
    result, again = (netsearch.infer(loci, out=tmp_path, **options) for _ in range(2))
    rest = "\n".join(line for number, line in enumerate(lines, 1) if str(number) not in result.mixed_loci)
    by_hand = netsearch.infer(netsearch.read_gene_trees(rest, outgroup="O"), **options)
    assert len(result.mixed_loci) == 40 and result.best.score == pytest.approx(by_hand.best.score)
    assert again.to_dict() == result.to_dict() and result.refused[0].reticulation.verdict == "mixed sample"


@pytest.mark.slow
def test_two_parents_beside_the_true_place_do_not_confirm_each_other(tmp_path):
    """Without either edge the tree is wrong, so both have a high z. Bare trees hide the errors that give the gain."""
    bare = re.sub(r":[-+\d.eE]+", "", hard_studies.written(2312, tmp_path).read_text())
    result = netsearch.infer(netsearch.read_gene_trees(bare, outgroup="OUT"), seed=1, jobs=1)
    assert not netsearch.read_network(tmp_path / "true.nwk").reticulations and not result.reticulations
    assert [each.reticulation.verdict for each in result.refused] == ["too weak"]


@pytest.mark.slow
def test_the_loci_of_a_mixed_sample_that_are_less_alike_make_no_reticulation():
    lines = mixed(genealogies(TREE, 300), 0.22)
    lines[:16] = [line.replace(":0.0001", ":0.012") for line in lines[:16]]
    result, _ = inferred(lines)
    assert 40 <= len(result.mixed_loci) <= 50 and not result.reticulations and len(artefacts(result)) == 1
