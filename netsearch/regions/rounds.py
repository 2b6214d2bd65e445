"""The search by regions: scout every signal, examine every edge, join what was found, and again until all is still."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from netsearch.assess.verdicts import threshold_for
from netsearch.basics.fingerprints import fingerprint
from netsearch.basics.limits import MAX_RETICULATIONS
from netsearch.basics.phrases import counted
from netsearch.moves.edits import made_binary
from netsearch.moves.semidirected import root_sides, rooted_on
from netsearch.network import Network, assemble, restrict
from netsearch.reconcile.resampling import Units
from netsearch.regions.backbone import backbone
from netsearch.regions.examining import Examined, examine
from netsearch.regions.planning import Planner, Region, shown_in_full
from netsearch.regions.scan import Scan, testable_forks
from netsearch.regions.scouting import scout
from netsearch.regions.skeleton import Skeleton, joined
from netsearch.regions.standing import Standing
from netsearch.regions.study import Study
from netsearch.report.results import Refused
from netsearch.search.problem import Task, task
from netsearch.search.runner import JournalRunner

_FORKS_PER_TASK = 64
_WORTH_A_LOOK = 0.85  # of the rule's threshold: the scan knows no parameters, so its z is the lower
_NEW_IN_A_LOOK = 3  # reticulations: a wide region may hold more than the one that it is for
# Standard errors by which a rival must lead, in each round under the criterion. They rise so that the rounds end.
_LEADS = (0.0, 0.5, 0.5, 1.0, 1.0, 2.0, math.inf)
_LEAD_OVER_BACKBONE = 1.5  # its edges rest on all the taxa


class Visit(NamedTuple):
    """A region, and the name and the task under which it is run."""

    region: Region
    name: str
    task: Task


def _totals(study: Study, network: Network, forks: list[int]) -> np.ndarray:
    return study.voters.totals(network, forks)


@dataclass
class Rounds:
    """`network` is rooted on the `anchor`: the outgroup or, for unrooted trees, a species that looks unmixed.

    `root` then has the species on one side of the likeliest root.
    """

    study: Study
    runner: JournalRunner
    announce: Callable[[str], None]
    start: Network | None
    visits: list[Visit] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.network, self.anchor, self.root = self.start, self.study.loci.outgroup_cluster, 0
        self._shown, self._waiting = list[int](), list[Visit]()  # the leaves of the regions that were scouted
        self.artefacts: list[Refused] = []
        self._scan: Scan | None = None
        self._examined_recipients: set[int] = set()
        self._round, has = 0, self.study.subsets.has
        presence = np.bincount(self.study.loci.species_of, self.study.loci.weights @ has)
        self._rank = np.argsort(np.argsort(-presence, kind="stable")).tolist()

    @property
    def planner(self) -> Planner:
        assert self.network
        return Planner(self.network, self._rank, self.anchor)

    def run(self) -> None:
        self.announce("Building the backbone")
        self.network = self.network or backbone(self.study.resolved, self.study.voters.index)
        if not self.study.has_root:
            self._set_anchor()
        self._run_rounds()
        self._set_artefacts_aside()
        self._run_rounds()

    def _run_rounds(self) -> None:
        while batch := self._scouting() or self._examining():
            self._waiting, slowest_first = batch, sorted(batch, key=lambda visit: -len(visit.region.start.edges))
            self.runner.once({visit.name: visit.task for visit in slowest_first}, save_each=True)
            self.join()

    def _standing_artefacts(self) -> dict[int, Refused]:
        """By their minor edges, with one for each reticulation."""
        network = self.planner.network
        found = {
            network.edges[edge].child: (edge, each) for region in self.standing() for edge, each in region.artefacts()
        }
        return dict(found.values())

    def _set_artefacts_aside(self) -> None:
        """The rounds that follow change no edge, since the tree would only bend towards what has gone."""
        found, network = self._standing_artefacts(), self.planner.network
        rows = (edge for index, edge in enumerate(network.edges) if index not in found)
        self.network = made_binary(assemble(network.taxa, rows)) if found else network
        self.artefacts, self._round = list(found.values()), len(_LEADS) - 1

    def stop(self) -> None:
        """Take in the regions that are done, without running any more."""
        self.join()
        if not self.artefacts:
            self._set_artefacts_aside()

    def _set_anchor(self) -> None:
        scan = self._scanned()
        rootings = ((1 << leaf, rooted_on(scan.network, 1 << leaf)) for leaf in scan.quietest_leaves())
        self.anchor, self.network = next(pair for pair in rootings if pair[1])

    def _scanned(self) -> Scan:
        assert self.network
        if not self._scan or self._scan.network.key != self.network.key:
            self.announce("Scanning for signals")
            forks = testable_forks(self.network)
            parts = (forks[start : start + _FORKS_PER_TASK] for start in range(0, len(forks), _FORKS_PER_TASK))
            totals = self.runner.unstored([task(_totals, self.network, part) for part in parts])
            self._scan = Scan(self.network, forks, totals)
        self.network = self.network if self._scan.network.edges == self.network.edges else self._scan.network
        return self._scan

    @property
    def _room(self) -> int:
        assert self.network
        limit = self.study.settings.limit
        most = MAX_RETICULATIONS if limit is None else limit + len(self._standing_artefacts())
        return most - self.network.reticulations

    def _visit(self, kind: str, function: Callable[..., Any], region: Region, *arguments: Any) -> Visit:
        settings, tips = self.study.settings, [leaf for tip in region.tips for leaf in (*tip, -1)]
        asked = f"{settings.choose} {settings.folds}{Units(self.study.loci).tag} {arguments}"
        return Visit(
            region, f"{kind} {fingerprint(tips)} {region.start.key} {asked}", task(function, region, *arguments)
        )

    def examined(self) -> list[Examined]:
        return [result for each in self.visits if isinstance(result := self.runner.results[each.name], Examined)]

    def _found(self, visit: Visit) -> Network | None:
        """A region's network, rooted as the whole is."""
        result = self.runner.results[visit.name]
        if isinstance(result, Examined):
            return self.anchored(result.best.network, visit.region) if result.best else None
        return self.anchored(result, visit.region)

    def anchored(self, network: Network, region: Region) -> Network | None:
        return rooted_on(network, region.outgroup) if self.study.loci.are_mostly_unrooted else network

    def _still_parts(self) -> Iterator[tuple[Visit, Network, Skeleton]]:
        planner = self.planner
        for visit in self.visits:
            if (found := self._found(visit)) and (
                skeleton := planner.skeleton(visit.region.leaves)
            ).part.key == found.key:
                yield visit, found, skeleton

    def standing(self) -> list[Standing]:
        """The examined regions whose networks are still parts of the whole."""
        parts = ((visit.region, self.runner.results[visit.name], *rest) for visit, *rest in self._still_parts())
        return [Standing._make(each) for each in parts if isinstance(each[1], Examined)]

    def _unscouted(self) -> Iterator[int]:
        """The leaves of a region for each new reticulation that none has shown in full, and for each new signal.

        One that has been examined is left to the criterion, which places it better.
        """
        scan = self._scanned() if self._room > 0 else None
        planner, network, chosen = self.planner, self.planner.network, list(self._shown)
        placed = {hybrid for *_, skeleton in self._still_parts() for hybrid in shown_in_full(skeleton)}
        placed.update(
            hybrid for hybrid in network.hybrid_nodes if network.clusters[hybrid] in self._examined_recipients
        )
        for hybrid in (each for each in network.hybrid_nodes if each not in placed):
            chosen.append(planner.widely_around(hybrid))
            placed.update(shown_in_full(planner.skeleton(chosen[-1])))
            yield chosen[-1]
        least = _WORTH_A_LOOK * threshold_for(len(network.taxa), is_alone=False)
        for signal in scan.signals(least) if scan else ():
            if scan and not any(scan.is_shown(signal, leaves) for leaves in chosen):
                chosen.append(planner.between(scan.ends(signal)))
                yield chosen[-1]

    def _new(self, visits: list[Visit]) -> list[Visit]:
        known = {visit.name for visit in self.visits}
        return list({visit.name: visit for visit in visits if visit.name not in known}.values())

    def _scouting(self) -> list[Visit]:
        if self._round >= len(_LEADS) - 1:
            return []
        chosen, planner, room = list(self._unscouted()), self.planner, max(0, min(self._room, _NEW_IN_A_LOOK))
        batch = self._new([self._visit("scouted", scout, planner.region(leaves), room) for leaves in chosen])
        if batch:
            self.announce(f"Scouting {counted(len(batch), 'region')}")
        return batch

    def _examining(self) -> list[Visit]:
        if not (self.study.has_root or self.study.constraints.ignores_root or self.root):
            self._find_root()
        planner, lead, batch = self.planner, _LEADS[min(self._round, len(_LEADS) - 1)], []
        room = int(self._room > 0 and lead < math.inf)
        for leaves in planner.covering([each.skeleton for each in self.standing()]):
            region, root = planner.region(leaves), planner.skeleton(leaves).within(self.root)
            own = lead if region.start.reticulations > len(region.trusted) else max(lead, _LEAD_OVER_BACKBONE)
            batch.append(self._visit("examined", examine, region, room, own, root))
        self._round += 1
        self._examined_recipients.update(planner.network.clusters[node] for node in planner.network.hybrid_nodes)
        if batch := self._new(batch):
            self.announce(f"Examining {counted(len(batch), 'region')}")
        return batch

    def _find_root(self) -> None:
        """From the centre on, each region lies about the root of the last, until one comes back to a place."""
        self.announce("Placing the root")
        planner, tried = self.planner, set[int]()
        network, edge = planner.network, planner.central_edge()
        while edge not in tried:
            tried.add(edge)
            leaves, self.root = planner.around_edge(edge), network.clusters[network.edges[edge].child]
            skeleton = planner.skeleton(leaves)
            region = planner.region(leaves)._replace(trusted=())
            visit = self._visit("rooted", examine, region, 0, 0.0, skeleton.within(self.root))
            if best := self.runner.once({visit.name: visit.task})[0].best:
                edge = skeleton.edge_parting(min(root_sides(best.network), key=int.bit_count))

    def join(self) -> None:
        """Put what the waiting regions found into the network, as far as those before them left its place unchanged."""
        waiting, self._waiting, before = self._waiting, [], self.planner.network
        most = before.reticulations + self._room
        for visit in (each for each in waiting if each.name in self.runner.results):
            found, region = self._found(visit), visit.region
            if found and found.key != region.start.key and not self._put(found, region, before, most):
                continue
            self.visits.append(visit)
            self._shown += [region.leaves] * visit.name.startswith("scouted")

    def _put(self, found: Network, region: Region, before: Network, most: int) -> bool:
        """False if the region must be run again. Taxa that have become hybrids meanwhile are left where they are."""
        network, leaves = self.planner.network, region.leaves
        known = {before.clusters[node] for node in before.hybrid_nodes}
        for recipient in {network.clusters[node] for node in network.hybrid_nodes} - known:
            leaves &= ~recipient
        skeleton = self.planner.skeleton(leaves) if leaves.bit_count() > 2 else None
        if not skeleton or skeleton.part.key != on_fewer(region.start, skeleton.part.taxa).key:
            return False
        whole = joined(skeleton, on_fewer(found, skeleton.part.taxa))
        if whole and self.study.constraints.allow(whole):
            if whole.reticulations - network.reticulations > max(0, most - network.reticulations):
                return False
            self.network = whole
        return True


def on_fewer(network: Network, taxa: tuple[str, ...]) -> Network:
    return network if taxa == network.taxa else made_binary(restrict(network, taxa))
