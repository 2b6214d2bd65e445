"""One gene tree as bit masks, and which of its lineages may coalesce.

Leaves are numbered depth-first, and a lineage is named by its leftmost leaf. `own` is always the leaves that descend
from the lineages of the edge in hand. A child is ready once all its leaves are one lineage of that edge.
"""

from typing import Any, NamedTuple

import numpy as np

from netsearch.reconcile.kernels.bundles import Pointer
from netsearch.reconcile.kernels.jit import helper, inline
from netsearch.reconcile.kernels.masks import (
    Mask,
    count,
    highest_bit,
    lowest_bit,
    lowest_index,
    mask_dtype,
    prefix_masks,
)
from netsearch.trees.compact import CLOSE, FIRST_LEAF, OPEN

ROOT = 0
_SIZES = np.dtype([(name, np.int64) for name in ("polytomies", "parts", "fans")])


class GeneTree(NamedTuple):
    """Nodes are in preorder, so node i's children are i + 1, after[i + 1], and so on up to after[i].

    pair_span[i] is the span of the node of two children, if any, whose second child starts at leaf i.
    Equal subtrees have equal signatures. `survey` fills `parts`, `firsts` and `tails` for one set of own leaves.
    """

    species: int
    sizes: Any
    prefix: Pointer
    span: Pointer
    signature: Pointer
    parent: Pointer
    after: Pointer
    leaf_node: Pointer
    species_of: Pointer
    pair_span: Pointer
    species_leaves: Pointer
    polytomies: Pointer
    parts: Pointer
    firsts: Pointer
    tails: Pointer
    groups: Pointer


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
        signature=np.zeros(2 * leaves, np.uint64),
        parent=numbers(),
        after=numbers(),
        leaf_node=numbers(),
        species_of=numbers(),
        pair_span=masks(leaves),
        species_leaves=masks(species),
        polytomies=numbers(),
        parts=numbers(),
        firsts=masks(leaves),
        tails=masks(leaves),
        groups=masks(leaves),
    )


@inline
def mixed(signature: Any, word: Any) -> Any:
    """A signature with one more word in it. The constants are those of SplitMix64."""
    signature = (signature ^ signature >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9) + word
    return (signature ^ signature >> np.uint64(27)) * np.uint64(0x94D049BB133111EB) + np.uint64(0x9E3779B97F4A7C15)


@inline
def _sign(g: GeneTree, node: int) -> None:
    child, signature = node + 1, np.uint64(OPEN)
    while child < g.after[node]:
        child, signature = g.after[child], mixed(signature, g.signature[child])
    g.signature[node] = signature


@helper
def load(g: GeneTree, symbols: Pointer, start: int, stop: int) -> None:
    """Unpack a topology."""
    for species in range(g.species):
        g.species_leaves[species] = g.prefix[0]
    g.sizes.polytomies = 0
    nodes, leaves, current = 0, 0, -1
    for position in range(start, stop):
        symbol = symbols[position]
        if symbol == CLOSE:
            g.span[current] = g.prefix[leaves] & ~g.span[current]
            g.after[current], second = nodes, g.after[current + 1]
            if g.after[second] < nodes:
                g.polytomies[g.sizes.polytomies] = current
                g.sizes.polytomies += 1
            else:
                g.pair_span[lowest_index(g.span[second])] = g.span[current]
            _sign(g, current)
            current = g.parent[current]
            continue
        g.parent[nodes] = current
        if symbol == OPEN:
            g.span[nodes] = g.prefix[leaves]
            current = nodes
        else:
            g.span[nodes] = g.prefix[leaves + 1] & ~g.prefix[leaves]
            g.species_leaves[symbol - FIRST_LEAF] |= g.span[nodes]
            g.after[nodes], g.leaf_node[leaves], g.pair_span[leaves] = nodes + 1, nodes, g.prefix[0]
            g.species_of[nodes], g.signature[nodes] = symbol - FIRST_LEAF, mixed(np.uint64(symbol), np.uint64(0))
            leaves += 1
        nodes += 1


@inline
def largest_clade(g: GeneTree, leaf: int, own: Mask) -> Any:
    node = g.leaf_node[leaf]
    while node != ROOT and not g.span[g.parent[node]] & ~own:
        node = g.parent[node]
    return node


@inline
def _list_parts(g: GeneTree, own: Mask) -> None:
    """The largest subtrees of two leaves or more that are wholly own."""
    rest = own
    while rest:
        node = largest_clade(g, lowest_index(rest), own)
        rest &= ~g.span[node]
        g.parts[g.sizes.parts] = node
        g.sizes.parts += g.after[node] > node + 1


@inline
def _list_fan(g: GeneTree, polytomy: int, own: Mask) -> None:
    """A fan is two or more children of a polytomy that are wholly own: their first leaves, and their other ones."""
    whole, firsts, child = g.prefix[0], g.prefix[0], polytomy + 1
    while child < g.after[polytomy]:
        if not g.span[child] & ~own:
            whole, firsts = whole | g.span[child], firsts | lowest_bit(g.span[child])
        child = g.after[child]
    g.firsts[g.sizes.fans], g.tails[g.sizes.fans] = firsts, whole & ~firsts
    g.sizes.fans += count(firsts) > 1


@inline
def survey(g: GeneTree, own: Mask, by_parts: bool) -> None:
    """Find where lineages with these leaves may coalesce. If they go `by_parts`, what lies within a part is ignored."""
    g.sizes.parts = g.sizes.fans = 0
    if by_parts:
        _list_parts(g, own)
    for index in range(g.sizes.polytomies):
        span = g.span[g.polytomies[index]]
        if count(span & own) > 1 and not (by_parts and span & own == span):
            _list_fan(g, g.polytomies[index], own)


@inline
def _free_places(g: GeneTree, fan: int, lineages: Mask) -> Mask:
    """The first leaves of a fan's children that are ready, or that have coalesced with a sibling."""
    places, rest = g.firsts[fan], lineages & g.tails[fan]
    while rest:
        places &= ~highest_bit(g.firsts[fan] & g.prefix[lowest_index(rest)])
        rest &= ~lowest_bit(rest)
    return places


@inline
def sort_siblings(g: GeneTree, lineages: Mask) -> Mask:
    """Give each fan's ready children its first free places, so that states alike become equal."""
    for fan in range(g.sizes.fans):
        places = _free_places(g, fan, lineages)
        ready, lineages = count(lineages & places), lineages & ~places
        for _ in range(ready):
            lineages |= lowest_bit(places)
            places &= ~lineages
    return lineages


@inline
def _add_group(g: GeneTree, groups: Any, members: Mask) -> Any:
    g.groups[groups] = members
    return groups + (count(members) > 1)


@inline
def group_lineages(g: GeneTree, lineages: Mask, own: Mask, counted: bool) -> Any:
    """List in `g.groups` the sets of lineages within which all are interchangeable and any two may coalesce.

    A group is the ready children of one node or, on a counted edge, a part.
    """
    groups, rest = 0, g.prefix[0] if counted else lineages
    for part in range(g.sizes.parts):
        groups = _add_group(g, groups, lineages & g.span[g.parts[part]])
    while rest:
        span = g.pair_span[lowest_index(rest)]
        rest &= ~lowest_bit(rest)
        if count(span & lineages) == 2 and not span & ~own:
            groups = _add_group(g, groups, span & lineages)
    for fan in range(g.sizes.fans):
        groups = _add_group(g, groups, lineages & _free_places(g, fan, lineages))
    return groups


@inline
def coalesce_fully(g: GeneTree, lineages: Mask) -> Mask:
    """What is left of an edge's lineages after every coalescence that the gene tree allows."""
    for part in range(g.sizes.parts):
        members = lineages & g.span[g.parts[part]]
        lineages = lineages & ~members | lowest_bit(members)
    for fan in range(g.sizes.fans):
        members = lineages & g.firsts[fan]
        lineages = lineages & ~members | lowest_bit(members)
    return lineages


@inline
def leaves_below(g: GeneTree, some: Mask, lineages: Mask, own: Mask) -> Mask:
    """The own leaves that go with `some` of the lineages. Each goes with the nearest lineage on its left."""
    leaves = g.prefix[0]
    while some:
        index = lowest_index(some)
        later = lineages & ~g.prefix[index + 1]
        leaves |= (g.prefix[lowest_index(later)] if later else own) & ~g.prefix[index]
        some &= ~lowest_bit(some)
    return leaves & own
