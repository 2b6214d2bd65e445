"""The readers, and the coercions that let every verb take files as well as objects."""

import logging
import os
from collections.abc import Iterable
from dataclasses import replace

from netsearch.api.requests import Genes, NetworkLike
from netsearch.assess.linkage import linkage_warning
from netsearch.errors import InputError
from netsearch.formats.gene_trees import read_loci
from netsearch.formats.networks import load_networks
from netsearch.formats.reading import Reading
from netsearch.formats.text import PathLike, is_literal
from netsearch.loci import Loci
from netsearch.network import Network, restrict
from netsearch.options import Names, name_list, takes
from netsearch.phrases import counted, some, suggestion
from netsearch.resampling import Units

log = logging.getLogger("netsearch")

_FEWEST_BLOCKS = 5


def announce(loci: Loci) -> Loci:
    for note in loci.notes:
        log.info(note)
    for warning in loci.warnings:
        log.warning(warning)
    return loci


@takes(Reading)
def read_gene_trees(reading: Reading) -> Loci:
    """Read gene trees from files, folders, "-" for standard input, or Newick text.

    `species_map` is a file, or a dictionary from each species to its individuals.
    """
    return announce(read_loci(reading))


def read_networks(file: PathLike, *, outgroup: Names | None = None, encoding: str | None = None) -> list[Network]:
    """Read every network in a file, a result folder or extended Newick text, and root each on `outgroup` if given."""
    return load_networks(file, name_list(outgroup), encoding, move_root=True)


def read_network(file: PathLike, *, outgroup: Names | None = None, encoding: str | None = None) -> Network:
    """Read the first network, as `read_networks` does. In the results of netsearch and its peers that is the best."""
    return first_of(read_networks(file, outgroup=outgroup, encoding=encoding), file)


def first_of(networks: list[Network], file: PathLike) -> Network:
    if len(networks) > 1:
        log.info(f"{'The text' if is_literal(file) else file} has {len(networks)} networks; using the first.")
    return networks[0]


def as_loci(genes: Genes) -> Loci:
    return genes if isinstance(genes, Loci) else read_gene_trees(genes)


def in_blocks(loci: Loci, size: int) -> Loci:
    """The loci with their blocks, or with a warning if they seem to need some."""
    loci = loci.in_blocks(size)
    if size > 1 and (count := Units(loci).count) < _FEWEST_BLOCKS:
        raise InputError(
            f"--block {size} leaves {counted(count, 'block')}, and it takes {_FEWEST_BLOCKS} to tell how they vary. "
            "Give a smaller size."
        )
    if warning := linkage_warning(loci):
        log.warning(warning)
        return replace(loci, warnings=(*loci.warnings, warning))
    return loci


def as_network(network: NetworkLike) -> Network:
    return network if isinstance(network, Network) else first_of(load_networks(network, needs_root=True), network)


def as_networks(networks: NetworkLike | Iterable[NetworkLike]) -> list[Network]:
    given = [networks] if isinstance(networks, Network | str | os.PathLike) else networks
    return [
        each
        for item in given
        for each in ([item] if isinstance(item, Network) else load_networks(item, needs_root=True))
    ]


def matched(network: Network, loci: Loci) -> Network:
    """The network on exactly the species of the gene trees, in their order."""
    if lacking := [name for name in loci.species if name not in network.taxa]:
        raise InputError(
            f"The gene trees have {some(lacking)}, which the network "
            f"lacks.{suggestion(lacking[0], set(network.taxa) - set(loci.species))} "
            "Join individuals into species with --map, or keep only the network's taxa with --taxa."
        )
    if unsampled := [name for name in network.taxa if name not in loci.species]:
        log.warning(
            f"No gene tree has {some(unsampled)}, so the network is used without {'them' if unsampled[1:] else 'it'}."
        )
    return network if network.taxa == loci.species else restrict(network, loci.species)
