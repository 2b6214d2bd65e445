"""The verbs that take a network as given: score, reconcile_loci and check."""

import secrets
from dataclasses import replace

from netsearch.api.earlier_runs import error_model_for
from netsearch.api.following_up import evidence_for
from netsearch.api.polyploid_scores import polyploid_rows, polyploid_scores
from netsearch.api.reading import (
    as_list,
    as_loci,
    as_network,
    as_networks,
    in_blocks,
    matched,
    require_trees,
)
from netsearch.api.requests import MOST_WEIGHED, CheckRequest, NetworkLike, ReconcileRequest, ScoreRequest
from netsearch.api.stopping import held_to_memory
from netsearch.api.subgenomes import with_subgenomes
from netsearch.api.trusting_lengths import with_lengths_weighed
from netsearch.api.units import require_coalescent_units
from netsearch.assess.fit import check_fit
from netsearch.basics import messages
from netsearch.basics.borrowing import one_blas_thread
from netsearch.basics.cores import usable_cores
from netsearch.basics.limits import MAX_LENGTH, PROCESS_BYTES, SCRATCH_BYTES, memory_budget
from netsearch.basics.options import from_zero, takes
from netsearch.basics.phrases import listed
from netsearch.criteria.base import Criterion
from netsearch.criteria.error_model import ErrorModel
from netsearch.criteria.restarts import best_fit
from netsearch.criteria.table import criterion_class
from netsearch.errors import InputError, NetsearchError
from netsearch.graph.naming import hybrid_tags, own_tags
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.reconcile.engine import Budget
from netsearch.report.loci_table import Reconciliation, loci_table
from netsearch.results.fit import Fit
from netsearch.results.score import Score
from netsearch.selection.scores import compared, score_of, with_loci

_AMPLE_TABLES = 1 << 30  # what a worker of a search has, so that every network that it finds can be scored
_MANY_TREES = 20  # nobody compares more species trees on one gene tree


def lone_budget(max_memory: str | int | None, jobs: int | None) -> Budget:
    """Each thread has its own tables, whose size must not depend on the threads: it decides what is too costly."""
    spare = memory_budget(max_memory) - PROCESS_BYTES
    tables = min(spare // 2, max(_AMPLE_TABLES, spare // 12))
    threads = min(jobs or usable_cores(), spare * 4 // 5 // (tables + SCRATCH_BYTES))
    return Budget(table_bytes=tables, tape_bytes=spare // 5, threads=threads)


def chosen_seed(seed: int | None) -> int:
    return secrets.randbelow(1_000_000) if seed is None else int(from_zero("--seed", seed))


def _checks_units(request: ScoreRequest | ReconcileRequest) -> bool:
    return criterion_class(request.criterion).fits_parameters and not (request.optimize or request.coalescent_units)


def _error_model(
    request: ScoreRequest | ReconcileRequest, given: list[NetworkLike], networks: list[Network], loci: Loci
) -> ErrorModel:
    error_model = error_model_for(given, loci, request.criterion, request.tree_error)
    if _checks_units(request):
        require_coalescent_units(networks, error_model.strengths)
    return error_model


def _criterion(error_model: ErrorModel, longest: float, budget: Budget) -> Criterion:
    with one_blas_thread:
        return error_model.criterion(longest, budget)


def _wants_evidence(request: ScoreRequest, loci: Loci, networks: list[Network]) -> bool:
    if request.evidence:
        require_trees(loci, "--evidence")
        if not any(each.reticulations for each in networks):
            messages.IDLE_OPTION.say(option="--evidence", why="on networks with no reticulation")
    by_default = request.optimize and len(networks) <= MOST_WEIGHED and not loci.table
    return any(each.reticulations for each in networks) and (
        by_default if request.evidence is None else request.evidence
    )


@takes(ScoreRequest)
@held_to_memory
def score(request: ScoreRequest) -> list[Score]:
    """Score networks, in the order given. Several are also tested against the best of them.

    Args:
        genes: Gene trees as `read_gene_trees` gives them, or files or Newick text that need no reading option.
        networks: One or several networks, their texts, their files or result folders.
    """
    budget, loci = lone_budget(request.max_memory, request.jobs), as_loci(request.genes, request.criterion)
    uses_lengths = _checks_units(request)
    candidates = as_networks(given := as_list(request.networks), loci, request.criterion, uses_lengths=uses_lengths)
    if (
        len(loci) == 1
        and not loci.table
        and len(candidates) > _MANY_TREES
        and not any(network.reticulations for network in candidates)
    ):
        raise InputError(
            f"There is one gene tree and {len(candidates):,} networks, all trees. "
            "Are the gene trees and the network swapped?"
        )
    wants_evidence = not loci.ploidy and _wants_evidence(request, loci, candidates)
    error_model = _error_model(request, given, candidates, loci)
    if len(candidates) > 1 or wants_evidence:
        error_model = replace(error_model, loci=(loci := in_blocks(loci, request.block)))
    elif request.block:
        messages.IDLE_OPTION.say(option="--block", why="on the score of one network, with nothing to test")
    if loci.ploidy:
        return polyploid_scores(request, error_model, candidates, budget)
    criterion = _criterion(error_model, request.max_length, budget)
    scores = scores_under(criterion, candidates, request.optimize, budget)
    if not wants_evidence:
        return scores
    # Whatever the score takes the trees for, evidence must outlast their errors.
    error_model = ErrorModel(with_lengths_weighed(loci, "auto")[0], request.criterion, "auto")
    with one_blas_thread:
        found = (evidence_for(each.network, own, error_model, budget) for each, own in zip(scores, candidates))
        return [replace(each, evidence=evidence) for each, evidence in zip(scores, found)]


def scores_under(criterion: Criterion, networks: list[Network], optimize: bool, budget: Budget) -> list[Score]:
    loci, scores, values = criterion.loci, [], []
    for number, network in enumerate(networks, 1):
        try:
            network = matched(network, loci)
            if optimize:
                with one_blas_thread:
                    network = best_fit(criterion, network, budget)
            exact = criterion.score(network, budget)
        except NetsearchError as error:
            raise type(error)(f"Network {number}: {error}" if len(networks) > 1 else str(error)) from None
        entry = score_of(criterion, network, exact.score, exact.bound, exact.tree_error)
        as_true = criterion.score_as_true(network, budget) if exact.tree_error else entry.score
        scores.append(with_loci(replace(entry, score_as_true=as_true), criterion, exact.per_locus))
        values.append(criterion.sign * exact.per_locus)
    return compared(scores, values, loci)


@takes(ReconcileRequest)
@held_to_memory
def reconcile_loci(request: ReconcileRequest) -> Reconciliation:
    """For each locus, how likely it is to have taken each minor edge ("ml"), or one cheapest history ("mp").

    Args:
        genes: Gene trees as `read_gene_trees` gives them, or files or Newick text that need no reading option.
        network: A network, its text, its file or a result folder.
    """
    budget, loci = lone_budget(request.max_memory, request.jobs), as_loci(request.genes, request.criterion)
    require_trees(loci, "reconcile")
    given = as_network(request.network, loci, request.criterion, _checks_units(request))
    error_model = _error_model(request, [request.network], [given], loci)
    if loci.ploidy:
        return polyploid_rows(request, error_model, given, budget)
    criterion, network = _criterion(error_model, MAX_LENGTH, budget), matched(given, loci)
    # Even a score without parameters needs probabilities, to tell which edge is the minor one.
    if request.optimize or (not criterion.fits_parameters and all(edge.gamma is None for edge in network.edges)):
        network = best_fit(criterion, network, budget)
    tags = hybrid_tags(given)
    if renamed := [f"{own} is {tags[node]}" for node, own in own_tags(given).items() if own != tags[node]]:
        messages.TAGS_RENUMBERED.say(changes=listed(renamed))
    return loci_table(network, loci, criterion.trace(network, budget))


@takes(CheckRequest)
@held_to_memory
def check(request: CheckRequest) -> Fit:
    """Test whether a network's topology explains the triples or quartets, and find those that fit worst.

    Args:
        genes: Gene trees as `read_gene_trees` gives them, or files or Newick text that need no reading option.
        network: A network, its text, its file or a result folder.
    """
    request = with_subgenomes(request)[0]
    loci, budget = (
        in_blocks(as_loci(request.genes, request.criterion), request.block),
        lone_budget(request.max_memory, request.jobs),
    )
    network = matched(as_network(request.network, loci, request.criterion), loci)
    with one_blas_thread:
        return check_fit(network, Strengths(loci), request.simulations, chosen_seed(request.seed), budget)
