"""Rooting gene trees and semi-directed networks on an outgroup."""

from collections.abc import Sequence

from netsearch.basics.phrases import require_known, some
from netsearch.errors import InputError
from netsearch.graph.wording import reticulation_name
from netsearch.moves.semidirected import root_places, root_sides, rooted_on
from netsearch.network import Network
from netsearch.trees import compact

_ROOTS_OFFERED = 10


def root_topology(topology: str, ranks: dict[str, int]) -> tuple[str, bool] | None:
    """The topology rooted on the leaves in `ranks`, and whether they are a clade; None if it has none of them.

    If they are not a clade, the root goes on the edge that misplaces the fewest leaves; ties go to the lowest rank.
    """
    present = [leaf for leaf in ranks if leaf in topology]
    if not present:
        return None
    if len(present) == 1:
        return _root_above(topology, topology.index(present[0])), True
    outside = len(compact.leaves(topology)) - len(present)
    if not outside:
        return None
    members, topology = set(present), compact.relabel(topology, {leaf: leaf for leaf in compact.leaves(topology)})
    clade = _separated(topology, members)
    if clade:
        return clade, True

    def misfit(side: str) -> tuple[int, int, int, str]:
        leaves = compact.leaves(side)
        inside = members.intersection(leaves)
        return (
            len(leaves) + len(members) - 2 * len(inside),
            min((ranks[leaf] for leaf in inside), default=len(ranks)),
            len(side),
            side,
        )

    pairs = [pair for one, other, _ in compact.sides(topology) for pair in ((one, other), (other, one))]
    return compact.join(min(pairs, key=lambda pair: misfit(pair[0]))), False


def _root_above(topology: str, position: int) -> str:
    """The topology rooted on the edge above the leaf at `position`."""
    levels: list[list[str]] = []
    for step, opening in ((-1, ")"), (1, "(")):
        level = depth = 0
        start = position + step
        for at in range(start, -1 if step < 0 else len(topology), step):
            symbol = topology[at]
            if symbol == opening:
                depth += 1
            elif symbol in "()":
                if not depth:
                    level, start = level + 1, at + step
                    continue
                depth -= 1
            if not depth:
                levels += [[] for _ in range(level + 1 - len(levels))]
                levels[level].append(topology[min(start, at) : max(start, at) + 1])
                start = at + step
    rest: list[str] = []
    for siblings in reversed(levels):
        rest = [compact.join(siblings + rest)]
    return compact.join([topology[position], *rest])


def _separated(topology: str, outgroup: set[str]) -> str | None:
    """The topology rooted between the outgroup and the rest, if an edge or a polytomy allows it."""
    node = _root_above(topology, topology.index(min(outgroup)))
    above: list[str] = []
    while True:
        pure, mixed, others = list(above), list[str](), list[str]()
        for child in compact.children_of(node):
            leaves = compact.leaves(child)
            (pure if outgroup.issuperset(leaves) else others if outgroup.isdisjoint(leaves) else mixed).append(child)
        if not mixed:
            return compact.join([compact.join(pure), compact.join(others)])
        if len(mixed) > 1 or others:
            return None
        node, above = mixed[0], [compact.join(pure)]


def is_rooted_on(network: Network, outgroup: Sequence[str]) -> bool:
    """Whether the outgroup is one side of the root, short of the reticulation edges that pass it."""
    wanted = sum(1 << network.taxa.index(name) for name in set(outgroup))
    sides, clusters = {wanted, network.clusters[-1] & ~wanted}, network.major_clusters
    forks = ({clusters[network.edges[edge].child] for edge in below} for below in network.edges_below)
    return root_sides(network) == sides or (network.is_rooted and sides in forks and _root_is_in_a_cycle(network))


def _root_is_in_a_cycle(network: Network) -> bool:
    return sum(side.bit_count() for side in root_sides(network)) > len(network.taxa)


def root_network(network: Network, outgroup: Sequence[str]) -> Network:
    """The semi-directed network rooted on the edge between the outgroup and the rest."""
    require_known(outgroup, network.taxa, "--outgroup", "the network")
    wanted = sum(1 << network.taxa.index(name) for name in set(outgroup))
    if rooted := rooted_on(network, wanted):
        return rooted
    places = [place for place in root_places(network) if network.edges[place].child not in network.hybrid_nodes]
    clusters = {network.clusters[network.edges[place].child] for place in places}
    smallest = sorted(clusters, key=lambda cluster: (cluster.bit_count(), cluster))[:_ROOTS_OFFERED]
    choices = " or ".join(",".join(network.names(cluster)) for cluster in smallest)
    above = [node for node in network.hybrid_nodes if network.clusters[node] & wanted]
    reason = (
        f"lies below reticulation {reticulation_name(network, above[0])}" if above else "is not one side of an edge"
    )
    raise InputError(
        f"The outgroup {some(outgroup)} {reason}, so the network cannot be rooted there. It can be rooted on {choices}."
    )
