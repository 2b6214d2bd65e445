"""The jackknife of polyploidies: whether each still has two parents without a species or a chromosome."""

from collections.abc import Iterator

from netsearch.api.subgenomes import Phased, phased_on
from netsearch.moves.folding import folded, tagged_tops
from netsearch.network import restrict
from netsearch.polyploids.describing import kind_of
from netsearch.polyploids.phasing import Phaser
from netsearch.questions.jackknife import Part, loci_without
from netsearch.results import parts
from netsearch.results.parts import LeftOut


def _kinds(found: Phased) -> dict[tuple[str, ...], str]:
    phaser, network, phasing = found
    criterion, subgenomes = phaser.criterion(phasing), phaser.subgenomes
    return {
        subgenomes.species_in(network, network.clusters[tops[0]]): kind_of(network, tops, criterion, phaser)[0]
        for _, tops in tagged_tops(network, subgenomes.species_of)
    }


def origins_left_out(whole: Phased, wanted: list[Part]) -> Iterator[LeftOut]:
    """An origin stays if it is of the same kind."""
    phaser, network, _ = whole
    subgenomes, before = phaser.subgenomes, _kinds(whole)
    origins = {
        tag: subgenomes.species_in(network, network.clusters[tops[0]])
        for tag, tops in tagged_tops(network, subgenomes.species_of)
    }
    for part in wanted:
        loci, kinds = loci_without(subgenomes.loci, part), {}
        if loci.ploidy and not loci.ploidy.subgenomes.keys().isdisjoint(loci.species):
            kept = [name for name, species in zip(subgenomes.taxa, subgenomes.species_of) if species in loci.species]
            own = Phaser(loci, phaser.kind, phaser.longest, phaser.budget)
            kinds = _kinds(phased_on(own, folded(restrict(network, tuple(kept)), own.subgenomes.species_of)))
        for tag, species in origins.items():
            kind = next((own for names, own in kinds.items() if set(species) & set(names)), None)
            yield LeftOut(
                *part, tag, parts.STAYS if kind == before[species] else parts.GOES if kind else parts.UNTESTABLE
            )
