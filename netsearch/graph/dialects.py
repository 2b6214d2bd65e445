"""Writing a network in the extended Newick of each program."""

import re
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from itertools import count

from netsearch.basics import messages
from netsearch.basics.phrases import quoted, some
from netsearch.errors import InputError
from netsearch.graph.naming import hybrid_tags
from netsearch.graph.structure import Edge, Graph


def _number(value: float | None) -> str:
    """The shortest text that reads back to the same number, and never an exponent, which some readers refuse."""
    text = "" if value is None else f"{Decimal(repr(float(value))):f}"
    return text + ".0" * (text != "" and "." not in text)


def _colon_fields(edge: Edge, is_major: bool) -> str:
    return f":{_number(edge.length)}:{_number(edge.support)}:{_number(edge.gamma)}".rstrip(":")


def _annotated(edge: Edge, with_gamma: bool) -> str:
    known = [("gamma", edge.gamma if with_gamma else None), ("support", edge.support)]
    notes = ",".join(f"{name}={_number(value)}" for name, value in known if value is not None)
    return (f"[&{notes}]" if notes else "") + f":{_number(edge.length)}".rstrip(":")


_EDGE_TEXT: dict[str, Callable[[Edge, bool], str]] = {
    "phylonet": _colon_fields,
    "snaq": _colon_fields,
    "dendroscope": lambda edge, is_major: "",
    "icytree": lambda edge, is_major: _annotated(edge, True),
    "beast": _annotated,
    "ape": lambda edge, is_major: f":{_number(1.0 if edge.length is None else edge.length)}",
}
DIALECTS = tuple(_EDGE_TEXT)


def _unquoted_names(taxa: tuple[str, ...]) -> list[str]:
    """For a program that knows no quotes."""
    names = list(taxa)
    for leaf in (at for at, name in enumerate(taxa) if quoted(name) != name):
        plain = re.sub(r"[^\w.-]+", "_", taxa[leaf])
        names[leaf] = next(each for each in (plain + f"_{at}" * (at > 1) for at in count(1)) if each not in names)
    if changed := [f"{old} as {new}" for old, new in zip(taxa, names) if old != new]:
        messages.NAMES_UNQUOTED.say(changes=some(changed))
    return names


def _bare_edges(network: Graph, minor: set[int]) -> set[int]:
    """The minor edges, unless a node would then have only bare tags, to which R's ape gives a blank tip."""
    bare = set(minor)
    for below in (each for each in network.edges_below if each and bare.issuperset(each)):
        for edge in below:
            other = sum(network.edges_above[network.edges[edge].child]) - edge
            if set(network.edges_below[network.edges[other].parent]) - bare - {other}:
                bare ^= {edge, other}
                break
    return bare


def write_network(network: Graph, dialect: str = "phylonet") -> str:
    """As a rule the major edge carries a reticulation's descendants. Children are in the order of their first taxa."""
    if dialect not in _EDGE_TEXT:
        raise InputError(f"There is no dialect {dialect}. Choose one of {', '.join(DIALECTS)}.")
    names = _unquoted_names(network.taxa) if dialect in ("snaq", "ape") else list(map(quoted, network.taxa))
    tags, texts = hybrid_tags(network), dict(enumerate(names))
    if dialect != "phylonet":  # the others have no mark for a polyploidy, and some confuse a tag with a taxon
        free = (tag for tag in (f"H{number}" for number in count(1)) if tag not in names)
        tags, whole = dict(zip(tags, free)), network.polyploidies
        network = replace(
            network, edges=tuple(each._replace(gamma=None) if each.child in whole else each for each in network.edges)
        )
    minor = {network.major_and_minor(node)[1] for node in tags}
    bare = _bare_edges(network, minor) if dialect in ("phylonet", "ape") else minor

    def order(index: int) -> tuple[bool, int, int, int]:
        child = network.edges[index].child
        return (
            index in bare,
            network.clusters[child] & -network.clusters[child],
            network.clusters[child],
            network.node_keys[child],
        )

    for node in range(len(network.taxa), network.root + 1):
        parts = []
        for index in sorted(network.edges_below[node], key=order):
            edge = network.edges[index]
            subtree = f"#{tags[edge.child]}" if index in bare else texts.pop(edge.child)
            parts.append(subtree + _EDGE_TEXT[dialect](edge, index not in minor))
        texts[node] = f"({','.join(parts)})" + (f"#{tags[node]}" if node in tags else "")
    return f"({texts[network.root]}:0.0);" if dialect == "beast" else texts[network.root] + ";"
