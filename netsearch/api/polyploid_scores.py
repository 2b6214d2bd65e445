"""`score` and `reconcile_loci` for loci with polyploids."""

from dataclasses import replace

from netsearch.api.polyploid_runs import phaser_for
from netsearch.api.reading import matched
from netsearch.api.requests import ReconcileRequest, ScoreRequest
from netsearch.basics import messages
from netsearch.basics.borrowing import one_blas_thread
from netsearch.basics.limits import MAX_LENGTH
from netsearch.criteria.error_model import ErrorModel
from netsearch.criteria.table import criterion_class
from netsearch.errors import InputError
from netsearch.network import Network
from netsearch.polyploids.describing import phased_copies
from netsearch.polyploids.phasing import Phaser
from netsearch.polyploids.scoring import Summed, allowing_for_error, on_subgenomes, summed
from netsearch.reconcile.engine import Budget
from netsearch.report.loci_table import Reconciliation, loci_table
from netsearch.results.score import Score
from netsearch.selection.scores import compared, with_loci


def _summed(request: ScoreRequest | ReconcileRequest, phaser: Phaser, networks: list[Network]) -> list[Summed]:
    with one_blas_thread:
        given = [on_subgenomes(phaser, matched(each, phaser.subgenomes.loci)) for each in networks]
        return [summed(phaser, each, request.optimize) for each in given]


def polyploid_scores(
    request: ScoreRequest, error_model: ErrorModel, networks: list[Network], budget: Budget
) -> list[Score]:
    if request.evidence:
        raise InputError("--evidence cannot test a network with --polyploids. infer weighs its origins and gene flow.")
    phaser = phaser_for(loci := error_model.loci, request.criterion, request.max_length, budget)
    found = _summed(request, phaser, networks)
    if error_model.fits:
        found = [allowing_for_error(phaser, each, request.optimize) for each in found]
    scores = [with_loci(each.score, each.criterion, each.per_locus) for each in found]
    return compared(scores, [each.criterion.sign * each.per_locus for each in found], loci)


def polyploid_rows(
    request: ReconcileRequest, error_model: ErrorModel, network: Network, budget: Budget
) -> Reconciliation:
    """Under parsimony a history is that of the cheapest assignment."""
    if error_model.fits:
        messages.PHASED_AS_WRITTEN.say()
    phaser = phaser_for(error_model.loci, request.criterion, MAX_LENGTH, budget)
    (found,) = _summed(request, phaser, [network])
    is_summed, phased = found.criterion.is_likelihood, phaser.subgenomes.phased(found.phasing.best())
    criterion = found.criterion if is_summed else criterion_class(request.criterion)(phased)
    fitted = found.network if is_summed else criterion.optimize(found.network, budget)
    table = loci_table(fitted, criterion.loci, criterion.trace(fitted, budget))
    return replace(table, phasing=[each._asdict() for each in phased_copies(phaser, found.network, found.phasing)])
