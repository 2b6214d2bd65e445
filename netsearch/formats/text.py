"""From a file to text: compression, encodings and line ends are dealt with here and nowhere else."""

import bz2
import gzip
import io
import lzma
import math
import os
import re
import sys
import unicodedata
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeVar

from charset_normalizer import CharsetMatch, from_bytes

from netsearch.basics import messages
from netsearch.basics.fingerprints import checksum
from netsearch.basics.limits import MAX_FILE_BYTES
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import readable, suggestion
from netsearch.errors import InputError, LimitError

PathLike = str | os.PathLike[str]
_Read = TypeVar("_Read")

_UNICODE = ["utf_8", "utf_16", "utf_32", "utf_16_le", "utf_16_be"]
_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive or an Excel or Word file. Unpack it, or save it as plain text or CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip, bzip2 or xz",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it, or use zip or tar",
    b"Rar!\x1a": "a RAR archive. Unpack it, or use zip or tar",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file. Save it as plain text or CSV",
    b"%PDF": "a PDF. Give a plain text file",
    b"{\\rtf": "rich text. Save it as plain text",
}
# Marks left inside concatenated files, an old end-of-file sign, and what word processors make of quotes and spaces.
_TYPOGRAPHY = {
    "\ufeff": "",
    "\u200b": "",
    "\x1a": "",
    "\xa0": " ",
    "‘": "'",
    "’": "'",
    "“": '"',
    "”": '"',
    "\r\n": "\n",
    "\r": "\n",
}


_COMPRESSED: dict[str, tuple[bytes, Any]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}


class EmptyFile(InputError):
    """Among several files, one that is empty is passed over."""


@dataclass(frozen=True)
class Source:
    name: str
    text: str
    checksum: str = ""
    remark: Remark | None = None

    def line(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def place(self, offset: int) -> str:
        column = offset - self.text.rfind("\n", 0, offset)
        return f"{self.name}, line {self.line(offset)}, column {column}"

    def error(self, offset: int, message: str) -> InputError:
        return InputError(f"{self.place(offset)}: {message}")


def is_literal(given: PathLike) -> bool:
    """Whether an argument is Newick or NEXUS text rather than the name of a file."""
    return isinstance(given, str) and ("\n" in given or given.lstrip().startswith("(")) and not os.path.exists(given)


def name_of(given: PathLike) -> str:
    return "the given text" if is_literal(given) else "standard input" if given == "-" else str(given)


def read_bytes(given: PathLike) -> bytes:
    """The content of a file, of standard input for "-", or of the argument itself if it is a tree; uncompressed."""
    if is_literal(given):
        return str(given).encode(errors="replace")
    name = name_of(given)
    try:
        data = read_bounded(sys.stdin.buffer, name) if given == "-" else _read_file(Path(given))
    except FileNotFoundError:
        siblings = os.listdir(Path(given).parent) if os.access(Path(given).parent, os.R_OK) else []
        raise InputError(f"{name}: there is no such file.{suggestion(Path(given).name, siblings)}") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{name!r} cannot be the name of a file.") from None
    return uncompressed(data, name)


def read_source(given: PathLike, encoding: str | None = None) -> Source:
    return decoded(name_of(given), read_bytes(given), encoding)


def too_large(name: str) -> LimitError:
    return LimitError(
        f"{name} holds more than {MAX_FILE_BYTES >> 20:,} MiB of text, which is the limit for one file, archive or "
        "folder of compressed files. Split or thin it."
    )


def _read_file(path: Path) -> bytes:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise too_large(str(path))
    with path.open("rb") as stream:
        return stream.read() if path.is_file() else read_bounded(stream, str(path))


def read_bounded(stream: IO[bytes], name: str) -> bytes:
    data = io.BytesIO()
    while block := stream.read(1 << 20):
        data.write(block)
        if data.tell() > MAX_FILE_BYTES:
            raise too_large(name)
    return data.getvalue()


def _unpacked(data: bytes, name: str, read: Callable[[IO[bytes]], _Read]) -> _Read | None:
    """None if the data are not compressed."""
    for kind, (start, opener) in _COMPRESSED.items():
        if re.match(start, data):
            try:
                with opener(io.BytesIO(data)) as stream:
                    return read(stream)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(
                    f"{name}: the {kind} data is damaged or cut short ({error}). Copy or compress the file again."
                ) from None
    return None


def require_room(whole: str, parts: Iterable[tuple[str, bytes]]) -> None:
    """The size is found first, so that a few small files that unpack to huge ones take no memory."""
    room = MAX_FILE_BYTES
    for name, data in parts:
        room -= _unpacked(data, name, lambda stream, left=room: stream.seek(left + 1)) or 0  # type: ignore[misc]
        if room < 0:
            raise too_large(whole)


def uncompressed(data: bytes, name: str) -> bytes:
    require_room(name, [(name, data)])
    unpacked = _unpacked(data, name, lambda stream: read_bounded(stream, name))
    return data if unpacked is None else unpacked


def _plain_share(reading: CharsetMatch) -> float:
    """Trees and tables are mostly ASCII. The library's own ranking expects prose, and would garble some names."""
    text = str(reading)
    return (len(text.encode("ascii", "ignore")) - text.count("\0")) / max(len(text), 1)


def decoded(name: str, data: bytes, encoding: str | None) -> Source:
    for start, kind in _OTHER_FILES.items():
        if data.startswith(start):
            raise InputError(f"{name} is {kind}.")
    readings = from_bytes(data, cp_isolation=[*_UNICODE, encoding or "cp1252"], threshold=math.inf)
    reading = max(readings, key=_plain_share, default=None)
    if reading is None or "\0" in (text := str(reading)) or (text and not _plain_share(reading)):
        raise InputError(
            f"{name} is not a text file in Unicode or {encoding or 'Windows-1252'}. Save it as UTF-8 text, or name its "
            "code page with --encoding, such as cp1251, shift_jis or mac_roman."
        )
    is_guessed = not (encoding or text.isascii() or reading.encoding.startswith("utf"))
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text) if is_guessed else None
    for found, plain in _TYPOGRAPHY.items():
        text = text.replace(found, plain)
    if not text or text.isspace():
        raise EmptyFile(f"{name} is empty. Check that the program that wrote it finished.")
    text = text if text.isascii() else unicodedata.normalize("NFC", text)
    return Source(readable(name), text, checksum(data), word and messages.CODE_PAGE(file=name, word=word[0]))
