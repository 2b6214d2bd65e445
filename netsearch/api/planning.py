"""Checking that the options of a search suit its data, before anything runs."""

from netsearch.api.reading import require_trees
from netsearch.api.requests import InferRequest
from netsearch.basics.phrases import counted
from netsearch.criteria.table import criterion_class
from netsearch.errors import InputError
from netsearch.formats.survey import why_unconnected
from netsearch.loci import Loci
from netsearch.moves.displayed import major_tree
from netsearch.moves.edits import made_binary
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.search.conforming import conformed
from netsearch.search.constraints import Constraints
from netsearch.selection.cross_validation import FEWEST_LOCI, rule_for
from netsearch.selection.rules import RULES


def require_connected(loci: Loci) -> None:
    if len(loci.species) < 3:
        raise InputError(
            f"The gene trees have {len(loci.species)} species, and a search needs at least three. "
            "Check --map and --taxa."
        )
    if fault := why_unconnected(loci):
        raise InputError(fault)


def check_search(request: InferRequest, loci: Loci) -> None:
    rule = rule_for(criterion_class(request.criterion), request.choose, bool(loci.table))
    if request.bootstrap:
        require_trees(loci, "--bootstrap")
    require_connected(loci)
    if RULES[rule].holds_out and Units(loci).count < FEWEST_LOCI and request.max_reticulations != 0:
        raise InputError(
            f"Choosing the number of reticulations by cross-validation needs at least {FEWEST_LOCI} loci, or blocks. "
            "Use --choose score."
        )


def starts_of(given: list[Network], constraints: Constraints, limit: int | None, has_root: bool) -> list[Network]:
    """The user's networks and what is left as their minor edges are taken away, for a start with each number."""
    starts: list[Network] = []
    for network in map(made_binary, given):
        if limit is not None and network.reticulations > limit:
            raise InputError(
                f"--start has {counted(network.reticulations, 'reticulation')}, more than -r {limit}. Raise -r."
            )
        if not (start := constraints.admitted(network)):
            raise InputError(
                "--start breaks --hybrids, --max-level or --outgroup, or else --backbone, --require or --forbid. "
                "Change the network or the option."
            )
        starts.append(start)
    if starts and not constraints.are_met(starts[0]):
        starts[:0] = filter(None, [conformed(major_tree(starts[0]), constraints, has_root)])
    return [constraints.rooted(each) or each for start in starts for each in constraints.peeled(start)]
