"""A network's score as users get it."""

from netsearch.assess.choice import information_criterion
from netsearch.criteria.base import Criterion
from netsearch.network import Network
from netsearch.noise.rates import TreeError
from netsearch.report.results import Score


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
