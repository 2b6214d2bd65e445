"""Which of a folder's files netsearch wrote, and are still as it left them. docs/results.md gives the list's format."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from typing import Any

from netsearch.basics.fingerprints import checksum
from netsearch.errors import InputError

LIST, _LIST_FORMAT = ".netsearch-files", 1
HEADING = json.dumps({"format": _LIST_FORMAT, "about": "What netsearch wrote here. It replaces no other file."})
INFER = "infer"

Read = Callable[[str], bytes]  # a file's content by its name; empty if it is not there

_CHECKPOINT = rb'\{"format": \d+, "sha256": "'
_JSON = rb'\{\n "format": 1,\n "'
_PAGE = rb"(?s)<!doctype html>.{0,600}<title>netsearch report</title>"
_PICTURE = rb"(?s)(<\?xml|%PDF).*Matplotlib v"
_TRACTS = rb"(\S+\t\d+\t\d+\t(H\d+|lone):\S+->\S+\t\d+\n)*\Z"
_ANSWER = re.compile(r"(scan|tracts|ages|(test|compare)-.+)\.json")


def list_entry(name: str, data: bytes, command: str) -> str:
    return json.dumps({"name": name, "sha256": checksum(data), "by": command})


def _listed(text: bytes, where: str) -> dict[str, dict[str, str]]:
    """For each name, the checksums that it has had, and their commands. A line that a kill cut short lists nothing."""
    heading = re.match(rb'\s*\{"format": (\d{1,9}),', text)
    if not heading or int(heading[1]) > _LIST_FORMAT:
        raise InputError(f"{where}/{LIST} is damaged, or from a later netsearch. Move it away, or upgrade netsearch.")
    found = defaultdict[str, dict[str, str]](dict)
    for line in text.splitlines():
        with suppress(ValueError, KeyError, TypeError):
            entry = json.loads(line)
            found[entry["name"]][entry["sha256"]] = entry["by"]
    return found


def _signs_of_result(result: dict[str, Any]) -> dict[str, bytes]:
    def lines(*texts: str) -> bytes:
        return re.escape("".join(f"{text}\n" for text in texts).encode()) + rb"\Z"

    signs = {
        "result.json": _JSON,
        "best.nwk": lines(result["best"]["network"]),
        "networks.nwk": lines(*(each["network"] for each in result["by_reticulations"])),
        "loci.tsv": rb"locus\t.*(log_probability|log_pseudo_likelihood|extra_lineages|p_minor|minor_lineages|gain)",
        "report.html": _PAGE,
        "network.svg": _PICTURE,
        "network.pdf": _PICTURE,
    }
    if result.get("bootstrap"):
        signs["bootstrap.nwk"] = rb"(\(.*;\n){%d}\Z" % result["bootstrap"]["replicates"]
    if result.get("tracts"):
        signs["tracts.bed"] = _TRACTS
    if "multree" in result:
        signs |= {"multree.nwk": lines(result["multree"]), "phasing.tsv": rb"locus\tlabel\toccurrence\t"}
    return signs


def _signs_of_answer(key: str) -> dict[str, bytes]:
    others = {
        "scan": {"scan.tsv": rb"branch\tother\texcess\tz\n", "scan.svg": _PICTURE, "scan.pdf": _PICTURE},
        "tracts": {"tracts.bed": _TRACTS},
    }
    return {f"{key}.json": _JSON, f"{key}.html": _PAGE} | others.get(key, {})


def _of_earlier_release(names: Collection[str], read: Read) -> Iterator[tuple[str, str]]:
    """Those kept no list, so their files are known by what their result.json says of them, and by how they begin."""
    signs = {"best_so_far.nwk": rb"(\(.*;\n)*\Z"} if re.match(_CHECKPOINT, read("checkpoint.json")) else {}
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        if (result := json.loads(read("result.json")))["versions"]["netsearch"]:
            signs |= _signs_of_result(result)
    by_command = [(INFER, signs)]
    for key in (found[1] for name in names if (found := _ANSWER.fullmatch(name))):
        by_command += [(key, _signs_of_answer(key))] * bool(re.match(_PAGE, read(f"{key}.html")))
    for command, own in by_command:
        yield from ((name, command) for name, sign in own.items() if name in names and re.match(sign, read(name)))


def own_files(names: Collection[str], read: Read, where: str) -> dict[str, str]:
    """Each with the command that wrote it. A checkpoint has a checksum of its own, so that a copy may be restored."""
    found = {"checkpoint.json": INFER} if re.match(_CHECKPOINT, read("checkpoint.json")) else {}
    if not (text := read(LIST)):
        return found | dict(_of_earlier_release(names, read))
    listed = ((name, versions) for name, versions in _listed(text, where).items() if name in names)
    return found | {name: command for name, versions in listed if (command := versions.get(checksum(read(name))))}
