"""Writing a file so that no failure leaves half of it."""

import os
from pathlib import Path

from netsearch.errors import LimitError


def write_atomically(path: Path, content: str | bytes) -> None:
    """The file is whole and new, or as it was: a kill or a full disk leaves nothing in between."""
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("wb") as stream:
            stream.write(content.encode() if isinstance(content, str) else content)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, path)
    except OSError as error:
        if draft.parent.is_dir():
            draft.unlink(missing_ok=True)
        raise LimitError(
            f"Cannot write {path}: {error.strerror}. Any earlier version is intact; "
            "mend this and run the same command again."
        ) from None
