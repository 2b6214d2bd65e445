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

_AFFORDABLE = (
    1_000_000  # operations for one candidate, up to which the whole takes under three times as long as regions
)
_PER_TRIPLE = 300  # of the surrogate, for each candidate that it proposes
_TREES_TRIED, _TOLERANCE = 32, 5e-3
_TREES_OF_A_RUNG = 200  # most candidates are eliminated on no more


def _work_of_a_tree(study: Study) -> float:
    """Of scoring one gene tree on the first species tree, on average."""
    loci = study.resolved
    some = loci.of_topologies(sorted(loci.trees)[:: math.ceil(len(loci.trees) / _TREES_TRIED)])
    tree = fitted_starting_tree(loci.species, triples := Triples(some), triples.count(some))
    traversal = Traversal(tree, some, LINEAR, parameter_vector(tree), replace(study.budget, threads=1), _TOLERANCE)
    try:
        traversal.run()
    except TooCostly:
        return math.inf
    return traversal.work / len(some)


def is_whole_affordable(study: Study) -> bool:
    """A table of concordance factors cannot be cut into regions, and a few species would be one region."""
    species = len(study.loci.species)
    if study.loci.table or species <= TILE_TIPS:
        return True
    left = _AFFORDABLE - _PER_TRIPLE * math.comb(species, 3)
    if left < 0 or study.kind.subtree_taxa:
        return left >= 0
    return _work_of_a_tree(study) * min(len(study.resolved.trees), _TREES_OF_A_RUNG) <= left
