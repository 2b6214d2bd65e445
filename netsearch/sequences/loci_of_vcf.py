"""From a VCF to loci. Its SNPs wait in a temporary file while the whole is surveyed, so it is read only once."""

import pickle
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np

from netsearch.basics import messages
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import counted, listed, some
from netsearch.errors import InputError
from netsearch.formats.reading import Reading
from netsearch.formats.text import read_source
from netsearch.sequences import windows
from netsearch.sequences.alignment import UNKNOWN, Alignment, Place, varies
from netsearch.sequences.first_hybrids import first_hybrids, is_heterozygous
from netsearch.sequences.phasing import phased
from netsearch.sequences.vcf import Records, Snps

_SURVEYED_SITES, _SURVEYED_CALLS = 40_000, 5_000_000
_OF_A_SPECIES = 4  # samples in one window
_FEW_UNPHASED = 0.25  # calls, for each phased one


class VcfLoci:
    """`species_of` has the samples that are wanted."""

    def __init__(
        self, paths: Sequence[Path], species_of: dict[str, str], options: Reading, spool: IO[bytes], jobs: int = 1
    ) -> None:
        self.samples, self.species = sorted(species_of), sorted(set(species_of.values()))
        self.members = np.array(
            [[species_of[one] == each for each in self.species] for one in self.samples], np.float32
        )
        self.records, self._spool, self._parts = Records(paths, self.samples, jobs), spool, 0
        self.snps, self.informative, self.chromosomes, self.used = 0, 0, set[str](), 0
        self.missing, self.heterozygous = np.zeros((2, len(self.samples)))
        self.hybrids = first_hybrids(self._survey(), self.members)
        # A phasing program has no haplotypes like an F1 hybrid's to go by, so it often switches between them.
        self._are_unphased = self.records.unphased > _FEW_UNPHASED * self.records.phased
        self._are_unphased[[each.sample for each in self.hybrids]] = True
        self.cutting, self.kept_share = self._cutting(options)

    def _survey(self) -> np.ndarray:
        """It gives the letters of evenly spaced SNPs."""
        kept, step, most = list[np.ndarray](), 1, min(_SURVEYED_SITES, _SURVEYED_CALLS // len(self.samples))
        for part in self.records:
            pickle.dump(zlib.compress(pickle.dumps(part), 1), self._spool)
            kept.append(part.letters[-self.snps % step :: step].copy())
            while sum(map(len, kept)) > most:
                kept, step = [np.concatenate(kept)[::2].copy()], 2 * step
            self._parts, self.snps = self._parts + 1, self.snps + len(part.positions)
            self.informative += int(windows.is_informative(part, self.members).sum())
            self.missing += (part.letters == UNKNOWN).sum(axis=0).mean(axis=1)
            self.heterozygous += is_heterozygous(part.letters).sum(axis=0)
            self.chromosomes.add(part.chromosome)
        if not kept:
            raise InputError(
                f"{some(map(str, self.records.paths), 2)} has no SNP among these samples. {self._passed_over()} Check "
                "the FILTER column, and the map."
            )
        return np.concatenate(kept)

    def _spooled(self) -> Iterator[Snps]:
        self._spool.seek(0)
        return (pickle.loads(zlib.decompress(pickle.load(self._spool))) for _ in range(self._parts))

    def _cutting(self, options: Reading) -> tuple[windows.Cutting, float]:
        if options.bed:
            return windows.by_bed(read_source(options.bed, options.encoding), self.chromosomes), 1
        if size := options.window_bases or options.window_snps:
            return (windows.by_bases if options.window_bases else windows.by_snps)(size), 1
        size = windows.suitable_size(self.snps, self.informative, self._leaves)
        return windows.by_snps(size, ", a number that suits these samples"), min(
            1, windows.most_windows(self._leaves) * size / self.snps
        )

    @property
    def _leaves(self) -> int:
        return int(self.members.sum(axis=0).clip(0, _OF_A_SPECIES).sum())

    @property
    def _has_invariant_sites(self) -> bool:
        return self.records.invariant_sites > self.snps

    def _drawn(self, place: Place, snps: Snps) -> Alignment:
        """One haplotype of each sample. The lot goes by the place, so it is the same in every run."""
        generator, letters = np.random.default_rng(zlib.crc32(str(place).encode())), snps.letters
        best_first = np.argsort(generator.random(len(self.samples)) + (letters == UNKNOWN).mean(axis=(0, 2)).round())
        rank = (np.cumsum(self.members[best_first], axis=0) * self.members[best_first]).sum(axis=1)
        chosen = np.sort(best_first[rank <= _OF_A_SPECIES])
        haplotypes = phased(letters[:, chosen], self._are_unphased[chosen])
        drawn = haplotypes[:, np.arange(len(chosen)), generator.integers(2, size=len(chosen))].T
        ends = snps.called[[0, -1]].tolist() if self._has_invariant_sites else (place.start, place.end)
        names = tuple(self.samples[each] for each in chosen)
        return Alignment(str(place), names, drawn[:, varies(drawn)], place=place, span=ends[1] - ends[0] + 1)

    def __iter__(self) -> Iterator[Alignment]:
        for number, (place, snps) in enumerate(windows.windows(self._spooled(), self.cutting)):
            if number * self.kept_share % 1 < self.kept_share:
                self.used += len(snps.positions)
                yield self._drawn(place, snps)

    def _passed_over(self) -> str:
        found = [
            f"{counted(count, 'record')} {why}" for why, count in sorted(self.records.passed_over.items()) if count
        ]
        return f"It left out {listed(found)}." if found else "No record was left out."

    def remarks(self) -> Iterator[Remark]:
        """Once the loci have been taken."""
        yield messages.VCF_READ(snps=self.snps, samples=len(self.samples), passed_over=self._passed_over())
        sites = (
            "the sites that were called"
            if self._has_invariant_sites
            else "each window's span, as if all of it was called"
        )
        yield messages.VCF_WINDOWS(windows=self.cutting.words, used=self.used, sites=sites)
        if self.kept_share < 1:
            yield messages.WINDOWS_THINNED(count=windows.most_windows(self._leaves))
        unphased, has_many = self.records.unphased.sum(), self.members.sum(axis=0).max() > _OF_A_SPECIES
        yield messages.HAPLOTYPES_DRAWN(
            samples=f"up to {_OF_A_SPECIES} samples of each species, drawn by lot" if has_many else "each sample",
            share=unphased / max(unphased + self.records.phased.sum(), 1),
        )
        if max(self.records.ploidies, default=0) > 2:
            yield messages.POLYPLOID_CALLS()
        for each in self.hybrids:
            one, other = (self.species[at] for at in each.parents)
            yield messages.FIRST_HYBRID(
                sample=self.samples[each.sample], one=one, other=other, share=each.share, sites=each.sites
            )
