"""Gene tree topologies as short strings, which sort, hash and pack at the speed of text.

A topology is Newick without commas, in which leaf i is the one character chr(FIRST_LEAF + i) and children are sorted.
Equal topologies are equal strings. Nothing here recurses, so depth is no danger.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

OPEN, CLOSE = ord("("), ord(")")
FIRST_LEAF = 48


def leaf(index: int) -> str:
    return chr(FIRST_LEAF + index)


def leaves(topology: str) -> str:
    return topology.replace("(", "").replace(")", "")


def join(children: Sequence[str]) -> str:
    """The node above some topologies; a lone child stands for itself, and no child gives the empty topology."""
    return f"({''.join(sorted(children))})" if len(children) > 1 else "".join(children)


def relabel(topology: str, new_leaf: Mapping[str, str]) -> str:
    """Rename the leaves and sort the children. A leaf renamed to "" is dropped."""
    stack: list[list[str]] = []
    children: list[str] = []
    for symbol in topology:
        if symbol == "(":
            stack.append(children)
            children = []
            continue
        if symbol == ")":
            if len(children) == 2:  # the common case of `join`, which a call would make twice as slow
                left, right = children
                node = f"({left}{right})" if left < right else f"({right}{left})"
            else:
                node = join(children)
            children = stack.pop()
        else:
            node = new_leaf[symbol]
        if node:
            children.append(node)
    return join(children)


def collapse(topology: str, nodes: Collection[int] = ()) -> str:
    """Sort the children, and drop the edges above some nodes, which are numbered by their opening brackets."""
    stack: list[tuple[list[str], bool]] = []
    children: list[str] = []
    opened = 0
    for symbol in topology:
        if symbol == "(":
            stack.append((children, opened in nodes))
            children, opened = [], opened + 1
        elif symbol == ")":
            below, (children, dropped) = children, stack.pop()
            children += below if dropped else [join(below)]
        else:
            children.append(symbol)
    return join(children)


def children_of(topology: str) -> list[str]:
    children, depth, start = [], 0, 1
    for position in range(1, len(topology) - 1):
        symbol = topology[position]
        if symbol == "(":
            depth += 1
        elif symbol == ")":
            depth -= 1
        if not depth:
            children.append(topology[start : position + 1])
            start = position + 1
    return children


def has_polytomy(topology: str) -> bool:
    return len(topology) != 3 * topology.count("(") + 1


class _Node(NamedTuple):
    topology: str
    children: list["_Node"]


def _nested(topology: str) -> _Node:
    stack: list[tuple[int, list[_Node]]] = [(0, [])]
    for position, symbol in enumerate(topology):
        if symbol == "(":
            stack.append((position, []))
        else:
            start, children = stack.pop() if symbol == ")" else (position, [])
            stack[-1][1].append(_Node(topology[start : position + 1], children))
    return stack[0][1][0]


def sides(topology: str) -> Iterator[tuple[str, str, int]]:
    """Each edge of the unrooted tree, once: the subtrees at its two ends, and how many of the ends are polytomies."""
    top = _nested(topology).children
    if len(top) == 2:
        small, large = sorted(top, key=lambda node: len(node.topology))
        if not large.children:
            yield small.topology, large.topology, 0
            return
        top = [small, *large.children]
    pending: list[tuple[list[_Node], list[str]]] = [(top, [])]
    while pending:
        below, above = pending.pop()
        around = [node.topology for node in below] + above
        for index, (child, inner) in enumerate(below):
            rest = join(around[:index] + around[index + 1 :])
            yield child, rest, (len(around) > 3) + (len(inner) > 2)
            if inner:
                pending.append((inner, [rest]))


def rootings(topology: str) -> list[tuple[str, int]]:
    """Rooted topologies with coefficients, whose probabilities add up to that of the unrooted tree.

    A root at a polytomy covers the edges around it too, so an edge between two polytomies is covered twice
    and has the coefficient -1. Topologies with coefficient 0 are left out.
    """
    found: dict[str, int] = {}
    for one, other, polytomies in sides(topology):
        if polytomies != 1:
            found[join([one, other])] = 1 - polytomies
        for near, far in ((one, other), (other, one)) if polytomies else ():
            if len(inner := children_of(near)) > 2:
                found[join([*inner, far])] = 1
    return sorted(found.items()) or [(topology, 1)]


def to_newick(topology: str, names: Sequence[str]) -> str:
    parts, previous = [], "("
    for symbol in topology:
        if symbol != ")" and previous != "(":
            parts.append(",")
        parts.append(symbol if symbol in "()" else names[ord(symbol) - FIRST_LEAF])
        previous = symbol
    return "".join(parts) + ";"


def clades(topology: str) -> set[int]:
    """The leaves below each node, as masks with a bit for each character."""
    found, stack = set(), [0]
    for symbol in topology:
        if symbol == "(":
            stack.append(0)
        elif symbol == ")":
            found.add(stack[-1])
            stack[-2:] = [stack[-2] | stack[-1]]
        else:
            stack[-1] |= 1 << ord(symbol)
    return found
