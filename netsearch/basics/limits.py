"""Limits on input and memory. docs/input.md lists them for users."""

import os
import re
from pathlib import Path

import psutil

from netsearch.errors import InputError

MAX_FILE_BYTES = 1 << 30
MAX_TREE_CHARACTERS = 20_000_000
MAX_NESTING = 5_000
MAX_LEAVES_READ = 20_000
MAX_NAMES = 50_000
MAX_LEAVES_SCORED = 1_024
MAX_SPECIES_FOR_TRIPLES = 250
MAX_SPECIES_FOR_QUARTETS = 120
MAX_SPECIES_FOR_FIT = (MAX_SPECIES_FOR_TRIPLES, 64)  # in the report of a search, with roots and without
MOST_IN_ONE_REGION = 25  # species or leaves
MAX_RETICULATIONS = 200
KEPT_PER_SIZE = 100  # networks that a search remembers for each number of reticulations
MAX_LENGTH = 10.0  # coalescent units: two lineages then stay apart in one locus of 22,000
LEAST_MAJOR = 0.500001  # the least inheritance probability that is more than half once it is printed
LEAST_REQUIRED = 0.01  # a reticulation that could carry nothing would be required in name only
PROCESS_BYTES = 250 << 20  # Python and its libraries, before any work
MIN_MEMORY = 500 << 20

_UNITS = {"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40}


def memory_budget(requested: str | int | None) -> int:
    """Bytes that a run may use: `requested` (bytes, or text such as "4G"), or half of what the process may have."""
    if requested is None:
        return max(MIN_MEMORY, _usable_memory() // 2)
    if isinstance(requested, str):
        match = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*([kmgt])i?b?\s*", requested.lower())
        if not match:
            raise InputError(f"--max-memory {requested}: give a number with a unit, such as 800M or 4G.")
        requested = int(float(match[1]) * _UNITS[match[2]])
    if requested < MIN_MEMORY:
        raise InputError(
            f"--max-memory must be at least {MIN_MEMORY >> 20}M: Python and its libraries need half of that."
        )
    return requested


def _usable_memory() -> int:
    limits = [psutil.virtual_memory().total, *_control_group_limits(), _slurm_memory()]
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def _number_in(name: str) -> int:
    """0 if the variable is not set."""
    found = re.match(r"\d{1,12}", os.environ.get(name, ""))
    return int(found[0]) if found else 0


def slurm_cores() -> int:
    return _number_in("SLURM_CPUS_PER_TASK") or _number_in("SLURM_CPUS_ON_NODE")


def granted_cores() -> int:
    """By Slurm, PBS, SGE or LSF, which often leave all of a node's cores in sight; 0 outside a queue."""
    names = ("NCPUS", "PBS_NUM_PPN") * ("PBS_JOBID" in os.environ) + ("NSLOTS", "LSB_DJOB_NUMPROC")
    return slurm_cores() or next(filter(None, map(_number_in, names)), 0)


def _slurm_memory() -> int:
    """Where Slurm sets no control group, it kills a job that takes more than this."""
    return (_number_in("SLURM_MEM_PER_NODE") or _number_in("SLURM_MEM_PER_CPU") * max(slurm_cores(), 1)) << 20


def _control_group_limits() -> list[int]:
    """Containers and Slurm limit memory through the process's control group or one of its ancestors."""
    membership = Path("/proc/self/cgroup")
    files = []
    for line in membership.read_text().splitlines() if membership.exists() else []:
        group = Path(line.split(":", 2)[2].lstrip("/"))
        for folder in (group, *group.parents):
            files.append(Path("/sys/fs/cgroup", folder, "memory.max"))
            files.append(Path("/sys/fs/cgroup/memory", folder, "memory.limit_in_bytes"))
    texts = [file.read_text().strip() for file in files if file.exists()]
    return [int(text) for text in texts if text.isdigit()]
