"""How two networks differ."""

from netsearch.errors import InputError
from netsearch.formats.clades import among
from netsearch.graph.naming import Event, event_of, minor_edges, side_of
from netsearch.graph.wording import members
from netsearch.moves.displayed import inner_clusters, major_tree, softwired_clusters
from netsearch.moves.edits import apply
from netsearch.moves.neighbours import events_of, flips, reticulation_edges, turns
from netsearch.moves.semidirected import centred
from netsearch.network import Network, restrict, with_clades
from netsearch.results.comparison import Comparison, DifferingClade, SharedReticulation


def same_topology(first: Network, second: Network) -> bool:
    """Keys can only collide, so a match is confirmed by an isomorphism."""
    if first.key != second.key:
        return False
    import networkx

    graphs = [networkx.MultiDiGraph([edge.ends for edge in network.edges]) for network in (first, second)]
    for graph, network in zip(graphs, (first, second)):
        networkx.set_node_attributes(graph, dict(enumerate(network.node_keys)), "key")
    return bool(networkx.vf2pp_is_isomorphic(*graphs, node_label="key"))


def _differing(network: Network, other: Network, displayed: set[int]) -> tuple[DifferingClade, ...]:
    """If either has no root, a clade is as good as the rest of the taxa."""
    tree, theirs, everyone = major_tree(network), set(major_tree(other).clusters), network.clusters[-1]
    supports = {side_of(tree, tree.clusters[edge.child]): edge.support for edge in tree.edges}
    are_rooted, found = network.is_rooted and other.is_rooted, {}
    for clade in sorted(inner_clusters(network), key=int.bit_count):
        rest = everyone & ~clade
        if clade not in theirs and (are_rooted or (rest not in theirs and rest not in found)):
            is_displayed = clade in displayed or (not are_rooted and rest in displayed)
            found[clade] = DifferingClade(
                network.names(clade), members(network, clade), supports.get(clade), is_displayed, rest in theirs
            )
    return tuple(found.values())


def _differ_only_in_direction(first: Network, second: Network) -> bool:
    """Each step turns round a reticulation that the second lacks, so that the two have more edges in common."""
    theirs, wanted = set(events_of(second)), centred(second).key

    def lacking(network: Network) -> int:
        return len(set(events_of(network)) - theirs)

    while first.reticulations == second.reticulations and centred(first).key != wanted:
        moves = flips(first) + turns(first) * (not first.is_rooted)
        turned = filter(None, (apply(first, move) for move in moves if event_of(first, move.edge) not in theirs))
        best = min(turned, key=lambda each: (centred(each).key != wanted, lacking(each)), default=None)
        if best and centred(best).key == wanted:
            return True
        if not best or lacking(best) >= lacking(first):
            break
        first = best
    return False


def compare_networks(first: Network, second: Network, only_major: bool = False) -> Comparison:
    shared = set(first.taxa) & set(second.taxa)
    if len(shared) < 3:
        raise InputError(
            "The networks have fewer than three taxa in common. Check that they spell the names alike, or give --map."
        )
    ignored, clades = tuple(sorted(set(first.taxa) ^ set(second.taxa))), among(first.clades, shared)
    first, second = (
        with_clades(restrict(major_tree(each) if only_major else each, shared), clades) for each in (first, second)
    )
    theirs = {event_of(second, edge) for edge in reticulation_edges(second)}
    ours = [event_of(first, edge) for edge in minor_edges(first).values()]
    one, other = softwired_clusters(first), softwired_clusters(second)
    return Comparison(
        same_rooted=same_topology(first, second),
        same_semidirected=same_topology(centred(first), centred(second)),
        hardwired_distance=len(set(first.clusters) ^ set(second.clusters)),
        softwired_distance=len(one ^ other) if one and other else None,
        shared_reticulations=tuple(
            SharedReticulation(first.names(event.recipient), first.names(event.donor), event in theirs)
            for event in ours
            if event in theirs or Event(event.donor, event.recipient) in theirs
        ),
        ignored_taxa=ignored,
        only_in_first=_differing(first, second, other or set()),
        only_in_second=_differing(second, first, one or set()),
        only_in_direction=_differ_only_in_direction(first, second),
    )
