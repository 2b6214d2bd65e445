"""Drawing a few individuals of each species for each locus, where all of them would be too costly."""

from dataclasses import replace

from netsearch.basics.limits import MOST_IN_ONE_REGION
from netsearch.basics.phrases import counted
from netsearch.criteria.base import Criterion
from netsearch.loci import Loci
from netsearch.regions.subsets import LEAVES_DRAWN, Subsets


def few_individuals(loci: Loci, criterion: type[Criterion]) -> Loci | None:
    """With a last note that says so; None if all can stay, as they always can for triples and quartets."""
    if criterion.subtree_taxa or loci.sampling.max() == 1 or loci.most_leaves <= MOST_IN_ONE_REGION:
        return None
    each = max(1, round(LEAVES_DRAWN / len(loci.species)))
    drawn, _ = Subsets(loci).of([[species] for species in range(len(loci.species))], each)
    note = (
        f"The gene trees have up to {loci.most_leaves:,} leaves, so each locus keeps {counted(each, 'individual')} of "
        "each species, drawn by lot. The scores are those of these smaller trees."
    )
    return replace(drawn, notes=(*loci.notes, note))
