"""The verbs that need no gene trees: simulate, random_network, compare and plot."""

import logging
from collections.abc import Mapping
from pathlib import Path

from netsearch.api.reading import as_network, read_network
from netsearch.api.requests import NetworkLike
from netsearch.api.scoring import chosen_seed
from netsearch.assess.distances import Comparison, compare_networks
from netsearch.assess.simulation import draw_network, simulate_loci
from netsearch.formats.text import PathLike
from netsearch.formats.writing import write_atomically
from netsearch.loci import Loci
from netsearch.network import Network

log = logging.getLogger("netsearch")


def _announced_seed(seed: int | None) -> int:
    seed = chosen_seed(seed)
    log.info(f"Seed: {seed}")
    return seed


def _as_written(network: NetworkLike) -> Network:
    return network if isinstance(network, Network) else read_network(network)


def simulate(
    network: NetworkLike, loci: int = 1000, *, individuals: int | Mapping[str, int] = 1, seed: int | None = None
) -> Loci:
    """Draw gene trees from a network. `individuals` is a number for all species, or for some by name."""
    return simulate_loci(as_network(network, uses_lengths=True), loci, individuals, _announced_seed(seed))


def random_network(species: int, reticulations: int = 0, *, seed: int | None = None) -> Network:
    """A Yule tree, with reticulation edges between the midpoints of random edges."""
    return draw_network(species, reticulations, _announced_seed(seed))


def compare(first: NetworkLike, second: NetworkLike) -> Comparison:
    """Compare two networks' topologies, on the taxa that both have."""
    return compare_networks(_as_written(first), _as_written(second))


def plot(network: NetworkLike, out: PathLike) -> None:
    """Draw a network in an .svg, .pdf or .png file."""
    from netsearch.pictures.network import network_figure
    from netsearch.pictures.rendering import picture_format, render

    kind = picture_format(Path(out))
    write_atomically(Path(out), render(network_figure, _as_written(network), kind=kind))
