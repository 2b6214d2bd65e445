"""The copies of what --taxa leaves out, which would otherwise have to be explained before they could be dropped."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping

from netsearch.formats.entries import Entry
from netsearch.formats.labelled_trees import Node, parsed

_LABEL = re.compile(r"[(,]\s*([^():,;]+)")


def has_repeats(entry: Entry) -> bool:
    labels = _LABEL.findall(entry.text)
    return len(set(labels)) < len(labels)


def _pruned(tree: Node, is_kept: Callable[[Node], bool]) -> Node:
    left: dict[Node, Node | None] = {}
    for node in tree.postorder():
        own = [each for child in node.children if (each := left.pop(child))]
        left[node] = node if own[1:] or (not node.children and is_kept(node)) else own[0] if own else None
        if len(own) == 1 and own[0].length is not None:
            own[0].length += node.length or 0
        node.children = own
    return left[tree] or tree


def without_spare_copies(entry: Entry, species_of: Mapping[str, str], wanted: Collection[str]) -> Entry:
    """A species that is not wanted keeps one leaf, by which it is still known."""
    seen = Counter(species_of[label] for label in species_of if label in wanted)

    def is_kept(leaf: Node) -> bool:
        seen[species := species_of[leaf.label]] += 1
        return leaf.label in wanted or species in wanted or seen[species] == 1

    return entry._replace(renamed=_pruned(parsed(entry), is_kept).to_newick(lambda leaf: leaf.label), translation=None)
