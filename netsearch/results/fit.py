"""The result of a test of fit."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from netsearch.formats.networks import RESULT_FORMAT


@dataclass(frozen=True)
class SubtreeFit:
    """A triple or a quartet of species. `misfit` is a G statistic.

    Frequencies are of the outcomes that leave out the first, second and third taxon, or pair it with the fourth.
    """

    taxa: tuple[str, ...]
    observed: tuple[float, ...]
    expected: tuple[float, ...]
    misfit: float


@dataclass(frozen=True)
class Fit:
    """The result of `check`: a small `p_value` rejects the network. `worst_taxa` have their subtrees' mean misfit.

    `test` is "triples" or "symmetry". `could_reject` is false if no data of this size could have failed it.
    Unrooted data have `worst_quartets` in the place of `worst_triples`.
    """

    p_value: float
    statistic: float
    simulations: int
    seed: int
    worst_triples: tuple[SubtreeFit, ...]
    worst_taxa: dict[str, float]
    test: str = "triples"
    could_reject: bool = True
    worst_quartets: tuple[SubtreeFit, ...] = ()
    _frequencies: np.ndarray | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        return {"format": RESULT_FORMAT} | {key: value for key, value in asdict(self).items() if key[0] != "_"}
