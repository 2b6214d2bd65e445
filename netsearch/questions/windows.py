"""The loci that have a place in the genome, in its order."""

from typing import NamedTuple

import numpy as np

from netsearch.loci import Loci

UNNAMED = "genome"


class Windows(NamedTuple):
    """`loci` are their numbers. `starts` count from 0, as in BED, and a gap is from one middle to the next."""

    loci: np.ndarray
    chromosomes: list[str]
    starts: np.ndarray
    ends: np.ndarray
    gaps: np.ndarray

    @property
    def usual_gap(self) -> float:
        near = self.gaps[np.isfinite(self.gaps)]
        return float(np.median(near)) if len(near) else 1.0

    def span(self, first: int, stop: int) -> tuple[str, int, int, int]:
        """The chromosome, start and end of some that follow each other, and their number."""
        return (
            self.chromosomes[first],
            int(self.starts[first:stop].min()),
            int(self.ends[first:stop].max()),
            stop - first,
        )


def _counts_from_one(starts: np.ndarray, ends: np.ndarray) -> bool:
    """Windows that count from 0 begin at round numbers, or where the last one ended."""
    if starts.min() < 1 or (starts[1:] == ends[:-1]).any():
        return False
    return bool((starts % 10 == 0).mean() < 0.5)


def windows_of(loci: Loci) -> Windows | None:
    """A locus without an end reaches as far as they usually lie apart."""
    placed = {at: each for at, each in enumerate(loci.positions) if each and each.start is not None}
    if not placed:
        return None
    rank = {name: at for at, name in enumerate(dict.fromkeys(each.chromosome for each in placed.values()))}
    order = sorted(placed, key=lambda at: (rank[placed[at].chromosome], placed[at].start))
    names = [placed[at].chromosome or UNNAMED for at in order]
    starts, ends = np.array([(placed[at].start, placed[at].end) for at in order], float).T
    starts, ends = np.fmin(starts, ends), np.maximum(starts, ends)
    is_known = np.array([placed[at].counts_from_zero for at in order])
    starts = starts - (_counts_from_one(starts, ends) & ~is_known)
    is_first = np.append(True, np.array(names[1:]) != np.array(names[:-1]))
    steps = np.diff(starts, prepend=0)[~is_first]
    ends = np.where(np.isnan(ends), starts + max(np.median(steps) if len(steps) else 1, 1), ends)
    gaps = np.where(is_first, np.inf, np.abs(np.diff((starts + ends) / 2, prepend=0)))
    return Windows(np.array(order), names, np.floor(starts), np.ceil(ends), gaps)
