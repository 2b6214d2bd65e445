"""Disks, memory and queues: a fault ends with a message and status 2, and loses nothing."""

import errno
import gzip
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import joblib
import numba
import pytest
import threadpoolctl

import netsearch
from netsearch.api.requests import _seconds
from netsearch.basics import grants, limits
from netsearch.basics.borrowing import one_blas_thread
from netsearch.basics.cores import usable_cores
from netsearch.reconcile.kernels import jit
from netsearch.report.folder import RESULT_FILES
from netsearch.search.checkpoint import RunFolder
from tests.support import COMMAND, EXAMPLE, EXAMPLE_NETWORK, ONE_HYBRID, run_process, zipped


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


@pytest.mark.parametrize(("in_step", "cores", "megabytes"), [(False, 16, 32_000), (True, 1, 2_000)])
def test_a_batch_script_has_its_whole_node_and_a_task_only_its_own(in_step, cores, megabytes, monkeypatch, groups):
    variables = {"CPUS_PER_TASK": 1, "CPUS_ON_NODE": 16, "MEM_PER_CPU": 2000} | ({"STEP_ID": 0} if in_step else {})
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert (grants.granted_cores(), grants.granted_memory()) == (cores, megabytes << 20)


def test_lsf_grants_the_slots_of_this_host_and_their_cores(monkeypatch, write, groups):
    monkeypatch.setattr("socket.gethostname", lambda: "b.cluster")
    monkeypatch.setenv("LSB_DJOB_NUMPROC", "6")
    monkeypatch.setenv("LSB_MCPU_HOSTS", "a 4 b 2")
    assert grants.granted_cores() == 2
    monkeypatch.setenv("LSB_AFFINITY_HOSTFILE", str(write("a 0,1\nb 0,1,2\nb 3,4,5\n", "affinities")))
    assert grants.granted_cores() == 6


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """The process is in a job's control group, inside a slice."""
    (tmp_path / "slice/job").mkdir(parents=True)
    (tmp_path / "membership").write_text("0::/slice/job\n")
    monkeypatch.setattr(grants, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(grants, "_GROUPS", tmp_path)
    return tmp_path


def test_a_slices_quota_and_its_throttle_are_limits_too(groups):
    assert (grants.granted_cores(), grants.granted_memory()) == (0, 0)
    settings = {"cpu.max": "250000 100000", "job/cpu.max": "max 100000", "memory.high": 7000, "job/memory.max": 9000}
    for name, value in settings.items():
        (groups / "slice" / name).write_text(f"{value}\n")
    assert (grants.granted_cores(), grants.granted_memory()) == (3, 7000)


def test_without_flock_a_live_run_keeps_others_out(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", unsupported)
    options = {"max_reticulations": 0, "seed": 1, "jobs": 1, "out": tmp_path}
    with closing(RunFolder(tmp_path)), pytest.raises(netsearch.NetsearchError, match="Another netsearch run"):
        netsearch.infer("((A,B),C);", **options)
    assert netsearch.infer("((A,B),C);", **options).finished


def _tripled(value):
    return 3 * value


@pytest.mark.parametrize("damage", ["nbc", "nbi", "full disk"])
def test_a_cache_that_is_cut_short_or_full_only_costs_a_compilation(damage, tmp_path, monkeypatch, caplog):
    def full(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(jit, "cache_folder", lambda: str(tmp_path))
    monkeypatch.setattr(jit._DispensableCache, "has_failed", False)
    if damage == "full disk":
        monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "_open_for_write", full)
    assert jit.kernel(_tripled)(1) == 3
    for file in tmp_path.rglob(f"*.{damage}"):
        file.write_bytes(b"")
    assert jit.kernel(_tripled)(2) == 6 and ("quota" in caplog.text) == (damage == "full disk")
    (again := jit.kernel(_tripled))(3)
    assert bool(again.stats.cache_hits) == (damage != "full disk")


@pytest.mark.slow
def test_a_short_write_to_unbuffered_output_is_an_error(tmp_path):
    line = f"ulimit -f 20; {shlex.join([*COMMAND, 'simulate', ONE_HYBRID, '--loci', '5000'])} > trees.nwk"
    done = subprocess.run(
        line, shell=True, cwd=tmp_path, env=os.environ | {"PYTHONUNBUFFERED": "1"}, capture_output=True
    )
    assert done.returncode == 2 and b"cannot write the output" in done.stderr


@pytest.mark.slow
def test_the_users_settings_for_matplotlib_change_no_picture(tmp_path):
    (tmp_path / "matplotlibrc").write_text("savefig.bbox: tight\nfont.family: serif\nfigure.dpi: 30\n")
    environment = os.environ | {"MPLBACKEND": "no_such_backend"}
    run_process("plot", ONE_HYBRID, "-o", "theirs.svg", cwd=tmp_path, env=environment)
    netsearch.plot(ONE_HYBRID, tmp_path / "ours.svg")
    assert (tmp_path / "theirs.svg").read_text() == (tmp_path / "ours.svg").read_text()


def test_threads_leave_the_callers_settings_as_they_were(tmp_path):
    import matplotlib

    loci, large = netsearch.simulate(ONE_HYBRID, 60, seed=1), netsearch.random_network(20, 2, seed=1)
    netsearch.plot(large, tmp_path / "alone.svg")

    def settings():
        return [each["num_threads"] for each in threadpoolctl.threadpool_info()], dict(dict.items(matplotlib.rcParams))

    with one_blas_thread:
        pass  # so that all its libraries are loaded
    with threadpoolctl.threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        before = settings()
        list(pool.map(lambda most: netsearch.infer(loci, max_reticulations=most, seed=1, jobs=1), (0, 1)))
        list(pool.map(netsearch.plot, (ONE_HYBRID, large), (tmp_path / "small.svg", tmp_path / "large.svg")))
        assert settings() == before
    assert (tmp_path / "large.svg").read_text() == (tmp_path / "alone.svg").read_text()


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
    assert "line 2" in run_process("convert", table, status=2, timeout=120).stderr


def test_the_time_limit_covers_the_reading(write):
    done = run_process("infer", write(EXAMPLE.read_text() * 400), "--time-limit", 0, "-j", 1, status=130)
    assert "while the gene trees were read" in done.stderr


@pytest.mark.slow
def test_the_memory_limit_holds_where_no_budget_does(write):
    """The counts of the quartets of 110 species alone are past the limit."""
    tree = netsearch.random_network(110, seed=1)
    files = write(netsearch.simulate(tree, 5, seed=1).to_newick()), "-n", write(str(tree), "tree.nwk")
    done = run_process("score", *files, "--criterion", "quartet", "--max-memory", "500M", "-j", 1, status=2)
    assert "--max-memory" in done.stderr
