"""One inference from start to end: search size by size, choose, finish, and weigh the evidence."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import TypeVar

from netsearch.api.evidence import Evidence, bare_reticulations, refusal, weakest
from netsearch.api.finalists import REAL_GAIN, Finalists
from netsearch.api.progress import Progress
from netsearch.api.requests import MOST_BY_DEFAULT, InferRequest
from netsearch.api.tree_error import Treatment
from netsearch.assess import bootstrap, choice
from netsearch.assess.choosing import Chooser, Chosen
from netsearch.assess.rules import RULES
from netsearch.assess.sifting import Sieve
from netsearch.assess.support import tested_clades, with_support
from netsearch.errors import LimitError
from netsearch.fingerprints import fingerprint
from netsearch.graph.wording import edge_name
from netsearch.network import Network
from netsearch.phrases import counted
from netsearch.report.results import Bootstrap, Inference, Score
from netsearch.resampling import Units
from netsearch.search import tasks
from netsearch.search.climbing import networks_of, search_size
from netsearch.search.runner import JournalRunner
from netsearch.search.tasks import Finished, Problem, task

_Entry = TypeVar("_Entry")
_BY_DISTANCES = "The topologies leave open whether a donor was sampled, so the branch lengths decided that."
_RIVALS_IN_REPLICATES = 2  # the best network and its nearest rival: more would pull replicates towards the original


@dataclass
class Analysis:
    request: InferRequest
    treatment: Treatment
    problem: Problem
    runner: JournalRunner
    progress: Progress
    seed: int
    starts: list[Network]

    def __post_init__(self) -> None:
        self.criterion = self.problem.criterion
        self.rule = choice.rule_for(
            type(self.criterion), self.request.choose, bool(self.problem.loci.table), self.treatment.doubts_trees
        )
        request, rule = self.request, RULES[self.rule]
        self.sieve = Sieve(self.problem, self.treatment.strengths, rule)
        self.evidence = Evidence(self.problem, self.runner, self.treatment, self.sieve)
        least = max([network.reticulations for network in self.starts] + [self.runner.state.searched_sizes - 1])
        self.sizes = (
            (least, max(MOST_BY_DEFAULT, least))
            if request.max_reticulations is None
            else (request.max_reticulations,) * 2
        )
        self.chooser = Chooser(rule, self.problem, self.runner, self.sieve, request.folds, self.seed, self.sizes[1])
        self.finalists = Finalists(self.problem, self.runner, self.sieve, request.top)
        self._blocks = Units(self.problem.loci).tag
        self.largest = 0  # the most reticulations that the search has come to
        self.partial: Inference | None = None

    def run(self) -> Inference:
        top = self._search()
        chosen = self._choose(top)
        best = self.finalists.of_choice(chosen.network, self._best_of(top), bool(chosen.artefacts))
        self.progress.begin("Weighing the rivals")
        better: Score | None = best
        while better:
            size, best = better.reticulations, better
            top[size] = self.finalists.ranked(
                [best, *(each for each in top[size] if each.network.key != best.network.key)]
            )
            self.partial = result = self._result(top, chosen, best)
            rivals = self.evidence.rivals(best, chosen.refused)
            better = self.finalists.better_rival(best, rivals, bool(chosen.artefacts))
        if other := self.finalists.by_distances(best, rivals):
            rivals = [other[1], *(each for each in rivals if each is not other[1])]
            result = self._result(top, chosen, other[0])
            result = replace(result, reason=f"{result.reason} {_BY_DISTANCES}")
        support, ties = self.evidence.support(result.best.network, rivals) if rivals else (None, [])
        self.partial = result = replace(result, support=support)
        self.progress.begin("Weighing each reticulation")
        self.partial = result = replace(result, reticulations=self.evidence.reticulations(result.best))
        if self.request.bootstrap:
            self.progress.begin("Bootstrap")
            result = self._with_bootstrap(result, ties)
        return replace(result, finished=True)

    def _choose(self, top: list[tuple[Score, ...]], compute: bool = True) -> Chosen:
        sign = self.criterion.sign
        return self.chooser.choose(
            [Finished(sign * each.score, each.network, 0.0) for each in self._best_of(top)], compute
        )

    def _search(self) -> list[tuple[Score, ...]]:
        """Each size's best networks. Without a limit it stops at the first size from which fewer are chosen."""
        least, most = self.sizes
        for self.largest in range(most + 1):
            self.progress.begin(f"Searching with {counted(self.largest, 'reticulation')}")
            may_stop = self.request.max_reticulations is None and least <= self.largest
            is_hopeless = self._is_hopeless if may_stop and self.largest > max(least, 0) else bool
            search_size(self.problem, self.runner, self.seed, self.largest, self.starts, is_hopeless)
            if may_stop and self.largest and self.chooser.choose(self._searched()).network.reticulations < self.largest:
                top = self._top()
                if self._choose(top).network.reticulations < self.largest:  # the full fits may turn a close call
                    return top
        return self._top()

    def _top(self) -> list[tuple[Score, ...]]:
        self.progress.begin("Fitting the best networks")
        return self.finalists.of_sizes(self.largest)

    def _is_hopeless(self) -> bool:
        return self.chooser.is_hopeless(*self._searched()[-2:])

    def _best_of(self, top: list[tuple[Score, ...]]) -> list[Score]:
        if not top[0]:
            raise LimitError(
                "No tree could be scored within the memory budget. Raise --max-memory, or use --criterion mpl."
            )
        return _running_best(
            [found[0] if found else None for found in top], lambda each: self.criterion.sign * each.score
        )

    def _searched(self) -> list[Finished]:
        """Each size's best by the search's own values, which are close enough to decide whether to go on."""
        best = (self.runner.state.best(size) for size in range(self.largest + 1))
        rough = [Finished(each.value, each.network, 0.0) if each and each.network else None for each in best]
        return _running_best(rough, lambda each: each.value)

    def best_so_far(self) -> Inference | None:
        """The result after an interruption. Networks are scored as the search left them, with no more fitting."""
        if self.partial or not self.runner.state.best(0):
            return self.partial
        leaders = (networks_of(self.runner.state.ranked(size)[:1]) for size in range(self.largest + 1))
        top = [
            tuple(self.finalists.as_score(tasks.finish_at_once(self.problem, each)) for each in found)
            for found in leaders
        ]
        chosen = self._choose(top, compute=False)
        known = (each for found in top for each in found if each.network.key == chosen.network.key)
        best = next(known, None) or self.finalists.as_score(tasks.finish_at_once(self.problem, chosen.network))
        return replace(self._result(top, chosen, best), reason="The search was stopped early; this is the best so far.")

    def _result(self, top: list[tuple[Score, ...]], chosen: Chosen, best: Score) -> Inference:
        state, entries, threshold = self.runner.state, self._best_of(top), self.sieve.threshold
        ranked = [state.ranked(entry.network.reticulations) for entry in entries]
        lengths = [
            (index, edge.length)
            for index, edge in enumerate(best.network.edges)
            if edge.length in (0, self.criterion.longest)
        ]
        return Inference(
            criterion=self.criterion.name,
            seed=self.seed,
            best=best,
            by_reticulations=tuple(entries),
            top=tuple(top),
            ties=tuple(
                1 if self.criterion.fits_parameters else sum(other.value == ranking[0].value for other in ranking)
                for ranking in ranked
            ),
            choose=self.rule,
            reason=self._reason(chosen, best.reticulations),
            finished=False,
            networks_scored=len(state.seen),
            set_aside=state.set_aside
            + self.sieve.too_costly
            + sum(found is None for name, found in state.results.items() if name.startswith("final")),
            held_out_t=tuple(chosen.held_out_t),
            refused=tuple(refusal(each, threshold, self.criterion) for each in chosen.refused),
            weakest=tuple(weakest(size, each, threshold) for size, each in chosen.weakest.items()),
            threshold=threshold,
            reticulations=bare_reticulations(best.network),
            tree_error="fit" if self.treatment.fits else "none",
            from_table=bool(self.problem.loci.table),
            tree_error_reason=self.treatment.reason,
            lengths_at_bound=tuple(f"{edge_name(best.network, index)} is {length:g}" for index, length in lengths),
        )

    def _reason(self, chosen: Chosen, size: int) -> str:
        text = f"Chose {counted(size, 'reticulation')} by {RULES[self.rule].title}"
        by_default = self.request.max_reticulations is None
        if artefacts := len(chosen.artefacts):
            text += f", and set aside {counted(artefacts, 'signal')} that errors in the gene trees could give"
        if size < self.largest:
            return f"{text}; one more is not supported" + (", so the search stopped." if by_default else ".")
        limit = "the default limit" if by_default else "the limit"
        return f"{text}. The search stopped at {limit} of {self.largest}, so more may be supported: raise -r to see."

    def _with_bootstrap(self, result: Inference, ties: list[list[Network]]) -> Inference:
        best = result.best.network
        # A replicate needs room for the artefacts, or they would take the places of the reticulations.
        artefacts = [each for each in result.refused if each._is_artefact]
        rivals = [self.problem.as_searched(each.network) for each in artefacts[:1]]
        rivals = rivals or self.runner.state.leaders(best.reticulations, _RIVALS_IN_REPLICATES) or [best]
        batch = fingerprint([rival.key for rival in rivals])
        named = {
            f"replicate {batch} {index}{self._blocks}": task(bootstrap.replicate, rivals, self.seed, index)
            for index in range(self.request.bootstrap)
        }
        winners = self.runner.once(named, save_each=True)
        support, names = bootstrap.summarize(best, bootstrap.with_ties(winners, ties)), best.names
        events = []
        for event in result.reticulations:
            percentages = asdict(support.events[event.name])
            events.append(replace(event, bootstrap_interval=percentages.pop("interval"), support=percentages))
        set_aside = {(each.reticulation.recipient, each.reticulation.donor) for each in artefacts}
        summary = Bootstrap(
            replicates=self.request.bootstrap,
            clades={
                names(each): support.clades[each] for each in tested_clades(best, self.problem.loci.outgroup_cluster)
            },
            rival_clades={names(cluster): value for cluster, value in support.rival_clades.items()},
            rival_reticulations={
                ends: value
                for event, value in support.rival_events.items()
                if (ends := (names(event.recipient), names(event.donor))) not in set_aside
            },
            networks=tuple(found[0] for found in winners),
        )
        return replace(
            result,
            best=replace(
                result.best,
                network=with_support(best, summary.clades, {tag: each.edge for tag, each in support.events.items()}),
            ),
            reticulations=tuple(events),
            bootstrap=summary,
        )


def _running_best(exactly: list[_Entry | None], value: Callable[[_Entry], float]) -> list[_Entry]:
    """From the best with exactly k reticulations to the best with at most k."""
    entries: list[_Entry] = []
    for entry in exactly:
        entries.append(
            entry if entry and (not entries or value(entry) - value(entries[-1]) > REAL_GAIN) else entries[-1]
        )
    return entries
