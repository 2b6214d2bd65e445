"""The readers, and the coercions that let every verb take files as well as objects."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence

from netsearch.errors import InputError
from netsearch.formats.gene_trees import Reading, read_loci
from netsearch.formats.networks import load_networks
from netsearch.formats.text import PathLike, is_literal, some, suggestion
from netsearch.loci import Loci
from netsearch.network import Network, restrict

log = logging.getLogger("netsearch")

Genes = Loci | PathLike | Iterable[PathLike]
NetworkLike = Network | PathLike
Names = str | Sequence[str]


def name_list(names: Names | None) -> list[str]:
    """Names from a sequence, or from text with commas between them."""
    return [name.strip() for name in (names.split(",") if isinstance(names, str) else names or ()) if name.strip()]


def announce(loci: Loci) -> Loci:
    for note in loci.notes:
        log.info(note)
    for warning in loci.warnings:
        log.warning(warning)
    return loci


def read_gene_trees(
    files: PathLike | Iterable[PathLike],
    *,
    species_map: PathLike | Mapping[str, Sequence[str]] | None = None,
    outgroup: Names | None = None,
    rooted: bool = False,
    unrooted: bool = False,
    min_support: float | None = None,
    min_length: float | None = None,
    taxa: Names | None = None,
    locus_per_file: bool = False,
    burnin: float = 0.0,
    encoding: str | None = None,
) -> Loci:
    """Read gene trees from files, folders, "-" for standard input, or Newick text.

    species_map: a file, or a dictionary from each species to its individuals.
    outgroup: root the trees on these species or individuals.
    rooted: take the roots as written, even if the trees look unrooted.
    unrooted: sum over all rootings; with `outgroup`, only for the trees that lack it.
    min_support, min_length: collapse the edges below these, before rooting.
    taxa: keep only these species or individuals.
    locus_per_file, burnin: each file is a sample of trees for one locus, of which this first share is dropped.
    encoding: the code page of files that are not Unicode.
    """
    options = Reading(
        species_map,
        name_list(outgroup),
        rooted,
        unrooted,
        min_support,
        min_length,
        name_list(taxa),
        locus_per_file,
        burnin,
        encoding,
    )
    return announce(read_loci([files] if isinstance(files, str | os.PathLike) else files, options))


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
    """The network on exactly the species of the gene trees."""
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
        return restrict(network, loci.species)
    return network
