"""What a release stored opens in every later one. These folders are never regenerated."""

import json
import shutil

import pytest

import netsearch
from tests.support import ROOT

STORED = sorted((ROOT / "tests/data").glob("format*"))


def keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    if isinstance(value, dict) and not path.endswith(("inputs", "worst_taxa")):
        return {key for name, item in value.items() for key in {f"{path}.{name}", *keys(item, f"{path}.{name}")}}
    return set()


@pytest.mark.parametrize("stored", STORED, ids=lambda folder: folder.name)
def test_a_stored_run_opens_resumes_and_keeps_its_keys(stored, tmp_path):
    before = json.loads((stored / "result.json").read_text())
    assert str(netsearch.read_network(stored)) == before["best"]["network"]
    shutil.copytree(stored, tmp_path / "run")
    resumed = netsearch.infer(stored / "genes.nwk", max_reticulations=1, bootstrap=2, out=tmp_path / "run", jobs=1)
    assert (resumed.seed, resumed.networks_scored) == (before["seed"], before["networks_scored"])
    assert resumed.best.score == pytest.approx(before["best"]["score"])
    assert keys(before) <= keys(json.loads((tmp_path / "run/result.json").read_text()))
