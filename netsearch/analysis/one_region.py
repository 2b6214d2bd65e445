"""An inference on data that are one region, so that every network is scored on all of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from netsearch.analysis.analysis import Analysis, running_best
from netsearch.analysis.checks import Checks, fit_of, loci_traced
from netsearch.analysis.costs import Imposed, cost_of
from netsearch.analysis.evidence import bare_reticulations, lengths_at_bound, refusal, weakest
from netsearch.analysis.replicates import replicates, with_bootstrap
from netsearch.assess import bootstrap
from netsearch.assess.choosing import Chosen
from netsearch.basics.phrases import counted
from netsearch.errors import LimitError
from netsearch.network import Network
from netsearch.report.results import Cost, Inference, Score
from netsearch.search.finishing import Finished, finish_at_once
from netsearch.search.state import networks_of

STOPPED = "The search was stopped early; this is the best so far."
_BY_DISTANCES = "The topologies leave open whether a donor was sampled, so the branch lengths decided that."
_RIVALS_IN_REPLICATES = 2  # the best network and its nearest rival: more would pull replicates towards the original

Top = list[tuple[Score, ...]]


def choice_reason(title: str, count: int, artefacts: int, limit: int | None) -> str:
    """`limit` is that at which the search had to stop, if it did."""
    text = f"Chose {counted(count, 'reticulation')} by {title}"
    if artefacts:
        text += f", and set aside {counted(artefacts, 'signal')} that errors in the gene trees could give"
    if limit is None:
        return f"{text}; one more is not supported."
    return f"{text}. The search stopped at the limit of {limit}, so more may be supported: raise -r to see."


@dataclass
class OneRegion:
    """`announce` is told each stage. The `imposed` constraints are those whose costs are wanted."""

    analysis: Analysis
    announce: Callable[[str], None] = lambda _: None
    imposed: Sequence[Imposed] = ()

    def __post_init__(self) -> None:
        analysis = self.analysis
        self.runner, self.settings, self.criterion = analysis.runner, analysis.settings, analysis.problem.criterion
        self.loci = analysis.problem.loci
        self.largest = 0  # the most reticulations that the search has come to
        self.partial: Inference | None = None

    @property
    def leading(self) -> list[Network]:
        return networks_of(self.runner.state.best_by_reticulations)

    def checks(self, result: Inference) -> Checks:
        problem, network = self.analysis.problem, result.best.network
        fit = fit_of(network, self.analysis.treatment.strengths, result.seed, problem.budget)
        return Checks(fit, loci_traced(problem, network))

    def _chosen(self) -> tuple[Top, Chosen, Score]:
        top = self._search()
        chosen = self._choose(top)
        return (
            top,
            chosen,
            self.analysis.finalists.of_choice(chosen.network, self._choices(top), bool(chosen.artefacts)),
        )

    def best(self) -> tuple[Score, Chosen]:
        """The chosen network, with no rivals and no evidence."""
        _, chosen, best = self._chosen()
        return best, chosen

    def _cost(self, imposed: Imposed, held: Score) -> Cost:
        name = f"cost {imposed.option} {held.network.key} {self.settings.limit} {self.settings.choose}"
        if name not in self.runner.results:
            self.announce(f"Searching without {imposed.option}")
            free, _ = OneRegion(self.analysis.under(imposed.others, [held.network])).best()
            self.runner.results[name] = cost_of(self.analysis.problem, imposed, held, free)
        return self.runner.results[name]  # type: ignore[no-any-return]

    def run(self) -> Inference:
        analysis, (top, chosen, best) = self.analysis, self._chosen()
        self.partial = self._result(top, chosen, best)
        self.announce("Weighing the rivals")
        weighed = analysis.weigh(best, chosen)
        leader, count = weighed.by_topologies, weighed.by_topologies.reticulations
        top[count] = analysis.finalists.ranked(
            [leader, *(each for each in top[count] if each.network.key != leader.network.key)]
        )
        result = self._result(top, chosen, weighed.best)
        reason = result.reason + f" {_BY_DISTANCES}" * (weighed.best is not leader)
        self.partial = result = replace(result, support=weighed.support, reason=reason)
        self.announce("Weighing each reticulation")
        self.partial = result = replace(result, reticulations=analysis.evidence.reticulations(result.best))
        self.partial = result = replace(result, constraints=tuple(self._cost(each, leader) for each in self.imposed))
        if self.settings.bootstrap:
            self.announce("Bootstrap")
            best_network, problem = result.best.network, analysis.problem
            rivals = self.runner.state.leaders(best_network.reticulations, _RIVALS_IN_REPLICATES) or [best_network]
            winners = replicates(problem, self.runner, self.settings, rivals, result.refused)
            tally = bootstrap.summarize(best_network, bootstrap.with_ties(winners, weighed.ties))
            result = with_bootstrap(result, tally, [each[0] for each in winners], problem.loci.outgroup_cluster)
        return replace(result, finished=True)

    def _choose(self, top: Top, compute: bool = True) -> Chosen:
        entries = [Finished(self.criterion.sign * each.score, each.network, 0.0) for each in self._choices(top)]
        return self.analysis.chooser.choose(entries, compute)

    def _search(self) -> Top:
        """The best networks for each number. Without a limit it stops at the first from which fewer are chosen."""
        analysis = self.analysis
        begun = [analysis.problem.constraints.fewest, *(network.reticulations for network in analysis.starts)]
        least = max(*begun, self.runner.state.searched_below - 1)
        for self.largest in range(max(analysis.most, least) + 1):
            self.announce(f"Searching with {counted(self.largest, 'reticulation')}")
            may_stop = self.settings.limit is None and max(least, 1) <= self.largest
            analysis.search(self.largest, may_stop and self.largest > least)
            if may_stop and analysis.chooser.choose(analysis.searched(self.largest)).is_settled(self.largest):
                top = self._top()
                if self._choose(top).is_settled(self.largest):  # the full fits may turn a close call
                    return top
        return self._top()

    def _top(self) -> Top:
        self.announce("Fitting the best networks")
        return self.analysis.finalists.by_reticulations(self.largest)

    def _choices(self, top: Top) -> list[Score]:
        return self._best_of(top, self.analysis.problem.constraints.fewest)

    def _best_of(self, top: Top, fewest: int = 0) -> list[Score]:
        if not top[0]:
            raise LimitError(
                "No tree could be scored within the memory budget. Raise --max-memory, or use --criterion mpl."
            )
        return running_best(
            [next(iter(found), None) for found in top], lambda each: self.criterion.sign * each.score, fewest
        )

    def best_so_far(self) -> Inference | None:
        """The result after an interruption. Networks are scored as the search left them."""
        if self.partial or not self.runner.state.best(0):
            return self.partial
        problem, as_score = self.analysis.problem, self.analysis.finalists.as_score
        leaders = (networks_of(self.runner.state.ranked(count)[:1]) for count in range(self.largest + 1))
        top = [tuple(as_score(finish_at_once(problem, each)) for each in found) for found in leaders]
        chosen = self._choose(top, compute=False)
        known = (each for found in top for each in found if each.network.key == chosen.network.key)
        if not (best := next(known, None)):  # the sifting made it, so it lacks the lengths that only the criterion sees
            fitted = self.criterion.fit(chosen.network, None, None, problem.budget).network
            assert fitted  # only a network that falls behind a best one is given up
            best = as_score(finish_at_once(problem, fitted))
        return replace(self._result(top, chosen, best), reason=STOPPED)

    def _result(self, top: Top, chosen: Chosen, best: Score) -> Inference:
        analysis, state, entries = self.analysis, self.runner.state, self._best_of(top)
        ranked, threshold = (state.ranked(entry.reticulations) for entry in entries), analysis.sieve.threshold
        is_cut_short = self.largest >= analysis.most or not chosen.is_settled(self.largest)
        limit = self.largest if best.reticulations >= self.largest and is_cut_short else None
        return Inference(
            criterion=self.criterion.name,
            seed=self.settings.seed,
            best=best,
            by_reticulations=tuple(entries),
            top=tuple(top),
            ties=tuple(
                1 if self.criterion.fits_parameters else sum(other.value == ranking[0].value for other in ranking)
                for ranking in ranked
            ),
            choose=self.settings.choose,
            reason=choice_reason(self.settings.rule.title, best.reticulations, len(chosen.artefacts), limit),
            finished=False,
            networks_scored=len(state.seen),
            set_aside=analysis.too_costly,
            held_out_t=tuple(chosen.held_out_t),
            refused=tuple(refusal(each, threshold, self.criterion) for each in chosen.refused),
            weakest=tuple(weakest(count, each, threshold) for count, each in chosen.weakest.items()),
            threshold=threshold,
            reticulations=bare_reticulations(best.network),
            tree_error=analysis.treatment.mode,
            from_table=bool(analysis.problem.loci.table),
            tree_error_reason=analysis.treatment.reason,
            lengths_at_bound=lengths_at_bound(best.network, self.criterion.longest),
        )
