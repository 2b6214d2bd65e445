"""Setting apart the chromosomes and samples that go their own way, before any network is scored."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netsearch.api.reading import in_blocks
from netsearch.api.trusting_lengths import with_lengths_weighed
from netsearch.basics import messages
from netsearch.basics.phrases import counted
from netsearch.formats.survey import why_unconnected
from netsearch.loci import Loci
from netsearch.noise.strength import Strengths
from netsearch.parts.chromosomes import chromosomes_of, large_chromosomes, odd_chromosomes
from netsearch.parts.samples import odd_samples, samples_by_species
from netsearch.reconcile.subsets import Subsets, with_loci
from netsearch.results.parts import CHROMOSOMES, Disagreement


class Parted(NamedTuple):
    """Of the `whole` that was read, the loci that are `kept`, in their blocks."""

    whole: Loci
    kept: Loci
    disagreements: tuple[Disagreement, ...]
    lengths_reason: str

    @property
    def lacks_chromosomes(self) -> bool:
        return any(each.left_out and each.kind == CHROMOSOMES for each in self.disagreements)


def _is_whole(part: Loci, loci: Loci) -> bool:
    """Whether every species can still be placed."""
    return part.species == loci.species and not why_unconnected(part)


def _by_chromosomes(loci: Loci, keeps_odd: bool) -> tuple[Loci, list[Disagreement]]:
    found = []
    for each in odd_chromosomes(Strengths(loci).resolved()) if large_chromosomes(loci)[1:] else ():
        is_odd = np.isin(chromosomes_of(loci), each.names)
        if each.left_out and not keeps_odd and _is_whole(rest := with_loci(loci, ~is_odd), loci):
            count = counted(int(is_odd.sum()), "locus", "loci")
            loci = rest.remarked(messages.ODD_CHROMOSOME(name=each.names[0], count=count, what=each.what))
        else:
            each = replace(each, left_out=False)
        found.append(each)
    return loci, found


def _by_samples(loci: Loci, keeps_odd: bool) -> tuple[Loci, list[Disagreement]]:
    found = []
    for each in list(odd_samples(Strengths(loci).resolved())) if samples_by_species(loci) else ():
        rest = Subsets(loci).without(np.isin(loci.individuals, each.names)) if each.left_out else loci
        if each.left_out and not keeps_odd and _is_whole(rest, loci):
            loci = rest.remarked(messages.ODD_SAMPLE(name=each.names[0], species=each.species, what=each.what))
        else:
            each = replace(each, left_out=False)
        found.append(each)
    return loci, found


def parted(loci: Loci, block: int | None, keeps_odd: bool, lengths: str) -> Parted:
    """Blocks that the user asked for go by the places in the input. Any others are those that the kept loci need."""
    kept, chromosomes = _by_chromosomes(loci if block is None else in_blocks(loci, block), keeps_odd)
    kept, samples = _by_samples(in_blocks(kept, None) if block is None else kept, keeps_odd)
    kept, reason = with_lengths_weighed(kept, lengths)
    return Parted(loci, kept, (*chromosomes, *samples), reason)
