"""Progress on standard error: a bar on a terminal, and a few timestamped lines in a log."""

import sys
import time

from tqdm import tqdm

from netsearch.criteria.base import Criterion
from netsearch.search.state import State

_SECONDS_BETWEEN_LINES = 60.0


class Progress:
    def __init__(self, shown: bool, criterion: Criterion) -> None:
        self.shown, self.criterion, self.stage, self.said_at = shown, criterion, "", 0.0
        self.bar = (
            tqdm(bar_format="{desc} [{elapsed}]", leave=False, mininterval=0.2)
            if shown and sys.stderr.isatty()
            else None
        )

    def begin(self, stage: str, state: State) -> None:
        self.stage, self.said_at = stage, -_SECONDS_BETWEEN_LINES
        self.update(state)

    def update(self, state: State) -> None:
        if not self.shown:
            return
        text = f"{self.stage}: {len(state.seen):,} networks scored"
        if values := [best.value for best in state.best_of_each_size]:
            text += f", best {self.criterion.sign * max(values):{self.criterion.words.summary_format}}"
        if replicates := sum(name.startswith("replicate") for name in state.results):
            text += f", {replicates} replicates done"
        if self.bar is not None:
            self.bar.set_description_str(text, refresh=False)
            self.bar.update()
        elif self.said_at < 0 or time.monotonic() - self.said_at > _SECONDS_BETWEEN_LINES:
            self.said_at = time.monotonic()
            print(f"[{time.strftime('%Y-%m-%d %H:%M:%S')}] {text}", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
