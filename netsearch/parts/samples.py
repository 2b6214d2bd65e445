"""Whether the samples of a species agree. Under any network they can be exchanged, so no other species prefers one."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netsearch.basics.phrases import listed
from netsearch.loci import Loci
from netsearch.regions.scan import Voters
from netsearch.results.parts import SAMPLES, Disagreement

_CHANCE = 0.02  # that any sample is named if all are alike
_LEAST_EXCESS = 0.02  # of the loci: real samples are never quite alike
_NEARLY = 0.7
_LARGE_EXCESS = 0.08  # such a sample would put a reticulation of its own into the network


def samples_by_species(loci: Loci) -> dict[int, list[int]]:
    """Of those that have several. The copies of a polyploid are no samples."""
    found: dict[int, list[int]] = {}
    for sample, species in enumerate(() if loci.ploidy or loci.table else loci.species_of):
        found.setdefault(species, []).append(sample)
    copies = {each for _, own in loci.subgenomes for each in own}
    return {species: own for species, own in found.items() if own[1:] and loci.species[species] not in copies}


class _Departure(NamedTuple):
    z: float
    excess: float
    sample: int
    towards: int


def _departure(voters: Voters, sample: int, samples: list[int]) -> _Departure:
    excess, z = voters.of_sample(sample, np.array([each for each in samples if each != sample]))
    sizes = np.abs(z) * (np.abs(excess) >= _LEAST_EXCESS)
    # The donor's relatives show less of the same, and its own kin are shunned by about as much.
    towards = int(np.argmax(np.maximum(excess, -_NEARLY * excess) * (sizes >= _NEARLY * sizes.max())))
    return _Departure(float(sizes.max()), float(excess[towards]), sample, towards)


def _p_value(found: _Departure, tests: int) -> float:
    return tests * math.erfc(found.z / math.sqrt(2))


def _odd_ones(voters: Voters, samples: list[int], tests: int) -> Iterator[_Departure]:
    """The oddest first, each against those that are left. Its fellows differ from it too, but by less."""
    while samples[1:]:
        sure = [own for each in samples if _p_value(own := _departure(voters, each, samples), tests) <= _CHANCE]
        if not sure:
            return
        yield (found := max(sure, key=lambda each: (round(abs(each.excess), 6), each)))
        samples = [each for each in samples if each != found.sample]


def _told(loci: Loci, found: _Departure, rest: list[int], tests: int, is_left_out: bool) -> Disagreement:
    """Of two, neither is the exception."""
    name, others = loci.individuals[found.sample], [loci.individuals[each] for each in rest]
    fellows = "the others" if others[3:] else listed(others)
    what = (
        f"{name} goes with {loci.species[found.towards]} in {abs(found.excess):.0%} of the loci "
        f"{'more' if found.excess > 0 else 'fewer'} than {fellows} {'do' if others[1:] else 'does'}."
    )
    figures = round(abs(found.excess), 4), round(found.z, 2), float(f"{_p_value(found, tests):.3g}")
    names = (name,) if others[1:] else tuple(sorted([name, *others]))
    return Disagreement(SAMPLES, names, what, *figures, is_left_out, loci.species[loci.species_of[found.sample]])


def odd_samples(loci: Loci) -> Iterator[Disagreement]:
    """Those that differ much are left out if they are a minority of their species, and the rest are about alike."""
    if not (by_species := samples_by_species(loci)):
        return
    voters, tests = Voters(loci), sum(map(len, by_species.values())) * (len(loci.species) - 1)
    for samples in by_species.values():
        odd = list(_odd_ones(voters, samples, tests))
        large = [each for each in odd if abs(each.excess) >= _LARGE_EXCESS]
        for count, each in enumerate(odd, 1):
            rest = [other for other in samples if all(other != one.sample for one in odd[:count])]
            yield _told(loci, each, rest, tests, each in large and 2 * len(large) < len(samples) and bool(rest[1:]))
