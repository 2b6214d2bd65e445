"""The RELL bootstrap: the networks' values for each locus are resampled, and nothing is fitted again."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from netsearch.reconcile.resampling import Units
from netsearch.results.support import REPLICATES

_SAME = 0.1  # a total or a sum of squared differences under this is only where two fits stopped
_EQUAL = 1e-6
_MOST_REFERENCES = 40  # networks further down than this decide no test


class ShTest(NamedTuple):
    """How far a network is behind the best, the standard error of that, and the p-value of its being no worse."""

    difference: float
    standard_error: float
    p_value: float


def are_tied(one: np.ndarray, other: np.ndarray, weights: np.ndarray) -> bool:
    """Whether two networks score the same on every locus, so that no number of such loci could tell them apart."""
    return bool((one - other) ** 2 @ weights < _SAME and abs((one - other) @ weights) < _SAME)


class RellBootstrap:
    """`values` has a row for each network. With `merges_ties` those that tie take the values of the first of them.

    A network with fewer reticulations may be given `head_starts`: what the rule asks the others to gain.
    """

    def __init__(self, values: np.ndarray, units: Units, merges_ties: bool = False) -> None:
        self.units, self.twin = units, list(range(len(values)))
        for index in range(len(values)) if merges_ties else ():
            firsts = sorted(set(self.twin[: index + 1]))
            self.twin[index] = next(first for first in firsts if are_tied(values[first], values[index], units.weights))
        self.values = values[self.twin]
        self.totals, self.head_starts = self.values @ units.weights, np.zeros(len(values))
        self._deviations = units.resampled_deviations(self.values, REPLICATES)[:, self.twin]

    def wins(self, entrants: list[int]) -> np.ndarray:
        """The share of the resamples that each entrant wins among these; those that tie in one share it."""
        resampled = (self.totals + self.head_starts)[entrants] + self._deviations[:, entrants]
        winners = resampled >= resampled.max(axis=1, keepdims=True) - _EQUAL
        return np.asarray((winners / winners.sum(axis=1, keepdims=True)).mean(axis=0))

    def shares(self, labels: Sequence[Hashable]) -> dict[Hashable, float]:
        """For each version of a feature, the percentage of resamples that a network with it wins.

        Of those with the first network's version only that one enters. Each of the others differs in another doubtful
        feature, and as no candidate differs in both, its wins would hide the doubt about this one.
        """
        firsts = {
            (self.twin[at], label): at for at, label in reversed([*enumerate(labels)]) if not at or label != labels[0]
        }
        entrants = sorted(firsts.values())
        wins = self.wins(entrants)
        # Resampling shows no doubt about what only a locus or two speak of.
        doubts = [self.units.least_p(self.values[0] - self.values[at]) if self.twin[at] else 0.0 for at in entrants]
        excess = max(0.0, wins[0] - 1 + max(doubts))
        wins[0], wins[np.argmax(doubts)] = wins[0] - excess, wins[np.argmax(doubts)] + excess
        found: dict[Hashable, float] = defaultdict(float)
        for at, share in zip(entrants, wins.tolist()):
            found[labels[at]] += 100 * share
        return found

    def support(self, has_feature: list[bool]) -> float:
        """The percentage for a feature of the first network."""
        return round(self.shares(has_feature)[True], 1)

    def sh_tests(self) -> list[ShTest]:
        """By the weighted Shimodaira-Hasegawa test, which allows for the best having been picked among many."""
        references, found = np.argsort(-self.totals, kind="stable")[:_MOST_REFERENCES], []
        for index, total in enumerate(self.totals):
            errors, behind = (
                np.sqrt(self.units.variance(self.values[references] - self.values[index])),
                self.totals[references] - total,
            )
            scale = np.maximum(errors, _EQUAL)
            resampled = ((self._deviations[:, references] - self._deviations[:, [index]]) / scale).max(axis=1)
            as_far = int((resampled >= (behind / scale).max() - _EQUAL).sum())
            p_value = max(
                (1 + as_far) / (1 + REPLICATES), self.units.least_p(self.values[references[0]] - self.values[index])
            )
            is_tested = behind[0] > _EQUAL and self.units.count > 1
            found.append(ShTest(float(behind[0]), float(errors[0]), p_value if is_tested else 1.0))
        return found
