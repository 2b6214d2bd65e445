"""The verbs that take a network as given: score, reconcile_loci and check."""

import secrets
from collections.abc import Iterable

from threadpoolctl import threadpool_limits

from netsearch.api.reading import Genes, NetworkLike, as_loci, as_network, as_networks, matched
from netsearch.assess.choice import information_criterion
from netsearch.assess.fit import Fit, check_fit
from netsearch.errors import InputError, NetsearchError
from netsearch.limits import PROCESS_BYTES, memory_budget
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.engine import Budget
from netsearch.report.loci_table import Reconciliation, loci_table
from netsearch.report.results import Score
from netsearch.search.criteria import Criterion, criterion_name, make_criterion
from netsearch.search.restarts import best_fit


def lone_budget(max_memory: str | int | None) -> Budget:
    spare = memory_budget(max_memory) - PROCESS_BYTES
    return Budget(table_bytes=spare // 2, tape_bytes=spare // 5)


def chosen_seed(seed: int | None) -> int:
    if seed is not None and seed < 0:
        raise InputError(f"--seed must be a whole number from 0 up, not {seed}.")
    return secrets.randbelow(1_000_000) if seed is None else seed


def score_of(
    criterion: Criterion,
    loci: Loci,
    network: Network,
    score: float,
    bound: float,
    per_locus: tuple[float | None, ...] = (),
) -> Score:
    parameters = criterion.parameters(network)
    bic, aic = (
        information_criterion(rule, score, parameters, loci.weights.sum()) if criterion.name == "ml" else None
        for rule in ("bic", "aic")
    )
    return Score(network, _whole(criterion, score), parameters, bic, aic, bound, per_locus)


def _whole(criterion: Criterion, score: float) -> float:
    return int(score) if criterion.name == "mp" and score.is_integer() else score


def score(
    genes: Genes,
    networks: NetworkLike | Iterable[NetworkLike],
    *,
    criterion: str = "ml",
    optimize: bool = False,
    max_length: float = 10.0,
    max_memory: str | int | None = None,
) -> list[Score]:
    """Score networks, in the order given, by "ml", "mp" or "mpl". With `optimize` their parameters are fitted first."""
    name, budget, loci, candidates = (
        criterion_name(criterion),
        lone_budget(max_memory),
        as_loci(genes),
        as_networks(networks),
    )
    if len(loci) == 1 and len(candidates) > 20 and not any(network.reticulations for network in candidates):
        raise InputError(
            f"There is one gene tree and {len(candidates):,} networks, all trees. "
            "Are the gene trees and the network swapped?"
        )
    scorer, scores = make_criterion(name, loci, max_length), []
    for number, network in enumerate(candidates, 1):
        try:
            network = matched(network, loci)
            if optimize:
                with threadpool_limits(1):
                    network = best_fit(scorer, network, budget)
            exact = scorer.score(network, budget)
        except NetsearchError as error:
            raise type(error)(f"Network {number}: {error}" if len(candidates) > 1 else str(error)) from None
        per_locus: list[float | None] = [_whole(scorer, value) for value in exact.per_locus.tolist()]
        for place in loci.left_out:
            per_locus.insert(place, None)
        scores.append(score_of(scorer, loci, network, exact.score, exact.bound, tuple(per_locus)))
    return scores


def reconcile_loci(
    genes: Genes,
    network: NetworkLike,
    *,
    criterion: str = "ml",
    optimize: bool = False,
    max_memory: str | int | None = None,
) -> Reconciliation:
    """For each locus, how likely it is to have taken each minor edge ("ml"), or one cheapest history ("mp")."""
    name, budget, loci = criterion_name(criterion), lone_budget(max_memory), as_loci(genes)
    if name == "mpl":
        raise InputError("Triples give no history of a locus. Use --criterion ml or mp.")
    fitted = matched(as_network(network), loci)
    if optimize or (name == "mp" and all(edge.gamma is None for edge in fitted.edges)):
        fitted = best_fit(make_criterion(name, loci), fitted, budget)
    return loci_table(fitted, loci, name, budget)


def check(
    genes: Genes,
    network: NetworkLike,
    *,
    simulations: int = 199,
    seed: int | None = None,
    max_memory: str | int | None = None,
) -> Fit:
    """Test whether a network's topology explains the frequencies of triples, and find those that fit worst."""
    loci = as_loci(genes)
    return check_fit(matched(as_network(network), loci), loci, simulations, chosen_seed(seed), lone_budget(max_memory))
