"""Cutting VCF files into stretches that cyvcf2 reads, and checking what htslib would let through."""

import codecs
import gzip
import io
import os
import tempfile
import zlib
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import filterfalse
from pathlib import Path
from typing import Any, NamedTuple

from netsearch.basics.limits import MAX_SAMPLES
from netsearch.errors import InputError, LimitError
from netsearch.formats.alignments import unzipped

_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_AGAIN = "Copy or write it again."
_STRETCH_BYTES, _HEADERS_IN_A_STRETCH = 1 << 22, 10  # each stretch has the header to read again


class Stretch(NamedTuple):
    """A `file` with the header of a `whole` one, and some of its records, which have so many `before` them."""

    whole: Path
    file: Path
    before: int = 0

    def discard(self) -> None:
        if self.file != self.whole:
            self.file.unlink()


def is_large(path: Path) -> bool:
    return path.stat().st_size > _STRETCH_BYTES


def _require_closing_block(path: Path) -> None:
    """A bgzip file that was cut between two blocks would pass for a whole one."""
    with path.open("rb") as stream:
        head = stream.read(16)
        stream.seek(max(path.stat().st_size - len(_BGZF_END), 0))
        end = stream.read()
    if head[:4] == _BGZF_END[:4] and head[12:14] == b"BC" and end != _BGZF_END:
        raise InputError(f"{path} was cut short: it lacks bgzip's closing block. {_AGAIN}")


def _header_of(stream: io.BufferedReader) -> bytes:
    """With the first line that is no part of it, if it has no proper end."""
    lines = []
    for line in (each.removeprefix(codecs.BOM_UTF8) for each in filterfalse(bytes.isspace, stream)):
        lines.append(line)
        if not line.startswith(b"##"):
            break
    return b"".join(lines)


def _cut(path: Path, stream: io.BufferedReader, folder: Path) -> Iterator[Stretch]:
    """Without empty lines, on which htslib fails. It would take a genotype that was cut short for a haploid one."""
    header, before = _header_of(stream), 0
    while True:
        lines = [
            *filterfalse(bytes.isspace, stream.readlines(max(_STRETCH_BYTES, _HEADERS_IN_A_STRETCH * len(header))))
        ]
        if lines and not lines[-1].endswith(b"\n"):
            raise InputError(f"{path} was cut short: its last line has no end. {_AGAIN} If it is whole, end that line.")
        handle, name = tempfile.mkstemp(dir=folder)
        with open(handle, "wb") as file:
            file.write(b"".join([header, *lines]))
        yield Stretch(path, Path(name), before)
        before += len(lines)
        if not stream.peek(1):
            return


def _stretches(path: Path, folder: Path) -> Generator[Stretch, None, None]:
    _require_closing_block(path)
    before = 0
    try:
        with path.open("rb") as file, unzipped(file) as stream:
            for each in [Stretch(path, path)] if stream.peek(3)[:3] == b"BCF" else _cut(path, stream, folder):
                before = each.before
                yield each
    except (EOFError, zlib.error, gzip.BadGzipFile):
        after = f", somewhere after record {before:,}" * bool(before)
        raise InputError(f"{path} is damaged or cut short{after}. {_AGAIN}") from None


@contextmanager
def stretches_of(path: Path) -> Iterator[Iterator[Stretch]]:
    """At least one. Each is written when it is asked for. A BCF has no lines to be cut between, so it is one."""
    with tempfile.TemporaryDirectory() as folder, closing(_stretches(path, Path(folder))) as stretches:
        yield stretches


@contextmanager
def opened(stretch: Stretch) -> Iterator[Any]:
    """By its descriptor, since htslib takes some names for addresses on the network."""
    try:
        import cyvcf2
    except ImportError:
        raise InputError(
            f"{stretch.whole} needs cyvcf2, which has no build for Windows. Run netsearch under WSL, or run netsearch "
            "build on another machine and bring its trees.tsv."
        ) from None
    cyvcf2.cyvcf2.set_htslib_log_level(0)
    try:
        reader = cyvcf2.VCF(os.open(stretch.file, os.O_RDONLY))
    except Exception:  # noqa: BLE001  cyvcf2 has no class of its own
        raise InputError(
            f"{stretch.whole}: its header cannot be read. It must be plain text that begins with ##fileformat, and "
            "ends with a #CHROM line that has tabs, and each sample's name once. If it was cut short, copy it again."
        ) from None
    with closing(reader):
        yield reader


def has_phase_sets(stretch: Stretch) -> bool:
    """As phasing by reads leaves them, in WhatsHap's field or in GATK's."""
    with opened(stretch) as reader:
        return any(f"##FORMAT=<ID={each}," in reader.raw_header for each in ("PS", "PID"))


def samples_in(paths: Sequence[Path]) -> list[str]:
    found = []
    for path in paths:
        with stretches_of(path) as stretches, opened(next(stretches)) as reader:
            found.append(sorted(reader.samples))
        if found[-1] != found[0]:
            odd = min(set(found[-1]) ^ set(found[0]))
            raise InputError(f"Only one of {paths[0]} and {path} has the sample {odd}. Join them with bcftools merge.")
    if len(found[0]) > MAX_SAMPLES:
        raise LimitError(f"{paths[0]} has more than {MAX_SAMPLES:,} samples. Keep fewer, with bcftools view -S.")
    return found[0]
