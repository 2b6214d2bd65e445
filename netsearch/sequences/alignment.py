"""One locus's sequences, as a tree program gets them."""

from typing import NamedTuple

import numpy as np

BASES, AMINO_ACIDS, UNKNOWN = b"ACGT", b"ACDEFGHIKLMNPQRSTVWY", ord("-")
FEWEST_SEQUENCES = 4


class Place(NamedTuple):
    """It counts from 1, and includes its end."""

    chromosome: str
    start: int
    end: int

    def __str__(self) -> str:
        return f"{self.chromosome}:{self.start}-{self.end}"


def varies(letters: np.ndarray) -> np.ndarray:
    """For each site of letters[sequence, site]."""
    return np.asarray(letters.max(axis=0) > np.where(letters == UNKNOWN, 255, letters).min(axis=0))


class Alignment(NamedTuple):
    """letters[sequence, site] are in the `alphabet`, or unknown. If they are SNPs alone, they stand for a `span`."""

    name: str
    names: tuple[str, ...]
    letters: np.ndarray
    alphabet: bytes = BASES
    place: Place | None = None
    span: int | None = None

    @property
    def sites(self) -> int:
        return self.span or self.letters.shape[1]

    def trimmed(self) -> "Alignment":
        """Without empty sequences and columns. It is sorted, so that the order in the file does not shape its tree."""
        is_known = self.letters != UNKNOWN
        rows = sorted(np.flatnonzero(is_known.any(axis=1)).tolist(), key=self.names.__getitem__)
        letters = self.letters[rows][:, is_known.any(axis=0)]
        return self._replace(names=tuple(self.names[each] for each in rows), letters=letters)

    def _is_each_letter(self) -> np.ndarray:
        return np.asarray(self.letters == np.frombuffer(self.alphabet, np.uint8)[:, None, None])

    def informative_sites(self) -> int:
        """Those at which two letters are each in two sequences."""
        return int(((self._is_each_letter().sum(axis=1) >= 2).sum(axis=0) >= 2).sum())

    def surplus(self) -> np.ndarray:
        """[sequence, letter]: how many more it has than the mean sequence has at the same sites."""
        is_known, is_letter = self.letters != UNKNOWN, self._is_each_letter()
        usual = is_letter.sum(axis=1) / np.maximum(is_known.sum(axis=0), 1)
        return np.asarray(is_letter.sum(axis=2).T - is_known @ usual.T)
