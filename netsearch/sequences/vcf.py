"""Streaming the SNPs of VCF and BCF files. Several cores read a large one, and give what one would."""

import os
from collections import Counter, deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import closing
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netsearch.basics.process import become_worker
from netsearch.errors import InputError, LimitError
from netsearch.sequences.alignment import UNKNOWN
from netsearch.sequences.genotypes import MOST_ALLELES, Haplotypes, haplotypes_of
from netsearch.sequences.vcf_files import Stretch, has_phase_sets, is_large, opened, stretches_of

_CALLS_AT_ONCE = 200_000
_MOST_READERS = 8  # one process unpacks the file for them, and could not feed more
_BASE = {letter: letter.upper() for letter in "ACGTacgt"}
_NO_ALLELE = {"<NON_REF>", "<*>", "<X>", "."}
FILTERED, NO_SNP, INVARIANT = "that failed a filter", "with an indel or another such variant", "that do not vary"


class Snps(NamedTuple):
    """letters[site, sample, 2] are two of its haplotypes, in random order where the call is not phased.

    `called` counts the sites of the chromosome so far that have a usable record, varying or not.
    """

    chromosome: str
    positions: np.ndarray
    called: np.ndarray
    letters: np.ndarray

    def among(self, sites: Any) -> "Snps":
        return Snps(self.chromosome, *(each[sites] for each in self[1:]))  # type: ignore[index]


@dataclass
class _Run:
    """Consecutive records of one chromosome. `called` counts their sites so far, and `called_at` does at each SNP."""

    chromosome: str
    first: int
    last: int = 0
    called: int = 0
    invariant_sites: int = 0
    passed_over: Counter[str] = field(default_factory=Counter)
    positions: Any = field(default_factory=list)
    called_at: Any = field(default_factory=list)
    haplotypes: Haplotypes | None = None

    def closed(self, bases: list[bytes], calls: list[np.ndarray], columns: list[int]) -> "_Run":
        if calls:
            self.positions, self.called_at = np.array(self.positions), np.array(self.called_at)
            table = np.frombuffer(b"".join(bases), np.uint8).reshape(len(bases), -1)
            self.haplotypes = haplotypes_of(calls, table, self.positions, columns)
        return self


@lru_cache(1024)
def _bases_of(reference: str, *others: str) -> bytes | str:
    """A base for each allele, or else why the record is passed over."""
    if _NO_ALLELE.issuperset(others):
        return INVARIANT
    if reference not in _BASE or _BASE.keys().isdisjoint(others):
        return NO_SNP
    bases = [_BASE.get(each, chr(UNKNOWN)) for each in (reference, *others)[:MOST_ALLELES]]
    return "".join(bases).ljust(MOST_ALLELES, chr(UNKNOWN)).encode()


def _calls(path: Path, record: Any) -> np.ndarray:
    try:
        return record.genotype.array()  # type: ignore[no-any-return]
    except Exception:  # noqa: BLE001
        raise InputError(
            f"{path}: {record.CHROM}:{record.POS} has no genotypes (GT). Call them first, or copy the file again if "
            "it was cut short."
        ) from None


def _records(stretch: Stretch, reader: Any) -> Iterator[Any]:
    """htslib makes a record with no alleles of a line with no tabs, and asking for its REF would crash."""
    count, last = stretch.before, None
    try:
        for record in reader:
            if record.end == record.start:
                raise ValueError
            yield (last := record)
            count += 1
    except Exception:  # noqa: BLE001
        after = f", after {last.CHROM}:{last.POS}," if last else ""
        raise InputError(
            f"{stretch.whole}: record {count + 1:,}{after} is malformed or cut short. Mend it, or copy the file again."
        ) from None


def _runs(stretch: Stretch, samples: Sequence[str]) -> Iterator[_Run]:
    """A record that is out of order begins a new one."""
    with opened(stretch) as reader:
        columns, most = list(map(reader.samples.index, samples)), _CALLS_AT_ONCE // len(reader.samples) + 1
        run, bases, calls = None, list[bytes](), list[np.ndarray]()
        for record in _records(stretch, reader):
            chromosome, position = record.CHROM, record.POS
            if not run or chromosome != run.chromosome or position < run.last or len(calls) == most:
                yield from [run.closed(bases, calls, columns)] if run else ()
                run, bases, calls = _Run(chromosome, position), [], []
            run.last, own = position, _bases_of(record.REF, *record.ALT) if record.FILTER is None else FILTERED
            if isinstance(own, bytes):
                run.called += 1
                run.positions.append(position)
                run.called_at.append(run.called)
                bases.append(own)
                calls.append(_calls(stretch.whole, record))
                continue
            run.passed_over[own] += 1
            if own == INVARIANT:
                run.invariant_sites += (sites := record.end - record.start)
                run.called += sites
        yield from [run.closed(bases, calls, columns)] if run else ()
    stretch.discard()


def _all_runs(stretch: Stretch, samples: Sequence[str]) -> list[_Run]:
    return list(_runs(stretch, samples))


def _runs_on_cores(stretches: Iterable[Stretch], samples: Sequence[str], jobs: int) -> Iterator[_Run]:
    from joblib.externals.loky import ProcessPoolExecutor

    waiting = deque[Future]()
    try:
        with ProcessPoolExecutor(jobs, initializer=become_worker, initargs=(os.getpid(),)) as pool:
            for stretch in stretches:
                waiting.append(pool.submit(_all_runs, stretch, samples))
                yield from waiting.popleft().result() if len(waiting) > 2 * jobs else ()
            for each in waiting:
                yield from each.result()
    except BrokenExecutor:
        raise LimitError("A worker died while reading the VCF, most likely for want of memory. Lower --jobs.") from None


def _runs_from(
    first: Stretch, others: Iterator[Stretch], samples: Sequence[str], jobs: int
) -> Generator[_Run, None, None]:
    """Only a stretch of bounded size goes to a worker, since that sends back all its SNPs at once."""
    stretches = chain([first], others)
    if jobs > 1 and first.file != first.whole and is_large(first.whole):
        yield from _runs_on_cores(stretches, samples, jobs)
    else:
        yield from (run for each in stretches for run in _runs(each, samples))


class Records:
    """It counts what is `passed_over`, and each sample's heterozygous calls that are `unphased`, and `phased`.

    Those of a file with phase sets count as unphased, since each set is turned by chance against the next.
    """

    def __init__(self, paths: Sequence[Path], samples: Sequence[str], jobs: int = 1) -> None:
        self.paths, self.samples, self.passed_over = paths, samples, Counter[str]()
        self.unphased, self.phased = np.zeros((2, len(samples)), int)
        self.ploidies, self.invariant_sites = set[int](), 0
        self._jobs, self._chromosomes = min(jobs, _MOST_READERS), set[str]()

    def _counted(self, run: _Run, is_in_sets: bool) -> None:
        self.passed_over += run.passed_over
        self.invariant_sites += run.invariant_sites
        if own := run.haplotypes:
            self.passed_over[INVARIANT] += int((~own.varied).sum())
            self.unphased += own.unphased + own.phased * is_in_sets
            self.phased += own.phased * (not is_in_sets)
            self.ploidies |= own.ploidies

    def _snps_in(self, path: Path, runs: Iterator[_Run], is_in_sets: bool) -> Iterator[Snps]:
        last, called = None, 0
        for run in runs:
            goes_on = last and last.chromosome == run.chromosome and last.last <= run.first
            if not goes_on and run.chromosome in self._chromosomes:
                raise InputError(f"{path}: {run.chromosome}:{run.first} is out of order. Sort it with bcftools sort.")
            self._chromosomes.add(run.chromosome)
            self._counted(run, is_in_sets)
            called *= bool(goes_on)
            if (own := run.haplotypes) and own.varied.any():
                yield Snps(run.chromosome, run.positions[own.varied], called + run.called_at[own.varied], own.letters)
            last, called = run, called + run.called

    def __iter__(self) -> Iterator[Snps]:
        for path in self.paths:
            with stretches_of(path) as stretches:
                first = next(stretches)
                with closing(_runs_from(first, stretches, self.samples, self._jobs)) as runs:
                    yield from self._snps_in(path, runs, has_phase_sets(first))
