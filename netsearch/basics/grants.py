"""The cores and memory that a queue or a control group grants. They often leave all of a node in sight."""

import math
import os
import re
import socket
from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _number_in(name: str) -> int:
    """0 if the variable is not set."""
    found = re.match(r"\d{1,12}", os.environ.get(name, ""))
    return int(found[0]) if found else 0


def _slurm_cores() -> int:
    """A batch script has all that its job has on the node, and a task that srun started has only its own."""
    on_node, of_task = _number_in("SLURM_CPUS_ON_NODE"), _number_in("SLURM_CPUS_PER_TASK")
    return (of_task or on_node) if "SLURM_STEP_ID" in os.environ else (on_node or of_task)


def _on_this_host(rows: list[tuple[str, int]]) -> int:
    """LSF lists first the host on which the script runs, perhaps by another name than the host's own."""
    hosts, own = [host.partition(".")[0] for host, _ in rows], socket.gethostname().partition(".")[0]
    return sum(count for host, (_, count) in zip(hosts, rows) if host == (own if own in hosts else hosts[0]))


def _lsf_cores() -> int:
    """A job may span hosts, and a slot may have several cores, which only the file of affinities tells."""
    affinities = Path(os.environ.get("LSB_AFFINITY_HOSTFILE", ""))
    bound = re.findall(r"^(\S+) +(\d[\d,]*)", affinities.read_text(), re.MULTILINE) if affinities.is_file() else []
    slots = re.findall(r"(\S+) +(\d{1,9})\b", os.environ.get("LSB_MCPU_HOSTS", ""))
    return (
        _on_this_host([(host, cores.count(",") + 1) for host, cores in bound])
        or _on_this_host([(host, int(count)) for host, count in slots])
        or _number_in("LSB_DJOB_NUMPROC")
    )


def _settings(controller: str, *names: str) -> Iterator[list[int]]:
    """The numbers in some files of the process's control group and of each ancestor, wherever they set a limit."""
    for line in _MEMBERSHIP.read_text().splitlines() if _MEMBERSHIP.exists() else []:
        group = Path(line.split(":", 2)[2].lstrip("/"))
        for folder in (group, *group.parents):
            files = [_GROUPS / controller / folder / name for name in names]
            words = [word for file in files for word in file.read_text().split()] if files[0].exists() else []
            if words and all(word.isdigit() for word in words):
                yield list(map(int, words))


def granted_cores() -> int:
    """By Slurm, PBS, SGE, LSF or a quota; 0 if nothing limits them."""
    names = ("NCPUS", "PBS_NUM_PPN") * ("PBS_JOBID" in os.environ) + ("NSLOTS",)
    by_queue = _slurm_cores() or next(filter(None, map(_number_in, names)), 0) or _lsf_cores()
    quotas = [*_settings("", "cpu.max"), *_settings("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min(filter(None, [by_queue, *(math.ceil(quota / period) for quota, period in quotas)]), default=0)


def granted_memory() -> int:
    """Bytes past which the process is killed or throttled; 0 if nothing limits them."""
    by_slurm = _number_in("SLURM_MEM_PER_NODE") or _number_in("SLURM_MEM_PER_CPU") * max(_slurm_cores(), 1)
    files = (("", "memory.max"), ("", "memory.high"), ("memory", "memory.limit_in_bytes"))
    return min(filter(None, [by_slurm << 20, *(limit for file in files for (limit,) in _settings(*file))]), default=0)
