"""The trees that are done, kept so that a kill loses only those under way."""

import json
from contextlib import suppress
from pathlib import Path

from netsearch.errors import LimitError

_NAME, _HEADING = ".netsearch-trees.part", json.dumps({"format": 1})


class Journal:
    """Each tree is kept under a checksum of its alignment and its program, so none can be taken for another's."""

    def __init__(self, folder: Path | None) -> None:
        self.path, self.trees = folder and folder / _NAME, dict[str, str]()
        lines = self.path.read_bytes().splitlines() if self.path and self.path.is_file() else []
        if lines[:1] != [_HEADING.encode()]:
            self.remove()
        for line in lines[1:] if lines[:1] == [_HEADING.encode()] else ():
            with suppress(ValueError, TypeError):  # a kill may have cut it short
                self.trees.update([json.loads(line)])

    def add(self, key: str, tree: str) -> None:
        self.trees[key] = tree
        if not self.path:
            return
        try:
            with self.path.open("a") as stream:
                stream.write(_HEADING * (not stream.tell()) + "\n" + json.dumps([key, tree]))
        except OSError as error:
            raise LimitError(
                f"Cannot write {self.path}: {error.strerror}. Mend this, and run the same command."
            ) from None

    def remove(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)
