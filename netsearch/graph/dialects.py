"""Writing a network in the extended Newick of each program."""

from collections.abc import Callable
from decimal import Decimal

from netsearch.basics.phrases import quoted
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
}
DIALECTS = tuple(_EDGE_TEXT)


def write_network(network: Graph, dialect: str = "phylonet") -> str:
    """The major edge carries a reticulation's descendants, and children are in the order of their first taxa."""
    if dialect not in _EDGE_TEXT:
        raise InputError(f"There is no dialect {dialect}. Choose one of {', '.join(DIALECTS)}.")
    tags = hybrid_tags(network)
    minor = {network.major_and_minor(node)[1] for node in tags}
    texts = {leaf: quoted(name) for leaf, name in enumerate(network.taxa)}

    def order(index: int) -> tuple[bool, int, int, int]:
        child = network.edges[index].child
        return (
            index in minor,
            network.clusters[child] & -network.clusters[child],
            network.clusters[child],
            network.node_keys[child],
        )

    for node in range(len(network.taxa), network.root + 1):
        parts = []
        for index in sorted(network.edges_below[node], key=order):
            edge = network.edges[index]
            subtree = f"#{tags[edge.child]}" if index in minor else texts.pop(edge.child)
            parts.append(subtree + _EDGE_TEXT[dialect](edge, index not in minor))
        texts[node] = f"({','.join(parts)})" + (f"#{tags[node]}" if node in tags else "")
    return f"({texts[network.root]}:0.0);" if dialect == "beast" else texts[network.root] + ";"
