"""Where trees are built and kept."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from netsearch.api.progress import Progress
from netsearch.formats.text import PathLike


class Workplace(NamedTuple):
    """Trees are kept in the folder `out`. Those that are there, or in the folders of `results`, are reused."""

    out: PathLike | None = None
    jobs: int | None = None
    scheduler: str | None = None
    redo: bool = False
    results: Sequence[Any] = ()
    progress: Progress | None = None
