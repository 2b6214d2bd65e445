"""The readers, and the coercions that let every verb take files as well as objects."""

import os
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from netsearch.api.gathering import gathered
from netsearch.api.progress import Progress
from netsearch.api.question_requests import BuildRequest
from netsearch.api.requests import Genes, NetworkLike
from netsearch.api.workplace import Workplace
from netsearch.assess.linkage import FEWEST_BLOCKS, in_needed_blocks
from netsearch.basics import messages
from netsearch.basics.cores import using_cores
from netsearch.basics.options import Names, name_list, takes
from netsearch.basics.phrases import counted, require_known, some, suggestion
from netsearch.criteria.table import criterion_class
from netsearch.errors import InputError
from netsearch.formats.clades import spelt_out
from netsearch.formats.conditions import chosen
from netsearch.formats.network_files import Roots, governed, load_networks
from netsearch.formats.reading import Reading
from netsearch.formats.survey import labels_hint
from netsearch.formats.text import PathLike, is_literal
from netsearch.loci import Loci
from netsearch.network import Network, restrict, with_clades
from netsearch.reconcile.parameters import require_diploid
from netsearch.reconcile.resampling import Units
from netsearch.reconcile.subsets import with_loci


def announce(loci: Loci) -> Loci:
    for remark in sorted(loci.remarks, key=lambda each: each.is_warning):
        remark.say()
    return loci


@takes(Reading)
def read_gene_trees(reading: Reading) -> Loci:
    """Read gene trees or a table of concordance factors, or build the trees of alignments or a VCF.

    `species_map` may also be a dictionary from each species to its individuals.

    Args:
        files: Files, folders, archives, "-" for standard input, or Newick text.
    """
    with using_cores(None):
        return announce(gathered(reading))


def built(request: BuildRequest, shows_progress: bool = False) -> Loci:
    with closing(Progress(shows_progress)) as progress, using_cores(request.jobs):
        work = Workplace(request.out, request.jobs, request.scheduler, progress=progress)
        loci = gathered(request, None, work)
    if not loci.composition:
        raise InputError(f"{some(loci.checksums, 1)} has trees already. Give alignments or a VCF.")
    return announce(loci)


@takes(BuildRequest)
def build_trees(request: BuildRequest) -> Loci:
    """Build a gene tree for each alignment, or for each window of a VCF. Without an outgroup they are unrooted.

    Args:
        files: VCF or BCF files; or files, folders or archives of alignments.
    """
    return built(request)


def _some_of(loci: Loci, key: Any) -> Loci:
    require_trees(loci, "Choosing loci")
    are_kept = np.zeros(len(loci), bool)
    are_kept[chosen(loci.positions, key) if isinstance(key, str) else key] = True
    if not are_kept.any():
        raise InputError("That choice leaves no locus. Widen it.")
    part = replace(with_loci(loci, are_kept), left_out=(), checksums={})
    remark = messages.LOCI_CHOSEN(
        count=len(part), loci=counted(len(loci), "locus", "loci"), condition="they were chosen"
    )
    return replace(part, remarks=(*loci.remarks, remark))


def on_outgroup(network: Network, outgroup: Names | None) -> Network:
    require_known(names := spelt_out(name_list(outgroup), network.clades), network.taxa, "--outgroup", "the network")
    return with_clades(governed(network, names), network.clades)


def _read_networks(file: PathLike, outgroup: Names | None, encoding: str | None, only_first: bool) -> list[Network]:
    networks = load_networks(file, name_list(outgroup), encoding, only_first=only_first)
    return [on_outgroup(network, outgroup) for network in networks]


def read_networks(file: PathLike, *, outgroup: Names | None = None, encoding: str | None = None) -> list[Network]:
    """Read every network of a file.

    Args:
        file: Extended Newick, another program's output, a result folder, or the text of a network itself.
        outgroup: Root each network on these taxa. One that cannot be rooted there is left out with a warning.
        encoding: The code page of a file that is not Unicode, such as cp1251.
    """
    return _read_networks(file, outgroup, encoding, only_first=False)


def read_network(file: PathLike, *, outgroup: Names | None = None, encoding: str | None = None) -> Network:
    """Read the first network of a file. In the results of netsearch and its peers that is the best.

    Args:
        file: Extended Newick, another program's output, a result folder, or the text of a network itself.
        outgroup: Root the network on these taxa.
        encoding: The code page of a file that is not Unicode, such as cp1251.
    """
    return _read_networks(file, outgroup, encoding, only_first=True)[0]


def needs_roots(criterion: str | None) -> bool:
    return criterion is None or not criterion_class(criterion).ignores_root


def require_trees(loci: Loci, purpose: str) -> None:
    if loci.table:
        raise InputError(f"{purpose} needs the loci, and a table of concordance factors has none. Give the gene trees.")


def as_loci(genes: Genes, criterion: str | None = None) -> Loci:
    """The loci as a criterion takes them. One that ignores roots takes every tree as unrooted."""
    loci = genes if isinstance(genes, Loci) else announce(gathered(Reading(genes), needs_roots(criterion)))
    if loci.table and criterion and needs_roots(criterion):
        raise InputError(
            f"{some(loci.checksums, 1)} is a table of concordance factors, and {criterion} needs gene trees. "
            "Add --criterion quartet, or give the trees."
        )
    if needs_roots(criterion) or loci.unrooted.all():
        return loci
    return loci.with_topologies(loci.trees, np.ones(len(loci.trees), bool))


def in_blocks(loci: Loci, size: int | None) -> Loci:
    """The loci in blocks of that size, or without one in those that they need."""
    if size is None:
        return in_needed_blocks(loci)
    if size > 1:
        require_trees(loci, "--block")
    loci = loci.in_blocks(size)
    if size > 1 and (count := Units(loci).count) < FEWEST_BLOCKS:
        raise InputError(
            f"--block {size} leaves {counted(count, 'block')}, and it takes {FEWEST_BLOCKS} to tell how they vary. "
            "Give a smaller size."
        )
    return loci


def as_list(networks: NetworkLike | Iterable[NetworkLike]) -> list[NetworkLike]:
    return [networks] if isinstance(networks, Network | str | os.PathLike) else list(networks)


def as_networks(
    networks: NetworkLike | Iterable[NetworkLike],
    loci: Loci | None = None,
    criterion: str | None = None,
    *,
    needs_root: bool = True,
    uses_lengths: bool = False,
    only_first: bool = False,
) -> list[Network]:
    """The networks that go with some loci, whose outgroup roots them too."""
    outgroup, encoding = (loci.outgroup, loci.encoding) if loci else ((), None)
    is_vouched_for = not needs_root or not loci or loci.takes_roots_as_written
    roots = Roots.AS_WRITTEN if is_vouched_for else Roots.NEEDED
    load = partial(
        load_networks,
        is_multi_labelled=bool(loci and loci.ploidy),
        roots=roots if needs_roots(criterion) and not (loci and loci.table) else Roots.IGNORED,
        uses_lengths=uses_lengths,
        only_first=only_first,
        needs_best=True,
    )
    return [
        each
        for item in as_list(networks)
        for each in ([governed(item, outgroup)] if isinstance(item, Network) else load(item, outgroup, encoding))
    ]


def as_network(
    network: NetworkLike, loci: Loci | None = None, criterion: str | None = None, uses_lengths: bool = False
) -> Network:
    return as_networks(network, loci, criterion, uses_lengths=uses_lengths, only_first=True)[0]


def input_files(loci: Loci | None, *given: object) -> list[PathLike]:
    """The files that some arguments stand for, which no result may replace. A result's folder stands for its JSON."""
    named = [each for own in given for each in (own if isinstance(own, list | tuple) else [own])]
    paths = [each for each in named if isinstance(each, str | os.PathLike) and not is_literal(each)]
    return [
        *(loci.checksums if loci else ()),
        *(Path(each, "result.json") if os.path.isdir(each) else each for each in paths),
    ]


def matched(network: Network, loci: Loci) -> Network:
    """The network on exactly the species of the gene trees, in their order."""
    if not loci.ploidy:
        require_diploid(network)
    if lacking := [name for name in loci.species if name not in network.taxa]:
        raise InputError(
            f"The gene trees have {some(lacking)}, which the network "
            f"lacks.{suggestion(lacking[0], set(network.taxa) - set(loci.species))} "
            + (
                labels_hint(loci, network.taxa).strip()
                or "Join individuals into species with --map, or keep only the network's taxa with --taxa."
            )
        )
    if unsampled := [name for name in network.taxa if name not in loci.species]:
        messages.UNSAMPLED_TAXA.say(taxa=some(unsampled), them="them" if unsampled[1:] else "it")
    return with_clades(network if network.taxa == loci.species else restrict(network, loci.species), loci.clades)
