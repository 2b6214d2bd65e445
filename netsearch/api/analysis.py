"""One inference from start to end: search level by level, choose, finish, and weigh the evidence."""

from dataclasses import asdict, dataclass, replace

from netsearch.api.progress import Progress
from netsearch.api.scoring import score_of
from netsearch.assess import bootstrap, choice
from netsearch.assess.events import event_of, gamma_interval, minor_edges
from netsearch.errors import LimitError
from netsearch.formats.text import counted
from netsearch.moves.edits import FLIP, REMOVE, Move, apply
from netsearch.naming import donor_cluster, edge_name
from netsearch.network import Network
from netsearch.report.results import Bootstrap, Inference, Reticulation, Score
from netsearch.search import tasks
from netsearch.search.climbing import Task, networks_of, search_level, vanished_edge
from netsearch.search.criteria import Scored
from netsearch.search.runner import JournalRunner
from netsearch.search.tasks import Problem

MOST_BY_DEFAULT = 5
_REAL_GAIN = 1e-4  # less than this is rounding, and the simpler network stands
_RIVALS_IN_REPLICATES = 2


@dataclass
class Analysis:
    problem: Problem
    runner: JournalRunner
    progress: Progress
    seed: int
    rule: str
    max_reticulations: int | None
    starts: list[Network]
    top: int
    replicates: int
    folds: int

    def __post_init__(self) -> None:
        self.level = 0
        self.held_out_t: list[float] = []
        self.partial: Inference | None = None

    def run(self) -> Inference:
        self._search()
        self.progress.begin("Fitting the best networks", self.runner.state)
        self.partial = result = self._result(self._finalists())
        self.partial = result = replace(result, reticulations=self._reticulations(result.best))
        if self.replicates:
            self.progress.begin("Bootstrap", self.runner.state)
            result = self._with_bootstrap(result)
        return replace(result, finished=True)

    def _search(self) -> None:
        limit = self.max_reticulations
        least = max([network.reticulations for network in self.starts] + [self.runner.state.complete_levels - 1])
        for self.level in range(max(MOST_BY_DEFAULT, least) + 1 if limit is None else limit + 1):
            self.progress.begin(f"Searching with {counted(self.level, 'reticulation')}", self.runner.state)
            search_level(self.problem, self.runner, self.seed, self.level, self.starts)
            if limit is None and self.level >= least and self._chosen_level(self._searched()) < self.level:
                return

    def _searched(self) -> list[Score]:
        """The levels' best by the search's own values, which are close enough to decide whether to go on."""
        best = (self.runner.state.best(level) for level in range(self.level + 1))
        return _running_best(
            [self._as_score(scored) if scored else None for scored in best], self.problem.criterion.sign
        )

    def _as_score(self, scored: Scored, bound: Scored | None = None) -> Score:
        assert scored.network
        criterion, value = self.problem.criterion, self.problem.criterion.sign * scored.value + 0.0
        return score_of(criterion, self.problem.loci, scored.network, value, bound.value if bound else 0.0)

    def _chosen_level(self, levels: list[Score], compute: bool = True) -> int:
        if self.rule in ("bic", "aic"):
            return min(range(len(levels)), key=lambda level: getattr(levels[level], self.rule))
        if self.rule == "score":
            return levels[-1].network.reticulations
        self.held_out_t = []
        for level in range(len(levels) - 1):
            smaller = self.runner.state.best(level)
            if not smaller or not smaller.network or levels[level + 1].network.reticulations <= level:
                return level
            if (t := self._held_out_t(smaller.network, compute)) is None:
                return level
            self.held_out_t.append(t)
            if t < choice.NEEDED_T:
                return level
        return len(levels) - 1

    def _held_out_t(self, network: Network, compute: bool) -> float | None:
        """The evidence for one more reticulation than `network` has; None if unknown and not to be computed."""
        names = [f"fold {network.key} {fold}/{self.folds}" for fold in range(self.folds)]
        if not compute and not all(name in self.runner.state.results for name in names):
            return None
        if self.problem.criterion_name == "mp" and network.reticulations:
            (found,) = self.runner.once({f"by triples {network.key}": (choice.best_by_triples, (network,))})
            network = found[0].network or network
        folds = {
            name: (choice.held_out_gains, (network, fold, self.folds, self.seed)) for fold, name in enumerate(names)
        }
        return choice.t_statistic(self.runner.once(folds))

    def _finish(self, networks: list[Network]) -> list[Score]:
        """Those of the networks that can be certified, and that keep all their reticulations when fitted in full."""
        found = self.runner.once({f"final {network.key}": (tasks.finish, (network,)) for network in networks})
        return [self._as_score(*each) for each in found if each[0].network and vanished_edge(each[0].network) is None]

    def _finalists(self) -> list[tuple[Score, ...]]:
        """Each level's best few. One that cannot be finished gives way to the next."""
        ranked = [networks_of(self.runner.state.ranked(level)) for level in range(self.level + 1)]
        self._finish([network for level in reversed(ranked) for network in level[: self.top]])
        finalists = []
        for level in ranked:
            usable: list[Score] = []
            while level and (wanted := self.top - len(usable)):
                usable, level = usable + self._finish(level[:wanted]), level[wanted:]
            finalists.append(tuple(sorted(usable, key=lambda entry: -self.problem.criterion.sign * entry.score)))
        return finalists

    def best_so_far(self) -> Inference | None:
        """The result after an interruption. Networks are scored as the search left them, with no more fitting."""
        if self.partial or not self.runner.state.best(0):
            return self.partial
        best = (networks_of(self.runner.state.ranked(level)[:1]) for level in range(self.level + 1))
        top = [tuple(self._as_score(*tasks.finish_at_once(self.problem, each)) for each in level) for level in best]
        return self._result(top, interrupted=True)

    def _result(self, top: list[tuple[Score, ...]], interrupted: bool = False) -> Inference:
        state = self.runner.state
        if not top[0]:
            raise LimitError(
                "No tree could be scored within the memory budget. Raise --max-memory, or use --criterion mpl."
            )
        levels = _running_best([level[0] if level else None for level in top], self.problem.criterion.sign)
        chosen = self._chosen_level(levels, compute=not interrupted)
        best = levels[chosen]
        ranked = [state.ranked(entry.network.reticulations) for entry in levels]
        lengths = [
            (index, edge.length)
            for index, edge in enumerate(best.network.edges)
            if edge.length in (0, self.problem.longest)
        ]
        return Inference(
            criterion=self.problem.criterion_name,
            seed=self.seed,
            best=best,
            by_reticulations=tuple(levels),
            top=tuple(top),
            ties=tuple(
                sum(other.value == level[0].value for other in level) if self.problem.criterion.cheap else 1
                for level in ranked
            ),
            choose=self.rule,
            reason="The search was stopped early; this is the best so far." if interrupted else self._reason(chosen),
            finished=False,
            networks_scored=len(state.seen),
            set_aside=state.set_aside
            + sum(found[0].tag == tasks.SET_ASIDE for name, found in state.results.items() if name.startswith("final")),
            held_out_t=tuple(self.held_out_t),
            reticulations=tuple(
                _bare_reticulation(best.network, tag, edge) for tag, edge in minor_edges(best.network).items()
            ),
            lengths_at_bound=tuple(f"{edge_name(best.network, index)} is {length:g}" for index, length in lengths),
        )

    def _reason(self, chosen: int) -> str:
        rule = {"cv": "cross-validation", "score": "the best score"}.get(self.rule, self.rule.upper())
        text = f"Chose {counted(chosen, 'reticulation')} by {rule}"
        if chosen < self.level:
            return f"{text}; one more is not supported" + (
                ", so the search stopped." if self.max_reticulations is None else "."
            )
        limit = "the default limit" if self.max_reticulations is None else "the limit"
        return f"{text}. The search stopped at {limit} of {self.level}, so more may be supported: raise -r to see."

    def _reticulations(self, best: Score) -> tuple[Reticulation, ...]:
        network, sign, minor = best.network, self.problem.criterion.sign, minor_edges(best.network)
        changed = {
            (tag, kind): apply(network, Move(kind, edge)) for kind in (FLIP, REMOVE) for tag, edge in minor.items()
        }
        named: dict[str, Task] = {
            f"interval {network.key} {tag}": (gamma_interval, (network, edge, self.seed)) for tag, edge in minor.items()
        }
        work: dict[str, Task] = {
            f"change {network.key} {tag} {kind}": (tasks.refit, (other, network))
            for (tag, kind), other in changed.items()
            if other
        }
        found = dict(zip(work | named, self.runner.once(work | named)))

        def loss(tag: str, kind: int) -> float | None:
            refit = found.get(f"change {network.key} {tag} {kind}")
            return sign * best.score - refit[0].value if refit and refit[0].network else None

        def interval(tag: str) -> tuple[float, float] | None:
            ends = found[f"interval {network.key} {tag}"]
            return (ends[0].value, ends[1].value) if ends else None

        return tuple(
            replace(
                _bare_reticulation(network, tag, edge),
                interval=interval(tag),
                loss_if_removed=loss(tag, REMOVE),
                loss_if_reversed=loss(tag, FLIP),
            )
            for tag, edge in minor.items()
        )

    def _with_bootstrap(self, result: Inference) -> Inference:
        best = result.best.network
        rivals = self.runner.state.leaders(best.reticulations, _RIVALS_IN_REPLICATES)
        starts = self.starts if self.problem.constraints.tree else []
        batch = hash(tuple(rival.key for rival in rivals))
        named = {
            f"replicate {batch} {index}": (bootstrap.replicate, (rivals, starts, self.seed, index))
            for index in range(self.replicates)
        }
        networks = networks_of(found[0] for found in self.runner.once(named, save_each=True))
        support, names = bootstrap.summarize(best, networks), best.names
        events = []
        for event in result.reticulations:
            percentages = asdict(support.events[event.name])
            events.append(replace(event, bootstrap_interval=percentages.pop("interval"), support=percentages))
        summary = Bootstrap(
            replicates=self.replicates,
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
    levels: list[Score] = []
    for entry in exactly:
        levels.append(
            entry if entry and (not levels or sign * (entry.score - levels[-1].score) > _REAL_GAIN) else levels[-1]
        )
    return levels


def _bare_reticulation(network: Network, tag: str, edge: int) -> Reticulation:
    event, major = event_of(network, edge), network.major_and_minor(network.edges[edge].child)[0]
    names = network.names
    return Reticulation(
        tag, names(event.recipient), names(event.donor), names(donor_cluster(network, major)), network.edges[edge].gamma
    )
