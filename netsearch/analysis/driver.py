"""An inference from its first candidate to its result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from netsearch.analysis.judges import Judge
from netsearch.assess.checks import fit_of
from netsearch.basics.phrases import counted
from netsearch.criteria.error_model import ErrorModel
from netsearch.errors import LimitError
from netsearch.moves.edits import made_binary
from netsearch.parts.counting import concordance_of
from netsearch.parts.samples import samples_by_species
from netsearch.parts.shares import with_samples
from netsearch.regions.sharing import sharing_of, strong_signals
from netsearch.regions.study import Study
from netsearch.results.events import unsettled
from netsearch.results.inference import Inference, is_misfit
from netsearch.results.parts import Disagreement
from netsearch.results.score import Score
from netsearch.search.runner import Announce
from netsearch.selection.admissibility import REAL_GAIN
from netsearch.selection.bootstrap import with_bootstrap
from netsearch.selection.costs import Imposed
from netsearch.selection.finding import NO_TREE, Finding

STOPPED = "The search was stopped early; this is the best so far."


def _running_best(top: tuple[tuple[Score, ...], ...], sign: int) -> tuple[Score, ...]:
    """From the best with exactly k reticulations to the best with at most k."""
    if not top[0]:
        raise LimitError(NO_TREE)
    entries = [top[0][0]]
    for found in top[1:]:
        entries.append(found[0] if found and sign * (found[0].score - entries[-1].score) > REAL_GAIN else entries[-1])
    return tuple(entries)


@dataclass
class Driver:
    """`choose` is the rule that was asked for, and `most` the reticulations at which a search had to stop.

    `announce` is told each stage. The `imposed` constraints are those whose costs are wanted. The study may have
    only a few individuals for each locus, and the `disagreements` were found before it began.
    """

    study: Study
    judge: Judge
    choose: str
    most: int
    announce: Announce
    imposed: Sequence[Imposed]
    with_all_samples: ErrorModel
    disagreements: tuple[Disagreement, ...]

    def __post_init__(self) -> None:
        self.loci, self.settings, self.runner = self.study.loci, self.study.settings, self.judge.runner
        self._partial: Inference | None = None

    def run(self) -> Inference:
        self._partial = result = self._result(self.judge.finding())
        self._partial = result = self._with_counts(self._with_fit(self._with_unexplained(result)))
        self._partial = result = replace(
            result, constraints=tuple(self.judge.cost(each, result.best) for each in self.imposed)
        )
        if self.settings.bootstrap:
            self.announce("Bootstrap", (0, 1))
            result = with_bootstrap(result, self.judge.replicates(result.best.network), self.loci.outgroup_cluster)
        return replace(result, finished=True)

    def best_so_far(self) -> Inference | None:
        """The result after an interruption."""
        if self._partial or not (found := self.judge.hasty_finding()):
            return self._partial
        return replace(self._result(found), reason=STOPPED)

    def _with_unexplained(self, result: Inference) -> Inference:
        """The strong signals that the answer leaves, whatever kept it from them."""
        if self.loci.table:
            return result
        sharing = sharing_of(self.study, self.judge.votes(made_binary(result.best.network)))
        return replace(result, unexplained=strong_signals(sharing, self.loci.outgroup_cluster), _sharing=sharing)

    def _with_fit(self, result: Inference) -> Inference:
        """A direction that rests on a model which does not fit there is not settled."""
        fit = fit_of(result.best.network, self.study.error_model.strengths, self.settings.seed, self.study.budget)
        if isinstance(fit, str):
            return replace(result, _omissions=(fit,))
        result = replace(result, fit=fit)
        events = (unsettled(each, "direction") if is_misfit(result, each) else each for each in result.events)
        return replace(result, events=tuple(events))

    def _with_counts(self, result: Inference) -> Inference:
        own = self.with_all_samples
        if own.loci.table:
            return result
        result = replace(result, concordance=tuple(concordance_of(own.loci, result.best.network, {})))
        return with_samples(result, own.strengths.resolved()) if samples_by_species(own.loci) else result

    def _reason(self, found: Finding, regions: int) -> str:
        title = self.settings.rule.title + f", in {counted(regions, 'region')}" * bool(regions)
        text = f"Chose {counted(found.best.reticulations, 'reticulation')} by {title}"
        if artefacts := sum(each._is_artefact for each in found.refused):
            text += f", and set aside {counted(artefacts, 'signal')} that errors in the gene trees could give"
        if found.best.reticulations < self.most:
            return f"{text}; one more is not supported."
        return f"{text}. The search stopped at the limit of {self.most}, so more may be supported: raise -r to see."

    def _result(self, found: Finding) -> Inference:
        study, regions = self.study, self.judge.regions()
        return Inference(
            criterion=study.kind.name,
            seed=self.settings.seed,
            best=found.best,
            by_reticulations=_running_best(found.top, study.kind.sign),
            top=found.top,
            ties=found.ties,
            choose=self.choose,
            reason=self._reason(found, len(regions)),
            finished=False,
            networks_scored=found.networks_scored,
            set_aside=found.too_costly,
            max_length=study.longest,
            events=found.events,
            uses_lengths=self.loci.trusts_lengths,
            disagreements=self.disagreements,
            held_out_t=found.held_out_t,
            reticulations=found.reticulations,
            tree_error=study.error_model.mode,
            tree_error_reason=study.error_model.reason,
            support=found.support,
            from_table=bool(self.loci.table),
            refused=found.refused,
            weakest=found.weakest,
            threshold=self.settings.threshold,
            regions=regions,
        )
