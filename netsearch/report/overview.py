"""The pictures of a large network: an overview on a few of its species, and each region under the whole's tags."""

from dataclasses import replace

from netsearch.graph.naming import event_of, own_tags, signs_of
from netsearch.graph.wording import halves
from netsearch.moves.edits import made_binary
from netsearch.moves.neighbours import reticulation_edges
from netsearch.network import Network, restrict, with_clades
from netsearch.pictures.marks import Marks

MOST_DRAWN_WHOLE = 120  # species
_CLADES = 30


def _first(cluster: int) -> int:
    return cluster & -cluster


def tagged_like(part: Network, whole: Network) -> Network:
    """A network on some of the species, with each reticulation under the tag of the one that it stands for."""
    unused, labels = own_tags(whole), []
    for node in part.hybrid_nodes:
        names, share = set(part.names(part.clusters[node])), min(signs_of(part, node)[2])
        alike = [each for each in unused if set(whole.names(whole.clusters[each])).intersection(part.taxa) == names]
        gaps = {each: abs(min(signs_of(whole, each)[2]) - share) for each in alike}
        labels.append((signs_of(part, node), unused.pop(min(gaps, key=gaps.__getitem__)) if gaps else "H"))
    return replace(part, labels=tuple(labels))


def _overview(whole: Network) -> Network:
    """With a species for each of the largest clades and each end of a reticulation, and two for each named clade."""
    forks = sorted(range(len(whole.taxa), whole.root + 1), key=lambda node: -whole.major_clusters[node].bit_count())
    clades = [
        whole.major_clusters[whole.edges[edge].child] for node in forks[:_CLADES] for edge in whole.edges_below[node]
    ]
    kept = 0
    for cluster in [*(end for edge in reticulation_edges(whole) for end in event_of(whole, edge)), *clades]:
        kept |= 0 if kept & cluster and cluster in clades else _first(cluster)
    named = {each: name for each, name in whole.clade_names.items() if each in whole.major_clusters}
    for half in (half for clade in named for half in halves(whole, clade)):
        kept |= 0 if kept & half else _first(half)
    bare = whole.with_parameters([None] * len(whole.edges), [edge.gamma for edge in whole.edges])
    part = restrict(bare, whole.names(kept))
    shown = tuple((name, whole.names(clade & kept)) for clade, name in named.items())
    return with_clades(tagged_like(made_binary(part) if whole.is_rooted else part, whole), shown)


def as_overview(whole: Network, marks: Marks) -> tuple[Network, Marks]:
    """It has no lengths, supports or rivals, which are of branches that it joins or leaves out."""
    part, tags = _overview(whole), own_tags(whole)
    by_tag = {tags[node]: value for node, value in (marks.firm or {}).items()}
    firm = {node: by_tag[tag] for node, tag in own_tags(part).items() if tag in by_tag}
    return part, marks._replace(firm=firm, doubts=(), stands_for=len(whole.taxa))
