"""One inference from start to end: search size by size, choose, finish, and weigh the evidence."""

from dataclasses import asdict, dataclass, replace

from netsearch.api.progress import Progress
from netsearch.api.requests import MOST_BY_DEFAULT, InferRequest
from netsearch.api.scoring import score_of
from netsearch.assess import bootstrap, choice
from netsearch.assess.rules import RULES
from netsearch.errors import LimitError
from netsearch.fingerprints import fingerprint
from netsearch.graph.naming import donor_cluster, edge_name, event_of, minor_edges
from netsearch.moves.edits import FLIP, REMOVE, Move, apply
from netsearch.network import Network
from netsearch.phrases import counted
from netsearch.report.results import Bootstrap, Inference, Reticulation, Score
from netsearch.search import tasks
from netsearch.search.climbing import networks_of, search_size, vanished_edge
from netsearch.search.runner import JournalRunner
from netsearch.search.tasks import Finished, Problem, task

_REAL_GAIN = 1e-4  # less than this is rounding, and the simpler network stands
_RIVALS_IN_REPLICATES = 2  # the best network and its nearest rival: more would pull replicates towards the original


@dataclass
class Analysis:
    request: InferRequest
    problem: Problem
    runner: JournalRunner
    progress: Progress
    seed: int
    starts: list[Network]

    def __post_init__(self) -> None:
        self.criterion = self.problem.criterion
        self.rule = choice.rule_for(type(self.criterion), self.request.choose)
        self.largest = 0  # the most reticulations that the search has come to
        self.held_out_t: list[float] = []
        self.partial: Inference | None = None

    def run(self) -> Inference:
        self._search()
        self.progress.begin("Fitting the best networks", self.runner.state)
        self.partial = result = self._result(self._finalists())
        self.partial = result = replace(result, reticulations=self._reticulations(result.best))
        if self.request.bootstrap:
            self.progress.begin("Bootstrap", self.runner.state)
            result = self._with_bootstrap(result)
        return replace(result, finished=True)

    def _search(self) -> None:
        limit = self.request.max_reticulations
        least = max([network.reticulations for network in self.starts] + [self.runner.state.searched_sizes - 1])
        for self.largest in range(max(MOST_BY_DEFAULT, least) + 1 if limit is None else limit + 1):
            self.progress.begin(f"Searching with {counted(self.largest, 'reticulation')}", self.runner.state)
            search_size(self.problem, self.runner, self.seed, self.largest, self.starts)
            if limit is None and self.largest >= least and self._chosen_size(self._searched()) < self.largest:
                return

    def _searched(self) -> list[Score]:
        """Each size's best by the search's own values, which are close enough to decide whether to go on."""
        best = (self.runner.state.best(size) for size in range(self.largest + 1))
        rough = (scored and scored.network and Finished(scored.value, scored.network, 0.0) for scored in best)
        return _running_best([self._as_score(each) if each else None for each in rough], self.criterion.sign)

    def _as_score(self, finished: Finished) -> Score:
        return score_of(self.criterion, finished.network, self.criterion.sign * finished.value + 0.0, finished.bound)

    def _chosen_size(self, entries: list[Score], compute: bool = True) -> int:
        if RULES[self.rule].needs_likelihood:
            return min(range(len(entries)), key=lambda size: getattr(entries[size], self.rule))
        if self.rule == "score":
            return entries[-1].network.reticulations
        self.held_out_t = []
        for size in range(len(entries) - 1):
            smaller = self.runner.state.best(size)
            if not smaller or not smaller.network or entries[size + 1].network.reticulations <= size:
                return size
            if (t := self._held_out_t(smaller.network, compute)) is None:
                return size
            self.held_out_t.append(t)
            if t < choice.NEEDED_T:
                return size
        return len(entries) - 1

    def _held_out_t(self, network: Network, compute: bool) -> float | None:
        """The evidence for one more reticulation than `network` has; None if unknown and not to be computed."""
        folds = self.request.folds
        names = [f"fold {network.key} {fold}/{folds}" for fold in range(folds)]
        if not compute and not all(name in self.runner.state.results for name in names):
            return None
        if network.reticulations and not self.criterion.fits_parameters:
            (network,) = self.runner.once({f"by triples {network.key}": task(choice.best_by_triples, network)})
        named = {name: task(choice.held_out_gains, network, fold, folds, self.seed) for fold, name in enumerate(names)}
        return choice.t_statistic(self.runner.once(named))

    def _finish(self, networks: list[Network]) -> list[Score]:
        """Those of the networks that can be certified, and that keep all their reticulations when fitted in full."""
        found = self.runner.once({f"final {network.key}": task(tasks.finish, network) for network in networks})
        return [self._as_score(each) for each in found if each and vanished_edge(each.network) is None]

    def _finalists(self) -> list[tuple[Score, ...]]:
        """Each size's best few. One that cannot be finished gives way to the next."""
        top = self.request.top
        rankings = [networks_of(self.runner.state.ranked(size)) for size in range(self.largest + 1)]
        self._finish([network for waiting in reversed(rankings) for network in waiting[:top]])
        finalists = []
        for waiting in rankings:
            usable: list[Score] = []
            while waiting and (wanted := top - len(usable)):
                usable, waiting = usable + self._finish(waiting[:wanted]), waiting[wanted:]
            finalists.append(tuple(sorted(usable, key=lambda entry: -self.criterion.sign * entry.score)))
        return finalists

    def best_so_far(self) -> Inference | None:
        """The result after an interruption. Networks are scored as the search left them, with no more fitting."""
        if self.partial or not self.runner.state.best(0):
            return self.partial
        best = (networks_of(self.runner.state.ranked(size)[:1]) for size in range(self.largest + 1))
        top = [tuple(self._as_score(tasks.finish_at_once(self.problem, each)) for each in found) for found in best]
        return self._result(top, interrupted=True)

    def _result(self, top: list[tuple[Score, ...]], interrupted: bool = False) -> Inference:
        state = self.runner.state
        if not top[0]:
            raise LimitError(
                "No tree could be scored within the memory budget. Raise --max-memory, or use --criterion mpl."
            )
        entries = _running_best([found[0] if found else None for found in top], self.criterion.sign)
        chosen = self._chosen_size(entries, compute=not interrupted)
        best = entries[chosen]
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
            reason="The search was stopped early; this is the best so far." if interrupted else self._reason(chosen),
            finished=False,
            networks_scored=len(state.seen),
            set_aside=state.set_aside
            + sum(found is None for name, found in state.results.items() if name.startswith("final")),
            held_out_t=tuple(self.held_out_t),
            reticulations=tuple(
                _bare_reticulation(best.network, tag, edge) for tag, edge in minor_edges(best.network).items()
            ),
            lengths_at_bound=tuple(f"{edge_name(best.network, index)} is {length:g}" for index, length in lengths),
        )

    def _reason(self, chosen: int) -> str:
        text = f"Chose {counted(chosen, 'reticulation')} by {RULES[self.rule].title}"
        by_default = self.request.max_reticulations is None
        if chosen < self.largest:
            return f"{text}; one more is not supported" + (", so the search stopped." if by_default else ".")
        limit = "the default limit" if by_default else "the limit"
        return f"{text}. The search stopped at {limit} of {self.largest}, so more may be supported: raise -r to see."

    def _reticulations(self, best: Score) -> tuple[Reticulation, ...]:
        network, minor = best.network, minor_edges(best.network)
        named = {
            f"change {network.key} {tag} {kind}": task(tasks.refit, other, network)
            for kind in (FLIP, REMOVE)
            for tag, edge in minor.items()
            if (other := apply(network, Move(kind, edge)))
        }
        for tag, edge in minor.items():
            named[f"interval {network.key} {tag}"] = task(tasks.gamma_interval, network, edge, self.seed)
        found = dict(zip(named, self.runner.once(named)))

        def loss(tag: str, kind: int) -> float | None:
            refit = found.get(f"change {network.key} {tag} {kind}")
            return self.criterion.sign * best.score - refit.value if refit else None

        return tuple(
            replace(
                _bare_reticulation(network, tag, edge),
                interval=(ends := found[f"interval {network.key} {tag}"]) and (ends.low, ends.high),
                loss_if_removed=loss(tag, REMOVE),
                loss_if_reversed=loss(tag, FLIP),
            )
            for tag, edge in minor.items()
        )

    def _with_bootstrap(self, result: Inference) -> Inference:
        best = result.best.network
        rivals = self.runner.state.leaders(best.reticulations, _RIVALS_IN_REPLICATES)
        starts = self.starts if self.problem.constraints.tree else []
        batch = fingerprint([rival.key for rival in rivals])
        named = {
            f"replicate {batch} {index}": task(bootstrap.replicate, rivals, starts, self.seed, index)
            for index in range(self.request.bootstrap)
        }
        networks = self.runner.once(named, save_each=True)
        support, names = bootstrap.summarize(best, networks), best.names
        events = []
        for event in result.reticulations:
            percentages = asdict(support.events[event.name])
            events.append(replace(event, bootstrap_interval=percentages.pop("interval"), support=percentages))
        summary = Bootstrap(
            replicates=self.request.bootstrap,
            clades={names(cluster): value for cluster, value in support.clades.items()},
            rival_clades={names(cluster): value for cluster, value in support.rival_clades.items()},
            rival_reticulations={
                (names(event.recipient), names(event.donor)): value for event, value in support.rival_events.items()
            },
            networks=tuple(networks),
        )
        return replace(
            result,
            best=replace(result.best, network=bootstrap.with_support(best, support)),
            reticulations=tuple(events),
            bootstrap=summary,
        )


def _running_best(exactly: list[Score | None], sign: int) -> list[Score]:
    """From the best with exactly k reticulations to the best with at most k."""
    entries: list[Score] = []
    for entry in exactly:
        entries.append(
            entry if entry and (not entries or sign * (entry.score - entries[-1].score) > _REAL_GAIN) else entries[-1]
        )
    return entries


def _bare_reticulation(network: Network, tag: str, edge: int) -> Reticulation:
    event, major = event_of(network, edge), network.major_and_minor(network.edges[edge].child)[0]
    names = network.names
    return Reticulation(
        tag, names(event.recipient), names(event.donor), names(donor_cluster(network, major)), network.edges[edge].gamma
    )
