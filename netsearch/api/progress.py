"""Progress on standard error: a bar on a terminal, and a few timestamped lines in a log."""

import sys
import threading
import time
from collections import Counter
from typing import TYPE_CHECKING

from tqdm import tqdm

from netsearch.basics.phrases import counted

if TYPE_CHECKING:
    from netsearch.criteria.base import Criterion
    from netsearch.search.runner import Saved

_SECONDS_BETWEEN_LINES = 45.0  # so that a log is never silent for a minute
_SECONDS_UNTOLD = 3.0
_SECONDS_BETWEEN_BARS = 0.5
_LEAST_SHARE = 0.03  # of the time, from which the rest can be guessed


class Progress:
    """A thread of its own keeps it going while one long task runs."""

    def __init__(self, shown: bool) -> None:
        self.shown, self.stage, self.counts, self.said_at = shown, "", "", time.monotonic()
        self.bar = tqdm(bar_format="{desc} [{elapsed}]", leave=False) if shown and sys.stderr.isatty() else None
        self._began, self._share = time.monotonic(), 0.0
        self._shares: tuple[float, float] | None = None
        self._closed, self._lock = threading.Event(), threading.Lock()
        if shown:
            threading.Thread(target=self._keep_going, daemon=True).start()

    def begin(self, stage: str, shares: tuple[float, float] | None = None) -> None:
        """A stage that spans all the time is a job of its own."""
        if shares == (0, 1):
            self._began, self._share = time.monotonic(), 0.0
        self.stage, self._shares = stage, shares
        self._advance(0)
        self._say()

    def _advance(self, share_of_stage: float) -> None:
        first, last = self._shares or (0, 0)
        self._share = max(self._share, first + (last - first) * share_of_stage)

    def _time_left(self) -> str:
        spent = time.monotonic() - self._began
        if not self._shares or self._share < _LEAST_SHARE or spent < _SECONDS_UNTOLD:
            return ""
        return f"; about {tqdm.format_interval(float(f'{spent * (1 - self._share) / self._share:.1g}'))} left"

    def enter(self, stage: str) -> None:
        """A stage that is told only if it lasts."""
        self.stage, self.said_at = stage, time.monotonic() - _SECONDS_BETWEEN_LINES + _SECONDS_UNTOLD

    def update(self, criterion: "type[Criterion]", saved: "Saved", share_of_stage: float) -> None:
        self._advance(share_of_stage)
        done, counts = Counter(name.split()[0] for name in saved.results), []
        if regions := done["scouted"] + done["examined"]:
            counts.append(f"{counted(regions, 'region')} done")
        elif values := [best.value for best in saved.table.best_by_reticulations]:
            best = format(criterion.sign * max(values), criterion.words.summary_format)
            counts.append(f"{counted(len(saved.table.seen), 'network')} scored, best {best}")
        counts += [f"{done['replicate']} replicates done"] * bool(done["replicate"])
        self.counts = ": " * bool(counts) + ", ".join(counts)

    def _keep_going(self) -> None:
        while not self._closed.wait(_SECONDS_BETWEEN_BARS):
            if self.bar is not None or time.monotonic() - self.said_at > _SECONDS_BETWEEN_LINES:
                self._say()

    def _say(self) -> None:
        with self._lock:
            if not self.shown or not self.stage or self._closed.is_set():
                return
            self.said_at = time.monotonic()
            if self.bar is not None:
                self.bar.set_description_str(self.stage + self.counts + self._time_left())
            else:
                line = f"[{time.strftime('%Y-%m-%d %H:%M:%S')}] {self.stage}{self.counts}{self._time_left()}"
                print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            if self.bar is not None:
                self.bar.close()
