"""Comparing a reticulation's share among groups of loci, such as X and the autosomes."""

from dataclasses import replace

import numpy as np

from netsearch.basics.phrases import counted, suggestion
from netsearch.errors import InputError
from netsearch.formats.conditions import column_of
from netsearch.formats.tables import cell_number
from netsearch.loci import Loci
from netsearch.questions.local_fits import LocalFit, fitted_in_full
from netsearch.reconcile.resampling import Units
from netsearch.results.questions import GroupShare
from netsearch.selection.finding import widened
from netsearch.selection.measures import gamma_interval

Groups = dict[str, np.ndarray]  # whether each locus is in each

_MOST_GROUPS, _QUANTILES = 60, 4
_FEWEST_LOCI = 10  # in a group: fewer cannot fit a network
_BATCHES = 10  # runs of neighbours, whose scatter shows how far a group's loci are linked


def _by_quantiles(numbers: np.ndarray) -> Groups:
    bounds = np.unique(np.nanquantile(numbers, np.linspace(0, 1, _QUANTILES + 1)))
    classes = np.searchsorted(bounds[1:-1], numbers)
    return {
        f"{bounds[at]:.3g} to {bounds[at + 1]:.3g}": (classes == at) & ~np.isnan(numbers)
        for at in range(len(bounds) - 1)
    }


def groups_of(loci: Loci, option: str) -> Groups:
    """COLUMN has a group for each value, or each quarter of many numbers. COLUMN=A,B sets those against the rest."""
    name, _, chosen = option.partition("=")
    cells = np.array(column_of(loci.positions, name.strip(), "--partition"))
    values = [each for each in dict.fromkeys(cells.tolist()) if each]
    if wanted := [each.strip() for each in chosen.split(",") if each.strip()]:
        if unknown := [each for each in wanted if each not in values]:
            raise InputError(f"--partition {option}: no locus has {unknown[0]} there.{suggestion(unknown[0], values)}")
        groups = {",".join(wanted): np.isin(cells, wanted), "the rest": ~np.isin(cells, [*wanted, ""])}
    elif len(values) <= _MOST_GROUPS:
        groups = {each: cells == each for each in values}
    elif all(cell_number(each) is not None for each in values):
        groups = _by_quantiles(np.array(list(map(cell_number, cells)), float))
    else:
        raise InputError(
            f"--partition {option} gives {counted(len(values), 'group')}, and {_MOST_GROUPS} can be compared. "
            f"Set some against the rest, as in --partition '{name}={values[0]}'."
        )
    if sum(map(is_large, groups.values())) < 2:
        raise InputError(
            f"--partition {option} does not give two groups of {_FEWEST_LOCI} loci. Choose another column."
        )
    return groups


def is_large(group: np.ndarray) -> bool:
    return bool(group.sum() >= _FEWEST_LOCI)


def _inflation(loci: Loci, residuals: np.ndarray, group: np.ndarray) -> float:
    """A group may have too few blocks to tell, so it has that of all the loci, or its own if that is more."""
    if loci.blocks is None:
        return 1.0
    own = loci.reweighted(loci.weights * group)
    batches = np.argsort(np.argsort(loci.blocks[group], kind="stable")) * _BATCHES // len(own)
    return max(Units(loci).inflation(residuals), Units(replace(own, blocks=batches)).inflation(residuals[group]))


def shares_by_group(view: LocalFit, own: np.ndarray, groups: Groups) -> tuple[tuple[GroupShare, ...], float | None]:
    """With the p-value for their being equal. `own` has each locus's posterior.

    Each group has its own lengths, since lineages sort faster on X, and where recombination is rare.
    """
    from scipy.special import chdtrc

    problem, groups = view.decision.problem, {name: each for name, each in groups.items() if is_large(each)}
    residuals, found, errors = np.zeros(len(own)), [], []
    for group in groups.values():
        residuals[group] = own[group] - own[group].mean()
    for name, group in groups.items():
        local = problem.reweighted(problem.loci.weights * group / _inflation(problem.loci, residuals, group))
        local.criterion.loci = replace(local.criterion.loci, blocks=None)
        network = fitted_in_full(local, view.network)
        if ends := gamma_interval(local, network, view.edge):
            gamma = network.edges[view.edge].gamma or 0.0
            found.append(GroupShare(name, int(group.sum()), round(gamma, 4), widened(problem, ends, gamma)))
            errors.append(max(ends.high - gamma, gamma - ends.low, 1e-3) / 1.96)
    if len(found) < 2:
        return tuple(found), None
    gammas, weights = np.array([each.gamma for each in found]), np.array(errors) ** -2
    scatter = weights @ (gammas - np.average(gammas, weights=weights)) ** 2
    return tuple(found), float(f"{chdtrc(len(found) - 1, scatter):.3g}")
