"""The first look at a signal: the surrogate places it among all the branches that lie between its ends."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from netsearch.analysis.evidence import refusal
from netsearch.assess.rules import RULES
from netsearch.assess.sifting import Sieve
from netsearch.criteria.likelihood import Likelihood
from netsearch.formats.storing import storable
from netsearch.graph.naming import minor_edges
from netsearch.moves.edits import Move
from netsearch.moves.kinds import REMOVE
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.regions.planning import Region
from netsearch.regions.study import Study
from netsearch.report.results import Refused
from netsearch.search.problem import Problem
from netsearch.search.surrogate import Proposal

_PLACES_CLIMBED = 2
_GAIN = 1.0  # under the surrogate, whose rough fits may differ by less


@storable
class Scouted(NamedTuple):
    network: Network
    refused: tuple[Refused, ...] = ()


def _put_back(sieve: Sieve, start: Proposal) -> Iterator[Proposal]:
    """With one minor edge taken out, and a new one where it then fits best."""
    surrogate, effort = sieve.problem.surrogate, sieve.problem.effort
    for smaller in surrogate.every(start.network, (Move(REMOVE, each) for each in minor_edges(start.network).values())):
        added = surrogate.additions(smaller.network, effort.placements, _PLACES_CLIMBED)
        others = (each.network for each in added if each.network.key != start.network.key)
        yield from (surrogate.climb(each, effort.radius, smaller.network) for each in others)


def _settled(sieve: Sieve, network: Network) -> Network:
    """A reticulation was placed before the later ones were known, and from a wrong direction no short move leads on."""
    surrogate, radius = sieve.problem.surrogate, sieve.problem.effort.radius
    best = surrogate.fit(network)
    while True:
        others, to_beat = chain([surrogate.climb(best.network, radius)], _put_back(sieve, best)), best.value + _GAIN
        sound = (surrogate.fit(sieve.signals(each.network).network) for each in others if each.value > to_beat)
        if not (found := next((each for each in sound if each.value > to_beat), None)):
            return best.network
        best = found


def scout(study: Study, region: Region, room: int) -> Scouted:
    """Mend the region's network, and add up to `room` reticulations that pass the rule by their asymmetry."""
    strengths, constraints = Strengths(study.loci_of(region)[0]), study.constraints_of(region)
    if strengths.loci.are_mostly_unrooted:
        constraints = replace(constraints, ignores_root=True, outgroup=region.outgroup)
    # What tells one donor from the next are the triples that reach along the whole cycle.
    problem = Problem(Likelihood(strengths.resolved()), study.effort, constraints, study.budget, favours_near=False)
    start = region.start
    sieve = Sieve(problem, strengths, RULES["confirmed"], study.settings.species)
    mended = problem.surrogate.climb(problem.as_searched(start), study.effort.radius).network
    network = sieve.with_hidden_signals(sieve.signals(mended).network, start.reticulations + room)
    network = _settled(sieve, network) if network.reticulations else network
    network, refused = sieve.without_artefacts(network) if study.settings.rule.needs_evidence else (network, [])
    artefacts = tuple(refusal(each, sieve.threshold, problem.criterion) for each in refused if each.is_artefact)
    # Where there is only a tree, the backbone's rests on more taxa than this one.
    return Scouted(network if network.reticulations or start.reticulations else start, artefacts)
