"""From the text of one gene tree to its topology, with weak edges collapsed."""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import accumulate, repeat
from typing import Literal

from netsearch.basics.limits import MAX_NAMES, MAX_NESTING
from netsearch.errors import InputError
from netsearch.formats.branch_values import SOME_VALUE, Measured, measured, plainly_measured
from netsearch.formats.entries import Entry
from netsearch.formats.newick import Label, NewickError, node_offset, parse_label, parse_nodes, support_of
from netsearch.trees import compact

_PLAIN_LENGTH = re.compile(r":(-?\d++\.?\d*+(?:[eE][-+]?\d\d?)?)(?=[,)]|$)")
_TWO_FIELDS = re.compile(r":[^,():]*+:")
_DEPTH_CHANGE = {"(": 1, ")": -1}
_PERCENTAGES, _FRACTIONS, _EITHER = "0 to 100", "0 to 1", "either"
_MOST_REMEMBERED = 200_000
_LEAST_ABAYES = 0.33

EdgeCounts = Counter[Literal["with support", "without support", "with length", "collapsed", "under a third"]]
_Edges = dict[int, tuple[float | None, float | None]]  # the support and length above each inner node


@dataclass
class TopologyReader:
    """Reads trees one after another, and numbers the leaves as it meets them."""

    min_support: float | None = None
    min_length: float | None = None
    root_is_arbitrary: bool = False
    cure_for_repeats: Callable[[], str] = lambda: "Name them apart."
    names: list[str] = field(default_factory=list)
    edges: EdgeCounts = field(default_factory=Counter)
    first_on_scale: dict[str, Entry] = field(default_factory=dict)
    _symbols: dict[str, str] = field(default_factory=dict)
    _leaves: dict[str, str] = field(default_factory=dict)
    _inner: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)
    _pieces: dict[str, str] = field(default_factory=lambda: {"(": "("})
    _translation: Mapping[str, str] | None = None

    def blank(self) -> "TopologyReader":
        """With the same options, and nothing read."""
        return TopologyReader(self.min_support, self.min_length, self.root_is_arbitrary)

    def read(self, entry: Entry, with_values: bool = False) -> tuple[str, int, Measured]:
        """The topology, perhaps not yet sorted, how many children its root was written with, and its values."""
        if entry.translation is not self._translation or len(self._leaves) + len(self._inner) > _MOST_REMEMBERED:
            self._translation, self._leaves, self._inner = entry.translation, {}, {}
            self._pieces = {"(": "("}
        text = entry.text
        with_values = with_values and bool(SOME_VALUE.search(text))
        # Without their lengths labels repeat, so each is parsed once. A fault is placed by reading the text as it is.
        if self.min_length is None and "'" not in text and '"' not in text:
            parts = _PLAIN_LENGTH.split(text)
            bare, lengths = "".join(parts[::2]), parts[1 : None if parts[-1] else -2 : 2]  # not the root's
            if ":" not in bare or not _TWO_FIELDS.search(text):
                with suppress(NewickError):
                    topology, children, written = self._of_known_pieces(bare) or self._topology(entry, bare)
                    if not with_values:
                        return topology, children, Measured()
                    return topology, children, plainly_measured(written, bare, lengths) or measured(written, text)
        try:
            topology, children, written = self._topology(entry, text)
        except NewickError as fault:
            raise entry.error(fault) from None
        return topology, children, measured(written, text) if with_values else Measured()

    def _of_known_pieces(self, text: str) -> tuple[str, int, str] | None:
        """A sound tree that has only labels met before, read with no loop in Python; otherwise None."""
        if self.min_support is not None or len(text) > 2 * MAX_NESTING:
            return None
        pieces = text.replace("(", "(,").replace(")", ",)").split(",")
        topology = "".join(map(self._pieces.get, pieces, repeat("")))
        depths = list(accumulate(map(_DEPTH_CHANGE.get, topology, repeat(0))))
        is_one_tree = len(topology) == len(pieces) and depths[-1] == 0 and depths.count(0) == 1 and depths.count(1) > 2
        leaves = compact.leaves(topology)
        return (
            (topology, depths.count(1) - 1, topology)
            if is_one_tree and topology[0] == "(" and len(set(leaves)) == len(leaves)
            else None
        )

    def _topology(self, entry: Entry, text: str) -> tuple[str, int, str]:
        """The last is the topology as it was written, with its weak edges."""
        arities, labels = parse_nodes(text)
        leaves, inner = self._leaves, self._inner
        for node, label in enumerate(labels):
            if label not in (inner if arities[node] else leaves):
                self._learn(entry, text, node, label, is_leaf=not arities[node])
        found = [leaves[label] for arity, label in zip(arities, labels) if not arity]
        if len(set(found)) < len(found):
            raise self._repeated_leaf(text, arities, labels)
        root = len(arities) - 1
        while arities[root] == 1:
            root -= 1
        collapsing = self.min_support is not None or self.min_length is not None
        weak = self._weak_nodes(entry, arities, labels, root) if collapsing else set()
        return _build(arities, found, weak), arities[root], _as_written(arities, found)

    def _learn(self, entry: Entry, text: str, node: int, piece: str, is_leaf: bool) -> None:
        try:
            label = parse_label(piece)
            if label.tag and (not label.name or not is_leaf) and label.tag[0] in "HRLP":
                raise NewickError(
                    0,
                    f"#{label.tag} marks a reticulation, so this is a network, not a gene tree. "
                    "Are the gene trees and the network swapped?",
                )
            if is_leaf:
                self._leaves[piece] = self._pieces[piece] = self._symbol(entry, label)
            else:
                self._inner[piece], self._pieces[f"){piece}"] = (support_of(label), label.length), ")"
        except NewickError as fault:
            raise NewickError(node_offset(text, node), str(fault), fault.past_limit) from None

    def _symbol(self, entry: Entry, label: Label) -> str:
        name = f"{label.name}#{label.tag}" if label.tag else label.name
        if not name:
            raise NewickError(0, "a leaf has no name. Name it, or remove the extra comma.")
        if entry.translation:
            if name.isdigit() and name not in entry.translation and name not in entry.translation.values():
                raise NewickError(0, f"the translate table has no entry {name}. Add it.")
            name = entry.translation.get(name, name)
        if name not in self._symbols and len(self.names) == MAX_NAMES:
            message = f"there are more than {MAX_NAMES:,} names. Cut off the genes' names with --species-pattern."
            raise NewickError(0, message, True)
        return self.symbol_of(name)

    def symbol_of(self, name: str) -> str:
        if name not in self._symbols:
            self._symbols[name] = compact.leaf(len(self.names))
            self.names.append(name)
        return self._symbols[name]

    def _repeated_leaf(self, text: str, arities: list[int], labels: list[str]) -> NewickError:
        seen: dict[str, int] = {}
        for node in (node for node, arity in enumerate(arities) if not arity):
            symbol = self._leaves[labels[node]]
            if seen.setdefault(symbol, node) != node:
                break
        name, earlier = self.names[ord(symbol) - compact.FIRST_LEAF], list(seen).index(symbol) + 1
        if name.isdigit() and re.search(r":\d+,\d+[,)]", text):
            return NewickError(node_offset(text, node), "lengths seem to have decimal commas. Write them with points.")
        return NewickError(
            node_offset(text, node),
            f"{name} is in this tree twice, as leaves {earlier} and {len(seen) + 1}. {self.cure_for_repeats()}",
        )

    def _weak_nodes(self, entry: Entry, arities: list[int], labels: list[str], root: int) -> set[int]:
        edges = {node: self._inner[labels[node]] for node in range(root) if arities[node] > 1}
        if arities[root] == 2:
            halves = [node for node in _children_of_root(arities, root) if node in edges]
            _drop_fillers(edges, halves)
            if self.root_is_arbitrary:
                _fuse_root_edges(edges, halves)
        supports = [support for support, _ in edges.values() if support is not None]
        self.edges["with support"] += len(supports)
        self.edges["under a third"] += sum(support < _LEAST_ABAYES for support in supports)
        self.edges["without support"] += len(edges) - len(supports)
        self.edges["with length"] += sum(length is not None for _, length in edges.values())
        if self.min_support and supports:
            self._note_scale(entry, supports)
        least_support = -math.inf if self.min_support is None else self.min_support
        least_length = -math.inf if self.min_length is None else self.min_length
        weak = {
            node
            for node, (support, length) in edges.items()
            if (support is not None and support < least_support) or (length is not None and length < least_length)
        }
        self.edges["collapsed"] += len(weak)
        return weak

    def _note_scale(self, entry: Entry, supports: list[float]) -> None:
        """Supports of just 0 and 1 fit either scale, so such a tree is judged by the others."""
        if highest := max(supports):
            scale = _PERCENTAGES if highest > 1 else _EITHER if {0, 1}.issuperset(supports) else _FRACTIONS
            self.first_on_scale.setdefault(scale, entry)

    def settle_scale(self) -> None:
        places = {scale: entry.source.place(entry.start) for scale, entry in self.first_on_scale.items()}
        threshold = self.min_support or 0
        if _PERCENTAGES in places and _FRACTIONS in places:
            raise InputError(
                f"The gene trees mix two scales of support: {_FRACTIONS} at {places[_FRACTIONS]}, and "
                f"{_PERCENTAGES} at {places[_PERCENTAGES]}. No one --min-support suits both. "
                "Bring them to one scale, or drop the option: by default weak edges are allowed for on any scale."
            )
        if _PERCENTAGES in places and threshold < 1:
            raise _scale_error(places[_PERCENTAGES], _PERCENTAGES, threshold, threshold * 100)
        is_abayes = _FRACTIONS in places and not self.edges["under a third"]
        is_abayes = is_abayes and "/" in self.first_on_scale[_FRACTIONS].text  # IQ-TREE writes it after a slash
        if is_abayes and not _LEAST_ABAYES < threshold <= 1:
            share = threshold / 100 if threshold > 1 else threshold
            cure = share if share > 0.5 else round((1 + 2 * share) / 3, 2)
            raise _scale_error(places[_FRACTIONS], "1/3 to 1, as those of aBayes are", threshold, cure)
        if places and _PERCENTAGES not in places and threshold > 1:
            raise _scale_error(places.get(_FRACTIONS) or places[_EITHER], _FRACTIONS, threshold, threshold / 100)


def _scale_error(place: str, scale: str, threshold: float, cure: float) -> InputError:
    return InputError(
        f"{place}: this tree's supports are on a scale of {scale}, but --min-support is {threshold:g}. "
        f"Use --min-support {cure:g}."
    )


def _children_of_root(arities: list[int], root: int) -> tuple[int, int]:
    first, pending = root - 1, 1
    while pending:
        pending += arities[first] - 1
        first -= 1
    return first, root - 1


def _drop_fillers(edges: _Edges, halves: list[int]) -> None:
    """Programs that root a tree write 0 or 1 on the new edge, which no resample has tested."""
    if {support for node, (support, _) in edges.items() if node not in halves} - {None, 0, 1}:
        edges |= {node: (None, edges[node][1]) for node in halves if edges[node][0] in (0, 1)}


def _fuse_root_edges(edges: _Edges, halves: list[int]) -> None:
    """In an unrooted tree the two edges at the root are one, and programs write its support on either."""
    values = [edges.pop(node) for node in halves]
    if len(values) == 2:
        supports = [support for support, _ in values if support is not None]
        lengths = [length for _, length in values if length is not None]
        edges |= dict.fromkeys(halves, (max(supports, default=None), sum(lengths) if lengths else None))


def _as_written(arities: list[int], leaves: list[str]) -> str:
    stack: list[str] = []
    next_leaf = iter(leaves).__next__
    for arity in arities:
        stack[len(stack) - arity :] = [f"({''.join(stack[-arity:])})" if arity else next_leaf()]
    return stack[0]


def _build(arities: list[int], leaves: list[str], weak: set[int]) -> str:
    stack: list[list[str]] = []
    next_leaf = iter(leaves).__next__
    for node, arity in enumerate(arities):
        if not arity:
            stack.append([next_leaf()])
        elif arity > 1:
            children = [child for group in stack[-arity:] for child in group]
            stack[-arity:] = [children if node in weak else [compact.join(children)]]
    return compact.join(stack[0])
