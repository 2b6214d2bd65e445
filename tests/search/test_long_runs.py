"""Real runs, stopped in each way that a laptop or a queue stops them."""

import errno
import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import netsearch
from netsearch.criteria import likelihood
from netsearch.reconcile.engine import Budget
from netsearch.search.checkpoint import RunFolder
from netsearch.selection.decision import Decision
from tests.support import EXAMPLE, run, run_json

pytestmark = pytest.mark.slow

OPTIONS = ["-r", "2", "--seed", "3", "--bootstrap", "4"]
# The same command, but saving after every task and starting its workers at once, so that a short run shows it all.
EAGER = [
    sys.executable,
    "-c",
    "from netsearch.search import runner, workers; runner._SECONDS_BETWEEN_SAVES = workers._SERIAL_SECONDS = 0;"
    "from netsearch.cli.main import main; main()",
]


def start(folder, *options):
    command = [*EAGER, "infer", EXAMPLE, *OPTIONS, "-o", folder, "--json", *options]
    return psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def wait_until(condition, process=None):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline and (process is None or process.poll() is None)
        time.sleep(0.01)


def stored(folder):
    path = folder / "checkpoint.json"
    empty = {"table": {"searched_below": -1}, "journal": {}, "results": {}}
    return json.loads(path.read_text())["run"] if path.exists() else empty


def in_a_round_of_size(folder, size):
    return lambda: (state := stored(folder))["table"]["searched_below"] >= size and state["journal"]


def assert_gone(processes):
    wait_until(lambda: all(not each.is_running() or each.status() == psutil.STATUS_ZOMBIE for each in processes))


@pytest.fixture(scope="module")
def unbroken():
    return run_json("infer", EXAMPLE, *OPTIONS, "-j", 1)


def test_runs_killed_at_several_moments_resume_to_the_unbroken_result(unbroken, tmp_path):
    moments = [in_a_round_of_size(tmp_path, size) for size in (0, 1, 2)]
    moments.append(lambda: any(name.startswith("replicate") for name in stored(tmp_path)["results"]))
    for jobs, moment in zip("1221", moments):
        process = start(tmp_path, "-j", jobs)
        wait_until(moment, process)
        workers = process.children(recursive=True)
        process.kill()
        assert process.wait() == -signal.SIGKILL
        assert_gone(workers)
    assert len(netsearch.read_networks(tmp_path / "best_so_far.nwk")) == 3
    assert run_json("infer", EXAMPLE, *OPTIONS, "-o", tmp_path) == unbroken


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_prints_the_best_so_far_and_leaves_no_worker(number, unbroken, tmp_path):
    process = start(tmp_path, "-j", "2")
    wait_until(in_a_round_of_size(tmp_path, 1), process)
    workers = process.children(recursive=True)
    process.send_signal(number)
    printed, said = process.communicate(timeout=120)
    result = json.loads(printed)
    assert workers and process.returncode == 130 and "UNFINISHED" in said and "Traceback" not in said
    assert not result["finished"]
    assert netsearch.score(EXAMPLE, result["best"]["network"])[0].score == pytest.approx(result["best"]["score"])
    assert_gone(workers)
    assert run_json("infer", EXAMPLE, *OPTIONS, "-o", tmp_path) == unbroken


def test_a_time_limit_gives_an_unfinished_result():
    netsearch.infer(EXAMPLE, max_reticulations=1, seed=1, jobs=1)  # so that the limit is not spent on compiling
    result = netsearch.infer(EXAMPLE, max_reticulations=1, seed=1, jobs=1, bootstrap=100_000, time_limit=3)
    assert not result.finished and result.bootstrap is None


def test_a_run_that_is_stopped_before_its_final_fits_prints_a_true_score(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    loci = netsearch.simulate("(((A:1,B:1):1,C:2):1,D:3);", 100, individuals=2, seed=1)
    monkeypatch.setattr(Decision, "_weigh", interrupted)
    with pytest.raises(netsearch.Interrupted) as stopped:
        netsearch.infer(loci, max_reticulations=0, seed=1, jobs=1)
    best = stopped.value.result.best
    assert best.score == pytest.approx(netsearch.score(loci, best.network)[0].score)


def test_a_stopped_run_gives_a_true_bound_where_an_exact_score_would_take_long(monkeypatch):
    monkeypatch.setattr(likelihood, "_WORK_OF_A_MOMENT", 10)
    network = netsearch.random_network(14, 2, seed=2)
    loci = netsearch.simulate(network, 50, seed=2)
    _, hasty = likelihood.Likelihood(loci).at_once(network, Budget())
    assert 0 < netsearch.score(loci, network)[0].score - hasty.score <= 50 * hasty.bound < 2


def test_a_worker_that_dies_costs_only_its_batch(unbroken, tmp_path):
    process = start(tmp_path, "-j", "2")
    wait_until(in_a_round_of_size(tmp_path, 1), process)
    next(child for child in process.children() if "LokyProcess" in " ".join(child.cmdline())).kill()
    printed, said = process.communicate(timeout=240)
    assert "A worker died" in said and json.loads(printed) == unbroken


def test_a_finished_run_is_extended_and_keeps_its_seed(unbroken, tmp_path):
    netsearch.infer(EXAMPLE, max_reticulations=1, seed=3, bootstrap=2, out=tmp_path, jobs=1)
    extended = run_json("infer", EXAMPLE, "-r", 2, "--bootstrap", 4, "-o", tmp_path)
    assert extended == unbroken


@pytest.fixture
def finished(tmp_path):
    netsearch.infer(EXAMPLE, max_reticulations=0, seed=1, out=tmp_path, jobs=1)
    return tmp_path


def test_other_input_or_options_are_refused_with_what_differs(finished):
    with pytest.raises(
        netsearch.InputError, match=r"--criterion was ml and is now mp; --seed was 1 and is now 2.*--redo"
    ):
        netsearch.infer(EXAMPLE, criterion="mp", seed=2, out=finished)
    with pytest.raises(netsearch.InputError, match="the gene trees"):
        netsearch.infer(netsearch.read_gene_trees(EXAMPLE, taxa="alpine,dune,hybrid"), out=finished)
    assert netsearch.infer(EXAMPLE, criterion="mp", max_reticulations=0, out=finished, redo=True).finished


@pytest.mark.parametrize("damage", [lambda text: text[:-40], lambda text: text.replace('"rounds": ', '"rounds": 1')])
def test_a_damaged_checkpoint_is_named_and_left_in_place(finished, damage):
    path = finished / "checkpoint.json"
    path.write_text(damaged := damage(path.read_text()))
    with pytest.raises(netsearch.InputError, match=r"checkpoint.json is damaged"):
        netsearch.infer(EXAMPLE, out=finished)
    assert path.read_text() == damaged


def test_a_full_disk_keeps_the_last_good_checkpoint(finished, monkeypatch):
    def full(descriptor):
        if os.fstat(descriptor).st_size:
            raise OSError(errno.ENOSPC, "No space left on device")

    before = {path.name: path.read_bytes() for path in finished.iterdir()}
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(netsearch.LimitError, match="No space left"):
        netsearch.infer(EXAMPLE, max_reticulations=1, out=finished)
    assert {path.name: path.read_bytes() for path in finished.iterdir()} == before


def test_two_runs_cannot_share_a_folder(tmp_path):
    holder = RunFolder(tmp_path)
    assert "Another netsearch run" in run("infer", EXAMPLE, "-o", tmp_path, status=2).stderr
    holder.close()


def test_an_unwritable_folder_fails_before_the_search(write):
    said = run("infer", EXAMPLE, "-o", write("", "file") / "out", status=2).stderr
    assert "Cannot write to the folder" in said and "Searching" not in said
