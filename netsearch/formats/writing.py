"""The one writer of files. It replaces only its own, never an input, and no failure leaves half of one."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from netsearch.basics.fingerprints import checksum
from netsearch.basics.phrases import readable
from netsearch.errors import InputError, LimitError
from netsearch.formats.own_files import HEADING, LIST, list_entry, own_files
from netsearch.formats.text import PathLike

Content = str | bytes


def content_of(path: Path) -> bytes:
    """Empty if there is no such file to read."""
    return path.read_bytes() if path.is_file() and os.access(path, os.R_OK) else b""


def _write_whole(path: Path, data: bytes, mode: str) -> None:
    """A buffered stream raises an error where the system writes less than it was given."""
    with path.open(mode) as stream:
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())


class Writer:
    """For one `command` in one folder. Making it tries the folder, so that a bad one costs no work."""

    def __init__(self, folder: PathLike, command: str, inputs: Iterable[PathLike] = ()) -> None:
        self.folder, self._command, self._written = Path(folder), command, set[str]()
        self._inputs = {os.path.realpath(each) for each in inputs}
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder).close()
            self._own = self._found_own()
        except OSError as error:
            raise InputError(
                f"Cannot write to the folder {folder}: {error.strerror}. Choose another with --out."
            ) from None

    def _found_own(self) -> dict[str, str]:
        return own_files(set(os.listdir(self.folder)), self.read, str(self.folder))

    def read(self, name: str) -> bytes:
        return content_of(self.folder / name)

    @property
    def own(self) -> list[str]:
        """The names of the files that netsearch wrote, and that are as it left them."""
        return sorted(self._own)

    def _is_input(self, name: str) -> bool:
        return os.path.realpath(self.folder / name) in self._inputs

    def claim(self, names: Iterable[str]) -> None:
        """Refuse, before any work, if a file that is to be written would replace one that must stay."""
        for name in names:
            path = self.folder / name
            if self._is_input(name):
                what = "is an input of this run"
            elif path.is_dir():
                what = "is a folder"
            elif path.is_file() and path.stat().st_size and name not in self._own:
                what = "was not written by netsearch, or has been changed since"
            else:
                continue
            raise InputError(f"{path} {what}, and a result would replace it. Move it away, or write elsewhere.")

    def _list(self, name: str, data: bytes) -> None:
        """The list only grows, and names a file before that is in its place, so a kill disowns none."""
        lines = [list_entry(name, data, self._command)]
        if not (path := self.folder / LIST).exists() or not path.stat().st_size:
            lines[:0] = HEADING, *(list_entry(each, self.read(each), by) for each, by in self._own.items())
        _write_whole(path, "".join(f"\n{line}" for line in lines).encode(), "ab")

    def _replace(self, name: str, data: bytes) -> None:
        """A symbolic link stays, and the file that it points to is replaced."""
        path = Path(os.path.realpath(self.folder / name))
        draft = path.with_name(f".netsearch-{checksum(path.name)[:16]}.part")
        try:
            draft.unlink(missing_ok=True)
            _write_whole(draft, data, "xb")
            with suppress(OSError):  # there may be no earlier file, and some disks have no permissions
                shutil.copymode(path, draft)
            self._list(name, data)
            os.replace(draft, path)
        finally:
            with suppress(OSError):
                draft.unlink()

    def write(self, name: str, content: Content) -> None:
        """The file is whole and new, or as it was: a kill or a full disk leaves nothing in between."""
        data, path = _as_bytes(content), self.folder / name
        if name not in self._written:  # the user may have changed it during a long search
            self._own = self._found_own()
        self.claim([name])
        try:
            if not (name in self._own and self.read(name) == data):
                self._replace(name, data)
        except OSError as error:
            raise _write_error(path, error) from None
        self._own[name] = self._command
        self._written.add(name)

    def remove_stale(self, names: Iterable[str]) -> None:
        """Remove those that an earlier run of this command wrote, and that this one has not."""
        self._own = self._found_own()
        for name in (each for each in names if self._own.get(each) == self._command and each not in self._written):
            try:
                if not self._is_input(name):
                    (self.folder / name).unlink()
            except OSError as error:
                raise LimitError(
                    f"Cannot remove {self.folder / name}, which is of an earlier run: {error.strerror}. Remove it, and "
                    "run the command again."
                ) from None


def _as_bytes(content: Content) -> bytes:
    return readable(content).encode() if isinstance(content, str) else content


def _write_error(path: Path, error: OSError) -> LimitError:
    return LimitError(
        f"Cannot write {path}: {error.strerror}. Any earlier version is intact; "
        "mend this and run the same command again."
    )


def claimed_file(given: PathLike, command: str, inputs: Iterable[PathLike] = ()) -> Callable[[Content], None]:
    """The means to write one file that the user named, once it is known that it may be. A pipe is simply written to."""
    path = Path(given)

    def to_device(content: Content) -> None:
        try:
            path.write_bytes(_as_bytes(content))
        except OSError as error:
            raise _write_error(path, error) from None

    if path.exists() and not (path.is_file() or path.is_dir()):
        return to_device
    real = Path(os.path.realpath(path)) if path.is_symlink() else path
    if not real.parent.is_dir():
        raise InputError(f"{path} cannot be written, since its folder is not there. Make that, or choose another name.")
    (writer := Writer(real.parent, command, inputs)).claim([real.name])
    return lambda content: writer.write(real.name, content)
