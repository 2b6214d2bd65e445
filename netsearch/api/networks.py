"""The verbs that need no gene trees: simulate, random_network, compare and plot."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netsearch.api.reading import as_network, on_outgroup, read_network
from netsearch.api.requests import NetworkLike
from netsearch.api.scoring import chosen_seed
from netsearch.assess.distances import Comparison, compare_networks
from netsearch.assess.simulation import draw_network, simulate_loci
from netsearch.basics.options import Names
from netsearch.errors import InputError
from netsearch.formats.maps import species_map_text
from netsearch.formats.network_files import stored_inference
from netsearch.formats.text import PathLike
from netsearch.formats.writing import write_atomically
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.pictures.marks import Marks
from netsearch.report.marking import marks_of, supported_network
from netsearch.report.results import Inference

log = logging.getLogger("netsearch")


def _announced_seed(seed: int | None) -> int:
    seed = chosen_seed(seed)
    log.info(f"Seed: {seed}")
    return seed


def _as_written(network: NetworkLike) -> Network:
    return network if isinstance(network, Network) else read_network(network)


def simulate(
    network: NetworkLike,
    loci: int = 1000,
    *,
    individuals: int | Mapping[str, int] = 1,
    seed: int | None = None,
    map_out: PathLike | None = None,
) -> Loci:
    """Draw gene trees from a network.

    Args:
        network: It needs lengths in coalescent units, and inheritance probabilities.
        loci: How many gene trees to draw.
        individuals: A number for all species, or for some by name.
        seed: Without it one is drawn and logged.
        map_out: A file in which to write which individuals belong to which species.
    """
    drawn = simulate_loci(as_network(network, uses_lengths=True), loci, individuals, _announced_seed(seed))
    if map_out:
        write_atomically(Path(map_out), species_map_text(drawn))
    return drawn


def random_network(species: int, reticulations: int = 0, *, seed: int | None = None) -> Network:
    """Draw a Yule tree, with reticulation edges between the midpoints of random edges.

    Args:
        species: The number of leaves.
        reticulations: The number of reticulations.
        seed: Without it one is drawn and logged.
    """
    return draw_network(species, reticulations, _announced_seed(seed))


def compare(first: NetworkLike, second: NetworkLike) -> Comparison:
    """Compare two networks' topologies, on the taxa that both have.

    Args:
        first: A network, its text, a file or a result folder.
        second: Another.
    """
    return compare_networks(_as_written(first), _as_written(second))


def plot(
    network: NetworkLike | Inference,
    out: PathLike,
    *,
    outgroup: Names | None = None,
    lengths: bool = False,
    rivals: bool = False,
) -> None:
    """Draw a network. A result of `infer` is drawn with its support and its verdicts.

    Args:
        network: A network, its text or its file; or a result of `infer`, or its folder.
        out: A name that ends in .svg, .pdf or .png.
        outgroup: Root the network on these taxa.
        lengths: Write each branch's length, in coalescent units.
        rivals: Draw the reticulations of the networks that a result cannot reject.
    """
    from netsearch.pictures.network import network_figure
    from netsearch.pictures.rendering import picture_format, render

    kind, result = picture_format(Path(out)), _as_result(network)
    if rivals and result is None:
        raise InputError("--rivals needs a result of infer. Give its folder, or its result.json.")
    drawn = on_outgroup(supported_network(result), outgroup) if result else _rooted(network, outgroup)
    marks = marks_of(result, drawn, rivals, lengths) if result else Marks(lengths=lengths)
    write_atomically(Path(out), render(network_figure, drawn, marks, kind=kind))


def _as_result(given: NetworkLike | Inference) -> dict[str, Any] | None:
    if isinstance(given, Inference):
        return given.to_dict()
    return None if isinstance(given, Network) else stored_inference(given)


def _rooted(network: Any, outgroup: Names | None) -> Network:
    return on_outgroup(network, outgroup) if isinstance(network, Network) else read_network(network, outgroup=outgroup)
