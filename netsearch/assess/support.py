"""Support for a network's features, and the networks that cannot be rejected, from a rell with its rivals."""

from dataclasses import asdict, dataclass, field
from functools import lru_cache
from typing import Any

from netsearch.assess.rell import REJECTED, REPLICATES, RellBootstrap
from netsearch.assess.rivals import Rival
from netsearch.formats.storing import storable
from netsearch.graph.naming import Event, event_of, minor_edges, side_of
from netsearch.moves.displayed import displayed_clusters, inner_clusters, major_tree
from netsearch.moves.neighbours import events_of
from netsearch.network import Network

Taxa = tuple[str, ...]
_MOST_FOR_DISPLAYED = 10  # reticulations: each doubles the displayed trees, so past this only the major tree counts


@storable
@dataclass(frozen=True)
class Plausible:
    """A network that cannot be rejected. `support` is the percentage of resamples that it wins among all candidates."""

    network: Network
    difference: float
    standard_error: float
    p_value: float
    support: float
    tied: bool
    differences: tuple[str, ...] = ()


@storable
@dataclass(frozen=True)
class Support:
    """Percentages for the major tree's clades, and for each reticulation's edge, recipient, donor and direction."""

    candidates: int
    clades: dict[Taxa, float]
    reticulations: dict[str, dict[str, float]]
    networks: tuple[Plausible, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "replicates": REPLICATES,
            "candidates": self.candidates,
            "clades": [{"taxa": taxa, "support": value} for taxa, value in self.clades.items()],
            "reticulations": [{"name": name, **values} for name, values in self.reticulations.items()],
            "networks": [asdict(each) | {"network": str(each.network)} for each in self.networks],
        }


@lru_cache(maxsize=4)
def clades_of(network: Network) -> set[int]:
    """The clades of any displayed tree, since it is no feature of the topology which of two parents is the major."""
    is_large = network.reticulations > _MOST_FOR_DISPLAYED
    trees = [set(major_tree(network).clusters)] if is_large else displayed_clusters(network)
    return {side_of(network, cluster) for cluster in set().union(*trees)}


def tested_clades(network: Network, outgroup: int) -> list[int]:
    """Rooting on one species makes the others a clade in every gene tree, which is no support."""
    imposed = network.clusters[-1] & ~outgroup if outgroup.bit_count() == 1 else None
    return [clade for clade in inner_clusters(network) if clade != imposed]


def features(network: Network, edge: int, other: Network) -> dict[str, bool]:
    """Which features of a reticulation edge another network has.

    Both parents of a hybrid may lie on one donor's branch. One such edge is no evidence of the second, so they count.
    """
    event, events = event_of(network, edge), events_of(other)
    needed = events_of(network).count(event)
    receives, has_edge = any(each.recipient == event.recipient for each in events), events.count(event) >= needed
    return {
        "edge": has_edge,
        "recipient": receives,
        "donor": sum(each.donor == event.donor for each in events) >= needed,
        "direction": has_edge or (receives and Event(event.donor, event.recipient) not in events),
    }


def support_of(best: Network, rivals: list[Rival], rell: RellBootstrap, outgroup: int) -> Support:
    """The first rival is `best`."""
    networks = [best, *(rival.network for rival in rivals[1:])]
    clades, reticulations = list(map(clades_of, networks)), {}
    for tag, edge in minor_edges(best).items():
        found = [features(best, edge, each) for each in networks]
        reticulations[tag] = {name: rell.support([each[name] for each in found]) for name in found[0]}
    wins, plausible = rell.wins(list(range(len(networks)))), []
    for index, (network, (_, error, p_value)) in enumerate(zip(networks, rell.sh_tests())):
        behind, is_tied = float(rell.totals[0] - rell.totals[index]), index > 0 and rell.twin[index] == 0
        if p_value > REJECTED or not index:
            share = round(100 * float(wins[index]), 1)
            plausible.append(Plausible(network, round(behind, 2), round(error, 2), round(p_value, 4), share, is_tied))
    return Support(
        len(networks),
        {best.names(one): rell.support([one in each for each in clades]) for one in tested_clades(best, outgroup)},
        reticulations,
        (plausible[0], *sorted(plausible[1:], key=lambda each: (each.difference, str(each.network)))),
    )


def with_support(network: Network, clades: dict[Taxa, float], reticulations: dict[str, float]) -> Network:
    """Each clade's support on the edge just above it in the major tree, and each reticulation's on its minor edge."""
    minor = {edge: reticulations.get(tag) for tag, edge in minor_edges(network).items()}
    edges, unused = [], dict(clades)
    for index, edge in enumerate(network.edges):
        clade = network.names(side_of(network, network.major_clusters[edge.child]))
        value = minor[index] if index in minor else unused.pop(clade, None)
        edges.append(edge._replace(support=None if value is None else round(value, 1)))
    return Network(network.taxa, tuple(edges))
