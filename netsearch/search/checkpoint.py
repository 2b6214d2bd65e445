"""A run's folder: its lock, and the checkpoint from which it resumes. docs/results.md gives the format."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import filelock

from netsearch import __version__
from netsearch.errors import InputError
from netsearch.formats.writing import write_atomically
from netsearch.network import Edge, Network
from netsearch.search.criteria import Scored
from netsearch.search.state import State

CHECKPOINT_FORMAT = 1
Journal = dict[str, list[Scored]]

_COUNTERS = ("complete_levels", "rounds", "set_aside")


def _plain(results: list[Scored]) -> list[list[Any]]:
    return [
        [value if value > -float("inf") else None, network and [list(edge) for edge in network.edges], tag]
        for value, network, tag in results
    ]


def _restored(rows: list[list[Any]], taxa: tuple[str, ...]) -> list[Scored]:
    return [
        Scored(
            -float("inf") if value is None else value,
            Network(taxa, tuple(Edge(*edge) for edge in edges)) if edges else None,
            tag,
        )
        for value, edges, tag in rows
    ]


def _checksum(body: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


class RunFolder:
    """Holds the folder's lock, which the system releases however the process ends."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder)
        self.path = self.folder / "checkpoint.json"
        self.lock = filelock.FileLock(self.folder / ".lock")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self.lock.acquire(timeout=0)
            write_atomically(self.folder / ".writable", "")
            (self.folder / ".writable").unlink()
        except filelock.Timeout:
            raise InputError(
                f"Another netsearch run is using {self.folder}. Wait for it, or choose another folder."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write to the folder {self.folder}: {error.strerror}. Choose another with --out."
            ) from None

    def close(self) -> None:
        self.lock.release()

    def read(self) -> dict[str, Any] | None:
        if not self.path.exists():
            return None
        try:
            stored = json.loads(self.path.read_bytes())
            if stored["format"] > CHECKPOINT_FORMAT:
                raise InputError(
                    f"{self.path} has format {stored['format']}, from a later netsearch. Upgrade netsearch to resume."
                )
            if stored["sha256"] == _checksum(stored["run"]):
                return dict(stored["run"])
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, OSError, RecursionError):
            pass
        raise InputError(
            f"{self.path} is damaged, and has been left as it is. Restore a copy, or start afresh with --redo."
        )

    def resume(self, run: dict[str, Any], identity: dict[str, Any], taxa: tuple[str, ...]) -> tuple[State, Journal]:
        """The stored state, if it is of the run that `identity` describes."""
        changes = [
            "the gene trees, or how they are read, differ"
            if name == "loci"
            else f"{name} was {run['identity'].get(name)} and is now {value}"
            for name, value in identity.items()
            if run["identity"].get(name) != value
        ]
        if changes:
            raise InputError(
                f"{self.folder} holds another run: {'; '.join(changes)}. "
                "Restore them to resume, or give --redo or another folder."
            )
        state = State(
            levels=[_restored(level, taxa) for level in run["levels"]],
            seen=set(run["seen"]),
            done={(stage, key) for stage, key in run["done"]},
            lost=set(run["lost"]),
            results={name: _restored(rows, taxa) for name, rows in run["results"].items()},
            **{name: run[name] for name in _COUNTERS},
        )
        # Another release may cut a round into other tasks, so it does the unfinished round again.
        journal = run["journal"] if run["version"] == __version__ else {}
        return state, {name: _restored(rows, taxa) for name, rows in journal.items()}

    def save(self, identity: dict[str, Any], taxa: tuple[str, ...], state: State, journal: Journal) -> None:
        run = {
            "version": __version__,
            "identity": identity,
            "taxa": taxa,
            "levels": [_plain(level) for level in state.levels],
            "seen": sorted(state.seen),
            "done": sorted(state.done),
            "lost": sorted(state.lost),
            "results": {name: _plain(results) for name, results in state.results.items()},
            "journal": {name: _plain(results) for name, results in journal.items()},
            **{name: getattr(state, name) for name in _COUNTERS},
        }
        write_atomically(self.path, json.dumps({"format": CHECKPOINT_FORMAT, "sha256": _checksum(run), "run": run}))
        best = [level[0].network for level in state.levels if level]
        write_atomically(self.folder / "best_so_far.nwk", "".join(f"{network}\n" for network in best))
