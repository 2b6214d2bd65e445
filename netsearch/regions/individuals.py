"""Drawing a few individuals of each species for each locus, where all of them would be too costly."""

from dataclasses import replace

from netsearch.basics import messages
from netsearch.basics.limits import MOST_IN_ONE_REGION
from netsearch.basics.phrases import counted
from netsearch.criteria.base import Criterion
from netsearch.loci import Loci
from netsearch.reconcile.subsets import LEAVES_DRAWN, Subsets


def few_individuals(loci: Loci, criterion: type[Criterion]) -> Loci | None:
    """With a last remark that says so; None if all can stay, as they always can for triples and quartets.

    The copies of polyploids stay until they are phased.
    """
    polyploids = loci.ploidy.subgenomes if loci.ploidy else {}
    is_drawn = [name not in polyploids for name in loci.species]
    if criterion.subtree_taxa or loci.sampling[:, is_drawn].max(initial=1) == 1:
        return None
    if loci.most_leaves <= MOST_IN_ONE_REGION:
        return None
    each = max(1, round(LEAVES_DRAWN / len(loci.species)))
    if polyploids:
        drawn = Subsets(loci).thinned([each if own else len(loci.individuals) for own in is_drawn])
    else:
        drawn, _ = Subsets(loci).of([[species] for species in range(len(loci.species))], each)
    whom = "diploid" if polyploids else "species"
    remark = messages.INDIVIDUALS_DRAWN(leaves=loci.most_leaves, count=counted(each, "individual"), whom=whom)
    return replace(drawn, remarks=(*loci.remarks, remark))
