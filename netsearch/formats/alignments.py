"""Telling sequence data from trees."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from netsearch.errors import InputError
from netsearch.formats.locus_names import tree_files
from netsearch.formats.order import natural_order
from netsearch.formats.text import PathLike, Source, is_literal

_HEAD = 20_000  # characters that are looked at
_STARTS = {
    "NEXUS": r"(?is)#nexus(?!.*\bbegin\s+trees).*?\bbegin\s+(?:data|characters)\s*;",
    "FASTA": r"(?:[;#].*\n\s*)*(?:>.*\n\s*)+[A-Za-z*?.~! -]{2,}[^(\n]*$",
    "PHYLIP": r"\d+[ \t]+\d+[ \tA-Za-z]*\n\s*[^\s(][^(\n]*\s*?[A-Za-z?.-]{2,}[ \t]*$",
    "Clustal": r"(?:CLUSTAL|MUSCLE|PROBCONS|Kalign)\b",
    "Stockholm": r"# STOCKHOLM",
    "MEGA": r"(?i:#mega)\b",
    "MSF": r"(?:PileUp|!!\w\w_MULTIPLE_ALIGNMENT|.*\bMSF: *\d)",
    "MAF": r"(?:##maf|(?:#.*\n)*a\b.*\ns \S+ +\d+ +\d+ [+-])",
    "VCF": r"##fileformat=VCF",
    "FASTQ": r"@.*\n[A-Za-z.-]+\n\+",
    "GenBank": r"LOCUS +\S+ +\d+ (?:bp|aa)",
    "EMBL": r"ID   \S+;.*BP\.",
    "plain": r"(?:[^\s(]+[ \t]+[ACGTUNRYKMSWacgtun?-]{20,}[ \t]*\n){2}",
}


ALIGNMENT_ENDING = re.compile(
    r"(\.(fasta|fas?|fst|f[na]a|[am]fa|fsa|aln|ali|phy|phylip|nex|nexus|nxs|maf))+(\.(gz|bz2|xz))?$", re.IGNORECASE
)
_VARIANTS = re.compile(r"\.[vb]cf(\.b?gz)?$", re.IGNORECASE)


def kind_of_sequences(text: str) -> str | None:
    """A NEXUS file that has trees too is one of trees."""
    head = text[:_HEAD].lstrip()
    if re.search(r"^\(.*\);", head, re.MULTILINE):
        return None
    texts = {"NEXUS": text.lstrip()} if head[:6].lower() == "#nexus" else {}
    return next((kind for kind, start in _STARTS.items() if re.match(start, texts.get(kind, head), re.MULTILINE)), None)


def refuse_alignment(source: Source, cure: str) -> None:
    if kind := kind_of_sequences(source.text):
        raise InputError(f"{source.name} is an alignment, a {kind} file of sequences, not trees. {cure}")


def unzipped(stream: io.BufferedReader) -> io.BufferedReader:
    """Of a VCF or a BCF, which may be plain or in gzip."""
    return io.BufferedReader(gzip.GzipFile(fileobj=stream)) if stream.peek(2).startswith(b"\x1f\x8b") else stream


def _has_variants(path: Path) -> bool:
    with suppress(OSError, EOFError, zlib.error), path.open("rb") as stream:
        head = unzipped(stream).read(20)
        return head.startswith(b"BCF\2") or b"##fileformat=VCF" in head or bool(_VARIANTS.search(path.name))
    return bool(_VARIANTS.search(path.name)) and os.access(path, os.R_OK)


def variant_files(paths: Sequence[PathLike]) -> list[Path]:
    """The VCF and BCF files, if that is what was given. They are too large to be read as texts."""
    if not paths or is_literal(first := paths[0]):
        return []
    if not paths[1:] and os.path.isdir(first) and os.access(first, os.R_OK):
        files = [each for each in Path(first).iterdir() if not each.name.startswith(".")]
        has_others = tree_files(list(files), False) or any(ALIGNMENT_ENDING.search(each.name) for each in files)
        return [] if has_others else sorted((each for each in files if _VARIANTS.search(each.name)), key=natural_order)
    if not (os.path.isfile(first) and _has_variants(Path(first))):
        return []
    found = [Path(each) for each in paths if not str(each).endswith((".tbi", ".csi"))]
    if other := next((each for each in found if not (each.is_file() and _has_variants(each))), None):
        raise InputError(f"{first} is a VCF, and {other} is none. Give one kind alone.")
    return found
