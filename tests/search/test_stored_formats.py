"""What a release stored opens in every later one. These folders are never regenerated."""

import json
import shutil

import pytest

import netsearch
from netsearch.basics.fingerprints import fingerprint
from tests.support import ROOT

DATA = ROOT / "tests/data"
FINISHED = [DATA / name for name in ("format1", "format2_true", "format4", "format5", "format6")]


@pytest.mark.parametrize("stored", FINISHED, ids=lambda folder: folder.name)
def test_a_stored_run_opens_and_resumes(stored, tmp_path):
    before = json.loads((stored / "result.json").read_text())
    assert str(netsearch.read_network(stored)) == before["best"]["network"]
    shutil.copytree(stored, tmp_path / "run")
    resumed = netsearch.infer(stored / "genes.nwk", max_reticulations=1, bootstrap=2, out=tmp_path / "run", jobs=1)
    assert resumed.seed == before["seed"]
    assert list(resumed.bootstrap.clades.values()) == [each["support"] for each in before["bootstrap"]["clades"]]
    assert resumed.best.score == pytest.approx(before["best"]["score"])
    for old, new in zip(before["reticulations"], resumed.reticulations, strict=True):
        assert [*new.interval, new.loss_if_removed] == pytest.approx(
            [*old["interval"], old["loss_if_removed"]], rel=0.01
        )


@pytest.mark.slow
def test_a_run_that_the_first_release_left_half_done_ends_as_that_release_would_have_ended_it(tmp_path):
    folder = shutil.copytree(DATA / "format1_unfinished", tmp_path / "run")
    stored, unbroken = (json.loads((folder / name).read_text()) for name in ("checkpoint.json", "unbroken.json"))
    assert stored["format"] == stored["run"]["complete_levels"] == 1 and stored["run"]["journal"]
    resumed = netsearch.infer(folder / "genes.nwk", max_reticulations=2, choose="cv", bootstrap=2, out=folder, jobs=1)
    assert resumed.seed == unbroken["seed"] and resumed.networks_scored > len(stored["run"]["seen"])
    assert resumed.best.score == pytest.approx(unbroken["best"]["score"])
    # The second value is that of whichever chance reticulation each fold finds.
    assert resumed.held_out_t[0] == pytest.approx(unbroken["held_out_t"][0], abs=0.01) and resumed.held_out_t[1] < 0
    assert list(resumed.bootstrap.clades.values()) == [clade["support"] for clade in unbroken["bootstrap"]["clades"]]


@pytest.mark.parametrize(
    ("name", "outgroup", "options"),
    [("format2", None, {"bootstrap": 2}), ("format2_fit", "outgroup", {"effort": "quick"})],
)
def test_a_run_under_the_earlier_model_of_error_resumes_from_its_networks(name, outgroup, options, tmp_path, caplog):
    folder = shutil.copytree(DATA / name, tmp_path / "run")
    before = json.loads((folder / "result.json").read_text())
    loci = netsearch.read_gene_trees(folder / "genes.nwk", outgroup=outgroup)
    assert str(netsearch.read_network(folder)) == before["best"]["network"]
    assert netsearch.score(loci, folder)[0].tree_error and "an earlier release made it" in caplog.text
    options = options | {"max_reticulations": 1, "out": folder, "jobs": 1}
    with pytest.raises(netsearch.InputError, match="the gene trees, or how they are read, differ"):
        netsearch.infer(loci.reweighted(loci.weights * 2), **options)
    resumed = netsearch.infer(loci, **options)
    assert "scored anew" in caplog.text and resumed.seed == before["seed"]
    assert netsearch.compare(resumed.best.network, before["best"]["network"]).same_rooted
    assert resumed.best.score == pytest.approx(netsearch.score(loci, folder)[0].score)
    caplog.clear()
    assert netsearch.infer(loci, **options).best == resumed.best and "scored anew" not in caplog.text


@pytest.mark.slow
def test_a_stopped_search_by_regions_opens_and_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr("netsearch.api.jobs.is_whole_affordable", lambda _: False)
    folder = shutil.copytree(DATA / "format4_regions", tmp_path / "run")
    before = json.loads((folder / "result.json").read_text())
    assert not before["finished"] and str(netsearch.read_network(folder)) == before["best"]["network"]
    resumed = netsearch.infer(folder / "genes.nwk", out=folder, jobs=1)
    assert resumed.finished and resumed.seed == before["seed"] and len(resumed.regions) > len(before["regions"])
    assert [list(each.recipient) for each in resumed.reticulations] == [before["reticulations"][0]["recipient"]]


def test_a_whole_folder_with_no_list_of_its_files_resumes_and_keeps_its_answers_and_the_users_files(tmp_path, caplog):
    """Its trees have a pile of edges at their least length, which that release took for lengths like others."""
    folder, mine = shutil.copytree(DATA / "format4_folder", tmp_path / "run"), ("tracts.bed", "bootstrap.nwk")
    for name in mine:
        (folder / name).write_text("((mine,too),O);\n")
    before = netsearch.read_network(folder)
    loci = netsearch.read_gene_trees(folder / "genes.nwk", outgroup="O")
    resumed = netsearch.infer(loci, max_reticulations=1, out=folder, jobs=1)
    assert "scored anew" in caplog.text and resumed.best.network.key == before.key
    assert "How two networks differ" in (folder / "report.html").read_text()
    assert [(folder / name).read_text() for name in mine] == ["((mine,too),O);\n"] * 2


def test_fingerprints_are_those_that_checkpoints_hold():
    stored = json.loads((DATA / "format1/checkpoint.json").read_text())["run"]
    networks = [netsearch.Network(stored["taxa"], edges) for ranking in stored["levels"] for _, edges, _ in ranking]
    assert len(networks) > 10 and {network.key for network in networks} <= set(stored["seen"])
    assert fingerprint([3, -(2**62), 2**70]) == 2574354100475875771
