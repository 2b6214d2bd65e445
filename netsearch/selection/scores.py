"""A network's score as users get it."""

import math
from dataclasses import replace

import numpy as np

from netsearch.assess.rell import RellBootstrap
from netsearch.criteria.base import Criterion
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.noise.rates import TreeError
from netsearch.reconcile.resampling import Units
from netsearch.results.score import Score
from netsearch.selection.cross_validation import information_criterion


def printable(criterion: Criterion, score: float) -> float:
    """A count is an integer, unless weights make it a fraction."""
    return score if criterion.fits_parameters or not score.is_integer() else int(score)


def score_of(criterion: Criterion, network: Network, score: float, bound: float, error: TreeError | None) -> Score:
    parameters, loci = criterion.parameters(network), criterion.loci.weights.sum()
    bic, aic = (
        information_criterion(rule, score, parameters, loci) if criterion.is_likelihood else None
        for rule in ("bic", "aic")
    )
    score = printable(criterion, score)
    return Score(
        network,
        score,
        parameters,
        bic,
        aic,
        bound,
        (),
        None if error else score,
        error and error.to_dict(),
        snaq_score=criterion.snaq_score(network),
    )


def with_loci(entry: Score, criterion: Criterion, values: np.ndarray) -> Score:
    """With each locus's score, in the order of the input."""
    per_locus: list[float | None] = [printable(criterion, each) for each in values.tolist()]
    for place in criterion.loci.left_out:
        per_locus.insert(place, None)
    return replace(entry, per_locus=() if criterion.loci.table else tuple(per_locus))


def compared(scores: list[Score], values: list[np.ndarray], loci: Loci) -> list[Score]:
    """Each with its test against the best, from their `values` for each locus."""
    if len(scores) < 2 or loci.table:
        return scores
    sh_tests = RellBootstrap(np.array(values), Units(loci)).sh_tests()
    # Networks that differ next to nothing do so very evenly, so no test may be surer than their likelihood ratio.
    bounded = (
        each._replace(p_value=max(each.p_value, math.erfc(math.sqrt(max(each.difference, 0))))) for each in sh_tests
    )
    return [replace(entry, **standing._asdict()) for entry, standing in zip(scores, bounded)]
