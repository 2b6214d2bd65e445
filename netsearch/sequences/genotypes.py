"""From the calls of some records to two haplotypes of each sample, whatever its ploidy."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netsearch.sequences.alignment import UNKNOWN

MOST_ALLELES = 8  # any further one is an indel, and unknown
_FILLER = -2  # of the calls of a lower ploidy
_LOTS = 1021  # a prime, so that evenly spaced positions draw them all


class Haplotypes(NamedTuple):
    """letters[site, sample, 2] at the sites that are `varied`. Each sample's heterozygous calls are counted."""

    varied: np.ndarray
    letters: np.ndarray
    phased: np.ndarray
    unphased: np.ndarray
    ploidies: set[int]


def _stacked(calls: list[np.ndarray]) -> np.ndarray:
    """[allele, site, sample], whose last tells the phased. Alleles come first, as numpy reduces a last axis slowly."""
    width = max(widths := {each.shape[1] for each in calls})
    if len(widths) > 1:
        calls = [np.insert(each, [-1] * (width - each.shape[1]), _FILLER, axis=1) for each in calls]
    return np.minimum(np.concatenate(calls), MOST_ALLELES).astype(np.int8).T.reshape(width, len(calls), -1)


@lru_cache(4)
def _lots(ploidy: int, samples: int) -> np.ndarray:
    """[haplotype, lot, sample]: two different places in a call."""
    generator = np.random.default_rng(0)
    first, step = (generator.integers(most, size=(_LOTS, samples)) for most in (ploidy, ploidy - 1))
    return np.array([first, (first + 1 + step) % ploidy], np.int8)


def _two_alleles(alleles: np.ndarray, ploidy: np.ndarray, is_phased: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """[haplotype, site, sample]. An unphased call's lot goes by its position, so it is the same however it is read."""
    places = np.array([np.zeros_like(ploidy), (ploidy - 1) * is_phased])
    for own in range(2, len(alleles) + 1):
        if (is_drawn := (ploidy == own) & ~is_phased).any():
            places += _lots(own, ploidy.shape[1])[:, positions % _LOTS] * is_drawn
    return np.asarray(sum(own * (places == at) for at, own in enumerate(alleles)))


def haplotypes_of(calls: list[np.ndarray], bases: np.ndarray, positions: np.ndarray, columns: list[int]) -> Haplotypes:
    """From cyvcf2's calls of each record, and bases[site, allele]."""
    stacked = _stacked(calls).take(columns, axis=2)
    highest = stacked[:-1].max(axis=0).max(axis=1)
    varied = highest > stacked[:-1].view(np.uint8).min(axis=0).min(axis=1)  # unsigned, the missing are the highest
    alleles, is_phased, bases = stacked[:-1, varied], stacked[-1, varied] > 0, bases[varied]
    ploidy = np.maximum((alleles > _FILLER).sum(axis=0, dtype=np.int8), 1)
    pair = _two_alleles(alleles, ploidy, is_phased, positions[varied])
    letters = np.full(pair.shape, UNKNOWN, np.uint8)
    for allele in range(min(highest.max(initial=0) + 1, MOST_ALLELES)):
        letters += (pair == allele) * (bases[:, allele, None] - UNKNOWN)
    is_called = (pair >= 0).all(axis=0)
    is_mixed = is_called & (pair[0] != pair[1])
    phased, unphased = ((is_mixed & each).sum(axis=0) for each in (is_phased, ~is_phased))
    ploidies = {each for each in range(1, len(stacked)) if (is_called & (ploidy == each)).any()}
    return Haplotypes(varied, np.stack(list(letters), axis=2), phased, unphased, ploidies)
