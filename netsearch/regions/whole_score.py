"""The scores of a whole network and of its smaller ones: exact where they are within reach, and otherwise estimated."""

from dataclasses import replace
from typing import Any

import numpy as np

from netsearch.criteria.base import rounded
from netsearch.graph.naming import Event, likest_edge
from netsearch.moves.edits import without
from netsearch.network import Network
from netsearch.reconcile.engine import TooCostly
from netsearch.regions.estimating import estimated_score
from netsearch.regions.merging import Merger
from netsearch.regions.study import Study
from netsearch.results.score import Score
from netsearch.search.problem import task
from netsearch.search.runner import InProcess, JournalRunner
from netsearch.selection.cross_validation import information_criterion
from netsearch.selection.scores import score_of

_WORK_IN_REACH = 2_000_000_000  # of one scoring: a fit then takes a minute or two
_SAMPLES, _SAMPLES_IN_HASTE = 12, 2  # parts from which a score is estimated
_SHARES = ("noisy_edges", "bad_loci", "stray_roots")


def _listed(merger: Merger) -> list[tuple[Network, float]]:
    """The chosen network, and what is left as the weakest reticulations go.

    Each comes with how far its regions put it behind the first.
    """
    found = [(network := merger.network, 0.0)]
    for event in sorted(merger.reticulations, key=lambda each: each.loss_if_removed or 0):
        larger, behind = found[-1]
        if (edge := likest_edge(larger, Event(*map(network.cluster_of, (event.recipient, event.donor))))) is not None:
            found.append((without(larger, edge), behind + max(event.loss_if_removed or 0, 0)))
    return found


def _with_gammas_of(fitted: Network, other: Network) -> Network:
    def ends(network: Network) -> list[tuple[int, int]]:
        return [(network.node_keys[edge.parent], network.node_keys[edge.child]) for edge in network.edges]

    gammas = dict(zip(ends(other), (edge.gamma for edge in other.edges)))
    return rounded(fitted.with_parameters([edge.length for edge in fitted.edges], [gammas[at] for at in ends(fitted)]))


def _exact(study: Study, network: Network, keeps_gammas: bool) -> Score | None:
    """None if it is too costly. Probabilities that a region has weighed are kept, so that their evidence holds."""
    criterion, budget = study.whole.criterion, replace(study.budget, work=_WORK_IN_REACH, patience=_WORK_IN_REACH // 4)
    try:
        fitted = criterion.optimize(network, budget)
        fitted = _with_gammas_of(fitted, criterion.presented(network)) if keeps_gammas else fitted
        exact = criterion.total(fitted, budget)
    except TooCostly:
        return None
    entry = score_of(criterion, fitted, exact.score, exact.bound, exact.tree_error)
    return replace(entry, score_as_true=criterion.score_as_true(fitted, budget)) if exact.tree_error else entry


def _mean_tree_error(fitted: list[dict[str, Any]]) -> dict[str, Any] | None:
    """The shares are means over the regions, and the classes of edges those of the usual one."""
    if not fitted:
        return None
    means = {key: round(float(np.mean([each[key] for each in fitted])), 6) for key in _SHARES}
    usual = min(fitted, key=lambda each: abs(each["noisy_edges"] - means["noisy_edges"]))
    return usual | means | {"sampling_error": round(sum(each["sampling_error"] for each in fitted), 2)}


def _estimated(merger: Merger, runner: JournalRunner, samples: int) -> list[Score]:
    study, kind = merger.draft.study, merger.draft.study.kind
    whole, error = estimated_score(study, merger.draft.planner, runner, samples)
    tree_error = _mean_tree_error([each.best.tree_error for each in merger.standing if each.best.tree_error])

    def entry(network: Network, behind: float) -> Score:
        score, loci = round(whole - kind.sign * behind, 2), study.loci.weights.sum()
        parameters = sum(edge.length is not None for edge in network.edges) + network.reticulations
        bic, aic = (
            information_criterion(rule, score, parameters, loci) if kind.is_likelihood else None
            for rule in ("bic", "aic")
        )
        return Score(
            rounded(network), score, parameters, bic, aic, tree_error=tree_error, estimate_error=float(f"{error:.2g}")
        )

    return [entry(*each) for each in _listed(merger)]


def rival_scores(merger: Merger, best: Score) -> list[Score]:
    """Those that --top asks for. They were compared in their regions, so each score is an estimate from that."""
    rivals, sign = (
        merger.support.networks[1 : merger.draft.study.settings.top] if merger.support else (),
        merger.draft.study.kind.sign,
    )
    return [
        Score(
            rounded(each.network),
            round(best.score - sign * each.difference, 2),
            best.parameters,
            estimate_error=max(each.standard_error, best.estimate_error or 0),
        )
        for each in rivals
    ]


def scores(merger: Merger, runner: JournalRunner) -> list[Score]:
    """The chosen network's comes first. If any is out of reach all are estimated, so that they can be compared."""
    study, chosen = merger.draft.study, merger.network
    if len(chosen.taxa) <= study.kind.most_species:
        named = {f"whole {each.key} {chosen.key}": task(_exact, each, each is chosen) for each, _ in _listed(merger)}
        if all(found := runner.once(named)):
            return found
    return _estimated(merger, runner, _SAMPLES)


def hasty_scores(merger: Merger) -> list[Score]:
    """For a run that must stop."""
    return _estimated(merger, JournalRunner(InProcess(merger.draft.study)), _SAMPLES_IN_HASTE)
