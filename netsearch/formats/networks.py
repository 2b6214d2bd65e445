"""Reading networks: extended Newick in its dialects, alone or inside another program's output."""

import json
import logging
import os
import re
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any

from netsearch.errors import InputError, NetsearchError
from netsearch.formats.entries import Entry, plain_entries, refuse_alignment, tree_end
from netsearch.formats.newick import Label, NewickError, node_offset, parse_label, parse_nodes
from netsearch.formats.nexus import is_nexus, nexus_entries
from netsearch.formats.outgroup import root_network
from netsearch.formats.text import PathLike, Source, is_literal, read_source
from netsearch.network import Network, checked_network
from netsearch.phrases import some

log = logging.getLogger("netsearch")

RESULT_FORMAT = 1
_PHYLONET_RESULT = re.compile(r"^\s*+(?:Inferred|Species) Network[^\n:]*:\s*(?=\()", re.MULTILINE)
_PHYLONET_RUN = re.compile(r"^-?\d[\d.E-]*: (?=\()", re.MULTILINE)
_SNAQ_SCORE = re.compile(r"-P?loglik")
_LINE_OF_NEWICK = re.compile(r"^[ \t]*(?=\()", re.MULTILINE)


def parse_network(entry: Entry) -> Network:
    text = entry.text
    try:
        arities, pieces = parse_nodes(text)
        edges, leaves = _graph(entry, text, arities, pieces)
    except NewickError as fault:
        raise entry.error(fault) from None
    try:
        return checked_network(edges, leaves)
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
    labels = [_label(text, index, piece) for index, piece in enumerate(pieces)]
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


def _label(text: str, index: int, piece: str) -> Label:
    try:
        return parse_label(piece)
    except NewickError as fault:
        raise NewickError(node_offset(text, index), str(fault)) from None


def _stored_networks(source: Source) -> list[str]:
    """The networks of a netsearch result: the chosen one first, then the other levels."""
    try:
        result = json.loads(source.text)
        if result["format"] > RESULT_FORMAT:
            raise InputError(
                f"{source.name} has format {result['format']}, from a later netsearch. Upgrade netsearch to read it."
            )
        entries = result["networks"] if "networks" in result else [result["best"], *result["by_reticulations"]]
        return list(dict.fromkeys(str(entry["network"]) for entry in entries))
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{source.name} is not a complete netsearch result. Give its result.json, or a file of extended Newick."
        ) from None


def _entries(source: Source) -> Iterator[Entry]:
    text = source.text
    if is_nexus(source):
        yield from list(nexus_entries(source, "networks")) or nexus_entries(source, "trees")
        return
    printed = [_PHYLONET_RESULT, _PHYLONET_RUN] + [_LINE_OF_NEWICK] * bool(_SNAQ_SCORE.search(text))
    for pattern in printed:
        if starts := [match.end() for match in pattern.finditer(text)]:
            entries = [
                Entry(source, start, tree_end(text, start), rooted=pattern is not _LINE_OF_NEWICK) for start in starts
            ]
            # SNaQ prints its best network twice.
            yield from entries[:1] + [entry for entry in entries[1:] if entry.rooted or entry.text != entries[0].text]
            return
    yield from plain_entries(source, [])


def load_networks(
    path: PathLike,
    outgroup: Sequence[str] = (),
    encoding: str | None = None,
    move_root: bool = False,
    needs_root: bool = False,
) -> list[Network]:
    """The networks of a file or result folder. The outgroup roots those with a three-way top, or all if `move_root`."""
    if not is_literal(path) and os.path.isdir(path):
        path = Path(path, "result.json")
    source = read_source(path, encoding)
    if source.warning:
        log.warning(source.warning)
    refuse_alignment(source)
    if source.text.lstrip().startswith("{"):
        found = [(network_of(text, source.name), True) for text in _stored_networks(source)]
    else:
        found = [(parse_network(entry), entry.rooted) for entry in _entries(source)]  # type: ignore[misc]
    if not found:
        raise InputError(f"{source.name} holds no network. One looks like ((A,(B)#H1:::0.7):0.4,(C,#H1:::0.3):0.6);")
    if needs_root and re.search(r"\)\w+:[\d.eE-]+\)[^,()]*;?\s*$", source.text) and "[&gamma" in source.text:
        log.warning(
            f"{source.name} looks like BEAST's, whose lengths are not in coalescent units. "
            "Use --optimize to estimate them."
        )
    networks: list[Network] = []
    messages = {}
    for network, rooted in found:
        three_way = len(network.edges_below[network.root]) == 3 and rooted is not True
        if outgroup and (three_way or move_root):
            try:
                network = root_network(network, outgroup)
            except InputError as error:
                raise InputError(f"{source.name}, network {len(networks) + 1}: {error}") from None
            messages[f"{source.name}: rooted on {some(outgroup)}, in the middle of that edge."] = logging.INFO
        elif three_way and needs_root:
            if rooted is False:
                raise InputError(
                    f"{source.name}: the network is semi-directed, as SNaQ writes them. Root it with --outgroup."
                )
            messages[
                f"{source.name}: a root with three children is taken as a polytomy. "
                "If the network is semi-directed, give --outgroup."
            ] = logging.WARNING
        networks.append(network)
    for message, level in messages.items():
        log.log(level, message)
    return networks
