"""Resolving a given network's polytomies as the gene trees do. Any other way, two sisters would look like gene flow."""

from itertools import combinations

from netsearch.basics import messages
from netsearch.basics.phrases import listed, some
from netsearch.moves.edits import made_binary
from netsearch.network import Edge, Network, assemble, with_clades
from netsearch.regions.study import Study


def _nearest_pair(groups: dict[int, int], guide: Network) -> tuple[int, int]:
    """The two of some edges whose taxa come nearest to being a side of an edge of the guide."""
    everyone = sum(groups.values())
    sides = {each & everyone for each in guide.clusters}
    sides |= set() if guide.is_rooted else {everyone & ~each for each in sides}
    return min(
        combinations(groups, 2),
        key=lambda pair: min(((groups[pair[0]] | groups[pair[1]]) ^ side).bit_count() for side in sides),
    )


def resolved_by(study: Study, network: Network) -> Network:
    """Without a root, three branches at the top are no polytomy."""
    is_open = [
        len(below) > 2 + (node == network.root and not study.loci.has_root)
        for node, below in enumerate(network.edges_below)
    ]
    if not any(is_open):
        return with_clades(made_binary(network), study.loci.clades)
    guide, rows, fresh = study.distance_tree, list(network.edges), network.root
    minor = {network.major_and_minor(node)[1] for node in network.hybrid_nodes}
    for node in (node for node, own in enumerate(is_open) if own):
        groups = {at: network.major_clusters[rows[at].child] for at in network.edges_below[node] if at not in minor}
        messages.POLYTOMY_RESOLVED.say(
            taxa=listed([some(network.names(each), 2).replace(", ", "+") for each in groups.values() if each])
        )
        while len(groups) > 2:
            pair, fresh = _nearest_pair(groups, guide), fresh + 1
            for at in pair:
                rows[at] = rows[at]._replace(parent=fresh)
            groups[len(rows)] = groups.pop(pair[0]) | groups.pop(pair[1])
            rows.append(Edge(node, fresh, 0.0))
    return with_clades(made_binary(assemble(network.taxa, rows)), study.loci.clades)
