"""Checking that the options of a search suit its data, before anything runs."""

from dataclasses import replace

from netsearch.api.reading import require_trees
from netsearch.api.requests import InferRequest
from netsearch.assess.choice import FEWEST_LOCI, rule_for
from netsearch.assess.rules import RULES
from netsearch.basics.options import name_list
from netsearch.basics.phrases import counted, require_known
from netsearch.criteria.table import criterion_class
from netsearch.errors import InputError
from netsearch.formats.survey import why_unconnected
from netsearch.graph.naming import minor_edges
from netsearch.loci import Loci
from netsearch.moves.edits import made_binary, without
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.search.constraints import Constraints


def plan_search(request: InferRequest, loci: Loci, given: list[Network]) -> tuple[Constraints, list[Network]]:
    """The constraints and the starting networks, if the options suit the loci and each other."""
    criterion, max_reticulations = criterion_class(request.criterion), request.max_reticulations
    rule = rule_for(criterion, request.choose, bool(loci.table))
    if request.bootstrap:
        require_trees(loci, "--bootstrap")
    if len(loci.species) < 3:
        raise InputError(
            f"The gene trees have {len(loci.species)} species, and a search needs at least three. "
            "Check --map and --taxa."
        )
    if fault := why_unconnected(loci):
        raise InputError(fault)
    if RULES[rule].holds_out and Units(loci).count < FEWEST_LOCI and max_reticulations != 0:
        raise InputError(
            f"Choosing the number of reticulations by cross-validation needs at least {FEWEST_LOCI} loci, or blocks. "
            "Use --choose score."
        )
    constraints = _constraints(loci, given, request.fix_tree, name_list(request.hybrids), request.max_level)
    if criterion.ignores_root:
        constraints = replace(constraints, ignores_root=True, outgroup=loci.outgroup_cluster)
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
    """The user's networks and what is left as their minor edges are taken away, for a start with each number."""
    starts: list[Network] = []
    for network in map(made_binary, given):
        if max_reticulations is not None and network.reticulations > max_reticulations:
            raise InputError(
                f"--start has {counted(network.reticulations, 'reticulation')}, more than -r {max_reticulations}. "
                "Raise -r."
            )
        if not (start := constraints.admitted(network)):
            raise InputError("--start breaks --hybrids, --max-level or --outgroup. Change the network or the option.")
        starts.append(start)
        while start.reticulations:
            smaller = without(start, minor_edges(start)["H1"])
            starts.append(start := constraints.rooted(smaller) or smaller)
    return starts
