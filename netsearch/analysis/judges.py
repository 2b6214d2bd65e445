"""Who has the last word on a study: its whole likelihood, or each region's on that region. The loop is the same."""

from dataclasses import dataclass, replace
from typing import Protocol

from netsearch.assess.checks import loci_traced
from netsearch.criteria.base import LocusRows
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.regions import whole_score
from netsearch.regions.draft import Draft
from netsearch.regions.likelihood_search import Examined, resample
from netsearch.regions.merging import Merger
from netsearch.regions.pricing import cost_by_regions
from netsearch.regions.rounds import Rounds, votes_on
from netsearch.regions.scan import ForkVotes
from netsearch.regions.study import Study
from netsearch.regions.tracing import traced_by_regions
from netsearch.results.inference import Cost, Region
from netsearch.results.score import Score
from netsearch.search.conforming import conformed
from netsearch.search.problem import task
from netsearch.search.runner import Announce, JournalRunner, recalled
from netsearch.search.table import networks_of
from netsearch.selection.bootstrap import replicates
from netsearch.selection.costs import Imposed, best_of, cost_of
from netsearch.selection.decision import Decision
from netsearch.selection.finding import Finding, finding_of, hasty_finding


class Judge(Protocol):
    runner: JournalRunner

    def leading(self) -> list[Network]:
        """For users to look at meanwhile."""

    def finding(self) -> Finding: ...

    def hasty_finding(self) -> Finding | None:
        """After an interruption."""

    def regions(self) -> tuple[Region, ...]: ...

    def votes(self, network: Network) -> ForkVotes:
        """The scan of a binary network."""

    def cost(self, imposed: Imposed, held: Score) -> Cost: ...

    def replicates(self, best: Network) -> list[list[Network]]:
        """For each bootstrap replicate, the networks that win it."""

    def traced(self, best: Score) -> LocusRows | str | None:
        """The table of loci, or why there is none."""


class Whole:
    def __init__(self, study: Study, decision: Decision) -> None:
        self.study, self.decision, self.runner, self.problem = study, decision, decision.runner, decision.problem

    def leading(self) -> list[Network]:
        return networks_of(self.runner.table.best_by_reticulations)

    def finding(self) -> Finding:
        return finding_of(self.decision, self.decision.run())

    def hasty_finding(self) -> Finding | None:
        return hasty_finding(self.decision)

    def regions(self) -> tuple[Region, ...]:
        return ()

    def votes(self, network: Network) -> ForkVotes:
        return ForkVotes.of(self.study.voters, network)

    def cost(self, imposed: Imposed, held: Score) -> Cost:
        settings, results = self.decision.settings, self.runner.results
        if (name := f"cost {imposed.option} {held.network.key} {settings.limit} {settings.choose}") not in results:
            self.decision.announce(f"Searching without {imposed.option}")
            results[name] = cost_of(
                self.problem, imposed, held, best_of(self.decision.under(imposed.others, [held.network]))
            )
        found: Cost = recalled(results, name, Cost)
        return found

    def replicates(self, best: Network) -> list[list[Network]]:
        return replicates(self.problem, self.runner, self.decision.settings, best)

    def traced(self, best: Score) -> LocusRows | str | None:
        return loci_traced(self.problem, best.network)


@dataclass
class ByRegions:
    study: Study
    runner: JournalRunner
    announce: Announce
    start: Network | None

    def __post_init__(self) -> None:
        self._rounds: Rounds | None = None

    def leading(self) -> list[Network]:
        return [self._rounds.draft.presented(self._rounds.draft.network)] if self._rounds else []

    def _first_network(self) -> Network:
        tree = self.study.distance_tree
        return conformed(tree, self.study.constraints, self.study.loci.has_root) or tree

    def finding(self) -> Finding:
        self.announce("Building the backbone")
        draft = Draft(self.study, self.start or self._first_network(), self.study.loci.outgroup_cluster)
        self._rounds = Rounds(draft, self.runner, self.announce)
        self.announce("Scanning for signals")
        self._rounds.run()
        self.announce("Scoring the whole network", (0.9, 0.9))
        self._merger = Merger(draft)
        return self._joined(whole_score.scores(self._merger, self.runner))

    def hasty_finding(self) -> Finding | None:
        """The backbone with every region that is done."""
        if not self._rounds:
            return None
        self._rounds.join()
        self._merger = Merger(self._rounds.draft)
        return self._joined(whole_score.hasty_scores(self._merger))

    def _joined(self, scores: list[Score]) -> Finding:
        """The first of the `scores` is the chosen network's."""
        merger, best, limit, support = self._merger, scores[0], self.study.settings.limit, self._merger.support
        ranked = scores + whole_score.rival_scores(merger, best)
        sizes = range(max(best.reticulations + (limit is None), limit or 0) + 1)
        examined = [each.result for each in merger.draft.outcomes if isinstance(each.result, Examined)]
        return Finding(
            best,
            merger.reticulations,
            merger.events,
            support
            and replace(support, networks=(replace(support.networks[0], network=best.network), *support.networks[1:])),
            merger.refused(),
            sum(each.networks_scored for each in examined),
            sum(each.too_costly for each in examined),
            tuple(tuple(each for each in ranked if each.reticulations == size) for size in sizes),
            (1,) * len(sizes),
        )

    def regions(self) -> tuple[Region, ...]:
        return self._merger.regions()

    def votes(self, network: Network) -> ForkVotes:
        return votes_on(network, self.runner)

    def cost(self, imposed: Imposed, held: Score) -> Cost:
        self.announce("Weighing the constraints")
        return cost_by_regions(self._merger, imposed, self.runner)

    def replicates(self, best: Network) -> list[list[Network]]:
        count, units = self.study.settings.bootstrap, Units(self.study.loci).tag
        named = {
            f"resampled {place} {each.found.key} {count}{units}": task(resample, each.region, each.best.network)
            for place, each in enumerate(self._merger.standing)
        }
        winners = self.runner.once(named, save_each=True)
        return [[self._merger.replicate(index, winners)] for index in range(count)]

    def traced(self, best: Score) -> LocusRows | str | None:
        return traced_by_regions(self._merger, best, self.runner)
