"""What a network node sees of a gene tree: its forest, the largest clades on the leaves below the node.

A step's table depends on nothing else of the gene tree. The clades keep their order, so two gene trees with one forest
number their lineages alike, but for the gaps that the other leaves make.
"""

from typing import Any

import numpy as np

from netsearch.reconcile.kernels.bundles import Pointer
from netsearch.reconcile.kernels.gene_tree import GeneTree, largest_clade, mixed, survey
from netsearch.reconcile.kernels.jit import inline
from netsearch.reconcile.kernels.masks import Mask, count, lowest_bit, lowest_index


@inline
def _with_fans(g: GeneTree, below: Mask, signature: Any) -> Any:
    """Clades that a polytomy joins may coalesce, as others may not."""
    survey(g, below, True)
    for fan in range(g.sizes.fans):
        rest, signature = g.firsts[fan], mixed(signature, np.uint64(0))
        while rest:
            signature = mixed(signature, np.uint64(1 + count(below & g.prefix[lowest_index(rest)])))
            rest &= ~lowest_bit(rest)
    return signature


@inline
def with_forest(g: GeneTree, below: Mask, signature: Any) -> Any:
    rest = below
    while rest:
        node = largest_clade(g, lowest_index(rest), below)
        rest, signature = rest & ~g.span[node], mixed(signature, g.signature[node])
    return _with_fans(g, below, signature) if g.sizes.polytomies else signature


@inline
def match_leaves(twins: Pointer, there: Mask, here: Mask) -> None:
    """For each leaf of a forest in another gene tree, the same leaf in this one."""
    while there:
        twins[lowest_index(there)] = lowest_bit(here)
        there, here = there & ~lowest_bit(there), here & ~lowest_bit(here)


@inline
def translated(twins: Pointer, leaves: Mask) -> Mask:
    found = leaves & ~leaves
    while leaves:
        found, leaves = found | twins[lowest_index(leaves)], leaves & ~lowest_bit(leaves)
    return found
