"""Which networks a file holds, among what its program wrote around them, and where their roots go."""

import json
import logging
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

from netsearch.basics.phrases import some
from netsearch.errors import InputError
from netsearch.formats.alignments import refuse_alignment
from netsearch.formats.entries import Entry, plain_entries, tree_end
from netsearch.formats.migrations import refuse_listed_events, with_migrations
from netsearch.formats.networks import RESULT_FORMAT, network_of, parse_network
from netsearch.formats.nexus import is_nexus, nexus_entries
from netsearch.formats.outgroup import is_rooted_on, root_network
from netsearch.formats.text import PathLike, Source, is_literal, read_source
from netsearch.formats.tree_tables import table_entries
from netsearch.network import Network

log = logging.getLogger("netsearch")

_POPULATION_SIZE = r"(?:\[[\d.Ee-]+\])?"
# Where a program's networks start, and whether their roots are real. The first kind that a file has is read.
_PRINTED = (
    (rf"^\s*+Overall MAP =.*\n\s*+{_POPULATION_SIZE}(?=\()", True),
    (r"^\s*+(?:Inferred|Species) Network[^\n:]*:\s*(?=\()", True),
    (r"^-?\d[\d.E-]*: (?=\()", True),
    (r"^MaxNet is (?=\()", False),
)
_PHYLONETWORKS = re.compile(r"-P?loglik|wired parsimony")
_CHAIN = re.compile(r"^Iteration;\s+Posterior;|\btree\s+STATE_\d+\b", re.MULTILINE | re.IGNORECASE)
_TIME_TREE = re.compile(
    r"[&,](?:height|theta|dmv|Ne|popSize|topologySupport|gamma_|length_)|Overall MAP|^\[[\d.E-]+\]\("
)
_ORIGIN = re.compile(r"\[&gamma.*\)\w+:[\d.eE-]+\)[^,()]*;?\s*$", re.DOTALL)
_SUBSTITUTIONS = 0.02  # if no inner edge is much longer than this, nearly every gene tree would be random


def stored_inference(path: PathLike) -> dict[str, Any] | None:
    """The JSON of `infer`, if the path is that of a result folder or of such a file."""
    if is_literal(path) or not (os.path.isdir(path) or Path(path).suffix == ".json"):
        return None
    source = read_source(Path(path, "result.json") if os.path.isdir(path) else path)
    if not source.text.lstrip().startswith("{"):
        return None
    _stored_networks(source)
    result = json.loads(source.text)
    return result if "best" in result else None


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
    return [entry for entry in table_entries(source) or plain_entries(source, []) if entry.start < entry.stop]


def _chain_error(source: Source) -> InputError:
    return InputError(
        f"{source.name} is a chain of sampled networks, which starts in its burn-in, and has no summary. "
        "Let the run finish, or give the network that its program's summary names."
    )


def _warn_of_units(source: Source, network: Network) -> None:
    inner = [edge.length for edge in network.edges[len(network.taxa) :] if edge.length]
    if _TIME_TREE.search(source.text) or _ORIGIN.search(source.text):
        sign = "looks like the output of BEAST or of another sampler, whose lengths are"
    elif len(inner) > 1 and median(inner) < _SUBSTITUTIONS and max(inner) < 10 * _SUBSTITUTIONS:
        sign = "has lengths so short that they seem to be substitutions, and"
    else:
        return
    log.warning(f"{source.name} {sign} not in coalescent units. Use --optimize to estimate them.")


def governed(network: Network, outgroup: Sequence[str], where: str = "The network") -> Network:
    """The network rooted on as much of the gene trees' outgroup as it has."""
    present = [name for name in outgroup if name in network.taxa]
    if not 0 < len(present) < len(network.taxa) or is_rooted_on(network, present):
        return network
    try:
        rooted = replace(root_network(network, present), labels=network.labels)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    level = logging.WARNING if network.is_rooted else logging.INFO
    log.log(
        level,
        f"{where}: rooted on {some(present)}, in the middle of that edge"
        + ", and not as written" * network.is_rooted
        + ".",
    )
    return rooted


def _settled(network: Network, rooted: bool | None, where: str, outgroup: Sequence[str], needs_root: bool) -> Network:
    network = governed(network, outgroup, where)
    if needs_root and not network.is_rooted and rooted is False:
        raise InputError(
            f"{where}: the network is semi-directed, as SNaQ writes them. Root it with --outgroup, or use "
            "--criterion quartet, which needs no root."
        )
    if needs_root and not network.is_rooted and rooted is None:
        log.warning(
            f"{where}: a root with three children is taken as a polytomy. "
            "If the network is semi-directed, give --outgroup."
        )
    return network


def load_networks(
    path: PathLike,
    outgroup: Sequence[str] = (),
    encoding: str | None = None,
    *,
    needs_root: bool = False,
    uses_lengths: bool = False,
    only_first: bool = False,
    is_multi_labelled: bool = False,
) -> list[Network]:
    """The networks of a file or result folder, the best first. Later ones that the outgroup cannot root are named."""
    if not is_literal(path) and os.path.isdir(path):
        path = Path(path, "result.json")
    source = read_source(path, encoding)
    if source.warning:
        log.warning(source.warning)
    found = _written_networks(source, only_first, is_multi_labelled)
    if uses_lengths:
        _warn_of_units(source, found[0][0])
    if only_first and len(found) > 1:
        log.info(f"{'The text' if is_literal(path) else source.name} has {len(found)} networks; using the first.")
    networks, faults = [], []
    for number, (network, rooted) in enumerate(found[:1] if only_first else found, 1):
        where = source.name + f", network {number}" * (len(found) > 1)
        try:
            networks.append(_settled(network, rooted, where, outgroup, needs_root))
        except InputError as error:
            faults.append(error)
    if faults and not (networks and outgroup):
        raise faults[0]
    for fault in faults:
        log.warning(f"{fault} It is left out.")
    return networks


def _written_networks(source: Source, only_first: bool, is_multi_labelled: bool) -> list[tuple[Network, bool | None]]:
    """Each with whether its root is known to be real."""
    refuse_alignment(source)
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
    if len(found) == 1 and not found[0][0].reticulations:
        refuse_listed_events(source, found[0][0], entries[0].stop)
    return found
