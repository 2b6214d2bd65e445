"""Which networks a file holds, among what its program wrote around them, and where their roots go."""

import json
import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import Any

from netsearch.basics import messages
from netsearch.basics.phrases import some
from netsearch.errors import InputError
from netsearch.formats.alignments import refuse_alignment
from netsearch.formats.entries import Entry, plain_pieces, tree_end
from netsearch.formats.migrations import refuse_listed_events, with_migrations
from netsearch.formats.networks import RESULT_FORMAT, network_of, parse_network
from netsearch.formats.nexus import is_nexus, nexus_entries
from netsearch.formats.outgroup import is_rooted_on, root_network
from netsearch.formats.text import PathLike, Source, is_literal, read_source
from netsearch.formats.tree_tables import table_entries
from netsearch.network import Network

_POPULATION_SIZE = r"(?:\[[\d.Ee-]+\])?"
# Where a program's networks start, and whether their roots are real. The first kind that a file has is read.
_PRINTED = (
    (rf"^\s*+Overall MAP =.*\n\s*+{_POPULATION_SIZE}(?=\()", True),
    (r"^\s*+(?:Inferred|Species) Network[^\n:]*:\s*(?=\()", True),
    (r"^-?\d[\d.E-]*: (?=\()", True),
    (r"^Species tree network:\s*(?=\()", True),
    (r"^Species tree network with taus and thetas:\s*(?=\()", True),
    (r"^MaxNet is (?=\()", False),
)
_PHYLONETWORKS = re.compile(r"-P?loglik|wired parsimony")
_CHAIN = re.compile(r"^Iteration;\s+Posterior;|\btree\s+STATE_\d+\b", re.MULTILINE | re.IGNORECASE)
_TIME_TREE = re.compile(
    r"[&,](?:height|theta|dmv|Ne|popSize|topologySupport|gamma_|length_)|Overall MAP|^\[[\d.E-]+\]\("
)
_ORIGIN = re.compile(r"\[&gamma.*\)\w+:[\d.eE-]+\)[^,()]*;?\s*$", re.DOTALL)
_MANY_TREES = 10  # so many in one file are a sample, and none is the best


class Roots(Enum):
    """What a caller makes of three branches at the top of a network that may just lack a root."""

    IGNORED, NEEDED, AS_WRITTEN = range(3)


def stored_inference(path: PathLike) -> dict[str, Any] | None:
    """The JSON of `infer`, if the path is that of a result folder or of such a file."""
    if is_literal(path) or not (os.path.isdir(path) or Path(path).suffix == ".json"):
        return None
    source = read_source(Path(path, "result.json") if os.path.isdir(path) else path)
    if not source.text.lstrip().startswith("{"):
        return None
    _stored_networks(source)
    result = json.loads(source.text)
    return _migrated(result) if "best" in result else None


def _migrated(result: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had no events, so each reticulation is one, with its own placement and the support of its edge."""
    if result["format"] > 1:
        return result
    supports = {each["name"]: each for each in (result.get("support") or {}).get("reticulations", ())}
    events = [
        {
            "grade": "firm" if each.get("verdict") == "confirmed" and (support or 0) >= 95 else "tentative",
            "support": support,
            "reticulation": each["name"],
            "placements": [
                {"donor": each["donor"], "recipient": each["recipient"], "support": support, "chosen": True}
            ],
            "settled": [part for part in ("recipient", "donor", "direction") if parts.get(part, 0) >= 95],
        }
        for each in result["reticulations"]
        for parts in [supports.get(each["name"], {})]
        for support in [parts.get("edge")]
    ]
    lengths = (float(each.rpartition(" ")[2]) for each in result.get("lengths_at_bound", ()))
    return result | {"events": events, "max_length": max(lengths, default=0) or math.inf}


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


def _entries(source: Source) -> list[Entry]:
    text = source.text
    if is_nexus(source):
        return list(nexus_entries(source, "networks")) or list(nexus_entries(source, "trees"))
    for pattern, rooted in _PRINTED + ((r"^[ \t]*(?=\()", False),) * bool(_PHYLONETWORKS.search(text)):
        if starts := [match.end() for match in re.finditer(pattern, text, re.MULTILINE)]:
            first, *later = (Entry(source, start, tree_end(text, start), rooted=rooted) for start in starts)
            return [first, *(entry for entry in later if rooted or entry.text != first.text)]  # SNaQ repeats its best
    if _CHAIN.search(text):
        raise _chain_error(source)
    pieces = table_entries(source) or plain_pieces(source)
    return [each for each in pieces if isinstance(each, Entry) and each.start < each.stop]


def _is_astral_bootstrap(trees: list[Network]) -> bool:
    """After its replicates it writes their consensus, which alone has no lengths, and then its own tree."""
    has_lengths = [any(edge.length is not None for edge in tree.edges) for tree in trees]
    return len(trees) > _MANY_TREES and has_lengths[-2:] == [False, True] and trees[-2].taxa == trees[-1].taxa


def _chain_error(source: Source) -> InputError:
    return InputError(
        f"{source.name} is a chain of sampled networks, which starts in its burn-in, and has no summary. "
        "Let the run finish, or give the network that its program's summary names."
    )


def _refuse_times(source: Source) -> None:
    if _TIME_TREE.search(source.text) or _ORIGIN.search(source.text):
        raise units_error(source.name, "looks like the output of BEAST or of another sampler, whose lengths are")


def units_error(where: str, sign: str) -> InputError:
    return InputError(
        f"{where} {sign} not in coalescent units. With score or reconcile, --optimize estimates those. If the lengths "
        "are in coalescent units after all, add --coalescent-units."
    )


def governed(network: Network, outgroup: Sequence[str], where: str = "The network") -> Network:
    """The network rooted on as much of the gene trees' outgroup as it has."""
    present = [name for name in outgroup if name in network.taxa]
    if not 0 < len(present) < len(network.taxa) or is_rooted_on(network, present):
        return network
    try:
        rooted = replace(root_network(network, present), labels=network.labels)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    message = messages.NETWORK_REROOTED if network.is_rooted else messages.NETWORK_ROOTED
    message.say(network=where, outgroup=some(present))
    return rooted


def _settled(network: Network, rooted: bool | None, where: str, outgroup: Sequence[str], roots: Roots) -> Network:
    network = governed(network, outgroup, where)
    if network.is_rooted or rooted or roots is Roots.IGNORED:
        return network
    if rooted is False:
        raise InputError(
            f"{where}: the network is semi-directed, as SNaQ writes them. Root it with --outgroup, or use "
            "--criterion quartet, which needs no root."
        )
    if roots is Roots.NEEDED and len(network.edges) > len(network.taxa):
        raise InputError(
            f"{where} has three branches at its top, as ASTRAL and SNaQ write what has no root. Root it with "
            "--outgroup, or use --criterion quartet, which needs no root. If its root is a polytomy, add --rooted."
        )
    return network


def load_networks(
    path: PathLike,
    outgroup: Sequence[str] = (),
    encoding: str | None = None,
    *,
    roots: Roots = Roots.IGNORED,
    uses_lengths: bool = False,
    only_first: bool = False,
    needs_best: bool = False,
    is_multi_labelled: bool = False,
) -> list[Network]:
    """The networks of a file or result folder, the best first. Later ones that the outgroup cannot root are named.

    A caller that `needs_best` will not make do with the first of a sample.
    """
    if not is_literal(path) and os.path.isdir(path):
        path = Path(path, "result.json")
    source = read_source(path, encoding)
    if source.remark:
        source.remark.say()
    found = _written_networks(source, only_first, is_multi_labelled)
    if uses_lengths:
        _refuse_times(source)
    if only_first and found[1:] and not source.text.lstrip().startswith("{"):
        name = "The text" if is_literal(path) else source.name
        if needs_best and len(found) >= _MANY_TREES and not any(each.reticulations or rooted for each, rooted in found):
            raise InputError(
                f"{name} has {len(found):,} trees, as a sample or the gene trees do, and one is needed. Give a "
                "file with just the tree that is meant."
            )
        messages.FIRST_NETWORK.say(file=name, count=len(found))
    networks, faults = [], []
    for number, (network, rooted) in enumerate(found[:1] if only_first else found, 1):
        where = source.name + f", network {number}" * (len(found) > 1)
        try:
            networks.append(_settled(network, rooted, where, outgroup, roots))
        except InputError as error:
            faults.append(error)
    if faults and not (networks and outgroup):
        raise faults[0]
    for fault in faults:
        messages.NETWORK_LEFT_OUT.say(fault=fault)
    return networks


def _written_networks(source: Source, only_first: bool, is_multi_labelled: bool) -> list[tuple[Network, bool | None]]:
    """Each with whether its root is known to be real."""
    refuse_alignment(source, "Give a network here.")
    if source.text.lstrip().startswith("{"):
        networks = [network_of(text, source.name) for text in _stored_networks(source)]
        return [(network, network.is_rooted or '"snaq_score"' not in source.text) for network in networks]
    if migrated := with_migrations(source):
        return [(migrated, True)]
    entries = _entries(source)
    if not entries:
        raise InputError(f"{source.name} holds no network. One looks like ((A,(B)#H1:::0.7):0.4,(C,#H1:::0.3):0.6);")
    if only_first and len(entries) > 1 and is_nexus(source) and _CHAIN.search(source.text):
        raise _chain_error(source)
    found = [(parse_network(entry, is_multi_labelled), entry.rooted) for entry in entries]
    if not any(network.reticulations for network, _ in found):
        refuse_listed_events(source, found[-1][0], entries[-1].stop)
        if _is_astral_bootstrap([tree for tree, _ in found]):
            messages.ASTRAL_BOOTSTRAP.say(file=source.name, count=len(found) - 2)
            return found[-1:]
    return found
