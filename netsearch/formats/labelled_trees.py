"""A gene tree with its labels and values, for the readers that must cut it or rename its leaves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from netsearch.basics.phrases import quoted
from netsearch.formats.entries import Entry
from netsearch.formats.newick import NewickError, node_offset, parse_label, parse_nodes, support_of


@dataclass(eq=False)
class Node:
    """The `length` and `support` are of the edge above it. A leaf is the `occurrence`-th with its label in the text."""

    label: str = ""
    length: float | None = None
    support: float | None = None
    children: list[Node] = field(default_factory=list)
    occurrence: int = 1

    def postorder(self) -> list[Node]:
        found = [self]
        for node in found:
            found += node.children
        return found[::-1]

    def leaves(self) -> list[Node]:
        return [node for node in self.postorder() if not node.children]

    def to_newick(self, name_of: Callable[[Node], str]) -> str:
        texts: dict[Node, str] = {}
        for node in self.postorder():
            inner = f"({','.join(map(texts.pop, node.children))}){'' if node.support is None else repr(node.support)}"
            length = "" if node.length is None or node is self else f":{node.length!r}"
            texts[node] = (inner if node.children else quoted(name_of(node))) + length
        return texts[self]


def parsed(entry: Entry) -> Node:
    text, stack, seen = entry.text, list[Node](), dict[str, int]()
    try:
        arities, pieces = parse_nodes(text)
    except NewickError as fault:
        raise entry.error(fault) from None
    for index, (arity, piece) in enumerate(zip(arities, pieces)):
        try:
            label = parse_label(piece)
            if not (arity or label.name):
                raise NewickError(0, "a leaf has no name. Name it, or remove the extra comma.")
        except NewickError as fault:
            raise entry.error(NewickError(node_offset(text, index), str(fault))) from None
        if arity:
            stack[-arity:] = [Node("", label.length, support_of(label), stack[-arity:])]
        else:
            name = f"{label.name}#{label.tag}" if label.tag else label.name
            name = (entry.translation or {}).get(name, name)
            seen[name] = seen.get(name, 0) + 1
            stack.append(Node(name, label.length, occurrence=seen[name]))
    return stack[0]
