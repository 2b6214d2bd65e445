"""The laps of a race under the likelihood: a few taxa, growing samples of the loci, and then all."""

from dataclasses import replace

import numpy as np

from netsearch.criteria.base import Lap, Trial
from netsearch.criteria.precision import HASTY, LOOSE, ROUGH, Precision
from netsearch.criteria.rootings import LikelyRootings
from netsearch.criteria.sketching import Sketcher
from netsearch.loci import Loci, scattered
from netsearch.moves.difference import telling_taxa
from netsearch.network import Network, restrict
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.likelihood import Pruning, Recording
from netsearch.reconcile.mixture import is_plain
from netsearch.reconcile.subsets import Subsets
from netsearch.semidirected import centred

_FIRST_SAMPLE, _GROWTH = 50, 4  # loci; the samples together then cost a third more than the last
_LARGEST_SHARE = 0.35  # of the distinct gene trees: a larger sample would save too little
_FEWEST_SPECIES = 20  # with fewer, a sample of the loci is as quick as a few of the taxa
_USUAL_LEAVES, _MOST_LEAVES = 7, 11  # more make nearly every tree distinct, and each one costly
_HASTY_LOSS = 1.0  # log units that a hasty fit may leave on the table
_ROUGH_LOSS, _PRUNED_LOSS = 1.0, 3e-5  # by which two networks' rough fits may err differently: log units, and a share
_LARGE_CHANGE = 0.47  # a locus's typical gain or loss, in log units, that the first sample of the loci can see
_MIXTURE_Z, _GREATEST_GAIN = 1.5, 3.0  # standard errors; and log units, lest one locus make all the variance


def _needs_all_taxa(gains: np.ndarray, weights: np.ndarray) -> bool:
    """Where gene flow is still unexplained, a few taxa can favour one network and all of them the other.

    The signs are a large change, or a loser that would help in a mixture: were the winner true, the loci's likelihood
    ratios would average 1.
    """
    if np.average(gains**2, weights=weights) > _LARGE_CHANGE**2:
        return True
    excess = np.expm1(np.minimum(gains, _GREATEST_GAIN))
    return bool(gains @ weights < 0 and excess @ weights > _MIXTURE_Z * np.sqrt(excess**2 @ weights))


class Course:
    """Its laps are those of the course that it is `like`, if any."""

    def __init__(self, whole: Sketcher, like: "Course | None" = None) -> None:
        loci, size, self.whole, self.samples = whole.loci, _FIRST_SAMPLE, whole, dict[Lap, Sketcher]()
        place = np.argsort(np.argsort(scattered(len(loci))))
        while size < len(loci):
            sample = loci.reweighted(loci.weights * (place < size))
            lap = Lap(float(sample.weights.sum() / loci.weights.sum()), _HASTY_LOSS)
            if lap in like.samples if like else sample.topologies.size <= _LARGEST_SHARE * loci.topologies.size:
                self.samples[lap] = whole.on(sample)
            size *= _GROWTH
        self.subsets = Subsets(loci) if is_plain(loci) and len(loci.species) >= _FEWEST_SPECIES else None
        self.laps = [Lap(1.0, _HASTY_LOSS, on_few_taxa=True)] * bool(self.subsets)
        self.laps += [*self.samples, Lap(1.0, _ROUGH_LOSS)]
        self._best_logs: dict[Lap, tuple[Network, np.ndarray]] = {}

    def trial(self, lap: Lap, network: Network, near: Network | None, best: Network | None, budget: Budget) -> Trial:
        if lap.on_few_taxa:
            return Trial(network, self._on_few_taxa(network, best, budget) if best else [], 0)
        if lap.is_partial:
            sample = self.samples[lap]
            logs, allowed = self._logs_of(best, lap, sample, HASTY, budget), int(2 * lap.share * budget.work)
            to_beat = float(logs @ sample.loci.weights) - lap.margin if best else -np.inf
            fit = sample.sketch(network, near, replace(budget, work=allowed), HASTY, to_beat)
            gains = np.round((fit.logs - logs) * sample.loci.weights, 4)
            return Trial(fit.network, gains.tolist(), int(fit.work / lap.share))
        weights = self.whole.loci.weights
        total = float(self._logs_of(best, lap, self.whole, ROUGH, budget) @ weights)
        doubt = _PRUNED_LOSS * abs(total)
        fit = self.whole.sketch(network, near, budget, ROUGH, total - doubt - lap.margin if best else -np.inf)
        return Trial(fit.network, [float(fit.logs @ weights) - total + doubt], fit.work)

    def _logs_of(
        self, best: Network | None, lap: Lap, on: Sketcher, precision: Precision, budget: Budget
    ) -> np.ndarray:
        """The best network is fitted alike, since any network gains by a fit to a sample and loses by pruning."""
        if best is None:
            return np.zeros(len(on.loci))
        known = self._best_logs.get(lap)
        if known is None or known[0] != best:
            known = self._best_logs[lap] = (
                best,
                on.sketch(best, None, replace(budget, work=Budget().work), precision).logs,
            )
        return known[1]

    def _on_few_taxa(self, network: Network, best: Network, budget: Budget) -> list[float]:
        """Nothing if the two networks differ in too many places, or if a few taxa are no fair judge."""
        assert self.subsets
        loci, leaves = self.whole.loci, telling_taxa(network, best, _USUAL_LEAVES)
        if not 2 < sum(species in leaves for species in loci.species_of) <= _MOST_LEAVES:
            return []
        own, other = (restrict(each, [each.taxa[leaf] for leaf in leaves]) for each in (network, best))
        if own.key == other.key:
            return []
        part = Sketcher(self.subsets.of(leaves), self.whole.longest)
        to_beat = part.sketch(other, None, budget, LOOSE)
        gains = part.sketch(own, to_beat.network, budget, LOOSE).logs - to_beat.logs
        return [] if _needs_all_taxa(gains, loci.weights) else np.round(gains * loci.weights, 4).tolist()


class _OverRootings(Sketcher):
    def __init__(self, rootings: LikelyRootings, longest: float) -> None:
        super().__init__(rootings.loci, longest)
        self.rootings = rootings

    def on(self, loci: Loci) -> Sketcher:
        return _OverRootings(LikelyRootings(loci, self.rootings.pilot), self.longest)

    def record(self, network: Network, reference: np.ndarray, budget: Budget, pruning: Pruning) -> Recording:
        return Recording(network, self.rootings.likely(network), reference, budget, *pruning)


class UnrootedCourse:
    """A course for each place of the species' root, on which every gene tree has its likeliest rooting alone.

    One rooting cannot judge between two roots, so a candidate with another root than the best has all the likely ones.
    """

    def __init__(self, rootings: LikelyRootings, longest: float) -> None:
        self.rootings, self.longest, self._courses = rootings, longest, dict[int, Course]()
        first = self._at(rootings.place(centred(rootings.pilot)))
        self.laps, self._between_roots = first.laps, Course(_OverRootings(rootings, longest), first)

    def _at(self, place: int) -> Course:
        if place not in self._courses:
            loci, first = self.rootings.loci, next(iter(self._courses.values()), None)
            rooted = loci.with_shapes(self.rootings.likeliest(place), np.zeros(len(loci.trees), bool))
            self._courses[place] = Course(Sketcher(rooted, self.longest), first)
        return self._courses[place]

    def trial(self, lap: Lap, network: Network, near: Network | None, best: Network | None, budget: Budget) -> Trial:
        place = self.rootings.place(network)
        if best is None or self.rootings.place(best) == place:
            return self._at(place).trial(lap, network, near, best, budget)
        return Trial(network, [], 0) if lap.on_few_taxa else self._between_roots.trial(lap, network, near, best, budget)
