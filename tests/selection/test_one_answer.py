"""What holds of every answer, whether the whole likelihood or each region's has the last word."""

from dataclasses import replace

import numpy as np
import pytest

import netsearch
from netsearch.analysis import judges
from netsearch.api import jobs
from netsearch.criteria.base import HOPELESS
from netsearch.moves.alternatives import recipient_changes
from netsearch.moves.displayed import major_tree
from netsearch.moves.edits import apply
from netsearch.reconcile.resampling import Units
from netsearch.regions import likelihood_search, pseudo_search
from netsearch.report.events import details
from netsearch.results.inference import Refused, Reticulation
from netsearch.results.statistics import MIXED_SAMPLE, Asymmetry, EdgeStatistics, Judgement, Twins
from netsearch.search.constraints import Constraints
from netsearch.search.table import Row, Table
from netsearch.selection import finding
from netsearch.selection.admissibility import Admissibility, hybrids_of
from netsearch.selection.finding import finding_of
from netsearch.selection.readings import Evidence, placements_in
from netsearch.selection.rules import RULES
from netsearch.selection.select import full_ruling
from netsearch.selection.terms import Terms, lead_of
from tests.support import run

pytestmark = pytest.mark.slow

ONE_EVENT = "((((A:1,(X:0.99)#H1:0.01::0.3):1,B:2):2,((C:2.5,#H1:1.51::0.7):1,D:3.5):0.5):3,O:7);"


def infer(loci, **options):
    return netsearch.infer(loci, seed=1, jobs=1, **options)


@pytest.fixture
def decided(monkeypatch):
    """The selection at the end of each decision."""
    selections = []

    def watched(decision, selection):
        selections.append(selection)
        return finding_of(decision, selection)

    for module in (judges, likelihood_search):
        monkeypatch.setattr(module, "finding_of", watched)
    return selections


@pytest.mark.parametrize(
    ("species", "seed", "criterion"), [(6, 1, "ml"), (7, 2, "ml"), (8, 3, "mpl"), (7, 4, "mp"), (30, 3, "ml")]
)
def test_whatever_scores_better_than_the_answer_was_refused_for_a_reason(species, seed, criterion, decided):
    loci = netsearch.simulate(netsearch.random_network(species, 1 + (species < 10), seed=seed), 120, seed=seed)
    result = infer(loci, criterion=criterion)
    assert decided and bool(result.regions) == (species == 30)
    for selection in decided:
        answer, refused = selection.answer.row, {each.row.key for each in selection.refused}
        for test in selection.by_size.values():
            better = [row for row in test.rows if lead_of(test.table, row.key, answer.key).total > 0.01]
            assert all(row.key in refused and full_ruling(test, row).refusal for row in better)
    assert all(each.difference >= 0 for each in result.support.networks)
    assert all(each.difference < 0 and each.reason for each in result.support.refused)
    assert sorted(each.reticulation for each in result.events) == sorted(each.name for each in result.reticulations)
    for event in result.events:
        supports = [each.support for each in event.placements]
        assert supports == sorted(supports, reverse=True) and sum(supports) <= event.support + 0.5
        assert sum(each.chosen for each in event.placements) == 1 and (
            event.grade == "tentative" or event.support >= 95
        )


@pytest.mark.parametrize("is_whole", [True, False])
def test_a_clear_event_is_firm_and_settled_under_either_judge(is_whole, monkeypatch):
    monkeypatch.setattr(jobs, "is_whole_affordable", lambda _: is_whole)
    (event,) = infer(netsearch.simulate(ONE_EVENT, 500, seed=1)).to_dict()["events"]
    assert (event["grade"], event["support"], event["reticulation"]) == ("firm", 100, "H1")
    assert (event["placements"][0]["donor"], event["placements"][0]["recipient"]) == (("A",), ("X",))
    assert set(event["settled"]) == {"recipient", "donor", "direction"}


def test_a_signal_that_the_limit_keeps_out_of_the_answer_is_listed():
    result = infer(netsearch.simulate(ONE_EVENT, 500, seed=1), max_reticulations=0)
    assert not result.events and [{*each.recipient, *each.donor} for each in result.unexplained] == [{"A", "X"}]


def test_test_and_infer_give_one_event_the_same_statistics():
    loci = netsearch.read_gene_trees(netsearch.simulate(ONE_EVENT, 300, seed=2).to_newick(), outgroup="O")
    (found,), tested = infer(loci).reticulations, netsearch.test(loci, hybrid="X", parents="A", seed=1, jobs=1)
    assert tested.asymmetry_z == found.asymmetry_z and tested.gamma == pytest.approx(found.gamma, abs=0.001)


@pytest.mark.parametrize(
    "options", [{"require": ["C:X"], "forbid": ["A:X"]}, {"require": ["A:C", "C:A"]}], ids=["forbidden", "both ways"]
)
def test_constraints_that_can_hold_together_do(options):
    tree = "((((A:1,X:1):1,B:2):2,(C:3.5,D:3.5):0.5):3,O:7);"
    loci = netsearch.read_gene_trees(netsearch.simulate(tree, 60, seed=1).to_newick(), outgroup="O")
    found = infer(loci, effort="quick", **options).reticulations
    edges = {f"{'+'.join(end)}:{'+'.join(each.recipient)}" for each in found for end in (each.donor, each.major_donor)}
    assert edges >= set(options["require"]) and edges.isdisjoint(options.get("forbid", ()))


def test_a_branch_is_named_by_the_species_below_its_major_edges():
    network = "((((A)#H2:::0.95,#H1:::0.15),((((B,#H2:::0.05),C))#H1:::0.85,D)),O);"
    shared = netsearch.compare(network, network).to_dict()["shared_reticulations"]
    assert {(each["donor"], each["recipient"]) for each in shared} == {(("A",), ("B", "C")), (("B",), ("A",))}


def test_the_rivals_have_a_recipient_with_one_branch_more_and_with_one_less():
    narrow = netsearch.read_network("((((B,(S,#H1:::0.4)),C),((X)#H1:::0.6,D)),O);")
    wide = netsearch.read_network("((((S,#H1:::0.4),C),(((B,X))#H1:::0.6,D)),O);")
    for one, other in ((narrow, wide), (wide, narrow)):
        moved = (apply(one, move) for move in recipient_changes(one, *one.hybrid_nodes))
        assert other.key in {each.key for each in moved if each}


def test_an_event_is_followed_from_one_placement_to_the_next_but_no_further():
    def at(degrees):
        return Evidence({}, {degrees: np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])})

    assert placements_in(at(0), 0, [at(0), at(60), at(90), Evidence({}, {})]) == [0, 60, 90, None]
    assert placements_in(at(0), 0, [at(0), at(20), at(90)]) == [0, 20, None]


@pytest.mark.parametrize(
    ("ratio", "set_aside", "grade"),
    [(1.2, "outgroup's place", "tentative"), (0.5, "outgroup's place", "firm"), (1.2, "too weak", "firm")],
)
def test_an_event_that_is_no_younger_is_not_firm_beside_an_artefact(ratio, set_aside, grade, monkeypatch):
    def refused(self):
        other = finding.described(self.answer.row.network, "H1", *self.answer.judgements.values())
        return (Refused(replace(other, verdict=set_aside), self.answer.row.network, *self.answer.judgements.values()),)

    weighed = finding._Reader._weighed
    monkeypatch.setattr(finding._Reader, "_weighed", lambda *own: replace(weighed(*own), distance_ratio=ratio))
    monkeypatch.setattr(finding._Reader, "refused", refused)
    result = infer(netsearch.simulate(ONE_EVENT, 300, seed=1), effort="quick")
    (event,) = result.events
    assert event.grade == grade and ("gave another signal" in " ".join(details(result, event))) == (grade != "firm")


@pytest.mark.parametrize(
    ("second", "blends"),
    [("X CD", "2"), ("XA D", "2"), ("D X", "2"), ("X B", ""), ("A D", ""), ("X C", ""), ("XAB XABCD", "")],
)
def test_only_an_event_between_the_ends_of_another_may_be_its_blend(second, blends):
    """The tree is (((X,A),B),(C,D)), and the stronger event is from D into X."""
    events = (
        Reticulation("1", ("X",), ("D",), (), 0.2, loss_if_removed=50),
        Reticulation("2", *map(tuple, second.split()), (), 0.2, loss_if_removed=20),
    )
    assert "".join(each.name for each in events if finding.may_be_blend(each, events)) == blends


def test_windows_may_blend_histories_so_a_nested_event_is_tentative_and_shares_are_less_sure(write):
    nested = "((((((X:.1)#H1:1::.7,A:1):1)#H2:1::.7,B:3):3,((C:2,(D:.2,#H1:.1::.3):2):2,#H2:3::.3):2):3,O:9);"
    trees = run("simulate", nested, "--loci", 1500, "--seed", 1).stdout.split()
    rows = "".join(f"chr{at % 20}\t{at}000\t{at}999\t{tree}\n" for at, tree in enumerate(trees, 1))
    loci, windows = (
        infer(netsearch.read_gene_trees(write(text, name)), tree_error="fit")
        for text, name in (("\n".join(trees), "loci.nwk"), ("chrom\tstart\tend\ttree\n" + rows, "windows.tsv"))
    )
    assert [each.grade for each in loci.events] == ["firm", "firm"]
    assert [(each.grade, each.placements[0].donor) for each in windows.events] == [
        ("firm", ("D",)),
        ("tentative", ("C", "D")),
    ]
    plain, wide = (np.array(each.reticulations[0].interval) for each in (loci, windows))
    assert np.ptp(np.log(plain / (1 - plain))) < 1 < 1.6 < np.ptp(np.log(wide / (1 - wide))) < 2
    assert "Shorter windows" in " ".join(details(windows, windows.events[1]))


@pytest.mark.parametrize(("doubt_of_tree", "most"), [(None, 5 + 2 * HOPELESS), (0.5, np.inf)])
def test_an_estimate_can_gain_only_so_much_over_a_fitted_tree(doubt_of_tree, most):
    network = netsearch.read_network(ONE_EVENT)
    row, tree = Row(network, -95.0, doubt=2.0), Row(major_tree(network), -100.0, doubt=doubt_of_tree)
    terms = Terms(RULES["evidence"], 3.0, 1, Constraints(), Units(netsearch.simulate(network, 10, seed=1)), 0.1)
    test = Admissibility(Table({row.key: row, tree.key: tree}), terms, 1, None)
    assert test._most_gain(row, *hybrids_of(network)).log_units == pytest.approx(most)


@pytest.mark.parametrize(("ends", "is_left_out"), [(("X", "A"), False), (("A", "X"), False), (("B", "D"), True)])
def test_a_scout_cannot_call_an_accepted_event_a_mixed_sample(ends, is_left_out, monkeypatch):
    loci, honest = netsearch.simulate(ONE_EVENT, 300, seed=1), pseudo_search._Search.without_artefacts

    def mistaken(self, network):
        seen = Reticulation("H1", ends[:1], ends[1:], (), 0.03, verdict=MIXED_SAMPLE)
        seen = replace(seen, mixed_samples=ends, mixed_loci=loci.names[:20])
        heard = EdgeStatistics(Asymmetry(8.0), twins=Twins(ends, loci.names[:20], 1.0, 0.07))
        return honest(self, network)._replace(refused=(Refused(seen, network, Judgement(MIXED_SAMPLE, heard, heard)),))

    monkeypatch.setattr(jobs, "is_whole_affordable", lambda _: False)
    monkeypatch.setattr(pseudo_search._Search, "without_artefacts", mistaken)
    result = infer(loci, effort="quick")
    assert result.best.reticulations == 1 and bool(result.mixed_loci) == bool(result.refused) == is_left_out
