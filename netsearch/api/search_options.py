"""Checking the options of a search, before anything runs."""

from typing import Any

from netsearch.assess.choice import FEWEST_LOCI
from netsearch.assess.events import minor_edges
from netsearch.errors import InputError
from netsearch.formats.outgroup import require_known
from netsearch.formats.text import counted
from netsearch.limits import MAX_RETICULATIONS
from netsearch.loci import Loci
from netsearch.moves.edits import REMOVE, Move, apply, made_binary
from netsearch.network import Network
from netsearch.search.settings import EFFORTS, Constraints
from netsearch.search.state import KEPT_PER_LEVEL

_RANGES = {
    "max_reticulations": (0, MAX_RETICULATIONS),
    "jobs": (1, 4096),
    "bootstrap": (0, 100_000),
    "folds": (2, 100),
    "max_level": (1, MAX_RETICULATIONS),
    "top": (1, KEPT_PER_LEVEL),
    "time_limit": (0, 10**9),
}


def check_options(options: dict[str, Any]) -> None:
    for name, (least, most) in _RANGES.items():
        if options.get(name) is not None and not least <= options[name] <= most:
            raise InputError(f"--{name.replace('_', '-')} must be from {least} to {most:,}, not {options[name]}.")
    if options.get("effort", "normal") not in EFFORTS:
        raise InputError(f"--effort takes {', '.join(EFFORTS)}, not {options['effort']}.")


def plan_search(
    loci: Loci,
    given: list[Network],
    rule: str,
    max_reticulations: int | None,
    fix_tree: bool,
    hybrids: list[str],
    max_level: int | None = None,
) -> tuple[Constraints, list[Network]]:
    """The constraints and the starting networks, if the options suit the loci and each other."""
    if len(loci.species) < 3:
        raise InputError(
            f"The gene trees have {len(loci.species)} species, and a search needs at least three. "
            "Check --map and --taxa."
        )
    if rule == "cv" and len(loci) < FEWEST_LOCI and max_reticulations != 0:
        raise InputError(
            f"Choosing the number of reticulations by cross-validation needs at least {FEWEST_LOCI} loci. "
            "Use --choose score."
        )
    constraints = _constraints(loci, given, fix_tree, hybrids, max_level)
    return constraints, _starts(given, constraints, max_reticulations)


def _constraints(
    loci: Loci, given: list[Network], fix_tree: bool, hybrids: list[str], max_level: int | None
) -> Constraints:
    require_known(hybrids, loci.species, "--hybrids", "the species of the gene trees")
    if fix_tree and (len(given) != 1 or given[0].reticulations):
        raise InputError("--fix-tree needs the tree to keep: give one tree, with no reticulations, as --start.")
    allowed = sum(1 << loci.species.index(name) for name in set(hybrids)) if hybrids else None
    return Constraints(frozenset(given[0].clusters) if fix_tree else None, allowed, max_level)


def _starts(given: list[Network], constraints: Constraints, max_reticulations: int | None) -> list[Network]:
    """The user's networks and, so that no level is empty, what is left as their minor edges are taken away."""
    starts: list[Network] = []
    for network in map(made_binary, given):
        if max_reticulations is not None and network.reticulations > max_reticulations:
            raise InputError(
                f"--start has {counted(network.reticulations, 'reticulation')}, more than -r {max_reticulations}. "
                "Raise -r."
            )
        if not constraints.allow(network):
            raise InputError("--start breaks --hybrids or --max-level. Change the network or the option.")
        starts.append(network)
        while starts[-1].reticulations and (smaller := apply(starts[-1], Move(REMOVE, minor_edges(starts[-1])["H1"]))):
            starts.append(smaller)
    return starts
