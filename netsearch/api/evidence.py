"""Weighing each reticulation of a chosen network."""

from dataclasses import dataclass, replace
from functools import cached_property

from netsearch.api.tree_error import Treatment
from netsearch.assess.asymmetry import Asymmetry, asymmetry, verdict
from netsearch.graph.naming import donor_cluster, event_of, minor_edges
from netsearch.loci import Loci
from netsearch.moves.edits import FLIP, REMOVE, Move, apply
from netsearch.network import Network
from netsearch.report.results import Reticulation, Score
from netsearch.search import tasks
from netsearch.search.runner import JournalRunner
from netsearch.search.tasks import Problem, task


def bare_reticulations(network: Network) -> tuple[Reticulation, ...]:
    def described(tag: str, edge: int) -> Reticulation:
        major = network.major_and_minor(network.edges[edge].child)[0]
        clusters = (*event_of(network, edge), donor_cluster(network, major))
        recipient, donor, major_donor = map(network.names, clusters)
        return Reticulation(tag, recipient, donor, major_donor, network.edges[edge].gamma)

    return tuple(described(tag, edge) for tag, edge in minor_edges(network).items())


@dataclass
class Evidence:
    problem: Problem
    runner: JournalRunner
    treatment: Treatment
    seed: int

    def __post_init__(self) -> None:
        self._asymmetries: dict[tuple[int, Network], Asymmetry] = {}

    @cached_property
    def _voters(self) -> Loci:
        return self.treatment.strengths.resolved()

    def asymmetry(self, smaller: Network, larger: Network) -> Asymmetry:
        if (key := (smaller.key, larger)) not in self._asymmetries:
            fitted = larger if self.problem.criterion.fits_parameters else self.problem.guide.fit(larger).network
            self._asymmetries[key] = asymmetry(self._voters, self.treatment.strengths.better_half(), smaller, fitted)
        return self._asymmetries[key]

    def reticulations(self, best: Score) -> tuple[Reticulation, ...]:
        network, minor = best.network, minor_edges(best.network)
        changed = {
            (tag, kind): apply(network, Move(kind, edge)) for kind in (FLIP, REMOVE) for tag, edge in minor.items()
        }
        named = {
            f"change {network.key} {tag} {kind}": task(tasks.refit, other, network)
            for (tag, kind), other in changed.items()
            if other
        }
        for tag, edge in minor.items():
            named[f"interval {network.key} {tag}"] = task(tasks.gamma_interval, network, edge, self.seed)
        found = dict(zip(named, self.runner.once(named)))

        def loss(tag: str, kind: int) -> float | None:
            refit = found.get(f"change {network.key} {tag} {kind}")
            return self.problem.criterion.sign * best.score - refit.value if refit else None

        def weighed(event: Reticulation) -> Reticulation:
            ends, smaller = found[f"interval {network.key} {event.name}"], changed[event.name, REMOVE]
            assert smaller
            votes = self.asymmetry(smaller, network)
            return replace(
                event,
                interval=ends and (ends.low, ends.high),
                loss_if_removed=loss(event.name, REMOVE),
                loss_if_reversed=loss(event.name, FLIP),
                asymmetry_z=votes.z,
                asymmetry_z_better_half=votes.better,
                asymmetry_z_worse_half=votes.worse,
                verdict=verdict(votes),
            )

        return tuple(map(weighed, bare_reticulations(network)))
