"""Whether each locus took a reticulation edge, given its neighbours: a hidden Markov model with two states.

Over a distance d the state is kept with the chance exp(-d / reach), and is otherwise drawn anew by the edge's share.
"""

from typing import NamedTuple

import numpy as np

from netsearch.reconcile.kernels.jit import kernel

_SUREST = 1e-4  # of a locus's own posterior: a tree may be wrong in ways that the model lacks
_STARTS = 8  # reaches, from a fraction of the usual gap to the longest stretch


class Smoothed(NamedTuple):
    posteriors: np.ndarray
    reach: float


@kernel
def _forward(ratios: np.ndarray, kept: np.ndarray, share: float, priors: np.ndarray) -> float:
    """The log-likelihood ratio of all. `priors` gets each locus's probability given those before it."""
    total, before = 0.0, share
    for locus in range(len(ratios)):
        priors[locus] = kept[locus] * before + (1 - kept[locus]) * share
        scale = priors[locus] * ratios[locus] + 1 - priors[locus]
        total, before = total + np.log(scale), priors[locus] * ratios[locus] / scale
    return total


def _odds(probabilities: np.ndarray) -> np.ndarray:
    return probabilities / np.maximum(1 - probabilities, 1e-300)


def posteriors(ratios: np.ndarray, kept: np.ndarray, share: float) -> np.ndarray:
    """From each locus's likelihood ratio, and the chance that it has `kept` the state of the one before."""
    ahead, behind = np.empty((2, len(ratios)))
    _forward(ratios, kept, share, ahead)
    # The chain is reversible, so the loci after one speak of it just as those before it do.
    _forward(ratios[::-1].copy(), np.append(0, kept[:0:-1]), share, behind)
    return np.asarray(1 - 1 / (1 + _odds(ahead) * ratios * _odds(behind[::-1]) * (1 - share) / share))


def smoothed(own: np.ndarray, gaps: np.ndarray) -> Smoothed:
    """From each locus's `own` posterior, NaN if it tells nothing, and its gap to the last, which may be infinite."""
    from scipy.optimize import minimize
    from scipy.special import expit, logit

    prior = float(np.clip(np.nanmean(own), _SUREST, 1 - _SUREST))
    ratios = np.nan_to_num(_odds(np.clip(own, _SUREST, 1 - _SUREST)) * (1 - prior) / prior, nan=1.0)
    near, priors = gaps[np.isfinite(gaps) & (gaps > 0)], np.empty(len(own))
    if not len(near):
        return Smoothed(np.nan_to_num(own, nan=prior), 0.0)

    def loss(point: np.ndarray) -> float:
        return -float(_forward(ratios, np.exp(-gaps / np.exp(point[0])), expit(point[1]), priors))

    bounds = [(np.log(np.median(near) / 20), np.log(near.sum())), (logit(_SUREST), logit(1 - _SUREST))]
    start = min((np.array([each, logit(prior)]) for each in np.linspace(*bounds[0], _STARTS)), key=loss)
    best = minimize(loss, start, method="L-BFGS-B", bounds=bounds).x
    reach, share = float(np.exp(best[0])), float(expit(best[1]))
    return Smoothed(posteriors(ratios, np.exp(-gaps / reach), share), reach)
