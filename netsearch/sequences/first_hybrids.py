"""F1 hybrids, which are heterozygous wherever their two parents differ."""

from typing import NamedTuple

import numpy as np

from netsearch.sequences.alignment import UNKNOWN

_FIXED = 0.95
_LEAST_SHARE, _FEWEST_SITES = 0.7, 30  # any later generation is heterozygous at half of those sites, or fewer
_SUSPECTS = 40  # the most heterozygous samples


class FirstHybrid(NamedTuple):
    """A `sample` is heterozygous at a `share` of the `sites` at which its `parents` are fixed for different bases."""

    sample: int
    parents: tuple[int, int]
    share: float
    sites: int


def is_heterozygous(letters: np.ndarray) -> np.ndarray:
    one, other = letters[..., 0], letters[..., 1]
    return np.asarray((one != other) & (one != UNKNOWN) & (other != UNKNOWN))


def first_hybrids(letters: np.ndarray, members: np.ndarray) -> list[FirstHybrid]:
    """From letters[site, sample, 2] and members[sample, species]."""
    is_mixed, known = is_heterozygous(letters), (letters != UNKNOWN).sum(axis=2, dtype=np.float32)
    copies = (letters == letters.max(axis=(1, 2))[:, None, None]).sum(axis=2, dtype=np.float32)
    all_copies, all_known, found = copies @ members, known @ members, []
    for sample in np.argsort(-is_mixed.sum(axis=0) / (known.sum(axis=0) + 1), kind="stable")[:_SUSPECTS].tolist():
        have, of = (
            whole - np.outer(each[:, sample], members[sample])
            for whole, each in ((all_copies, copies), (all_known, known))
        )
        one, other = (((each >= _FIXED * of) & (of > 0)).astype(np.float32) for each in (have, of - have))
        sites, mixed = (one[rows].T @ other[rows] for rows in (known[:, sample] == 2, is_mixed[:, sample]))
        sites, mixed = sites + sites.T, mixed + mixed.T
        first, second = divmod(int(np.argmax(mixed / (sites + _FEWEST_SITES))), len(sites))
        count, share = int(sites[first, second]), float(mixed[first, second] / max(sites[first, second], 1))
        found += [FirstHybrid(sample, (first, second), share, count)] * (
            count >= _FEWEST_SITES and share >= _LEAST_SHARE
        )
    return sorted(found)
