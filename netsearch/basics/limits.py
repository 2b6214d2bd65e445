"""Limits on input and memory. docs/input.md lists them for users."""

import re

import psutil

from netsearch.basics.grants import granted_memory
from netsearch.errors import InputError

MAX_FILE_BYTES = 1 << 30
MAX_TREE_CHARACTERS = 20_000_000
MAX_NESTING = 5_000
MAX_LEAVES_READ = 20_000
MAX_NAMES = 50_000
MAX_SAMPLES = 10_000  # of a VCF or an alignment
MAX_LEAVES_SCORED = 1_024
MAX_SPECIES_FOR_TRIPLES = 250
MAX_SPECIES_FOR_QUARTETS = 120
MAX_SPECIES_FOR_FIT = (MAX_SPECIES_FOR_TRIPLES, 64)  # in the report of a search, with roots and without
MOST_IN_ONE_REGION = 25  # species or leaves
MAX_RETICULATIONS = 200
MOST_TOP = 100  # networks that a result lists for each number of reticulations
LONGEST_LABEL = 100  # characters of a name in a picture
MAX_LENGTH = 10.0  # coalescent units: two lineages then stay apart in one locus of 22,000
LEAST_MAJOR = 0.500001  # the least inheritance probability that is more than half once it is printed
LEAST_REQUIRED = 0.01  # a reticulation that could carry nothing would be required in name only
PROCESS_BYTES = 250 << 20  # Python and its libraries, before any work
SCRATCH_BYTES = 64 << 20  # what a thread of the engine holds beside its tables and tapes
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
    limits = [psutil.virtual_memory().total, granted_memory()]
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)
