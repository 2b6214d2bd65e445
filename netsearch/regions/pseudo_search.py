"""The first look at a signal: the surrogate places it among all the branches that lie between its ends.

It only proposes. Each reticulation that it adds must show in the quartets, and a likelihood search then judges it.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from netsearch.criteria.base import rounded
from netsearch.criteria.likelihood import Likelihood
from netsearch.evidence import verdicts
from netsearch.graph.naming import event_of, minor_edges
from netsearch.moves.edits import Move, without
from netsearch.moves.kinds import REMOVE
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.regions.planning import Region
from netsearch.regions.study import Study
from netsearch.results.inference import Refused
from netsearch.results.statistics import Judgement
from netsearch.search.problem import Problem
from netsearch.search.proposals import without_events
from netsearch.search.surrogate import Proposal
from netsearch.selection.finding import described

_PLACES_SCANNED, _PLACES_CLIMBED = 6, 2
_GAIN = 1.0  # under the surrogate, whose rough fits may differ by less


class Scouted(NamedTuple):
    """The `refused` reticulations are artefacts."""

    network: Network
    refused: tuple[Refused, ...] = ()


class _Search:
    def __init__(self, problem: Problem, threshold: float) -> None:
        self.problem, self.surrogate, self.effort = problem, problem.surrogate, problem.effort
        self.threshold, self._z = threshold, problem.statistician.z

    def _doubted(self, network: Network) -> list[int]:
        constraints = self.problem.constraints
        given = {network.edges[edge].child for edge in constraints.required_edges(network)}
        nodes = (
            node
            for node in network.hybrid_nodes
            if node not in given and network.clusters[node] not in constraints.trusted
        )
        return [
            edge for node in nodes for edge in network.edges_above[node] if edge not in constraints.major_edges(network)
        ]

    def _weakest(self, network: Network) -> int | None:
        """The edge that shows least, if it falls short."""
        edge = min(self._doubted(network), key=lambda each: self._z(network, each), default=None)
        return edge if edge is not None and self._z(network, edge) < self.threshold else None

    def signals(self, network: Network) -> Network:
        """The network less its edges that are no signal, the weakest first, since two may share one."""
        while (edge := self._weakest(network)) is not None:
            network = self.surrogate.fit(self.problem.as_searched(without(network, edge))).network
        return network

    def artefacts(self, network: Network) -> dict[str, Judgement]:
        found, doubted, statistics = {}, self._doubted(network), self.problem.statistician.statistics
        for tag, edge in minor_edges(network).items():
            if edge in doubted:
                major, gamma = network.major_and_minor(network.edges[edge].child)[0], network.edges[edge].gamma or 0
                both = statistics(network, edge), statistics(network, major) if major in doubted else None
                if cause := verdicts.suspected(*both, gamma, None, self.threshold):
                    found[tag] = Judgement(cause[0], cause[1], cause[1])
        return found

    def _extensions(self, network: Network) -> Iterator[Network]:
        """Networks with one more signal, each after a climb and then as it was found."""
        for _, larger, _ in self.surrogate.additions(
            self.surrogate.fit(network).network, self.effort.placements, _PLACES_SCANNED
        ):
            pairs = (larger.edges_above[node] for node in larger.hybrid_nodes)
            new = (
                pair
                for pair in pairs
                if any(self.problem.as_searched(without(larger, at)).key == network.key for at in pair)
            )
            if any(all(self._z(larger, at) >= self.threshold for at in pair) for pair in new):
                yield from (self.surrogate.climb(larger, self.effort.radius, network).network, larger)

    def grown(self, network: Network, most: int) -> Network:
        """An artefact stays in the network meanwhile, or its signal would be found again in another place."""

        def sound(each: Network) -> int:
            return each.reticulations - len(self.artefacts(each))

        while network.reticulations < 2 * most and sound(network) < most:
            grown = (each for each in self._extensions(network) if each.reticulations > network.reticulations)
            if not (
                larger := next((each for each in grown if self._weakest(each) is None and sound(each) <= most), None)
            ):
                break
            network = larger
        return network

    def _put_back(self, start: Network) -> Iterator[Proposal]:
        """With one minor edge taken out, and a new one where it then fits best."""
        for smaller in self.surrogate.every(start, (Move(REMOVE, each) for each in minor_edges(start).values())):
            added = self.surrogate.additions(smaller.network, self.effort.placements, _PLACES_CLIMBED)
            others = (each.network for each in added if each.network.key != start.key)
            yield from (self.surrogate.climb(each, self.effort.radius, smaller.network) for each in others)

    def settled(self, network: Network) -> Network:
        """Each was placed before the later ones were known, and from a wrong direction no short move leads on."""
        best = self.surrogate.fit(network)
        while True:
            others, to_beat = (
                chain([self.surrogate.climb(best.network, self.effort.radius)], self._put_back(best.network)),
                best.value + _GAIN,
            )
            sound = (self.surrogate.fit(self.signals(each.network)) for each in others if each.value > to_beat)
            if not (found := next((each for each in sound if each.value > to_beat), None)):
                return best.network
            best = found

    def without_artefacts(self, network: Network) -> Scouted:
        """What only made up for an artefact is no signal once that is gone."""
        artefacts = self.artefacts(network)
        events = [event_of(network, minor_edges(network)[tag]) for tag in artefacts]
        refused = tuple(
            Refused(described(rounded(network), tag, each), rounded(network), each) for tag, each in artefacts.items()
        )
        return Scouted(self.signals(without_events(self.problem, network, events)) if artefacts else network, refused)


def scout(study: Study, region: Region, room: int) -> Scouted:
    """Mend the region's network, and add up to `room` reticulations."""
    strengths, constraints, start = Strengths(study.loci_of(region)[0]), study.constraints_of(region), region.start
    if strengths.loci.are_mostly_unrooted:
        constraints = replace(constraints, ignores_root=True, outgroup=region.outgroup)
    # What tells one donor from the next are the triples that reach along the whole cycle.
    problem = Problem(Likelihood(strengths.resolved()), study.effort, constraints, study.budget, False, strengths)
    search = _Search(problem, verdicts.threshold_for(study.settings.species, is_alone=False))
    mended = problem.surrogate.climb(problem.as_searched(start), study.effort.radius).network
    network = search.grown(search.signals(mended), start.reticulations + room)
    network = search.settled(network) if network.reticulations else network
    found = search.without_artefacts(network) if study.settings.rule.needs_evidence else Scouted(network)
    # Where there is only a tree, the backbone's rests on more taxa than this one, unless an artefact has bent it.
    is_news = found.network.reticulations or start.reticulations or found.refused
    return found if is_news else found._replace(network=start)
