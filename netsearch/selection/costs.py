"""What each of the user's constraints costs: how much better the network is that would be chosen without it."""

import math
from typing import NamedTuple

from netsearch.errors import LimitError
from netsearch.network import Network
from netsearch.reconcile.engine import TooCostly
from netsearch.reconcile.resampling import Units
from netsearch.results.inference import Cost
from netsearch.results.score import Score
from netsearch.search.constraints import Constraints
from netsearch.search.problem import Problem
from netsearch.selection.decision import Decision
from netsearch.selection.finding import NO_TREE


class Imposed(NamedTuple):
    """An `option` as it was written, its own `constraints`, and the `others` that are left without it."""

    option: str
    constraints: Constraints
    is_priced: bool = True
    others: Constraints = Constraints()


def _standard_error(problem: Problem, networks: tuple[Network, Network]) -> float | None:
    if problem.loci.table:
        return None
    try:
        one, other = (problem.criterion.score(each, problem.budget).per_locus for each in networks)
    except TooCostly:
        return None
    return round(math.sqrt(Units(problem.loci).variance(one - other)), 2)


def cost_of(problem: Problem, imposed: Imposed, held: Score, free: Score) -> Cost:
    """A free network that meets the constraint after all differs only by the luck of the search."""
    network = problem.as_searched(free.network)
    floors = problem.constraints.floors(network).items()
    is_met = problem.constraints.are_met(network) and all(
        (network.edges[at].gamma or 0) >= least for at, least in floors
    )
    if is_met:
        return Cost(imposed.option, 0.0)
    cost = max(0.0, problem.criterion.sign * (free.score - held.score))
    error = _standard_error(problem, (free.network, held.network))
    return Cost(imposed.option, round(cost, 2), error, ((held.network, free.network),))


def best_of(decision: Decision) -> Score:
    """The answer of a decision, with no evidence."""
    answer = decision.run().answer
    if not answer or not (printed := decision.table.finest(answer.row.key).printed):
        raise LimitError(NO_TREE)
    return printed
