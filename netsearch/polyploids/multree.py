"""The multi-labelled tree: the search and the phasing take turns, and then origins are joined while they can be."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from netsearch.basics.phrases import counted
from netsearch.criteria.base import Scored
from netsearch.errors import LimitError, TooManyOrigins
from netsearch.moves.displayed import major_tree
from netsearch.moves.folding import polyploidies_in
from netsearch.network import Network, assemble_named
from netsearch.polyploids.origins import Simpler, best_simpler, with_fewer_origins
from netsearch.polyploids.phasing import Phaser, Phasing
from netsearch.search.climbing import Search
from netsearch.search.constraints import Constraints
from netsearch.search.effort import Effort
from netsearch.search.problem import Problem, Task, in_process, task

_TURNS = 5
_GUESSES = 8  # from the distances, of which the best is searched, or more if the effort has more leaders

RunStep = Callable[[Task], Any]  # on the phaser; a resumed run has the result already


class Steering(NamedTuple):
    """A tree on the subgenomes to `start` from, and the constraints to which a search is `held`."""

    start: Network | None = None
    held: Constraints = Constraints()


_FREE = Steering()


def _searched(phaser: Phaser, phasing: Phasing, effort: Effort, start: Network | None, held: Constraints) -> Scored:
    problem = Problem(phaser.criterion(phasing), effort, held, phaser.budget)
    best = Search(problem, 0, in_process(problem), [start] if start else []).finished(0).best(0)
    if not best:
        raise LimitError("No tree could be scored within the memory budget. Raise --max-memory.")
    return best.scored


def _climbed(
    phaser: Phaser, phasing: Phasing, effort: Effort, known: set[int], run: RunStep, steering: Steering
) -> tuple[Scored, Phasing] | None:
    """Until the tree stays as it is. None if it comes to one that is `known`, whose end has been seen."""
    best, own = Scored(-np.inf, steering.start), set[int]()
    for _ in range(_TURNS):
        best = run(task(_searched, phasing, effort, best.network, steering.held))
        assert best.network
        if (key := numbered(phaser, best.network)[0].key) in own:
            break
        if key in known:
            return None
        own.add(key)
        phasing = phaser.rephased(best.network, phasing)
    known |= own
    return best, phasing


def numbered(phaser: Phaser, network: Network) -> tuple[Network, list[int]]:
    """With each species' subgenomes in an order that goes by the tree, so that those of one parent have one number."""
    tree = major_tree(network) if network.reticulations else network
    subgenomes, order, pending = phaser.subgenomes, list[int](), [tree.root]
    for_sorting = [
        (subgenomes.species_in(tree, each & ~subgenomes.polyploid) or ("\uffff",), subgenomes.species_in(tree, each))
        for each in tree.clusters
    ]
    while pending:
        node = pending.pop()
        below = [tree.edges[edge].child for edge in tree.edges_below[node]]
        pending += sorted(below, key=for_sorting.__getitem__, reverse=True)
        order += [node] * (not below)
    waiting = {name: iter(taxa) for name, taxa in subgenomes.taxa_of.items()}
    new_taxon = dict(sorted((leaf, next(waiting[subgenomes.species_of[leaf]])) for leaf in order))
    return assemble_named(network.edges, {leaf: tree.taxa[new] for leaf, new in new_taxon.items()}), list(
        new_taxon.values()
    )


def _with_one_origin_fewer(
    phaser: Phaser, phasing: Phasing, tree: Network, at_any_distance: bool, held: Constraints
) -> Simpler | None:
    others = list(filter(held.are_met, with_fewer_origins(tree, phaser.subgenomes.species_of, at_any_distance)))
    return best_simpler(phaser.criterion(phasing), tree, others, phaser.budget)


def _with_fewest_origins(
    phaser: Phaser, tree: Network, phasing: Phasing, most: int | None, run: RunStep, held: Constraints
) -> tuple[Network, Phasing]:
    species_of, start = phaser.subgenomes.species_of, tree
    while True:
        is_over = most is not None and polyploidies_in(tree, species_of) > most
        simpler = run(task(_with_one_origin_fewer, phasing, tree, is_over, held))
        if is_over and not simpler:
            raise TooManyOrigins(
                f"No tree of these species has only {counted(most or 0, 'polyploidy', 'polyploidies')}. Allow more."
            )
        if not simpler or (simpler.is_rejected and not is_over):
            return tree, phasing if tree is start else phaser.rephased(tree, phasing)
        tree = simpler.network


def multree(
    phaser: Phaser,
    effort: Effort,
    most: int | None,
    announce: Callable[[str], None],
    run: RunStep,
    steering: Steering = _FREE,
) -> tuple[Network, Phasing]:
    """A tree on the subgenomes, with at `most` so many polyploidies, and the phasing on it."""
    announce("Telling the subgenomes apart")
    tables, known = phaser.distances.first_tables(_GUESSES)[: effort.leaders], set[int]()
    tables = [phaser.distances.table_on(steering.start)] if steering.start else tables
    climbs = (_climbed(phaser, phaser.guess(table), effort.from_a_good_start, known, run, steering) for table in tables)
    best, phasing = max(filter(None, climbs), key=lambda each: each[0].value)
    assert best.network
    announce("Counting the origins")
    tree, phasing = _with_fewest_origins(phaser, best.network, phasing, most, run, steering.held)
    tree, new_taxon = numbered(phaser, tree)
    return tree, phasing.renumbered(new_taxon)
