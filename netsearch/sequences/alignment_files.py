"""Reading files of alignments with Biopython, and checking what it lets through."""

import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from Bio import AlignIO, SeqIO
from Bio.Nexus.Nexus import Nexus, NexusError

from netsearch.basics.limits import MAX_SAMPLES
from netsearch.errors import InputError, LimitError
from netsearch.formats.alignments import kind_of_sequences
from netsearch.formats.text import Source
from netsearch.sequences.alignment import AMINO_ACIDS, BASES, UNKNOWN, Place

_FAULTS = (ValueError, NexusError, AssertionError, IndexError, KeyError, TypeError, StopIteration, RuntimeError)
_PHYLIP_HEADING = re.compile(r"^[ \t]*(\d+)[ \t]+(\d+)[ \tA-Za-z]*$", re.MULTILINE)
_NO_LETTER = re.compile(r"[^A-Za-z*?.~!-]")
_NUCLEOTIDES = 0.9  # of the known letters, or they are amino acids
_ALIGN = "Align them first, with MAFFT or the like."

Rows = list[tuple[str, str]]


class Written(NamedTuple):
    """An alignment as its file has it, in capitals."""

    where: str
    titles: tuple[str, ...]
    letters: np.ndarray
    place: Place | None = None


def _rows(records: Iterable[Any]) -> Rows:
    return [(each.description.removeprefix("<unknown description>") or each.id, str(each.seq)) for each in records]


def _of_fasta(source: Source) -> Iterator[Rows]:
    text = re.sub(r"(?m)^[ \t]+|^[;#].*\n", "", source.text)
    yield _rows(SeqIO.parse(io.StringIO(text[text.index(">") :]), "fasta"))


def _unwrapped(body: str, sites: int) -> str:
    """Biopython takes a long name only with its whole sequence on one line."""
    lines, length = list[str](), sites
    for word in body.split():
        is_name, length = length >= sites, 0 if length >= sites else length + len(word)
        lines.append(f"\n{word} " if is_name else word)
    return "".join(lines)


def _phylip_readings(count: int, sites: int, body: str) -> Iterator[Rows]:
    for kind in ("phylip-relaxed", "phylip", "phylip-sequential", ""):
        text = f"{count} {sites}\n" + (body if kind else _unwrapped(body, sites)).strip("\n") + "\n"
        with suppress(*_FAULTS):
            yield _rows(AlignIO.read(io.StringIO(text), kind or "phylip-relaxed"))


def _of_phylip(source: Source) -> Iterator[Rows]:
    """Its dialects cannot be told apart but by which of them agrees with the heading."""
    headings = list(_PHYLIP_HEADING.finditer(source.text))
    for heading, stop in zip(headings, [*(each.start() for each in headings[1:]), None]):
        count, sites = int(heading[1]), int(heading[2])
        readings = _phylip_readings(count, sites, re.sub(r"\n\s*\n", "\n", source.text[heading.end() : stop]))
        fitting = (
            rows for rows in readings if all(len(own) == sites and not _NO_LETTER.search(own) for _, own in rows)
        )
        if not (rows := next(fitting, None)):
            raise source.error(
                heading.start(1),
                f"this heading promises {count} sequences of {sites} sites, and what follows is not that. If the file "
                "was cut short, copy it again; otherwise save it as FASTA.",
            )
        yield rows


def _of_nexus(source: Source) -> Iterator[Rows]:
    """Other blocks are for other programs."""
    blocks = re.findall(r"(?is)\bbegin\s+(?:taxa|data|characters)\s*;.*?(?:\bend(?:block)?\s*;|\Z)", source.text)
    if not re.search(r"(?is)\bmatrix\b.*;", blocks[-1]):
        raise ValueError("its matrix has no end")
    nexus = Nexus(io.StringIO("#NEXUS\n" + "\n".join(blocks)))
    if nexus.datatype.lower() not in ("dna", "rna", "nucleotide", "protein"):
        raise ValueError(f"its data are of the type {nexus.datatype}, not DNA or protein")
    unknown = str.maketrans(dict.fromkeys(filter(None, (nexus.missing, nexus.gap)), "-"))
    yield [
        (name, str(nexus.matrix[own]).translate(unknown))
        for name, own in zip(nexus.unaltered_taxlabels, nexus.taxlabels)
    ]


def _checked(where: str, rows: Rows, place: Place | None = None) -> Written:
    if len(rows) > MAX_SAMPLES:
        raise LimitError(f"{where} has more than {MAX_SAMPLES:,} sequences, which is the limit. Keep fewer.")
    length = Counter(len(own) for _, own in rows if own).most_common(1) or [(0, 0)]
    for title, own in rows:
        if not title.strip():
            raise InputError(f"{where} has a sequence without a name. Name it.")
        if odd := _NO_LETTER.search(own):
            raise InputError(f"{where}: {title} has {odd[0]!r} at site {odd.start() + 1:,}. Write a letter, or - or ?.")
        if own and len(own) != length[0][0]:
            raise InputError(
                f"{where} is no alignment: {title} has {len(own):,} sites, and others have {length[0][0]:,}. {_ALIGN} "
                "If they are aligned, the file was cut short."
            )
    text = "".join(own.upper().ljust(length[0][0], "-") for _, own in rows).encode()
    letters = np.frombuffer(text, np.uint8).reshape(len(rows), length[0][0])
    is_dot = letters == ord(".")
    if is_dot.mean() > 0.3 if letters.size and not is_dot[0].any() else False:  # then it means "as in the first"
        letters = np.where(is_dot, letters[0], letters)
    return Written(where, tuple(title.strip() for title, _ in rows), letters, place)


def _of_maf(source: Source) -> Iterator[Written]:
    """The first sequence of a block gives its place. A species that a block has twice has no sure ortholog there."""
    for block in AlignIO.parse(io.StringIO(source.text + "\n\n"), "maf"):
        first, names = block[0].annotations, [each.id.partition(".")[0] for each in block]
        start = first["start"] if first["strand"] > 0 else first["srcSize"] - first["start"] - first["size"]
        place = Place(block[0].id.partition(".")[2] or block[0].id, start + 1, start + first["size"])
        rows = [(name, str(each.seq)) for name, each in zip(names, block) if names.count(name) == 1]
        yield _checked(f"{source.name}, block {place}", rows, place)


def written_in(source: Source) -> list[Written]:
    kind, readers = kind_of_sequences(source.text), {"FASTA": _of_fasta, "PHYLIP": _of_phylip, "NEXUS": _of_nexus}
    if kind == "VCF":
        raise InputError(
            f"{source.name} is a VCF, which must be a file of its own, plain or in gzip. Unpack or save it."
        )
    if kind not in (*readers, "MAF"):
        what = f"a {kind} file of sequences" if kind else "no alignment, and the other files are"
        raise InputError(f"{source.name} is {what}. Give alignments in FASTA, PHYLIP, NEXUS or MAF, or a VCF, alone.")
    try:
        if kind == "MAF":
            return list(_of_maf(source))
        found = list(readers[kind](source))
    except InputError:
        raise
    except _FAULTS as error:
        raise InputError(
            f"{source.name} cannot be read as a {kind} alignment: {str(error)[:200] or 'it is malformed'}. Mend it, or "
            "copy it again if it was cut short."
        ) from None
    return [_checked(source.name + f", alignment {at}" * bool(found[1:]), rows) for at, rows in enumerate(found, 1)]


def _count(letters: np.ndarray, wanted: bytes) -> int:
    return int(np.bincount(letters.ravel(), minlength=128)[list(wanted)].sum())


def alphabet_of(found: list[Written]) -> bytes:
    """One for all, since a short locus may look like either."""
    bases, others = np.array([[_count(each.letters, own) for own in (b"ACGTU", b"EFILPQ")] for each in found]).T
    is_protein = bases < _NUCLEOTIDES * (bases + others)
    if (is_protein & (others > 20)).any() and (are_bases := ~is_protein & (bases > 100)).any():
        one, other = found[int(is_protein.argmax())].where, found[int(are_bases.argmax())].where
        raise InputError(f"{one} has amino acids, and {other} has DNA. Give one kind alone.")
    return AMINO_ACIDS if 2 * is_protein.sum() > len(found) else BASES


def in_alphabet(letters: np.ndarray, alphabet: bytes) -> np.ndarray:
    table = np.full(256, UNKNOWN, np.uint8)
    table[list(alphabet)] = list(alphabet)
    table[ord("U")] = ord("T") if alphabet == BASES else UNKNOWN
    return np.asarray(table[letters])


def require_aligned(where: str, letters: np.ndarray, alphabet: bytes) -> None:
    """Sequences that were cut or padded to one length agree with each other no more than chance would have it."""
    is_both = (letters[1:] != UNKNOWN) & (letters[:-1] != UNKNOWN)
    shares = np.array([(letters == each).sum() for each in alphabet]) / max((letters != UNKNOWN).sum(), 1)
    if is_both.sum() > 500 and (letters[1:] == letters[:-1])[is_both].mean() < shares @ shares + 0.1:
        raise InputError(f"{where} is no alignment: its sequences agree about as little as random ones. {_ALIGN}")
