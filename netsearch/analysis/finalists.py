"""The networks that are printed: fitting them in full, and letting a rival take the place of the chosen one."""

from dataclasses import dataclass, replace

from netsearch.analysis.scores import score_of
from netsearch.assess.rivals import Rival
from netsearch.assess.sifting import Sieve
from netsearch.graph.naming import recipients_of
from netsearch.moves.displayed import inner_clusters
from netsearch.moves.neighbours import vanished_edge
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.report.results import Score
from netsearch.search import finishing
from netsearch.search.finishing import Finished
from netsearch.search.problem import Problem, task
from netsearch.search.runner import JournalRunner
from netsearch.search.state import networks_of

REAL_GAIN = 1e-4  # less than this is rounding, and the simpler network stands
_CLEAR_GAIN = 0.1  # more than two quick fits of one network can differ by
_CLOSE_CALL = 2.0  # log units


def _outline(network: Network) -> tuple[set[int], set[int]]:
    """The clades of the major tree, and the recipients."""
    return set(inner_clusters(network)), recipients_of(network)


@dataclass
class Finalists:
    """`kept` is the number of networks for each number of reticulations."""

    problem: Problem
    runner: JournalRunner
    sieve: Sieve
    kept: int

    def as_score(self, finished: Finished) -> Score:
        (value, network, bound, tree_error), criterion = finished, self.problem.criterion
        return score_of(criterion, network, criterion.sign * value + 0.0, bound, tree_error)

    def ranked(self, entries: list[Score]) -> tuple[Score, ...]:
        return tuple(sorted(entries, key=lambda entry: -self.problem.criterion.sign * entry.score))[: self.kept]

    def _finish(self, networks: list[Network]) -> list[Score]:
        """Those that can be certified, and that keep the constraints and their reticulations when fitted in full."""
        found = self.runner.once(
            {f"final {self.problem.as_searched(network).key}": task(finishing.finish, network) for network in networks}
        )
        kept = (each for each in found if each and self.problem.constraints.allow(each.network))
        return [self.as_score(each) for each in kept if vanished_edge(each.network) is None]

    def _with_scores_as_true(self, entries: list[Score]) -> list[Score]:
        noisy = [entry.network for entry in entries if entry.tree_error]
        named = {f"as true {network.key}": task(finishing.score_as_true, network) for network in noisy}
        scores = dict(zip(noisy, self.runner.once(named)))
        return [replace(entry, score_as_true=scores.get(entry.network, entry.score_as_true)) for entry in entries]

    def by_reticulations(self, largest: int) -> list[tuple[Score, ...]]:
        """The best few for each number of reticulations. One that cannot be finished gives way to the next."""
        rankings = [networks_of(self.runner.state.met(count)) for count in range(largest + 1)]
        leaders = [network for waiting in reversed(rankings) for network in waiting[: self.kept]]
        self._with_scores_as_true(self._finish(leaders))  # in one batch, for the workers' sake
        finalists = []
        for waiting in rankings:
            usable: list[Score] = []
            while waiting and (wanted := self.kept - len(usable)):
                usable, waiting = usable + self._finish(waiting[:wanted]), waiting[wanted:]
            finalists.append(self.ranked(self._with_scores_as_true(usable)))
        return finalists

    def is_acceptable(self, network: Network) -> bool:
        if not self.problem.constraints.admitted(network) or network.reticulations < self.problem.constraints.fewest:
            return False
        return not self.sieve.rule.needs_evidence or all(each.is_accepted for each in self.sieve.weakest_first(network))

    def _accepted(self, network: Network) -> Score | None:
        found = [each for each in self._finish([network]) if self.is_acceptable(each.network)]
        return next(iter(self._with_scores_as_true(found)), None)

    def of_choice(self, network: Network, entries: list[Score], has_artefacts: bool) -> Score:
        """A network that the sifting made is fitted now. If that fails, the best with fewer reticulations stands.

        Once fitted it must pass the rule again. If artefacts were beside it, only those could tell what else it is.
        """
        key = self.problem.as_searched(network).key
        if known := [each for each in entries if self.problem.as_searched(each.network).key == key]:
            return known[0]
        found = self._with_scores_as_true(self._finish([network]))
        for each in found:
            if self.is_acceptable(each.network) or (has_artefacts and self.sieve.has_only_signals(each.network)):
                return each
        smaller = (each for each in reversed(entries) if each.reticulations < network.reticulations)
        return next(
            (each for each in smaller if self.is_acceptable(each.network)), entries[self.problem.constraints.fewest]
        )

    def _behind(self, rivals: list[Rival]) -> list[tuple[float, Rival]]:
        """The rivals of the first, the strongest first."""
        gaps = [(float((rivals[0].values - each.values) @ self.problem.loci.weights), each) for each in rivals[1:]]
        return sorted(gaps, key=lambda pair: pair[0])

    def better_rival(self, best: Score, rivals: list[Rival], has_artefacts: bool, lead: float) -> Score | None:
        """A rival that the search missed, or gave up too soon, and that beats the chosen one by `lead` standard errors.

        Another tree or recipient may gain only by bending towards an artefact, so those found beside it stand.
        """
        units = Units(self.problem.loci)
        ahead = [
            each.network
            for gap, each in self._behind(rivals)
            if -gap >= max(_CLEAR_GAIN, lead * units.variance(each.values - rivals[0].values) ** 0.5)
        ]
        ahead = [each for each in ahead if not has_artefacts or _outline(each) == _outline(best.network)]
        leader = next(filter(self.is_acceptable, ahead), None)
        found = self._accepted(leader) if leader else None
        return found if found and self.problem.criterion.sign * (found.score - best.score) > REAL_GAIN else None

    def by_distances(self, best: Score, rivals: list[Rival]) -> tuple[Score, Rival] | None:
        """Topologies can hardly tell a sampled donor from a ghost, so in a close call the branch lengths decide."""
        if not self.sieve.rule.needs_evidence or not self.problem.criterion.fits_parameters:
            return None
        close = {each.network: each for gap, each in self._behind(rivals) if gap < _CLOSE_CALL}
        network = self.sieve.by_distances(best.network, list(close))
        return (found, close[network]) if network and (found := self._accepted(network)) else None
