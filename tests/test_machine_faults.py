"""Disks, memory and queues: a fault ends with a message and status 2, and loses nothing."""

import errno
import gzip
import os
import subprocess
import sys

import joblib
import numba
import pytest

import netsearch
from netsearch.api.requests import _seconds
from netsearch.basics import limits
from netsearch.basics.cores import usable_cores
from netsearch.reconcile.kernels import jit
from netsearch.report.folder import RESULT_FILES
from tests.support import COMMAND, EXAMPLE, EXAMPLE_NETWORK, run, zipped


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs a device that is always full")
@pytest.mark.parametrize("arguments", [["convert", EXAMPLE_NETWORK], ["convert", EXAMPLE]], ids=["short", "long"])
def test_a_full_disk_under_the_output_is_named(arguments):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and "No space left" in done.stderr and "Traceback" not in done.stderr


def test_a_result_that_cannot_be_replaced_stays_whole(tmp_path, monkeypatch):
    netsearch.infer(EXAMPLE, max_reticulations=0, seed=1, jobs=1, out=tmp_path)
    before, replace = {file.name: file.read_bytes() for file in tmp_path.iterdir()}, os.replace

    def refusing(source, target):
        if str(target).endswith("result.json"):
            raise PermissionError(errno.EACCES, "Permission denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    with pytest.raises(netsearch.NetsearchError, match=r"result\.json"):
        netsearch.infer(EXAMPLE, max_reticulations=1, seed=1, jobs=1, out=tmp_path, redo=True)
    after = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    assert after.keys() == before.keys() and all(
        after[name] == before.get(name) for name in RESULT_FILES if name in after
    )


@pytest.mark.parametrize(
    ("text", "seconds"), [("1-00:00:00", 86400), ("2-12", 216000), ("1-1:30", 91800), ("1:30:00", 5400), ("5:30", 330)]
)
def test_slurms_times_are_read(text, seconds):
    assert _seconds(text) == seconds


def test_cores_and_memory_follow_slurm(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "1200")
    assert (usable_cores(), limits.memory_budget(None)) == (1, 600 << 20)


@pytest.mark.parametrize(
    "granted",
    [
        {"PBS_JOBID": "7", "NCPUS": "1"},
        {"PBS_JOBID": "7", "PBS_NUM_PPN": "1"},
        {"NSLOTS": "1"},
        {"LSB_DJOB_NUMPROC": "1"},
    ],
)
def test_cores_follow_other_queues(granted, monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 48)
    assert usable_cores() == 48
    for name, value in granted.items():
        monkeypatch.setenv(name, value)
    assert usable_cores() == 1


def test_a_numba_without_the_private_parts_still_compiles(monkeypatch):
    monkeypatch.setitem(sys.modules, "netsearch.reconcile.kernels.linked_only", None)
    options = jit._helper_options.__wrapped__()
    assert "pipeline_class" not in options and numba.njit(**options)(lambda value: value + 1)(1) == 2


@pytest.mark.parametrize("is_archive", [True, False])
def test_many_compressed_files_count_together_against_the_limit(is_archive, write, tmp_path, monkeypatch):
    monkeypatch.setattr("netsearch.formats.text.MAX_FILE_BYTES", 100_000)
    files = {f"g{number}.tre.gz": gzip.compress(b"((A,B),C);" * 9000 + b" " * number) for number in range(12)}
    for name, data in ({"loci.zip": zipped(files)} if is_archive else files).items():
        write(data, name)
    with pytest.raises(netsearch.LimitError, match="Split or thin"):
        netsearch.read_gene_trees(tmp_path / "loci.zip" if is_archive else tmp_path)


def test_a_row_of_open_brackets_is_refused(write):
    table = write("locus\ttree\ng1\t" + "(" * 400_000 + "\ng2\t((A,B),C);\n", "windows.tsv")
    assert "line 2" in run("convert", table, status=2, timeout=120).stderr


def test_the_time_limit_covers_the_reading(write):
    done = run("infer", write(EXAMPLE.read_text() * 400), "--time-limit", 0, "-j", 1, status=130)
    assert "while the gene trees were read" in done.stderr


@pytest.mark.slow
def test_the_memory_limit_holds_where_no_budget_does(write):
    """The counts of the quartets of 110 species alone are past the limit."""
    tree = netsearch.random_network(110, seed=1)
    files = write(netsearch.simulate(tree, 5, seed=1).to_newick()), "-n", write(str(tree), "tree.nwk")
    done = run("score", *files, "--criterion", "quartet", "--max-memory", "500M", "-j", 1, status=2)
    assert "--max-memory" in done.stderr
