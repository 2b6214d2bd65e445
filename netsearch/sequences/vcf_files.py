"""Opening VCF and BCF files with cyvcf2, checking what htslib lets through, and cutting a large one into stretches."""

import gzip
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from netsearch.basics.limits import MAX_SAMPLES
from netsearch.errors import InputError, LimitError

_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_AGAIN = "Copy or write it again."
_STRETCH_BYTES, _HEADERS_IN_A_STRETCH = 1 << 22, 10  # each stretch has the header to read again


class Stretch(NamedTuple):
    """A `file` with the header of a `whole` one, and some of its records, which have so many `before` them."""

    whole: Path
    file: Path
    before: int = 0


def _require_whole(path: Path) -> None:
    """htslib takes a file that was cut between two blocks, or inside its last genotype, for a whole one."""
    with path.open("rb") as stream:
        head = stream.read(16)
        stream.seek(max(path.stat().st_size - len(_BGZF_END), 0))
        end = stream.read()
    if head[:4] == _BGZF_END[:4] and head[12:14] == b"BC" and end != _BGZF_END:
        raise InputError(f"{path} was cut short: it lacks bgzip's closing block. {_AGAIN}")
    if b"##file" in head and not head.startswith(b"BCF") and not end.endswith(b"\n"):
        raise InputError(f"{path} was cut short: its last line has no end. {_AGAIN} If it is whole, end that line.")


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """By its descriptor, since htslib takes some names for addresses on the network."""
    try:
        import cyvcf2
    except ImportError:
        raise InputError(
            f"{path} needs cyvcf2, which has no build for Windows. Run netsearch under WSL, or run netsearch build on "
            "another machine and bring its trees.tsv."
        ) from None
    cyvcf2.cyvcf2.set_htslib_log_level(0)
    _require_whole(path)
    try:
        reader = cyvcf2.VCF(os.open(path, os.O_RDONLY))
    except Exception:  # noqa: BLE001  cyvcf2 has no class of its own
        raise InputError(
            f"{path}: its header cannot be read. It must begin with ##fileformat, and end with a #CHROM line that has "
            "tabs, and each sample's name once. If it was cut short, copy it again."
        ) from None
    with closing(reader):
        yield reader


def samples_in(paths: Sequence[Path]) -> list[str]:
    found = []
    for path in paths:
        with opened(path) as reader:
            found.append(sorted(reader.samples))
        if found[-1] != found[0]:
            odd = min(set(found[-1]) ^ set(found[0]))
            raise InputError(f"Only one of {paths[0]} and {path} has the sample {odd}. Join them with bcftools merge.")
    if len(found[0]) > MAX_SAMPLES:
        raise LimitError(f"{paths[0]} has more than {MAX_SAMPLES:,} samples. Keep fewer, with bcftools view -S.")
    return found[0]


def _unpacked(path: Path) -> Any:
    with path.open("rb") as stream:
        is_packed = stream.read(2) == _BGZF_END[:2]
    return gzip.open(path) if is_packed else path.open("rb")


def is_worth_cutting(path: Path) -> bool:
    """A BCF has no lines to be cut between, and is quick to read."""
    with _unpacked(path) as stream:
        return path.stat().st_size > _STRETCH_BYTES and stream.read(3) != b"BCF"


def stretches(path: Path, folder: Path) -> Iterator[Stretch]:
    """Their files are written as they are asked for."""
    header, before = bytearray(), 0
    try:
        with _unpacked(path) as stream:
            for line in stream:
                header += line
                if line.startswith(b"#CHROM"):
                    break
            while lines := stream.read(max(_STRETCH_BYTES, _HEADERS_IN_A_STRETCH * len(header))) + stream.readline():
                (file := folder / f"{before}.vcf").write_bytes(header + lines)
                yield Stretch(path, file, before)
                before += lines.count(b"\n")
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path} is damaged or cut short, after record {before:,}. {_AGAIN}") from None
