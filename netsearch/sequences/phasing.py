"""Phasing a window by its other samples.

Where one haplotype has introgressed and the other has not, alleles drawn by lot would give a sequence that lies between
the two parents, and that passes for a further event.
"""

import numpy as np

from netsearch.sequences.alignment import UNKNOWN

_ROUNDS = 4  # of the power method, which starts near its end
_NO_LEAN = 1e-4


def _leanings(dosage: np.ndarray, is_mixed: np.ndarray) -> np.ndarray:
    """[site, sample]. Its sign parts a sample's heterozygous sites by the haplotype that has the allele.

    Those sites are the changes on the path between its two haplotypes. Each parts the other samples into those that
    join the path before it and after it, so all agree with one axis: the first principal component of their dosages.
    """
    axes = dosage[np.argmax(is_mixed * (dosage**2).sum(axis=1, keepdims=True), axis=0)].T
    for _ in range(_ROUNDS):
        np.fill_diagonal(axes, 0)
        leanings = is_mixed * (dosage @ (axes / np.maximum(np.linalg.norm(axes, axis=0), _NO_LEAN)))
        axes = dosage.T @ leanings
    return np.asarray(leanings)


def phased(letters: np.ndarray, are_unphased: np.ndarray) -> np.ndarray:
    """Of letters[site, sample, 2]. An allele that no other sample tells of keeps its place."""
    has_allele, is_called = letters == letters.max(axis=(1, 2))[:, None, None], (letters != UNKNOWN).all(axis=2)
    dosage = (has_allele.sum(axis=2) - 1.0) * is_called
    is_mixed = is_called & (dosage == 0) & are_unphased
    if not is_mixed.any():
        return letters
    of_others = dosage.sum(axis=1) / np.maximum(is_called.sum(axis=1) - 1, 1)
    leanings = _leanings((dosage - of_others[:, None]) * is_called, is_mixed)
    is_turned = (np.abs(leanings) > _NO_LEAN) & ((leanings > 0) != has_allele[..., 0])
    return np.where(is_turned[..., None], letters[..., ::-1], letters)
