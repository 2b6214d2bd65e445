"""Archives of gene trees. They are read in memory, as if they were folders, and nothing is unpacked to the disk."""

import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections import Counter
from pathlib import PurePath, PurePosixPath

from netsearch.basics import messages
from netsearch.basics.limits import MAX_FILE_BYTES
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import readable, some
from netsearch.errors import InputError
from netsearch.formats.text import require_room, too_large

_FAULTS = (
    zipfile.BadZipFile,
    NotImplementedError,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    ValueError,
)
_OFFICE = {"[Content_Types].xml", "mimetype"}


def _of_zip(name: str, data: bytes) -> list[tuple[str, bytes]] | None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        files = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
        if _OFFICE.intersection(archive.namelist()):
            return None
        if sum(member.file_size for member in files) > MAX_FILE_BYTES:
            raise too_large(name)
        try:
            return [(member.filename, archive.read(member)) for member in files]
        except RuntimeError as error:  # zipfile's word for a password, or a method that it lacks
            raise InputError(f"{name} cannot be unpacked here ({error}). Unpack it, and give the folder.") from None


def _of_tar(name: str, data: bytes) -> list[tuple[str, bytes]]:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        files = [member for member in archive if not member.isdir()]
        if sum(member.size for member in files) > MAX_FILE_BYTES:
            raise too_large(name)
        try:
            return [(member.name, stream.read()) for member in files if (stream := archive.extractfile(member))]
        except (KeyError, RecursionError):
            raise InputError(f"{name} has a link to a file that it lacks. Make it again with tar -h.") from None


def _by_path(name: str, members: list[tuple[str, bytes]], remarks: list[Remark]) -> dict[PurePath, bytes]:
    """Windows writes backslashes, and a path may lead out of its folder. Files of one name are numbered."""
    found, times = dict[PurePath, bytes](), Counter[PurePath]()
    for written, data in members:
        path = PurePosixPath(*(part for part in re.split(r"[/\\]", readable(written)) if part not in ("", ".", "..")))
        if path.name and found.get(path) != data:
            times[path] += 1
            stem, point, endings = path.name.partition(".")
            found[path.with_name(f"{stem}~{times[path]}{point}{endings}") if times[path] > 1 else path] = data
    if repeated := [str(path) for path, count in times.items() if count > 1]:
        remarks.append(messages.MEMBERS_OF_ONE_NAME(archive=name, names=some(repeated, 3)))
    return found


def archive_members(name: str, data: bytes, remarks: list[Remark]) -> dict[PurePath, bytes] | None:
    """None if the data, which are no longer compressed as a whole, are no archive."""
    reader = _of_zip if data.startswith(b"PK\x03\x04") else _of_tar if data[257:262] == b"ustar" else None
    try:
        members = reader(name, data) if reader else None
    except InputError:
        raise
    except _FAULTS as error:
        raise InputError(
            f"{name} is a zip archive or a tar archive that is damaged or cut short ({error}). Copy or pack it again."
        ) from None
    require_room(name, ((f"{name}/{path}", each) for path, each in members or ()))
    return None if members is None else _by_path(name, members, remarks)
