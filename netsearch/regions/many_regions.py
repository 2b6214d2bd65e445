"""An inference on data of many regions, from the rounds of the search to the result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from netsearch.analysis.analysis import running_best
from netsearch.analysis.checks import Checks
from netsearch.analysis.costs import Imposed
from netsearch.analysis.evidence import lengths_at_bound
from netsearch.analysis.one_region import STOPPED, choice_reason
from netsearch.analysis.replicates import with_bootstrap
from netsearch.assess import bootstrap
from netsearch.assess.verdicts import threshold_for
from netsearch.basics.phrases import counted
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.regions import whole_score
from netsearch.regions.backbone import backbone
from netsearch.regions.draft import Draft
from netsearch.regions.examining import Examined, resample
from netsearch.regions.merging import Merger
from netsearch.regions.pricing import cost_by_regions
from netsearch.regions.rounds import Rounds
from netsearch.regions.study import Study
from netsearch.regions.whole_checks import whole_checks
from netsearch.report.results import Inference, Score
from netsearch.search.conforming import conformed
from netsearch.search.problem import task
from netsearch.search.runner import JournalRunner


@dataclass
class ManyRegions:
    """`choose` is the rule that was asked for. One that refuses nothing would never end, so the study has another."""

    study: Study
    runner: JournalRunner
    announce: Callable[[str], None]
    start: Network | None
    choose: str
    imposed: Sequence[Imposed] = ()

    def __post_init__(self) -> None:
        self.loci, self.settings = self.study.loci, self.study.settings
        self.rounds: Rounds | None = None
        self.partial: Inference | None = None

    @property
    def leading(self) -> list[Network]:
        return [self.rounds.draft.presented(self.rounds.draft.network)] if self.rounds else []

    def run(self) -> Inference:
        self.announce("Building the backbone")
        start = self.start or self._first_network()
        self.rounds = Rounds(Draft(self.study, start, self.loci.outgroup_cluster), self.runner, self.announce)
        self.announce("Scanning for signals")
        self.rounds.run()
        self.announce("Scoring the whole network")
        self._merger = merger = Merger(self.rounds.draft)
        self.partial = result = self._result(merger, whole_score.scores(merger, self.runner))
        if self.imposed:
            self.announce("Weighing the constraints")
            costs = tuple(cost_by_regions(merger, each, self.runner) for each in self.imposed)
            self.partial = result = replace(result, constraints=costs)
        if self.settings.bootstrap:
            self.announce("Bootstrap")
            result = self._with_bootstrap(result, merger)
        return replace(result, finished=True)

    def _first_network(self) -> Network:
        tree = backbone(self.study.resolved, self.study.voters.index)
        return conformed(tree, self.study.constraints, self.study.loci.has_root) or tree

    def best_so_far(self) -> Inference | None:
        """The backbone with every region that is done."""
        if self.partial or not self.rounds:
            return self.partial
        self.rounds.join()
        merger = Merger(self.rounds.draft)
        return replace(self._result(merger, whole_score.hasty_scores(merger)), reason=STOPPED)

    def checks(self, result: Inference) -> Checks:
        return whole_checks(self._merger, result.best, self.runner)

    def _result(self, merger: Merger, scores: list[Score]) -> Inference:
        """The first of the `scores` is the chosen network's."""
        study, settings, best, sign = self.study, self.settings, scores[0], self.study.kind.sign
        is_at_limit = settings.limit is not None and best.reticulations >= settings.limit
        ranked = sorted(scores, key=lambda each: -sign * each.score)
        counts = range(max(best.reticulations + (settings.limit is None), settings.limit or 0) + 1)
        top = [tuple(each for each in ranked if each.reticulations == count) for count in counts]
        examined = [each.result for each in merger.draft.outcomes if isinstance(each.result, Examined)]
        title, refused = f"{settings.rule.title}, in {counted(len(merger.standing), 'region')}", merger.refused()
        artefacts, support = sum(each._is_artefact for each in refused), merger.support
        if support:
            support = replace(
                support, networks=(replace(support.networks[0], network=best.network), *support.networks[1:])
            )
        return Inference(
            criterion=study.kind.name,
            seed=settings.seed,
            best=best,
            by_reticulations=tuple(
                running_best([next(iter(each), None) for each in top], lambda each: sign * each.score)
            ),
            top=tuple(top),
            ties=(1,) * len(top),
            choose=self.choose,
            reason=choice_reason(title, best.reticulations, artefacts, settings.limit if is_at_limit else None),
            finished=False,
            networks_scored=sum(each.networks_scored for each in examined),
            set_aside=sum(each.too_costly for each in examined),
            refused=refused,
            threshold=threshold_for(settings.species, settings.rule.is_alone),
            reticulations=merger.reticulations,
            support=support,
            tree_error=study.treatment.mode,
            tree_error_reason=study.treatment.reason,
            lengths_at_bound=lengths_at_bound(best.network, study.longest),
            regions=merger.regions(),
        )

    def _with_bootstrap(self, result: Inference, merger: Merger) -> Inference:
        count, blocks = self.settings.bootstrap, Units(self.loci).tag
        named = {
            f"resampled {place} {each.found.key} {count}{blocks}": task(
                resample, each.region, each.best.network, each.examined.refused
            )
            for place, each in enumerate(merger.standing)
        }
        winners = self.runner.once(named, save_each=True)
        networks = [merger.replicate(index, winners) for index in range(count)]
        tally = bootstrap.summarize(result.best.network, [[each] for each in networks])
        return with_bootstrap(result, tally, networks, self.loci.outgroup_cluster)
