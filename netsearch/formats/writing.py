"""Writing a file so that no failure leaves half of it."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from netsearch.basics.phrases import readable
from netsearch.errors import LimitError


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(OSError):  # there may be no earlier file, and some disks have no permissions
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_atomically(path: Path, content: str | bytes) -> None:
    """The file is whole and new, or as it was: a kill or a full disk leaves nothing in between.

    A symbolic link stays, and the file that it points to is replaced. A pipe or a device is simply written to.
    """
    data = readable(content).encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        raise LimitError(
            f"Cannot write {path}: {error.strerror}. Any earlier version is intact; "
            "mend this and run the same command again."
        ) from None


def remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise LimitError(
            f"Cannot remove {path}, which is of an earlier run: {error.strerror}. Remove it, and run the command again."
        ) from None
