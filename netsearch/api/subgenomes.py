"""Making a study with polyploids an ordinary one, in which each subgenome is a species."""

from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from netsearch.api.polyploid_runs import phaser_for
from netsearch.api.reading import as_loci, as_network, matched
from netsearch.api.studies import resources
from netsearch.basics import messages
from netsearch.basics.borrowing import one_blas_thread
from netsearch.basics.limits import MAX_LENGTH
from netsearch.criteria.likelihood import Likelihood
from netsearch.loci import Loci
from netsearch.moves.edits import made_binary
from netsearch.network import Network
from netsearch.polyploids.multree import multree, numbered
from netsearch.polyploids.phasing import Phaser, Phasing
from netsearch.polyploids.scoring import on_subgenomes, phasing_on
from netsearch.regions.individuals import few_individuals
from netsearch.search.effort import EFFORTS

_Request = TypeVar("_Request")


class Phased(NamedTuple):
    """The `network` is on the subgenomes."""

    phaser: Phaser
    network: Network
    phasing: Phasing

    @property
    def loci(self) -> Loci:
        return self.phaser.subgenomes.phased(self.phaser.drawn(self.phasing))


def phaser_of(request: Any, loci: Loci) -> Phaser:
    if drawn := few_individuals(loci, Likelihood):
        (loci := drawn).remarks[-1].say()
    return phaser_for(loci, "ml", MAX_LENGTH, resources(request.max_memory, 1)[1])


def phased_on(phaser: Phaser, given: Network | None) -> Phased:
    """On a network of the species, or else on the best multi-labelled tree."""
    with one_blas_thread:
        if given is None:
            return Phased(
                phaser, *multree(phaser, EFFORTS["normal"], None, lambda _: None, lambda each: each.run(phaser))
            )
        network = numbered(phaser, made_binary(on_subgenomes(phaser, matched(given, phaser.subgenomes.loci))))[0]
        return Phased(phaser, *phasing_on(phaser, network))


def with_subgenomes(request: _Request) -> tuple[_Request, Phased | None]:
    """A question's request, with its loci read. With polyploids those, and its network, are on the subgenomes."""
    own: Any = request
    loci, given = own.genes, getattr(own, "network", None)
    loci = loci if isinstance(loci, Loci) else as_loci(loci, getattr(own, "criterion", None))
    if not loci.ploidy:
        return replace(own, genes=loci), None
    found = phased_on(phaser_of(own, loci), None if given is None else as_network(given, loci, "ml"))
    messages.SUBGENOMES_AS_SPECIES.say(tree="the best multi-labelled tree" if given is None else "the network")
    return replace(own, genes=found.loci, **({} if given is None else {"network": found.network})), found
