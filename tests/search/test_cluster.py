"""A real Dask scheduler with two worker processes, on loopback."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.search.test_long_runs import OPTIONS, in_a_round_of_size, start, stored, wait_until
from tests.support import EXAMPLE, ROOT, run_json

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(tmp_path):
    def dask(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", str(contact)]
        return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, cwd=tmp_path)

    contact = tmp_path / "scheduler.json"
    processes = [dask("scheduler", "--port", "0")]
    processes += [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"), processes[0])
        yield json.loads(contact.read_text())["address"], processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_result(cluster, tmp_path):
    from distributed import Client

    (address, (_, *workers)), folder = cluster, tmp_path / "out"
    with Client(address) as client:
        client.wait_for_workers(2)
        process = start(folder, "--scheduler", address)
        wait_until(in_a_round_of_size(folder, 1), process)
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    workers[0].kill()
    printed, said = process.communicate(timeout=240)
    assert process.returncode == 0, said
    assert json.loads(printed) == run_json("infer", EXAMPLE, *OPTIONS, "-j", 1)


def test_a_scheduler_that_dies_ends_the_run_with_a_message_and_a_checkpoint(cluster, tmp_path):
    (address, (scheduler, *_)), folder = cluster, tmp_path / "out"
    process = start(folder, "--scheduler", address)
    wait_until(in_a_round_of_size(folder, 1), process)
    scheduler.kill()
    _, said = process.communicate(timeout=240)
    assert process.returncode == 2 and "no longer answers" in said and "Traceback" not in said, said
    assert stored(folder)["table"]["searched_below"] >= 1


def test_the_time_limit_holds_while_no_worker_comes(cluster, tmp_path):
    address, (_, *workers) = cluster
    for worker in workers:
        worker.kill()
    process = start(tmp_path / "out", "--scheduler", address, "--time-limit", "4s")
    _, said = process.communicate(timeout=240)
    assert process.returncode == 130 and "Stopped before any network" in said and "Traceback" not in said, said


WITHOUT_KEY = """
import socket, ssl
context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
with socket.create_connection(("127.0.0.1", {port}), timeout=20) as plain:
    try:
        print("heard", context.wrap_socket(plain).recv(1) or "nothing")
    except (ssl.SSLError, ConnectionResetError):
        print("heard nothing")
"""


def test_the_recipe_for_slurm_gives_the_local_result_and_answers_nobody_without_its_key(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    recipe = re.search(r"#!/bin/bash.*?(?=```)", (ROOT / "docs/long-runs.md").read_text(), re.S)[0]
    recipe = re.sub(r"genes.nwk .* --bootstrap 128", f"{EXAMPLE} -r 1 --seed 1 --json >result.json", recipe)
    (tmp_path / "stranger.py").write_text(WITHOUT_KEY.format(port=port))
    script = f'hostname() {{ echo 127.0.0.1; }}; srun() {{ "$@"; }}\n{recipe}python stranger.py >stranger.txt'
    environment = os.environ | {"HOME": str(tmp_path), "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    environment.setdefault("XDG_CACHE_HOME", str(Path.home() / ".cache"))
    with (tmp_path / "log").open("w") as log:
        command = ["bash", "-c", script.replace("8786", str(port))]
        job = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=log, stderr=log, start_new_session=True)
    try:
        assert job.wait(240) == 0, (tmp_path / "log").read_text()
    finally:
        os.killpg(job.pid, signal.SIGKILL)
    local = run_json("infer", EXAMPLE, "-r", 1, "--seed", 1, "-j", 1)
    assert json.loads((tmp_path / "result.json").read_text())["best"] == local["best"]
    assert (tmp_path / "stranger.txt").read_text() == "heard nothing\n" and not list(tmp_path.glob(".dask-keys*"))
