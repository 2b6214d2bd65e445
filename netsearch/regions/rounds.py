"""The search by regions: scout every signal, examine every edge, join what was found, and again until all is still."""

import math
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from netsearch.basics.fingerprints import fingerprint
from netsearch.basics.phrases import counted
from netsearch.evidence.verdicts import threshold_for
from netsearch.graph.naming import Event, both_events, recipients_of
from netsearch.moves.semidirected import root_sides, rooted_on
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.regions.draft import Draft, Outcome
from netsearch.regions.likelihood_search import Examined, examine, likeliest_root
from netsearch.regions.planning import Region, shown_in_full
from netsearch.regions.pseudo_search import Scouted, scout
from netsearch.regions.scan import ForkVotes, Quiet, sides_of_forks
from netsearch.regions.study import Study
from netsearch.search.problem import Task, task
from netsearch.search.runner import Announce, JournalRunner, silently

_FORKS_PER_TASK = 16
_WORTH_A_LOOK = 0.85  # of the rule's threshold: the scan knows no parameters, so its z is the lower
_NEW_IN_A_LOOK = 3  # reticulations: a wide region may hold more than the one that it is for
_LEAD = 1.5  # standard errors by which a rival must lead a start that more taxa, or another region, have shaped
_MOST_ROUNDS = 5  # under the criterion; what is then still astir is only weighed


class _Visit(NamedTuple):
    region: Region
    task: Task


def _no_change(visit: _Visit) -> Scouted | Examined:
    return Scouted(visit.region.start) if visit.task.function is scout else Examined(None, 0, 0)


def _found_all_signals(outcome: Outcome) -> bool:
    """A scouted region that used up its room may have left some."""
    result, before = outcome.result, outcome.region.start.reticulations
    return isinstance(result, Scouted) and result.network.reticulations < before + _NEW_IN_A_LOOK


def _totals(study: Study, network: Network, forks: list[int]) -> np.ndarray:
    return study.voters.totals(network, forks)


def votes_on(network: Network, runner: JournalRunner, quiet: Quiet | None = None) -> ForkVotes:
    """A fork that was `quiet` in an earlier scan only keeps its votes of single leaves from that."""
    forks, known = sides_of_forks(network), quiet or {}
    fresh, kept = ([fork for fork, sides in forks.items() if (sides in known) == kind] for kind in (False, True))
    parts = (fresh[start : start + _FORKS_PER_TASK] for start in range(0, len(fresh), _FORKS_PER_TASK))
    totals = np.zeros((len(kept), 3, network.root + 1), np.float32)
    for row, fork in zip(totals, kept):
        row[:, : len(network.taxa)] = known[forks[fork]]
    return ForkVotes(
        network, fresh + kept, [*runner.unstored([task(_totals, network, part) for part in parts]), totals]
    )


class Rounds:
    """Each round is a batch of regions. It depends only on those before, so stored results replay a stopped run.

    Workers need not wait for its slowest region: they go on with the regions that the rest of its results lead to.
    """

    def __init__(self, draft: Draft, runner: JournalRunner, announce: Announce) -> None:
        self.draft, self.study, self.runner, self.announce = draft, draft.study, runner, announce
        self._round, self._waiting, self._examined = 0, list[_Visit](), set[int]()
        self._scan: ForkVotes | None = None
        self._least_z = _WORTH_A_LOOK * threshold_for(len(draft.network.taxa), is_alone=False)
        self._places_found: list[tuple[int, set[frozenset[Event]]]] = []

    def run(self) -> None:
        if not self.study.loci.has_root:
            self._set_anchor()
        self._run(lambda rounds: rounds._scouting() or rounds._examining())

    def scout_signals(self) -> Network:
        """Only place the signals that the draft leaves, with its reticulations on trust. It is returned as it was."""
        if not self.study.loci.has_root:
            self._set_anchor()
        start, self._examined = self.draft.network, recipients_of(self.draft.network)
        self._run(Rounds._scouting)
        return start

    def _run(self, next_batch: Callable[["Rounds"], list[_Visit]]) -> None:
        while batch := next_batch(self):
            self._waiting, slowest_first = batch, sorted(batch, key=lambda each: -len(each.region.start.edges))
            named = {each.task.name: each.task for each in slowest_first}
            self.runner.once(named, save_each=True, foresee=partial(self._foreseen, next_batch))
            self.join()

    def _foreseen(self, next_batch: Callable[["Rounds"], list[_Visit]], early: Mapping[str, Any]) -> list[Task]:
        """What follows if the regions that are not yet done change nothing, in the places that those do not touch."""
        ahead, batch, busy, found = copy(self), self._waiting, list[int](), list[Task]()
        ahead.draft, ahead.announce = replace(self.draft, outcomes=[*self.draft.outcomes]), silently
        ahead._examined, ahead._places_found = {*self._examined}, [*self._places_found]
        while batch:
            known = {**early, **self._stored(batch)}
            missing = [each for each in batch if each.task.name not in known]
            found += [each.task for each in missing if not any(each.region.leaves & leaves for leaves in busy)]
            busy += [each.region.leaves & ~self.draft.anchor for each in missing]
            ahead._take_in([(each.region, known.get(each.task.name) or _no_change(each)) for each in batch])
            batch = [] if self._lacks_root else next_batch(ahead)
        return found

    def _stored(self, visits: list[_Visit]) -> dict[str, Any]:
        named = {each.task.name: each.task for each in visits if each.task.name in self.runner.results}
        return dict(zip(named, self.runner.once(named)))

    def join(self) -> None:
        """Take in those regions of the round in hand that are done."""
        waiting, self._waiting, known = self._waiting, [], self._stored(self._waiting)
        self._take_in([(each.region, known[each.task.name]) for each in waiting if each.task.name in known])

    def _take_in(self, done: list[tuple[Region, Scouted | Examined]]) -> None:
        for region, result in done:
            if (found := self.draft.found_by(region, result)) and found.reticulations:
                self._places_found.append((region.leaves, {both_events(found, each) for each in found.hybrid_nodes}))
        self.draft.join(done)

    @property
    def _lacks_root(self) -> bool:
        return not (self.study.loci.has_root or self.study.constraints.ignores_root or self.draft.root)

    def _scanned(self) -> ForkVotes:
        """A change elsewhere gives no signal to a fork that had none."""
        if not self._scan or self._scan.network is not self.draft.network:
            quiet = self._scan.quiet(self._least_z) if self._scan else None
            self._scan = votes_on(self.draft.network, self.runner, quiet)
        return self._scan

    def _set_anchor(self) -> None:
        """A tree that must be displayed brings its root, if the criterion has one."""
        if self.study.constraints.tree and not self.study.constraints.ignores_root:
            self.draft.root = min(root_sides(self.draft.network))
        rootings = ((1 << leaf, rooted_on(self.draft.network, 1 << leaf)) for leaf in self._scanned().quietest_leaves())
        self.draft.anchor, self.draft.network = next((anchor, rooted) for anchor, rooted in rootings if rooted)

    def _visit(self, kind: str, function: Callable[..., Any], region: Region, *arguments: Any) -> _Visit:
        settings, tips = self.study.settings, [leaf for tip in region.tips for leaf in (*tip, -1)]
        asked = f"{settings.choose} {settings.folds}{Units(self.study.loci).tag} {arguments}"
        name = f"{kind} {fingerprint([*tips, *region.trusted])} {region.start.key} {asked}"
        return _Visit(region, Task(function, (region, *arguments), name))

    def _earlier(self, region: Region, kind: type) -> int:
        """How often a region has been joined that began just as this one does."""
        alike = (each for each in self.draft.outcomes if each.region.leaves == region.leaves)
        return sum(isinstance(each.result, kind) and each.region.start.key == region.start.key for each in alike)

    def _is_placed(self, hybrid: int) -> bool:
        """Whether some region shows a reticulation in full, and found it where it now is."""
        recipient, skeleton_of = self.draft.network.clusters[hybrid], self.draft.planner.skeleton
        views = ((skeleton_of(leaves), places) for leaves, places in reversed(self._places_found) if leaves & recipient)
        return any(
            hybrid in shown_in_full(own) and both_events(own.part, own.nodes.index(hybrid)) in places
            for own, places in views
        )

    def _unscouted(self) -> Iterator[int]:
        """The leaves of a region for each new reticulation that none has shown in full, and for each new signal."""
        draft, planner, network = self.draft, self.draft.planner, self.draft.network
        shown = [each.region.leaves for each in draft.outcomes if _found_all_signals(each)]
        placed = set[int]()
        for hybrid in network.hybrid_nodes:
            if not (hybrid in placed or network.clusters[hybrid] in self._examined or self._is_placed(hybrid)):
                shown.append(planner.widely_around(hybrid))
                placed.update(shown_in_full(planner.skeleton(shown[-1])))
                yield shown[-1]
        if draft.room:
            scan = self._scanned()
            for signal in scan.signals(self._least_z):
                if not any(scan.is_shown(signal, leaves) for leaves in shown):
                    shown.append(planner.between(scan.ends(signal)))
                    yield shown[-1]

    def _scouting(self) -> list[_Visit]:
        """A reticulation that has been examined is left to the criterion, which places and judges it better."""
        planner, room = self.draft.planner, min(self.draft.room, _NEW_IN_A_LOOK)
        chosen = dict.fromkeys(self._unscouted()) if self._round < _MOST_ROUNDS else {}
        regions = (planner.region(leaves, self._examined) for leaves in chosen)
        batch = [self._visit("scouted", scout, each, room) for each in regions if not self._earlier(each, Scouted)]
        if batch:
            self.announce(f"Scouting {counted(len(batch), 'region')}", (0.05, 0.2))
        return batch

    def _lead(self, region: Region) -> float:
        """What a region found before has since been undone, so it is now only weighed."""
        if self._earlier(region, Examined) or self._round >= _MOST_ROUNDS:
            return math.inf
        judged = shown_in_full(self.draft.planner.skeleton(region.leaves))
        return _LEAD * all(self.draft.network.clusters[hybrid] in self._examined for hybrid in judged)

    def _examining(self) -> list[_Visit]:
        draft, planner, batch = self.draft, self.draft.planner, []
        if self._lacks_root:
            self._find_root()
        for leaves in dict.fromkeys(planner.covering([each.skeleton for each in draft.standing()])):
            region, root = planner.region(leaves), planner.skeleton(leaves).within(draft.root)
            if self._earlier(region, Examined) < 2:
                batch.append(self._visit("examined", examine, region, min(draft.room, 1), self._lead(region), root))
        self._round += 1
        self._examined |= recipients_of(draft.network)
        if batch:
            self.announce(f"Examining {counted(len(batch), 'region')}", (0.2, 0.8))
        return batch

    def _find_root(self) -> None:
        """From the centre on, each region lies about the root of the last, until one comes back to a place."""
        self.announce("Placing the root")
        planner, network, tried = self.draft.planner, self.draft.network, set[int]()
        edge = planner.central_edge()
        while edge not in tried:
            tried.add(edge)
            leaves, self.draft.root = planner.around_edge(edge), network.clusters[network.edges[edge].child]
            skeleton = planner.skeleton(leaves)
            region = planner.region(leaves, recipients_of(network))
            visit = self._visit("rooted", likeliest_root, region, skeleton.within(self.draft.root))
            edge = skeleton.edge_parting(*self.runner.once({visit.task.name: visit.task}))
