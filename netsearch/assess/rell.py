"""The RELL bootstrap: the networks' values for each locus are resampled, and nothing is fitted again."""

from typing import NamedTuple

import numpy as np

from netsearch.reconcile.resampling import Units

REPLICATES = 2000  # a percentage is then right to about 1
REJECTED = 0.05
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
    """`values` has a row for each network. With `merges_ties` those that tie take the values of the first of them."""

    def __init__(self, values: np.ndarray, units: Units, merges_ties: bool = False) -> None:
        self.units, self.twin = units, list(range(len(values)))
        for index in range(len(values)) if merges_ties else ():
            firsts = sorted(set(self.twin[: index + 1]))
            self.twin[index] = next(first for first in firsts if are_tied(values[first], values[index], units.weights))
        self.values = values[self.twin]
        self.totals = self.values @ units.weights
        self._deviations = units.resampled_deviations(self.values, REPLICATES)[:, self.twin]

    def wins(self, entrants: list[int]) -> np.ndarray:
        """The share of the resamples that each entrant wins among these; those that tie in one share it."""
        resampled = self.totals[entrants] + self._deviations[:, entrants]
        winners = resampled >= resampled.max(axis=1, keepdims=True) - _EQUAL
        return np.asarray((winners / winners.sum(axis=1, keepdims=True)).mean(axis=0))

    def support(self, has_feature: list[bool]) -> float:
        """The percentage of resamples in which the first network, or one tied with it, beats all that lack a feature.

        Others that have the feature stay out. Each differs in some other doubtful feature, and as no candidate differs
        in both, its wins would hide the doubt about this one.
        """
        entrants = [index for index, has in enumerate(has_feature) if not has or self.twin[index] == 0]
        wins = float(self.wins(entrants) @ [has_feature[index] for index in entrants])
        # Resampling shows no doubt about what only a locus or two speak of.
        others = (self.values[0] - self.values[index] for index in entrants if self.twin[index])
        return round(100 * min(wins, 1 - max(map(self.units.least_p, others), default=0)), 1)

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
