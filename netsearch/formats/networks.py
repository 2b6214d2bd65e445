"""Reading networks: extended Newick in its dialects."""

import re
from collections.abc import Hashable
from typing import Any

from netsearch.errors import NetsearchError
from netsearch.formats.entries import Entry
from netsearch.formats.newick import NUMBER, Label, NewickError, node_offset, parse_label, parse_nodes, support_of
from netsearch.formats.text import Source
from netsearch.moves.folding import folded
from netsearch.network import Network, checked_network

RESULT_FORMAT = 2
_ASTRAL_NOTE = re.compile(rf"\b(CULength|localPP)=({NUMBER})")
_THETA = re.compile(r"\s#\d*\.\d")
_BPP_PARAMETER = re.compile(rf"\s#{NUMBER}|:\s*{NUMBER}")
_BPP_NOTE = re.compile(r"[&,]\s*(phi|tau-parent)\s*=")


def _without_bpp_parameters(text: str) -> str:
    """Its thetas follow a #, and the numbers after its colons are ages. Blanks keep the places of all else."""
    return _BPP_PARAMETER.sub(lambda found: " " * len(found[0]), text) if _THETA.search(text) else text


def _without_subgenome_marks(leaves: dict[Hashable, str]) -> dict[Hashable, str] | None:
    """GRAMPA writes a polyploid's two subgenomes as Name+ and Name*, or as Name and Name*."""
    names = set(leaves.values())
    starred = {name[:-1] for name in names if name.endswith("*") and {name[:-1], f"{name[:-1]}+"} & names}
    plain = {node: name[:-1] if name[-1] in "+*" and name[:-1] in starred else name for node, name in leaves.items()}
    return plain if starred else None


def parse_network(entry: Entry, is_multi_labelled: bool = False) -> Network:
    """A tree that `is_multi_labelled` may have a species once for each subgenome, and becomes the same network."""
    text = _without_bpp_parameters(entry.text)
    try:
        arities, pieces = parse_nodes(text)
        edges, leaves = _graph(entry, text, arities, pieces)
    except NewickError as fault:
        raise entry.error(fault) from None
    try:
        if unmarked := _without_subgenome_marks(leaves):
            leaves, is_multi_labelled = unmarked, True
        tags = dict.fromkeys(child[1:] for _, child, *_ in edges if isinstance(child, str))
        if not is_multi_labelled or len(set(leaves.values())) == len(leaves):
            return checked_network(edges, leaves, list(tags))
        network = checked_network(edges, {node: f"{name}/{node}" for node, name in leaves.items()})
        return folded(network, [name.rpartition("/")[0] for name in network.taxa], by_lengths=True)
    except NetsearchError as error:
        raise type(error)(f"{entry.source.place(entry.start)}: {error}") from None


def network_of(text: str, where: str = "the given network") -> Network:
    return parse_network(Entry(Source(where, text), 0, len(text.rstrip().removesuffix(";"))))


def _graph(
    entry: Entry, text: str, arities: list[int], pieces: list[str]
) -> tuple[list[tuple[Any, ...]], dict[Hashable, str]]:
    edges: list[tuple[Any, ...]] = []
    leaves: dict[Hashable, str] = {}
    copies: dict[str, list[int]] = {}
    stack: list[tuple[Hashable, Label]] = []
    labels = _in_coalescent_units([_label(text, index, piece) for index, piece in enumerate(pieces)], pieces)
    labels = _with_named_reticulations(text, arities, labels)
    labels = [
        label._replace(support=support_of(label)) if arity and not label.tag else label
        for arity, label in zip(arities, labels)
    ]
    translate = (entry.translation or {}).get
    for index, (arity, label) in enumerate(zip(arities, labels)):
        node: Hashable = index
        if label.tag:
            node = f"#{label.tag}"
            copies.setdefault(f"#{label.tag}", []).append(index)
        elif not arity:
            if not label.name:
                raise NewickError(node_offset(text, index), "a leaf has no name. Name it, or remove the extra comma.")
            leaves[node] = translate(label.name, label.name)
        edges += [
            (node, child, below.length, below.gamma, below.support) for child, below in stack[len(stack) - arity :]
        ]
        stack[len(stack) - arity :] = [(node, label)]
    for tag, indices in copies.items():
        carriers = [index for index in indices if arities[index]]
        names = {labels[index].name for index in indices} - {""}
        if len(indices) == 1:
            fault = f"{tag} is used once. A reticulation's tag stands in two places, one under each parent."
        elif len(carriers) > 1:
            fault = f"{tag} has descendants in two places. Write them under one copy, and leave the other bare."
        elif not carriers and len(names) != 1:
            fault = f"{tag} has no descendants. Write them under one copy, as in (B){tag}."
        else:
            if not carriers:
                leaves[tag] = translate(min(names), min(names))
            continue
        raise NewickError(node_offset(text, indices[-1]), fault)
    return edges, leaves


def _in_coalescent_units(labels: list[Label], pieces: list[str]) -> list[Label]:
    """ASTRAL-IV writes substitutions as its lengths, and the coalescent units in a note."""
    notes = [dict(_ASTRAL_NOTE.findall(piece)) for piece in pieces]
    if not any("CULength" in each for each in notes):
        return labels
    values = ([float(each[key]) if key in each else None for key in ("CULength", "localPP")] for each in notes)
    return [label._replace(length=length, support=support) for label, (length, support) in zip(labels, values)]


def _with_named_reticulations(text: str, arities: list[int], labels: list[Label]) -> list[Label]:
    """BPP gives a reticulation no tag, but writes its name at an inner node and again as a leaf."""
    plain = [(node, label.name) for node, label in enumerate(labels) if not label.tag and support_of(label) is None]
    inner = {name for node, name in plain if arities[node]}
    twice = {name: node for node, name in plain if name and name in inner and not arities[node]}
    if twice and not _BPP_NOTE.search(text):
        name, node = next(iter(twice.items()))
        raise NewickError(
            node_offset(text, node),
            f"{name} names both a leaf and an inner node, so this may be a network in a notation that netsearch does "
            "not know. Write a reticulation as #H1 in both places, or rename the inner node.",
        )
    return [label._replace(name="", tag=label.name) if label.name in twice else label for label in labels]


def _label(text: str, index: int, piece: str) -> Label:
    try:
        return parse_label(piece)
    except NewickError as fault:
        raise NewickError(node_offset(text, index), str(fault)) from None
