"""Whether a search can afford to score every candidate on all the species. It is counted in operations."""

import math
from dataclasses import replace

from netsearch.reconcile.engine import TooCostly, Traversal
from netsearch.reconcile.kernels.weights import LINEAR
from netsearch.reconcile.parameters import parameter_vector
from netsearch.reconcile.start import fitted_starting_tree
from netsearch.reconcile.triples import Triples
from netsearch.regions.planning import TILE_TIPS
from netsearch.regions.study import Study

# What one candidate costs in the regions that cover a network, for each gene tree, and whatever the gene trees.
_FOR_A_TREE, _FOR_A_CANDIDATE = 700, 300_000
_PER_SUBTREE = 40  # the surrogate's work on a triple, for each candidate that it proposes
_TREES_TRIED, _TOLERANCE = 32, 5e-3


def is_whole_affordable(study: Study) -> bool:
    """It is if that costs no more than regions would. A table of concordance factors cannot be cut into regions."""
    loci, species = study.resolved, len(study.loci.species)
    if loci.table or species <= TILE_TIPS:  # a region would be the whole
        return True
    allowed = _FOR_A_CANDIDATE + _FOR_A_TREE * len(loci.trees)
    by_surrogate = _PER_SUBTREE * math.comb(species, study.kind.subtree_taxa or 3)
    if by_surrogate > allowed or study.kind.subtree_taxa:
        return by_surrogate <= allowed or math.comb(species, 3) * _PER_SUBTREE <= _FOR_A_CANDIDATE / 3
    some = loci.of_topologies(sorted(loci.trees)[:: math.ceil(len(loci.trees) / _TREES_TRIED)])
    triples = Triples(some)
    tree = fitted_starting_tree(loci.species, triples, triples.count(some))
    traversal = Traversal(
        tree,
        some,
        LINEAR,
        parameter_vector(tree),
        replace(study.budget, work=allowed * len(some)),
        _TOLERANCE,
        foresees=True,
    )
    try:
        traversal.run()
    except TooCostly:
        return False
    return by_surrogate + traversal.work / len(some) * len(loci.trees) <= allowed
