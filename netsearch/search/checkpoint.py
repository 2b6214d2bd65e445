"""A run's folder: its lock, and the checkpoint from which it resumes. docs/results.md gives the format."""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import filelock

from netsearch import __version__
from netsearch.basics.fingerprints import checksum
from netsearch.errors import InputError
from netsearch.formats.own_files import INFER
from netsearch.formats.storing import from_plain, to_plain
from netsearch.formats.text import PathLike
from netsearch.formats.writing import Writer
from netsearch.network import Network
from netsearch.search.migration import CHECKPOINT_FORMAT, KNOWN_FORMATS, migrated
from netsearch.search.runner import Saved, Stored
from netsearch.search.table import Table

_CHECKPOINT, _LEADING, _LOCK = "checkpoint.json", "best_so_far.nwk", ".netsearch-lock"
RUN_FILES = (_CHECKPOINT, _LEADING)


def _checksum(body: dict[str, Any]) -> str:
    return checksum(json.dumps(body, sort_keys=True))


def _plain(result: Any, taxa: tuple[str, ...]) -> Any:
    return result.plain if isinstance(result, Stored) else to_plain(result, taxa)


class RunFolder:
    """Holds the folder's lock until it is closed."""

    def __init__(self, folder: PathLike, inputs: Iterable[PathLike] = ()) -> None:
        self.writer = Writer(folder, INFER, inputs)
        self.folder, self.path = self.writer.folder, self.writer.folder / _CHECKPOINT
        self._saved: Saved | None = None
        self._plain_results: dict[str, Any] = {}
        self.lock = filelock.FileLock(self.folder / _LOCK, timeout=0)
        try:
            self.lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"Another netsearch run is using {self.folder}. Wait for it, or choose another folder. If it was "
                f"killed on another node, remove {self.folder / _LOCK}."
            ) from None
        except OSError as error:
            raise InputError(f"Cannot lock the folder {folder}: {error.strerror}. Choose another with --out.") from None

    def close(self) -> None:
        self.lock.release()

    def read(self) -> dict[str, Any] | None:
        if _CHECKPOINT not in self.writer.own:
            return None
        try:
            stored = json.loads(self.path.read_bytes())
            if stored["format"] > CHECKPOINT_FORMAT:
                raise InputError(
                    f"{self.path} has format {stored['format']}, from a later netsearch. Upgrade netsearch to resume."
                )
            if stored["format"] in KNOWN_FORMATS and stored["sha256"] == _checksum(stored["run"]):
                return migrated(stored["run"], stored["format"])
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, OSError, RecursionError):
            pass
        raise InputError(
            f"{self.path} is damaged, and has been left as it is. Restore a copy, or start afresh with --redo."
        )

    def check_identity(self, run: dict[str, Any], identity: dict[str, Any]) -> None:
        changes = [
            "the gene trees, or how they are read, differ"
            if name == "loci"
            else f"{name} was {run['identity'].get(name)} and is now {value}"
            for name, value in (dict.fromkeys(run["identity"]) | identity).items()
            if run["identity"].get(name) != value
        ]
        if changes:
            raise InputError(
                f"{self.folder} holds another run: {'; '.join(changes)}. "
                "Restore them to resume, or give --redo or another folder."
                + " An earlier release stored it, which read the trees as --rooted --locus-per-tree --exact-names do."
                * (run["version"] != __version__ and run["identity"].get("loci") != identity.get("loci"))
            )

    def resume(self, run: dict[str, Any], identity: dict[str, Any], taxa: tuple[str, ...]) -> Saved:
        """The stored state, if it is of the run that `identity` describes."""
        self.check_identity(run, identity)
        # Another release may cut a step into other tasks, so it does the unfinished step again.
        journal = run["journal"] if run["version"] == __version__ else {}
        stored = ({name: Stored(each, taxa) for name, each in own.items()} for own in (journal, run["results"]))
        return Saved(from_plain(run["table"], Table, taxa), *stored)

    def save(self, identity: dict[str, Any], taxa: tuple[str, ...], saved: Saved, leading: list[Network]) -> None:
        """`leading` are the networks for users to look at meanwhile."""
        if self._saved is None or saved.results is not self._saved.results:  # another search has the same names
            self._saved, self._plain_results = saved, {}
        plain = self._plain_results
        plain |= {name: _plain(result, taxa) for name, result in saved.results.items() if name not in plain}
        run = {
            "version": __version__,
            "identity": identity,
            "taxa": taxa,
            "table": to_plain(replace(saved.table, evidence={}), taxa),
            "results": plain,
            "journal": {name: _plain(result, taxa) for name, result in saved.journal.items()},
        }
        self.writer.write(_CHECKPOINT, json.dumps({"format": CHECKPOINT_FORMAT, "sha256": _checksum(run), "run": run}))
        self.writer.write(_LEADING, "".join(f"{network}\n" for network in leading))
