"""The checkpoint of the stage that tells the subgenomes apart. It comes before the search has loci to be known by."""

from dataclasses import replace
from itertools import count
from typing import Any

from netsearch import __version__
from netsearch.api.requests import InferRequest
from netsearch.basics.fingerprints import checksum
from netsearch.polyploids.phasing import Phaser
from netsearch.search.checkpoint import RunFolder
from netsearch.search.problem import Task
from netsearch.search.runner import InProcess, JournalRunner, Saved, Stored
from netsearch.search.table import Table

_STAGE = "subgenomes"


def of_search(stored: dict[str, Any] | None) -> dict[str, Any] | None:
    """The stored run, unless it has not come past this stage."""
    return None if stored is None or stored["identity"].get("stage") == _STAGE else stored


class SubgenomeStage:
    """Its steps are deterministic, so their places name them. The search's checkpoint takes over its `results`."""

    def __init__(
        self,
        request: InferRequest,
        phaser: Phaser,
        folder: RunFolder | None,
        stored: dict[str, Any] | None,
        steered: tuple,
    ) -> None:
        loci, self._taxa = phaser.subgenomes.loci, phaser.subgenomes.taxa
        options = replace(request, seed=None, tree_error="auto", start=[]).identity()  # those bear only on the search
        self._identity = {"stage": _STAGE, "loci": checksum(repr((loci.digest, loci.ploidy)))[:16]} | options
        self._identity |= {"--start or --backbone": checksum(repr(steered))[:12]} if any(steered) else {}
        self._folder = None if of_search(stored) else folder
        if self._folder and stored:
            self._folder.check_identity(stored, self._identity)
        prefix = f"{_STAGE} {checksum(repr((self._identity, __version__)))[:16]}"
        earlier = stored["results"] if stored else {}
        self.results = {name: Stored(each, self._taxa) for name, each in earlier.items() if name.startswith(prefix)}
        self._names = (f"{prefix} {place}" for place in count())
        self._runner = JournalRunner(InProcess(phaser), Saved(Table(), {}, self.results), self._store)

    def _store(self, saved: Saved) -> None:
        if self._folder:
            self._folder.save(self._identity, self._taxa, saved, [])

    def run(self, step: Task) -> Any:
        return self._runner.once({next(self._names): step}, save_each=True)[0]
