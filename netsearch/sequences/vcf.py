"""Streaming the SNPs of VCF and BCF files with cyvcf2, and checking what htslib lets through."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netsearch.basics.limits import MAX_SAMPLES
from netsearch.errors import InputError, LimitError
from netsearch.sequences.alignment import UNKNOWN

_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_CALLS_AT_ONCE = 200_000
_MOST_ALLELES = 8  # any further one is an indel, and unknown
_BASE = {letter: letter.upper() for letter in "ACGTacgt"}
_NO_ALLELE = {"<NON_REF>", "<*>", "<X>", "."}
_AGAIN = "Copy or write it again."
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


def _require_whole(path: Path) -> None:
    """htslib takes a file that was cut between two blocks, or inside its last genotype, for a whole one."""
    with path.open("rb") as stream:
        head = stream.read(16)
        stream.seek(max(path.stat().st_size - len(_BGZF_END), 0))
        end = stream.read()
    if head[:4] == _BGZF_END[:4] and head[12:14] == b"BC" and end != _BGZF_END:
        raise InputError(f"{path} was cut short: it lacks bgzip's closing block. {_AGAIN}")
    if b"##file" in head and not head.startswith(b"BCF") and not end.endswith(b"\n"):
        raise InputError(f"{path} was cut short: its last line has no end. {_AGAIN} If it is whole, end that line.")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """By its descriptor, since htslib takes some names for addresses on the network."""
    try:
        import cyvcf2
    except ImportError:
        raise InputError(
            f"{path} needs cyvcf2, which has no build for Windows. Run netsearch under WSL, or run netsearch build on "
            "another machine and bring its trees.tsv."
        ) from None
    cyvcf2.cyvcf2.set_htslib_log_level(0)
    _require_whole(path)
    try:
        reader = cyvcf2.VCF(os.open(path, os.O_RDONLY))
    except Exception:  # noqa: BLE001  cyvcf2 has no class of its own
        raise InputError(
            f"{path}: its header cannot be read. It must begin with ##fileformat, and end with a #CHROM line that has "
            "tabs, and each sample's name once. If it was cut short, copy it again."
        ) from None
    with closing(reader):
        yield reader


def samples_in(paths: Sequence[Path]) -> list[str]:
    found = []
    for path in paths:
        with _opened(path) as reader:
            found.append(sorted(reader.samples))
        if found[-1] != found[0]:
            odd = min(set(found[-1]) ^ set(found[0]))
            raise InputError(f"Only one of {paths[0]} and {path} has the sample {odd}. Join them with bcftools merge.")
    if len(found[0]) > MAX_SAMPLES:
        raise LimitError(f"{paths[0]} has more than {MAX_SAMPLES:,} samples. Keep fewer, with bcftools view -S.")
    return found[0]


def _stacked(calls: list[np.ndarray]) -> np.ndarray:
    """[allele, site, sample]. The last is whether it is phased, and -2 fills the calls of a lower ploidy.

    The alleles come first, since numpy is slow to reduce a short last axis.
    """
    width = max(each.shape[1] for each in calls)

    def widened(each: np.ndarray) -> np.ndarray:
        return np.insert(each, [-1] * (width - each.shape[1]), -2, axis=1)

    rows = np.concatenate([each if each.shape[1] == width else widened(each) for each in calls])
    return rows.T.reshape(width, len(calls), -1)


class Records:
    """It counts what is `passed_over`, and each sample's heterozygous calls that are `unphased`, and `phased`."""

    def __init__(self, paths: Sequence[Path], samples: Sequence[str]) -> None:
        self.paths, self.samples, self.passed_over = paths, samples, Counter[str]()
        self.unphased, self.phased = np.zeros((2, len(samples)), int)
        self.ploidies, self.invariant_sites = set[int](), 0
        self._generator, self._chromosomes = np.random.default_rng(0), set[str]()

    def _two_haplotypes(self, calls: np.ndarray) -> np.ndarray:
        """[haplotype, site, sample]."""
        alleles, ploidy = calls[:-1], np.maximum((calls[:-1] > -2).sum(axis=0, dtype=np.int16), 1)
        is_phased, draws = calls[-1] > 0, self._generator.integers(840, size=(2, *ploidy.shape)).astype(np.int16)
        first = draws[0] % ploidy * ~is_phased
        second = np.where(is_phased, ploidy - 1, (first + 1 + draws[1] % np.maximum(ploidy - 1, 1)) % ploidy)
        pair = np.array([sum(own * (each == at) for at, own in enumerate(alleles)) for each in (first, second)])
        is_called = (pair >= 0).all(axis=0)
        is_mixed = is_called & (pair[0] != pair[1])
        self.phased += (is_mixed & is_phased).sum(axis=0)
        self.unphased += (is_mixed & ~is_phased).sum(axis=0)
        self.ploidies.update(each for each in range(1, len(calls)) if (is_called & (ploidy == each)).any())
        return pair

    def _snps(self, chromosome: str, rows: list[tuple[int, int, str, np.ndarray]], columns: list[int]) -> Snps:
        positions, called, alleles, calls = zip(*rows)
        table = np.frombuffer("".join(alleles).encode(), np.uint8).reshape(len(rows), -1)
        stacked = _stacked(list(calls)).take(columns, axis=2)
        highest, lowest = stacked[:-1].max(axis=0), np.where(stacked[:-1] < 0, 99, stacked[:-1]).min(axis=0)
        is_varied = highest.max(axis=1) > lowest.min(axis=1)
        self.passed_over[INVARIANT] += int((~is_varied).sum())
        pair = np.clip(self._two_haplotypes(stacked[:, is_varied]), -1, _MOST_ALLELES)
        letters = np.stack([np.take_along_axis(table[is_varied], each, axis=1) for each in pair], axis=2)
        return Snps(chromosome, np.array(positions)[is_varied], np.array(called)[is_varied], letters)

    def _in_order(self, path: Path, reader: Any) -> Iterator[Any]:
        chromosome, position, count = None, 0, 0
        try:
            for count, record in enumerate(reader, 1):  # noqa: B007
                if chromosome != record.CHROM:
                    is_sorted, chromosome = record.CHROM not in self._chromosomes, record.CHROM
                    self._chromosomes.add(chromosome)
                else:
                    is_sorted = position <= record.POS
                position = record.POS
                if not is_sorted:
                    raise InputError(f"{path}: {chromosome}:{position} is out of order. Sort it with bcftools sort.")
                yield record
        except InputError:
            raise
        except Exception:  # noqa: BLE001
            after = f", after {chromosome}:{position}," if count else ""
            raise InputError(
                f"{path}: record {count + 1:,}{after} is malformed or cut short. Mend it, or copy the file again."
            ) from None

    def _of_file(self, path: Path, reader: Any) -> Iterator[Snps]:
        columns, rows = list(map(reader.samples.index, self.samples)), list[tuple[int, int, str, np.ndarray]]()
        chromosome, called, most = "", 0, _CALLS_AT_ONCE // len(reader.samples) + 1
        for record in self._in_order(path, reader):
            if chromosome != record.CHROM or len(rows) == most:
                yield from [self._snps(chromosome, rows, columns)] if rows else ()
                chromosome, rows, called = record.CHROM, [], called * (chromosome == record.CHROM)
            if record.FILTER is not None:
                self.passed_over[FILTERED] += 1
            elif _NO_ALLELE.issuperset(others := record.ALT):
                self.passed_over[INVARIANT] += 1
                self.invariant_sites += record.end - record.start
                called += record.end - record.start
            elif record.REF not in _BASE or _BASE.keys().isdisjoint(others):
                self.passed_over[NO_SNP] += 1
            else:
                alleles = "".join([_BASE.get(each, chr(UNKNOWN)) for each in (record.REF, *others)][:_MOST_ALLELES])
                rows.append(
                    (record.POS, called := called + 1, alleles.ljust(_MOST_ALLELES + 1, "-"), _calls(path, record))
                )
        yield from [self._snps(chromosome, rows, columns)] if rows else ()

    def __iter__(self) -> Iterator[Snps]:
        for path in self.paths:
            with _opened(path) as reader:
                yield from (each for each in self._of_file(path, reader) if len(each.positions))


def _calls(path: Path, record: Any) -> np.ndarray:
    try:
        return record.genotype.array()  # type: ignore[no-any-return]
    except Exception:  # noqa: BLE001
        raise InputError(
            f"{path}: {record.CHROM}:{record.POS} has no genotypes (GT). Call them first, or copy the file again if "
            "it was cut short."
        ) from None
