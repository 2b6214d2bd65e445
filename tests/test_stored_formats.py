"""What a release stored opens in every later one. These folders are never regenerated."""

import json
import shutil

import pytest

import netsearch
from netsearch.fingerprints import fingerprint
from tests.support import ROOT

DATA = ROOT / "tests/data"
FINISHED = sorted(DATA.glob("format?"))


def keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    if isinstance(value, dict) and not path.endswith(("inputs", "worst_taxa")):
        return {key for name, item in value.items() for key in {f"{path}.{name}", *keys(item, f"{path}.{name}")}}
    return set()


@pytest.mark.parametrize("stored", FINISHED, ids=lambda folder: folder.name)
def test_a_stored_run_opens_resumes_and_keeps_its_keys(stored, tmp_path):
    before = json.loads((stored / "result.json").read_text())
    assert str(netsearch.read_network(stored)) == before["best"]["network"]
    shutil.copytree(stored, tmp_path / "run")
    resumed = netsearch.infer(stored / "genes.nwk", max_reticulations=1, bootstrap=2, out=tmp_path / "run", jobs=1)
    assert (resumed.seed, resumed.networks_scored) == (before["seed"], before["networks_scored"])
    assert resumed.best.score == pytest.approx(before["best"]["score"])
    for old, new in zip(before["reticulations"], resumed.reticulations, strict=True):
        assert [*new.interval, new.loss_if_removed] == pytest.approx(
            [*old["interval"], old["loss_if_removed"]], rel=0.01
        )
    assert keys(before) <= keys(json.loads((tmp_path / "run/result.json").read_text()))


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


def test_fingerprints_are_those_that_checkpoints_hold():
    stored = json.loads((DATA / "format1/checkpoint.json").read_text())["run"]
    networks = [netsearch.Network(stored["taxa"], edges) for ranking in stored["levels"] for _, edges, _ in ranking]
    assert len(networks) > 10 and {network.key for network in networks} <= set(stored["seen"])
    assert fingerprint([3, -(2**62), 2**70]) == 2574354100475875771
