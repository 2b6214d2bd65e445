"""A start that meets the constraints: the nearest to a given tree that has their clades, and the required edges."""

from collections.abc import Iterable, Iterator
from itertools import chain, pairwise, product

from netsearch.graph.naming import Event
from netsearch.moves.edits import add, made_binary, parallel_edge
from netsearch.moves.semidirected import root_sides, rooted_on
from netsearch.network import Edge, Network, assemble
from netsearch.search.backbones import Backbone
from netsearch.search.constraints import Constraints


def _are_nested(one: int, other: int) -> bool:
    return one & other in (0, one, other)


def _lowest_bit(cluster: int) -> int:
    return cluster & -cluster


def _tree_of(taxa: tuple[str, ...], clusters: Iterable[int]) -> Network:
    """The clusters must be nested."""
    tops, edges = {1 << leaf: leaf for leaf in range(len(taxa))}, []
    inner = sorted({*clusters, (1 << len(taxa)) - 1} - {0, *tops}, key=lambda each: (each.bit_count(), each))
    for node, cluster in enumerate(inner, len(taxa)):
        edges += [Edge(node, tops.pop(each)) for each in list(tops) if each & cluster]
        tops[cluster] = node
    return assemble(taxa, edges)


def any_tree(taxa: tuple[str, ...], outgroup: int) -> Network:
    return made_binary(_tree_of(taxa, [outgroup, (1 << len(taxa)) - 1 & ~outgroup]))


def _with_other_taxa(backbone: Backbone, guide: Network, groups: list[int]) -> list[int]:
    """Its clusters, with each taxon that it lacks beside the nearest one that it has, in a group or in the guide."""
    everyone, leaves = guide.clusters[-1], (1 << leaf for leaf in range(len(guide.taxa)))
    near = [*sorted(groups, key=int.bit_count), *guide.clusters]
    beside: dict[int, int] = {}
    for leaf in (each for each in leaves if not each & backbone.taxa):
        leaf_or_group = max((each for each in groups if each & leaf and not each & backbone.taxa), default=leaf)
        beside[leaf] = _lowest_bit(next(filter(None, (backbone.taxa & each for each in near if each & leaf_or_group))))
    inner = (each for each in backbone.clusters if each & backbone.taxa != backbone.taxa)
    clusters = [each | sum(leaf for leaf, other in beside.items() if other & each) for each in inner if each & each - 1]
    pivot = 0 if backbone.is_rooted else min(sorted(root_sides(guide)), key=int.bit_count)
    return [everyone & ~each if each & _lowest_bit(pivot) else each for each in clusters]


def _resolved(tree: Network, guide: Network) -> Network:
    """Each polytomy as the guide has one taxon of each of its children."""
    clusters = set(tree.clusters)
    for below in (each for each in tree.edges_below if each[2:]):
        children = {_lowest_bit(own): own for own in (tree.clusters[tree.edges[edge].child] for edge in below)}
        standing = sum(children)
        for cluster in {each & standing for each in guide.clusters}:
            clusters.add(sum(own for leaf, own in children.items() if leaf & cluster))
    return made_binary(_tree_of(tree.taxa, clusters))


def _with_event(network: Network, event: Event, constraints: Constraints) -> Network | None:
    if constraints.edges_for(network, event):
        return network
    ends = ([at for at, edge in enumerate(network.edges) if network.major_clusters[edge.child] == end] for end in event)
    kept = [event, *(each for each in constraints.required if constraints.edges_for(network, each))]
    larger = (add(network, recipient, donor) for recipient, donor in product(*ends))
    sound = (each for each in larger if each and parallel_edge(each) is None)
    return next((each for each in sound if all(constraints.edges_for(each, own) for own in kept)), None)


def with_events(network: Network, constraints: Constraints) -> Network | None:
    """With an edge for each required event that it lacks; None if it has no branch for an end of one."""
    found: Network | None = network
    for event in sorted(constraints.required, key=lambda each: each.recipient | each.donor in network.major_clusters):
        found = found and _with_event(found, event, constraints)
    return found if found and len(constraints.required_edges(found)) == len(constraints.required) else None


def _sisters(required: Iterable[Event]) -> list[list[int]]:
    """A recipient with two donors needs one reticulation less if it starts beside either."""
    pairs = pairwise(sorted(required))
    return [[each.recipient | each.donor for each in pair] for pair in pairs if pair[0].recipient == pair[1].recipient]


def _nearest(guide: Network, constraints: Constraints, has_root: bool) -> Network | None:
    backbones = [each for each in (constraints.tree, constraints.backbone) if each]
    if not backbones and not constraints.required:
        return guide
    groups = [end for event in constraints.required for end in event]
    if not has_root and not any(each.is_rooted for each in backbones):
        leaves = [1 << leaf for leaf in range(len(guide.taxa))]
        pivot = min(
            leaves, key=lambda leaf: sum(bool(leaf & each) for each in [*groups, *(~one.taxa for one in backbones)])
        )
        guide = rooted_on(guide, constraints.outgroup or pivot) or guide
    clusters = groups + [cluster for each in backbones for cluster in _with_other_taxa(each, guide, groups)]
    if not all(_are_nested(one, other) for one in groups for other in clusters):
        return None
    for either in [*_sisters(constraints.required), *([side] for side in sorted(root_sides(guide)))]:
        clusters += [one for one in either if all(_are_nested(one, other) for other in clusters)][:1]
    return with_events(_resolved(_tree_of(guide.taxa, clusters), guide), constraints)


def _regrafted(tree: Network, clade: int) -> Iterator[Network]:
    """With a clade beside each other branch in turn."""
    rest, within = (
        {each & ~clade for each in tree.clusters} - {0},
        [each for each in tree.clusters if not each & ~clade],
    )
    for sister in sorted(rest):
        above = (each | clade for each in rest if each & sister == sister)
        others = (each for each in rest if each & sister != sister)
        yield made_binary(_tree_of(tree.taxa, [*above, *others, *within, sister, clade]))


def conformed(guide: Network, constraints: Constraints, has_root: bool) -> Network | None:
    """None if the constraints cannot hold together. Unless the `guide` tree `has_root`, its root may move.

    A recipient's own place in the guide gives its other parent, so it moves if that one is forbidden.
    """
    moved = (each for event in constraints.required for each in _regrafted(guide, event.recipient))
    first = _nearest(guide, constraints, has_root)
    others = (_nearest(each, constraints, has_root) for each in moved)
    return next((each for each in chain([first], others) if each and constraints.admitted(each)), first)
