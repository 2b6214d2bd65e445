"""A tree whose gene flow is listed on the lines below it, as TreeMix writes them."""

import re
from itertools import takewhile

from netsearch.formats.entries import Entry
from netsearch.formats.networks import parse_network
from netsearch.formats.newick import NUMBER
from netsearch.formats.text import Source
from netsearch.moves.edits import add
from netsearch.network import Network

_MIGRATION = re.compile(rf"[ \t]*({NUMBER})(?:[ \t]+[^\s(]+){{3}}[ \t]+(\S+:\S+)[ \t]+(\S+:\S+)[ \t]*")
_SHARE = re.compile(r"(?<![\w.])0?\.\d|\d%")
_MOST_WORDS = 12  # in a line that tells of one event


def _edge_above(network: Network, clade: str, source: Source, place: int) -> int:
    names = re.findall(r"(?:^|[(,])([^(),:]+)", clade)
    cluster = network.cluster_of(names)
    if cluster.bit_count() < len(names) or cluster not in network.major_clusters[:-1]:
        raise source.error(place, f"the tree above has no clade {clade[:60]}. Give the whole file that TreeMix wrote.")
    return network.edges_above[network.major_clusters.index(cluster)][0]


def with_migrations(source: Source) -> Network | None:
    """None for another kind of file. The lengths are of drift, and are dropped."""
    lines = list(re.finditer(r"^.*\S.*$", source.text, re.MULTILINE))
    trees = len(list(takewhile(lambda line: line[0].lstrip().startswith("("), lines)))  # -noss writes the tree twice
    migrations = [_MIGRATION.fullmatch(source.text, *line.span()) for line in lines[trees:]]
    if not (trees and migrations and all(migrations)):
        return None
    network = parse_network(Entry(source, lines[0].start(), lines[0].start() + len(lines[0][0].rstrip(" ;"))))
    shares: dict[tuple[int, int], float] = {}
    for line in filter(None, migrations):
        donor, recipient = (_edge_above(network, line[group], source, line.start()) for group in (2, 3))
        ends = tuple(network.major_clusters[network.edges[edge].child] for edge in (recipient, donor))
        if not (larger := add(network, recipient, donor)) or not 0 <= float(line[1]) <= 1:
            raise source.error(line.start(), "this migration fits in no network with the others. Take the line out.")
        network, shares[ends[0], ends[1]] = larger, float(line[1])
    gammas: list[float | None] = [None] * len(network.edges)
    for major, minor in map(network.major_and_minor, network.hybrid_nodes):
        ends = tuple(network.major_clusters[node] for node in reversed(network.edges[minor].ends))
        gammas[minor] = share = shares[ends[0], ends[1]]
        gammas[major] = round(1 - share, 12)
    return network.with_parameters([None] * len(gammas), gammas)


def refuse_listed_events(source: Source, tree: Network, start: int) -> None:
    """A line below a tree that has two of its taxa and a share most likely tells of gene flow."""
    for line in re.finditer(r"^[^#\n].*$", source.text[start:], re.MULTILINE):
        words = re.findall(r"[^\s,;:()>=\"'-]+", line[0])
        if len(words) <= _MOST_WORDS and len(set(words) & set(tree.taxa)) > 1 and _SHARE.search(line[0]):
            raise source.error(
                start + line.start(),
                "this line seems to add gene flow to the tree, in a notation that netsearch does not know. Write the "
                "network as extended Newick, or take the line out.",
            )
