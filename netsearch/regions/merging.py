"""One network with its evidence, from the regions that stand as parts of it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

from netsearch.evidence.verdicts import joins_the_same
from netsearch.graph.naming import hybrid_tags, minor_edges
from netsearch.moves.neighbours import events_of
from netsearch.moves.skeleton import joined, skeleton_of
from netsearch.network import Network
from netsearch.reconcile.parameters import raised_to
from netsearch.regions.draft import Draft
from netsearch.regions.standing import Standing
from netsearch.results.events import Event, Placement
from netsearch.results.inference import Refused, Region, Reticulation
from netsearch.results.statistics import MIXED_SAMPLE
from netsearch.results.support import Inadmissible, Plausible, Support, tested_clades
from netsearch.selection.finding import bare_events, described, strongest_first

_RIVALS = 60  # that are given as whole networks; each region lists all of its own


class Merger:
    """`judges` has, for the node of each reticulation, the region that has the last word on it."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.whole = draft, draft.network
        self.standing = sorted(draft.standing(), key=lambda each: bool(each.judged()))
        self.judges = {hybrid: each for each in self.standing for hybrid in each.judged()}
        self.tags = hybrid_tags(self.whole)

    @cached_property
    def fitted(self) -> Network:
        """With each parameter from a region that shows it. An edge that none shows has no length."""
        lengths: list[float | None] = [None] * len(self.whole.edges)
        gammas = [edge.gamma for edge in self.whole.edges]
        for each in self.standing:
            for own, edge in each.plain_edges():
                lengths[edge] = each.found.edges[own].length
                if self.judges.get(self.whole.edges[edge].child) is each:
                    gammas[edge] = each.found.edges[own].gamma
        fitted = self.whole.with_parameters(lengths, gammas)
        return raised_to(fitted, self.draft.study.constraints.floors(fitted))

    @cached_property
    def network(self) -> Network:
        return self.draft.presented(self.fitted)

    @cached_property
    def reticulations(self) -> tuple[Reticulation, ...]:
        """The ends are those in the whole network. One that no region has judged has no evidence."""
        evidence = {self.tags[hybrid]: each.judged()[hybrid] for hybrid, each in self.judges.items()}
        ends = ("name", "recipient", "donor", "major_donor")
        return tuple(
            replace(evidence.get(bare.name, bare), **{key: getattr(bare, key) for key in ends})
            for bare in (described(self.network, tag) for tag in minor_edges(self.network))
        )

    def _placed(self, each: Standing, placement: Placement) -> Placement:
        recipient, donor = each.lifted(placement.recipient), each.lifted(placement.donor)
        return replace(placement, recipient=self.whole.names(recipient), donor=self.whole.names(donor & ~recipient))

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """Each as its region has it, between branches of the whole."""
        found = {each.reticulation: each for each in bare_events(self.network)}
        for hybrid, each in self.judges.items():
            tag, own = (
                self.tags[hybrid],
                next(one for one in each.examined.events if one.reticulation == each.judged()[hybrid].name),
            )
            placed = (
                replace(found[tag]._own, support=one.support) if one.chosen else self._placed(each, one)
                for one in own.placements
            )
            found[tag] = replace(own, reticulation=tag, placements=tuple(placed))
        return strongest_first(list(found.values()), self.reticulations)

    def _outscoring(self) -> Iterator[Inadmissible]:
        """Each is on the few taxa of the region in which it scored better."""
        return (one for each in self.standing if each.examined.support for one in each.examined.support.refused)

    def _split_support(self) -> dict[int, float]:
        """By either side of each edge of the major tree, the least that any region gives it."""
        found, everyone = dict[int, float](), self.whole.clusters[-1]
        for each in self.standing:
            clades = each.examined.support.clades if each.examined.support else {}
            for own, edge in each.plain_edges():
                side = each.found.major_clusters[each.found.edges[own].child]
                if (value := clades.get(each.found.names(side), clades.get(each.found.names(~side)))) is not None:
                    clade = self.fitted.major_clusters[self.whole.edges[edge].child]
                    found[clade] = found[everyone & ~clade] = min(value, found.get(clade, value))
        return found

    def with_part(self, whole: Network, each: Standing, other: Network) -> Network | None:
        """A whole network with another of a region's in its place."""
        rooted = self.draft.anchored(other, each.region)
        if rooted and rooted.key == each.found.key:
            return whole
        return rooted and joined(skeleton_of(whole, each.region.leaves, self.draft.anchor), rooted)

    def _rivals(self) -> Iterator[Plausible]:
        """The closest of those that move a reticulation come first."""
        listed = [
            (set(events_of(rival.network)) == set(events_of(support.networks[0].network)), rival, each)
            for each in self.standing
            if (support := each.examined.support)
            for rival in support.networks[1:]
        ]
        seen = {self.whole.key}
        for _, rival, each in sorted(listed, key=lambda row: (row[0], row[1].difference)):
            if (
                len(seen) <= _RIVALS
                and (whole := self.with_part(self.fitted, each, rival.network))
                and whole.key not in seen
            ):
                seen.add(whole.key)
                yield replace(rival, network=self.draft.presented(whole))

    @cached_property
    def support(self) -> Support | None:
        outgroup = self.draft.study.loci.outgroup_cluster
        supports = [each.examined.support for each in self.standing if each.examined.support]
        if not supports:
            return None
        splits, events = self._split_support(), {}
        for hybrid, each in self.judges.items():
            if each.examined.support:
                events[self.tags[hybrid]] = each.examined.support.reticulations[each.judged()[hybrid].name]
        share = 100 * math.prod(each.networks[0].support / 100 for each in supports)
        rivals = sorted(self._rivals(), key=lambda each: each.difference)
        least_sure = min((each.networks[0] for each in supports), key=lambda each: each.p_value)
        return Support(
            1 + sum(each.candidates - 1 for each in supports),
            {
                self.network.names(each): splits[each]
                for each in tested_clades(self.network, outgroup)
                if each in splits
            },
            {tag: events[tag] for tag in self.tags.values() if tag in events},
            (replace(least_sure, network=self.network, support=round(share, 1)), *rivals),
            tuple(sorted(self._outscoring(), key=lambda each: each.difference)),
        )

    def refused(self) -> tuple[Refused, ...]:
        """The strongest view of each recipient, and no faint one of a reticulation that another region accepts.

        A recent hybrid that a first look placed badly has a small share there, and so looks like a mixed sample.
        """
        hybrids = {name for each in self.reticulations for name in each.recipient}
        accepted = [(each.recipient, each.donor) for each in self.reticulations if each.verdict]

        def is_overruled(own: Reticulation) -> bool:
            return own.verdict == MIXED_SAMPLE and joins_the_same((own.recipient, own.donor), accepted)

        views = (each for outcome in self.draft.outcomes for each in outcome.result.refused)
        found = (each for each in views if not is_overruled(each.reticulation))
        told = (each for each in found if each._is_artefact or hybrids.isdisjoint(each.reticulation.recipient))
        strongest: dict[tuple[str, ...], Refused] = {}
        for each in sorted(told, key=lambda each: (not each._is_artefact, -(each.reticulation.asymmetry_z or 0))):
            strongest.setdefault(each.reticulation.recipient, each)
        return tuple(strongest.values())

    def regions(self) -> tuple[Region, ...]:
        """Those that judge reticulations come first."""

        def tags(standing: Standing) -> tuple[str, ...]:
            return tuple(tag for node, tag in self.tags.items() if self.judges.get(node) is standing)

        found = (
            Region(each.best.network, each.best.score, tags(each), each.examined.support) for each in self.standing
        )
        return tuple(
            sorted(found, key=lambda each: [int(tag[1:]) for tag in each.reticulations] or [len(self.tags) + 1])
        )

    def replicate(self, index: int, winners: list[list[list[Network]]]) -> Network:
        """A whole bootstrap replicate, from each region's. Networks that tie take turns."""
        whole = self.fitted
        for each, own in zip(self.standing, winners):
            whole = self.with_part(whole, each, own[index][index % len(own[index])]) or whole
        return self.draft.presented(whole)
