"""Cutting a stream of SNPs into windows, each long enough to hold a tree and short enough to hold few."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from netsearch.basics.phrases import some
from netsearch.errors import InputError
from netsearch.formats.tables import read_table
from netsearch.formats.text import Source
from netsearch.sequences.alignment import BASES, Place
from netsearch.sequences.vcf import Snps

# Informative SNPs in the usual window. Longer ones blend their histories, which hides gene flow and shrinks its share.
_FOR_AN_EDGE, _FEWEST, _MOST = 3, 9, 150
_FEW_WINDOWS, _AMPLE_WINDOWS, _AMPLE_LEAVES = 200, 800, 20_000  # the last in all the trees, which their cost goes with


class Cutting(NamedTuple):
    """`numbers` gives each SNP's window on its chromosome, or -1. `bounds` gives a window's own, if it has any."""

    words: str
    numbers: Callable[[Snps], np.ndarray]
    bounds: Callable[[str, int], tuple[int, int]] | None = None
    is_enough: Callable[[Snps], bool] = lambda _: True


def is_informative(snps: Snps, members: np.ndarray) -> np.ndarray:
    """Whether two bases are each in two species."""
    one, other = (snps.letters[..., each].copy() for each in (0, 1))
    in_species = (((one == base) | (other == base)).astype(np.float32) @ members > 0 for base in BASES)
    return np.asarray(np.sum([each.sum(axis=1) >= 2 for each in in_species], axis=0) >= 2)


def by_snps(size: int, why: str = "") -> Cutting:
    """What is left at the end of a chromosome must have half as many."""
    so_far = Counter[str]()

    def numbers(snps: Snps) -> np.ndarray:
        so_far[snps.chromosome] += (count := len(snps.positions))
        return np.arange(so_far[snps.chromosome] - count, so_far[snps.chromosome]) // size

    return Cutting(f"windows of {size:,} SNPs{why}", numbers, is_enough=lambda snps: 2 * len(snps.positions) >= size)


def suitable_size(snps: int, informative: int, leaves: int) -> int:
    """In SNPs of all kinds. Informative ones crowd where genes came from afar, so counting those inflates a share."""
    wanted = max(_FEWEST, min(_FOR_AN_EDGE * (leaves - 3), _MOST, informative // _FEW_WINDOWS))
    return round(wanted * snps / max(informative, 1))


def most_windows(leaves: int) -> int:
    return max(_AMPLE_WINDOWS, _AMPLE_LEAVES // leaves)


def by_bases(size: int) -> Cutting:
    words = f"windows of {size:,} bases"
    return Cutting(words, lambda snps: (snps.positions - 1) // size, lambda _, at: (at * size + 1, (at + 1) * size))


def by_bed(source: Source, chromosomes: set[str]) -> Cutting:
    table, found = read_table(source), dict[str, list[tuple[int, int]]]()
    for row in table.rows:
        if row.cell(1).isdecimal() and row.cell(2).isdecimal():
            found.setdefault(row.cell(0), []).append((int(row.cell(1)) + 1, int(row.cell(2))))
        elif found:
            raise InputError(f"{table.place(row)}: write a chromosome, a start and an end, as in chr1 0 5000.")
    if chromosomes.isdisjoint(found):
        raise InputError(
            f"{source.name} has no window on the VCF's chromosomes, {some(sorted(chromosomes), 3)}. Mend it."
        )
    for name, own in found.items():
        for one, other in (pair for pair in pairwise(sorted(own)) if pair[1][0] <= pair[0][1]):
            raise InputError(f"{source.name}: {Place(name, *one)} overlaps {Place(name, *other)}. Merge them.")
    spans = {name: np.array([(0, 0), *sorted(found.get(name, ()))]) for name in chromosomes}

    def numbers(snps: Snps) -> np.ndarray:
        starts, ends = spans[snps.chromosome].T
        at = np.searchsorted(starts, snps.positions, "right") - 1
        return np.where(snps.positions <= ends[at], at, -1)

    return Cutting("the windows of a BED file", numbers, lambda name, at: tuple(spans[name][at].tolist()))


def _pieces(stream: Iterable[Snps], cutting: Cutting) -> Iterator[tuple[int, Snps]]:
    for snps in stream:
        numbers = cutting.numbers(snps)
        for start, stop in pairwise([0, *(np.flatnonzero(np.diff(numbers)) + 1).tolist(), len(numbers)]):
            yield from [(int(numbers[start]), snps.among(slice(start, stop)))] * bool(numbers[start] >= 0)


def windows(stream: Iterable[Snps], cutting: Cutting) -> Iterator[tuple[Place, Snps]]:
    for (chromosome, number), pieces in groupby(_pieces(stream, cutting), lambda each: (each[1].chromosome, each[0])):
        snps = Snps(chromosome, *map(np.concatenate, zip(*(each[1:] for _, each in pieces))))
        start, end = cutting.bounds(chromosome, number) if cutting.bounds else snps.positions[[0, -1]].tolist()
        if cutting.is_enough(snps):
            yield Place(chromosome, start, end), snps
