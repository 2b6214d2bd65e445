"""The support of a network's features, and its rivals."""

from dataclasses import dataclass, field
from typing import Any

from netsearch.graph.naming import minor_edges, side_of
from netsearch.moves.displayed import inner_clusters
from netsearch.network import Network

Taxa = tuple[str, ...]
REPLICATES = 2000  # resamples: a percentage is then right to about 1
REJECTED = 0.05  # the p-value at which a network is


@dataclass(frozen=True)
class Plausible:
    """A network that cannot be rejected. `support` is the percentage of resamples that it wins among its rivals.

    Its figures are `estimated` if it was weighed only in the place where it differs from the answer.
    """

    network: Network
    difference: float
    standard_error: float
    p_value: float
    support: float
    tied: bool
    differences: tuple[str, ...] = ()
    estimated: bool = False


@dataclass(frozen=True)
class Inadmissible:
    """A network that scores better than the answer, and so has a `difference` under 0, with the `verdict` against it.

    That is on the reticulation `name`, if on any one. The difference may be only `estimated`, from a quick fit.
    """

    network: Network
    difference: float
    estimated: bool
    verdict: str
    name: str | None = None
    reason: str = ""


@dataclass(frozen=True)
class Support:
    """Percentages for the major tree's clades, and for each reticulation's edge, recipient, donor and direction.

    `networks` are the answer and the admissible rivals that cannot be rejected, and `refused` all that score better.
    """

    candidates: int
    clades: dict[Taxa, float]
    reticulations: dict[str, dict[str, float]]
    networks: tuple[Plausible, ...] = field(repr=False)
    refused: tuple[Inadmissible, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "replicates": REPLICATES,
            "candidates": self.candidates,
            "clades": [{"taxa": taxa, "support": value} for taxa, value in self.clades.items()],
            "reticulations": [{"name": name, **values} for name, values in self.reticulations.items()],
            "networks": [vars(each) | {"network": str(each.network)} for each in self.networks],
            "refused": [vars(each) | {"network": str(each.network)} for each in self.refused],
        }


def tested_clades(network: Network, outgroup: int) -> list[int]:
    """Rooting on one species makes the others a clade in every gene tree, which is no support."""
    imposed = network.clusters[-1] & ~outgroup if outgroup.bit_count() == 1 else None
    return [clade for clade in inner_clusters(network) if clade != imposed]


def with_support(network: Network, clades: dict[Taxa, float], reticulations: dict[str, float]) -> Network:
    """Each clade's support on the edge just above it in the major tree, and each reticulation's on its minor edge."""
    minor = {edge: reticulations.get(tag) for tag, edge in minor_edges(network).items()}
    edges, unused = [], dict(clades)
    for index, edge in enumerate(network.edges):
        clade = network.names(side_of(network, network.major_clusters[edge.child]))
        value = minor[index] if index in minor else unused.pop(clade, None)
        edges.append(edge._replace(support=None if value is None else round(value, 1)))
    return Network(network.taxa, tuple(edges))
