"""Whole searches by regions. The whole is never affordable here, so that a few species go the way of many."""

import functools
import json
import os
import shutil

import pytest

import netsearch
from netsearch.api import jobs
from netsearch.api.studies import study_of
from netsearch.criteria.base import Criterion
from netsearch.criteria.error_model import ErrorModel
from netsearch.criteria.quartet import QuartetLikelihood
from netsearch.moves.displayed import displayed_clusters, major_tree
from netsearch.reconcile.engine import Budget
from netsearch.regions import individuals, rounds
from netsearch.regions.draft import Draft
from netsearch.regions.planning import Planner
from netsearch.regions.pseudo_search import Scouted, scout
from netsearch.report import overview, page
from netsearch.search.runner import InProcess, JournalRunner
from tests.support import ROOT, with_noise

pytestmark = pytest.mark.slow

LEFT = "((((A:1,(B:0.5)#H1:0.5::0.65):1,C:2):1,(D:1,E:1):2):1,((F:1,G:1):1,(H:1,I:1):1):2)"
SMALL_CYCLE = "((M:1.5,((N:0.2,P:0.2):0.8)#H2:0.5::0.7):1,(Q:1.1,#H2:0.1::0.3):1.4)"
RIGHT = f"((((J:0.6,#H1:0.1::0.35):1.4,K:2):1,L:3):1,({SMALL_CYCLE}:1,R:3.5):0.5)"
TRUE = f"(({LEFT}:1,{RIGHT}:1):2,O:7);"
EVENTS = {(("B",), ("J",)), (("N", "P"), ("Q",))}


@pytest.fixture(autouse=True)
def small_regions(monkeypatch):
    monkeypatch.setattr(jobs, "is_whole_affordable", lambda _: False)


@pytest.fixture
def out_of_reach(monkeypatch):
    for kind in (Criterion, QuartetLikelihood):
        monkeypatch.setattr(kind, "most_species", 4)


@pytest.fixture(scope="module")
def loci():
    return netsearch.simulate(TRUE, 400, seed=1)


def infer(loci, **options):
    return netsearch.infer(loci, **{"seed": 1, "jobs": 1} | options)


def events(result):
    return {(each.recipient, each.donor) for each in result.reticulations}


@pytest.mark.parametrize("criterion", ["ml", "mp", "mpl", "quartet"])
def test_every_criterion_finds_the_network_and_every_score_reads_back(loci, criterion):
    rooted = netsearch.read_gene_trees(loci.to_newick(), outgroup="O")
    result = infer(rooted, criterion=criterion)
    assert netsearch.compare(result.best.network, TRUE).same_rooted and len(result.regions) > 2
    assert [each.reticulations for each in result.by_reticulations] == [0, 1, 2, 2]
    for entry in result.by_reticulations:
        assert entry.estimate_error is None
        assert netsearch.score(rooted, entry.network, criterion=criterion)[0].score == pytest.approx(entry.score)
    assert len(result.support.clades) == len(loci.species) - 3 and min(result.support.clades.values()) > 90
    for event, share in zip(result.reticulations, (0.35, 0.3)):
        assert event.verdict == "confirmed"
        assert result.support.reticulations[event.name]["recipient"] > (95 if criterion == "ml" else 50)
        assert criterion == "mp" or event.interval[0] - 0.03 < share < event.interval[1] + 0.03


@pytest.mark.parametrize("criterion", ["ml", "quartet"])
def test_without_an_outgroup(loci, criterion):
    result = infer(netsearch.read_gene_trees(loci.to_newick(), unrooted=True), criterion=criterion)
    assert netsearch.compare(result.best.network, TRUE).same_semidirected
    assert result.best.network.is_rooted == (criterion == "ml")


@pytest.mark.parametrize("criterion", ["ml", "mp", "mpl", "quartet"])
def test_a_score_out_of_reach_is_labelled_and_within_its_error(loci, criterion, out_of_reach):
    result = infer(loci, criterion=criterion)
    (exact,) = netsearch.score(loci, result.best.network, criterion=criterion)
    assert abs(result.best.score - exact.score) < 2 * result.best.estimate_error < abs(exact.score)


def test_estimated_trees_get_their_report_with_an_overview_and_each_region(loci, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_DRAWN_WHOLE", 10)
    monkeypatch.setattr(overview, "_CLADES", 4)
    monkeypatch.setattr("netsearch.criteria.noisy_likelihood.NoisyLikelihood.most_species", 4)
    result = infer(netsearch.read_gene_trees(with_noise(loci, 1, 0.3), outgroup="O"), out=tmp_path)
    text, table = (tmp_path / "report.html").read_text(), (tmp_path / "loci.tsv").read_text().splitlines()
    assert events(result) == EVENTS and result.tree_error == "fit"
    assert text.count('class="region"') == len(result.regions) and "an overview" in text and "an estimate" in text
    shares = [float(row.split("\t")[table[0].split("\t").index("p_minor[H1:J->B]")]) for row in table[1:]]
    assert len(shares) == 400 and sum(shares) / 400 == pytest.approx(result.reticulations[0].gamma, abs=0.03)


def test_a_region_that_used_up_its_room_leaves_its_other_signals_to_another(loci, monkeypatch):
    monkeypatch.setattr(rounds, "_NEW_IN_A_LOOK", 1)
    study, tree = study_of(ErrorModel(loci, "ml", "auto"), Budget()), major_tree(netsearch.read_network(TRUE))
    draft = Draft(study, tree, tree.cluster_of(["O"]))
    everything = draft.planner.region(tree.clusters[-1])
    draft.join([(everything, scout(study, everything, 1))])
    assert draft.network.reticulations == 1
    rounds.Rounds(draft, JournalRunner(InProcess(study)), print).scout_signals()
    assert netsearch.compare(draft.network, TRUE).same_rooted


def test_a_scout_loses_no_reticulation_to_a_change_elsewhere_in_its_view(loci):
    true = netsearch.read_network(TRUE)
    study, tree = study_of(ErrorModel(loci, "ml", "auto"), Budget()), major_tree(true)
    draft = Draft(study, tree, tree.cluster_of(["O"]))
    everything = draft.planner.region(tree.clusters[-1])
    swapped = netsearch.read_network(str(tree).translate(str.maketrans("GH", "HG")))
    draft.join([(everything, Scouted(swapped)), (everything, Scouted(true))])
    assert netsearch.compare(draft.network, TRUE.replace("G:1):1,(H:1", "H:1):1,(G:1")).same_rooted


def test_scouting_turns_round_a_reticulation_whose_true_recipient_is_a_large_clade():
    rest = "(((F:1,G:1):1,H:2):1,I:3)"
    true = f"(((((((A:.2,B:.2):.3,C:.5):.3,D:.8):.3)#H1:.9::.75,E:2):3,((J:1.2,#H1:.1::.25):2.8,{rest}:1):1):2,O:7);"
    start = netsearch.read_network(f"(((((((A,#H1),B),C),D),E),((J)#H1,{rest})),O);")
    study = study_of(ErrorModel(netsearch.simulate(true, 500, seed=1), "ml", "auto"), Budget())
    region = Planner(start, study.subsets.rank, start.cluster_of(["O"])).region(start.clusters[-1])
    assert netsearch.compare(scout(study, region, 0).network, true).same_rooted


def test_a_tree_gets_no_reticulation():
    tree = major_tree(netsearch.read_network(TRUE))
    assert netsearch.compare(infer(netsearch.simulate(tree, 400, seed=2)).best.network, tree).same_rooted


def test_a_stopped_run_keeps_its_regions_and_resumes_to_the_result_of_any_workers(loci, tmp_path, monkeypatch):
    unbroken, examine, calls = infer(loci, jobs=2, bootstrap=3).to_dict(), rounds.examine, []

    @functools.wraps(examine)
    def stopping(*arguments):
        calls.append(os.getpid())
        if len(calls) == 3:
            raise KeyboardInterrupt
        return examine(*arguments)

    monkeypatch.setattr(rounds, "examine", stopping)
    with pytest.raises(netsearch.Interrupted) as stop:
        infer(loci, out=tmp_path)
    assert not stop.value.result.finished and len(stop.value.result.regions) == 2
    assert "Unfinished" in (tmp_path / "report.html").read_text()
    assert len(netsearch.read_network(tmp_path / "best_so_far.nwk").taxa) == len(loci.species)
    resumed = infer(loci, out=tmp_path, bootstrap=3).to_dict()
    assert resumed == unbroken and resumed["reticulations"][0]["support"]["recipient"] == 100
    stored = json.loads((tmp_path / "checkpoint.json").read_text())["run"]["results"]
    assert len(calls) == 1 + sum(name.startswith("examined") for name in stored)


def test_the_limit_keeps_the_strongest_reticulation(loci):
    result = infer(loci, max_reticulations=1, top=2)
    assert events(result) == {(("B",), ("J",))} and "raise -r" in result.reason and len(result.by_reticulations) == 2
    assert not infer(loci, max_reticulations=0).best.reticulations


def test_constraints_hold_for_the_whole_network(loci):
    assert events(infer(loci, hybrids="N,P")) == {(("N", "P"), ("Q",))}
    wrong = netsearch.read_network(str(major_tree(netsearch.read_network(TRUE))).translate(str.maketrans("FH", "HF")))
    found = infer(loci, start=wrong, fix_tree=True, max_reticulations=3).best.network
    assert found.reticulations and set(wrong.clusters) in list(displayed_clusters(found))
    assert netsearch.compare(infer(loci, start=wrong).best.network, TRUE).same_rooted


def test_a_whole_search_of_an_earlier_release_resumes_from_its_networks(tmp_path, caplog):
    folder = shutil.copytree(ROOT / "tests/data/format2_true", tmp_path / "run")
    before = json.loads((folder / "result.json").read_text())
    resumed = netsearch.infer(folder / "genes.nwk", max_reticulations=1, out=folder, jobs=1)
    assert "scored anew" in caplog.text and resumed.regions and resumed.seed == before["seed"]
    assert resumed.best.score == pytest.approx(before["best"]["score"], abs=0.1)


def test_many_individuals_are_drawn_from_and_the_run_says_so(monkeypatch, caplog):
    monkeypatch.setattr(individuals, "LEAVES_DRAWN", 8)
    truth = "(((A:1,(B:0.5)#H1:0.5::0.6):1.5,(C:0.6,#H1:0.1::0.4):1.9):1,O:3.5);"
    result = infer(netsearch.simulate(truth, 200, individuals=35, seed=1))
    assert netsearch.compare(result.best.network, truth).same_rooted
    assert "up to 140 leaves, so each locus keeps 2 individuals" in caplog.text
