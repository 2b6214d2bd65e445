"""One gene tree as bit masks, and which of its lineages may coalesce.

Leaves are numbered depth-first, and a lineage is named by its leftmost leaf. `elsewhere` is always the lineages
that are live on another edge or have yet to enter.
"""

from typing import Any, NamedTuple

import numpy as np

from netsearch.reconcile.kernels.jit import helper, inline
from netsearch.reconcile.kernels.masks import Mask, Pointer, count, lowest_bit, lowest_index, mask_dtype, prefix_masks
from netsearch.shapes import CLOSE, FIRST_LEAF, OPEN

ROOT = 0
_SIZES = np.dtype([("polytomies", np.int64)])


class GeneTree(NamedTuple):
    """Nodes are in preorder, so node i's children are i + 1, after[i + 1], and so on up to after[i]."""

    species: int
    sizes: Any
    prefix: Pointer
    span: Pointer
    parent: Pointer
    after: Pointer
    leaf_node: Pointer
    species_leaves: Pointer
    polytomies: Pointer
    groups: Pointer
    group_node: Pointer
    group_at: Pointer


def new_gene_tree(leaves: int, species: int) -> GeneTree:
    def masks(size: int) -> np.ndarray:
        return np.zeros(size, mask_dtype(leaves))

    def numbers() -> np.ndarray:
        return np.zeros(2 * leaves, np.int64)

    return GeneTree(
        species=species,
        sizes=np.zeros(1, _SIZES),
        prefix=prefix_masks(leaves),
        span=masks(2 * leaves),
        parent=numbers(),
        after=numbers(),
        leaf_node=numbers(),
        species_leaves=masks(species),
        polytomies=numbers(),
        groups=masks(leaves),
        group_node=numbers(),
        group_at=numbers(),
    )


@helper
def load(g: GeneTree, symbols: Pointer, start: int, stop: int) -> None:
    """Unpack a shape."""
    for species in range(g.species):
        g.species_leaves[species] = g.prefix[0]
    g.sizes.polytomies = 0
    nodes, leaves, current = 0, 0, -1
    for position in range(start, stop):
        symbol = symbols[position]
        if symbol == CLOSE:
            g.span[current] = g.prefix[leaves] & ~g.span[current]
            g.after[current] = nodes
            if g.after[g.after[current + 1]] < nodes:
                g.polytomies[g.sizes.polytomies] = current
                g.sizes.polytomies += 1
            current = g.parent[current]
            continue
        g.parent[nodes] = current
        if symbol == OPEN:
            g.span[nodes] = g.prefix[leaves]
            current = nodes
        else:
            g.span[nodes] = g.prefix[leaves + 1] & ~g.prefix[leaves]
            g.species_leaves[symbol - FIRST_LEAF] |= g.span[nodes]
            g.after[nodes], g.leaf_node[leaves] = nodes + 1, nodes
            leaves += 1
        nodes += 1


@inline
def highest_clear(g: GeneTree, lineages: Mask, blockers: Mask) -> int:
    """The highest node above the first of `lineages` that has none of `blockers` below it."""
    node = g.leaf_node[lowest_index(lineages)]
    while node != ROOT and not g.span[g.parent[node]] & blockers:
        node = g.parent[node]
    return node


@inline
def _add_to_siblings(g: GeneTree, groups: int, node: int, lineage: Mask) -> int:
    """File a ready child with its ready siblings, and return the new number of groups."""
    parent = max(g.parent[node], ROOT)
    group = g.group_at[parent]
    if group < groups and g.group_node[group] == parent:
        g.groups[group] |= lineage
        return groups
    g.groups[groups], g.group_node[groups], g.group_at[parent] = lineage, parent, groups
    return groups + 1


@inline
def group_lineages(g: GeneTree, lineages: Mask, elsewhere: Mask, counted: bool) -> int:
    """Sort an edge's lineages into `g.groups`, within which they are interchangeable and any two may coalesce.

    A group is the ready children of one node or, on a counted edge, a subtree that lies wholly on the edge.
    """
    groups, rest = 0, lineages
    while rest:
        blockers = elsewhere if counted else elsewhere | lineages & ~lowest_bit(rest)
        node = highest_clear(g, rest, blockers)
        members = rest & g.span[node]
        rest &= ~members
        if count(members) > 1:
            g.groups[groups], g.group_node[groups] = members, -1
            groups += 1
        elif not counted or g.sizes.polytomies:
            groups = _add_to_siblings(g, groups, node, members)
    return groups


@inline
def coalesce_fully(g: GeneTree, lineages: Mask, elsewhere: Mask) -> Mask:
    """What is left of an edge's lineages after every coalescence that the gene tree allows."""
    groups, rest, left = 0, lineages, g.prefix[0]
    while rest:
        node = highest_clear(g, rest, elsewhere)
        grown = _add_to_siblings(g, groups, node, lowest_bit(rest)) if g.sizes.polytomies else groups + 1
        if grown > groups:
            left |= lowest_bit(rest)
        groups = grown
        rest &= ~g.span[node]
    return left


@helper
def sort_siblings(g: GeneTree, keys: Pointer, key: int, slots: int, inside: Mask) -> None:
    """Give a polytomy's ready children its first free places, edge by edge, so that states alike become equal."""
    live = g.span[ROOT] & ~inside
    for slot in range(slots):
        live |= keys[key + slot]
    for index in range(g.sizes.polytomies):
        node = g.polytomies[index]
        if not g.span[node] & inside & ~lowest_bit(g.span[node]):
            continue
        places, child = g.prefix[0], node + 1
        while child < g.after[node]:
            first = lowest_bit(g.span[child])
            if not g.span[child] & live & ~first:
                places |= first & inside
            child = g.after[child]
        free = places
        for slot in range(slots):
            mask = keys[key + slot] & ~places
            for _ in range(count(keys[key + slot] & places)):
                mask |= lowest_bit(free)
                free &= ~mask
            keys[key + slot] = mask
        live = live & ~places | places & ~free
