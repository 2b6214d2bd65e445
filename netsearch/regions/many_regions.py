"""An inference on data of many regions, from the rounds of the search to the result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netsearch.analysis.analysis import running_best
from netsearch.analysis.checks import Checks, fit_of, loci_traced
from netsearch.analysis.evidence import lengths_at_bound
from netsearch.analysis.one_region import STOPPED, choice_reason
from netsearch.analysis.replicates import with_bootstrap
from netsearch.assess import bootstrap
from netsearch.assess.choice import information_criterion
from netsearch.assess.fit import Fit
from netsearch.assess.verdicts import threshold_for
from netsearch.basics.limits import MAX_SPECIES_FOR_FIT
from netsearch.basics.phrases import counted
from netsearch.criteria.base import LocusRows, rounded
from netsearch.graph.naming import event_of, minor_edges
from netsearch.moves.edits import without
from netsearch.moves.semidirected import rooted_near, unrooted
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.regions import examining
from netsearch.regions.merging import Merger
from netsearch.regions.rounds import Rounds
from netsearch.regions.study import Study
from netsearch.regions.whole_score import estimated_score, exact_score
from netsearch.report.results import Inference, Refused, Region, Reticulation, Score
from netsearch.search.problem import task
from netsearch.search.runner import InProcess, JournalRunner

_SAMPLES, _SAMPLES_IN_HASTE = 10, 2  # parts from which a score is estimated


def _whole_fit(study: Study, network: Network) -> Fit | str:
    return fit_of(network, study.treatment.strengths, study.settings.seed, study.budget)


def _whole_trace(study: Study, network: Network) -> LocusRows | str | None:
    return loci_traced(study.whole, network)


def _nested(network: Network, events: tuple[Reticulation, ...]) -> list[tuple[Network, float]]:
    """From the major tree up to the network, as the reticulations that matter most are added, and what each lacks."""
    found = [(network, 0.0)]
    for event in sorted(events, key=lambda each: each.loss_if_removed or 0):
        (larger, lost), ends = found[-1], (network.cluster_of(event.recipient), network.cluster_of(event.donor))

        def misplaced(edge: int, larger: Network = larger, ends: tuple[int, int] = ends) -> int:
            return sum((own ^ wanted).bit_count() for own, wanted in zip(event_of(larger, edge), ends))

        if larger.reticulations:
            smaller = without(larger, min(minor_edges(larger).values(), key=misplaced))
            found.append((smaller, lost + max(event.loss_if_removed or 0, 0)))
    return found[::-1]


def _mean_tree_error(fitted: list[dict[str, Any]]) -> dict[str, Any] | None:
    """The shares are means over the regions, and the classes of edges those of the usual one."""
    if not fitted:
        return None
    means = {
        key: round(float(np.mean([each[key] for each in fitted])), 6)
        for key in ("noisy_edges", "bad_loci", "stray_roots")
    }
    usual = min(fitted, key=lambda each: abs(each["noisy_edges"] - means["noisy_edges"]))
    return usual | means | {"sampling_error": round(sum(each["sampling_error"] for each in fitted), 2)}


@dataclass
class ManyRegions:
    """`choose` is the rule that was asked for. One that refuses nothing would never end, so the study has another."""

    study: Study
    runner: JournalRunner
    announce: Callable[[str], None]
    start: Network | None
    choose: str

    def __post_init__(self) -> None:
        self.rounds, self.loci = Rounds(self.study, self.runner, self.announce, self.start), self.study.loci
        self.partial: Inference | None = None

    @property
    def leading(self) -> list[Network]:
        return [self._presented(self.rounds.network)] if self.rounds.network else []

    def _presented(self, network: Network) -> Network:
        if self.study.has_root:
            return network
        return rooted_near(network, self.rounds.root) if self.rounds.root else unrooted(network)

    def _merger(self) -> Merger:
        rounds = self.rounds
        return Merger(rounds.planner.network, rounds.standing(), rounds.anchor, self._presented, rounds.anchored)

    def run(self) -> Inference:
        self.rounds.run()
        self.announce("Scoring the whole network")
        merger = self._merger()
        self.partial = result = self._result(merger, self.runner, is_in_haste=False)
        if self.study.settings.bootstrap:
            self.announce("Bootstrap")
            result = self._with_bootstrap(result, merger)
        return replace(result, finished=True)

    def best_so_far(self) -> Inference | None:
        """The backbone with every region that is done. Its score is a rough estimate."""
        if self.partial or not self.rounds.network:
            return self.partial
        self.rounds.stop()
        return replace(
            self._result(self._merger(), JournalRunner(InProcess(self.study)), is_in_haste=True), reason=STOPPED
        )

    def _exact(self, networks: list[Network], best: Network) -> list[Score] | None:
        if len(self.loci.species) > self.study.kind.most_species:
            return None
        named = {
            f"whole {each.key} {each is best}": task(exact_score, each, each is best) for each in reversed(networks)
        }
        found = dict(zip(named, self.runner.once(named)))
        scores = [found[f"whole {each.key} {each is best}"] for each in networks]
        return scores if all(scores) else None

    def _estimated(
        self, behind: list[tuple[Network, float]], merger: Merger, runner: JournalRunner, samples: int
    ) -> list[Score]:
        """Each network comes with how far its regions put it behind the chosen one."""
        kind, (whole, error) = self.study.kind, estimated_score(self.study, self.rounds.planner, runner, samples)
        fitted = (each.examined.best and each.examined.best.tree_error for each in merger.standing)
        tree_error, loci, found = _mean_tree_error([each for each in fitted if each]), self.loci.weights.sum(), []
        for network, lost in behind:
            score = round(whole - kind.sign * lost, 2)
            parameters = sum(edge.length is not None for edge in network.edges) + network.reticulations
            bic, aic = (
                information_criterion(rule, score, parameters, loci) if kind.is_likelihood else None
                for rule in ("bic", "aic")
            )
            entry = Score(rounded(network), score, parameters, bic, aic, tree_error=tree_error)
            found.append(replace(entry, estimate_error=float(f"{error:.2g}")))
        return found

    def _refused(self, accepted: tuple[Reticulation, ...]) -> tuple[Refused, ...]:
        """Each once, and without the faint views that some regions have of a reticulation that another accepts."""
        hybrids, found = {name for each in accepted for name in each.recipient}, {}
        for each in [*(each for result in self.rounds.examined() for each in result.refused), *self.rounds.artefacts]:
            if each._is_artefact or hybrids.isdisjoint(each.reticulation.recipient):
                found[each.reticulation.recipient, each.reticulation.donor] = each
        return tuple(found.values())

    def _result(self, merger: Merger, runner: JournalRunner, is_in_haste: bool) -> Inference:
        study, settings, events = self.study, self.study.settings, merger.reticulations()
        support, nested = merger.support(self.loci.outgroup_cluster), _nested(merger.network, events)
        rivals = [(each.network, each.difference) for each in (support.networks[1 : settings.top] if support else ())]
        scores = None if is_in_haste else self._exact([network for network, _ in nested + rivals], merger.network)
        scores = scores or self._estimated(
            nested + rivals, merger, runner, _SAMPLES_IN_HASTE if is_in_haste else _SAMPLES
        )
        best, refused, most = scores[len(nested) - 1], self._refused(events), merger.network.reticulations
        top = [
            tuple(
                sorted(
                    (each for each in scores if each.reticulations == count),
                    key=lambda each: -study.kind.sign * each.score,
                )
            )
            for count in range(1 + (most + 1 if settings.limit is None else max(most, settings.limit)))
        ]
        examined = self.rounds.examined()
        limit = most if settings.limit is not None and most >= settings.limit else None
        title = f"{settings.rule.title}, in {counted(len(merger.standing), 'region')}"
        return Inference(
            criterion=study.kind.name,
            seed=settings.seed,
            best=best,
            by_reticulations=tuple(
                running_best([next(iter(each), None) for each in top], lambda each: study.kind.sign * each.score)
            ),
            top=tuple(top),
            ties=(1,) * len(top),
            choose=self.choose,
            reason=choice_reason(title, most, sum(each._is_artefact for each in refused), limit),
            finished=False,
            networks_scored=sum(each.networks_scored for each in examined),
            set_aside=sum(each.too_costly for each in examined),
            refused=refused,
            threshold=threshold_for(settings.species, settings.rule.is_alone),
            reticulations=events,
            support=support
            and replace(support, networks=(replace(support.networks[0], network=best.network), *support.networks[1:])),
            tree_error=study.treatment.mode,
            tree_error_reason=study.treatment.reason,
            lengths_at_bound=lengths_at_bound(best.network, study.longest),
            regions=tuple(
                Region(
                    own.network,
                    own.score,
                    tuple(merger.tags[node] for node, judge in merger.judges.items() if judge is each),
                    each.examined.support,
                )
                for each in reversed(merger.standing)
                if (own := each.examined.best)
            ),
        )

    def _with_bootstrap(self, result: Inference, merger: Merger) -> Inference:
        count, blocks = self.study.settings.bootstrap, Units(self.loci).tag
        named = {
            f"resampled {each.region.leaves:x} {each.found.key} {count}{blocks}": task(
                examining.resample, each.region, each.examined
            )
            for each in merger.standing
        }
        found = dict(zip(named, self.runner.once(named, save_each=True)))
        winners = [
            found[f"resampled {each.region.leaves:x} {each.found.key} {count}{blocks}"] for each in merger.standing
        ]
        networks = [merger.replicate(index, winners) for index in range(count)]
        tally = bootstrap.summarize(result.best.network, [[each] for each in networks])
        return with_bootstrap(result, tally, networks, self.loci.outgroup_cluster)

    def checks(self, result: Inference) -> Checks:
        """Where the whole score is out of reach, each reticulation's columns of the loci come from its region."""
        network, species = result.best.network, len(self.loci.species)
        most = MAX_SPECIES_FOR_FIT[bool(self.loci.unrooted.any())]
        fit_task = [task(_whole_fit, network)] * (species <= most)
        if result.best.estimate_error is None:
            traced, *fit = self.runner.unstored([task(_whole_trace, network), *fit_task])
        else:
            traced, fit = self._traced_by_regions(), self.runner.unstored(fit_task)
        return Checks(
            fit[0] if fit else f"There is no test of fit for more than {most} species. The scan stands in for it.",
            traced,
        )

    def _traced_by_regions(self) -> LocusRows | None:
        merger = self._merger()
        judges = list(merger.judges.items())
        batch = [
            task(examining.trace, each.region, each.examined.best.network) for _, each in judges if each.examined.best
        ]
        found, rows = self.runner.unstored(batch), [dict[str, Any]() for _ in range(len(self.loci))]
        for (hybrid, each), traced in sorted(zip(judges, found), key=lambda pair: int(merger.tags[pair[0][0]][1:])):
            own, columns = (
                each.judged()[hybrid].name,
                {traced.ranked_by, "minor_lineages"} & {key for row in traced.rows for key in row},
            )
            for row, traced_row in zip(rows, traced.rows):
                for key in sorted(columns):
                    row.setdefault(key, {})[merger.tags[hybrid]] = traced_row[key][own] if traced_row else None
        return found[0]._replace(rows=rows) if found else None
