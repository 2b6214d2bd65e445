"""Keeping two runs out of one folder, such that a run that was killed keeps nobody out."""

import os
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path

import filelock

_SECONDS_BETWEEN_BEATS, _MISSED_BEATS = 2.0, 5


def _has_flock(folder: Path) -> bool:
    """Some clusters mount their disks without it."""
    if os.name != "posix":
        return True
    import fcntl

    with (folder / ".lock").open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        except OSError:
            return False
    return True


class Heartbeat:
    """A file that its owner keeps rewriting. One that stays the same is a dead run's, on whatever node."""

    def __init__(self, path: Path) -> None:
        self.path, self._released = path, threading.Event()
        self._beating = threading.Thread(target=self._keep_beating, daemon=True)

    def _read(self) -> str | None:
        with suppress(FileNotFoundError):
            return self.path.read_text()
        return None

    def acquire(self) -> None:
        first = self._read()
        for _ in range(2 * _MISSED_BEATS if first is not None else 0):
            time.sleep(_SECONDS_BETWEEN_BEATS / 2)
            if self._read() not in (first, None):
                raise filelock.Timeout(str(self.path))
        self.path.write_text(uuid.uuid4().hex)
        self._beating.start()

    def _keep_beating(self) -> None:
        while not self._released.wait(_SECONDS_BETWEEN_BEATS):
            with suppress(OSError):  # a full disk is reported by the checkpoint
                self.path.write_text(uuid.uuid4().hex)

    def release(self) -> None:
        self._released.set()
        self._beating.join()
        self.path.unlink(missing_ok=True)


def lock_for(folder: Path) -> "filelock.BaseFileLock | Heartbeat":
    return filelock.FileLock(folder / ".lock", timeout=0) if _has_flock(folder) else Heartbeat(folder / ".heartbeat")
