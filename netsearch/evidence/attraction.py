"""How far uneven rates could make the votes of some quartets lean, with no gene flow."""

import numpy as np

from netsearch.evidence.paths import Paths, QuartetLengths, clear_mean

# In simulations a quartet leant by up to this many times its pull over its usual inner edge. That was with distance
# trees; those by likelihood leant a third as far.
_BY_PULL = 3.0
_BY_IMBALANCE = 0.2  # the other way, where short loci show a fast sister's inner edges more often


def _false_votes(lengths: QuartetLengths, weights: np.ndarray) -> np.ndarray:
    """[quartet, for B with C or for A with C]: the most that errors could add to the sum of the loci's votes."""
    votes = np.abs(lengths.vote)
    count = votes @ weights
    inner = np.nan_to_num(votes * lengths.inner) @ weights / np.maximum(count, 1)
    by_pull = _BY_PULL * clear_mean(lengths.pull, weights) / np.maximum(inner, 1e-9)
    by_imbalance = -_BY_IMBALANCE * clear_mean(lengths.imbalance, weights)
    leans = [np.maximum(sign * by_pull, sign * by_imbalance) for sign in (1, -1)]
    return np.asarray((np.clip(leans, 0, 1) * count).T)


class Attraction:
    """The lengths must be in substitutions a site, since two branches share one by the product of theirs."""

    def __init__(self, paths: Paths) -> None:
        self.paths, self._known = paths, dict[tuple[int, ...], np.ndarray]()

    def false_votes(self, quartets: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For each quartet in its roles, with the weight of its votes for B with C."""
        rows = list(map(tuple, quartets.tolist()))
        if new := [each for each in dict.fromkeys(rows) if each not in self._known]:
            self._known |= dict(zip(new, _false_votes(self.paths.of_quartets(np.array(new)), self.paths.loci.weights)))
        both = np.array([self._known[each] for each in rows]).reshape(-1, 2)
        return np.asarray(np.where(weights > 0, both[:, 0], both[:, 1]) * np.abs(weights))
