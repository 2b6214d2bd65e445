"""What the loci say of each sample as they pass: how much it lacks, and how its composition departs."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from netsearch.basics import messages
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import counted, some
from netsearch.formats.built_trees import SampleFacts
from netsearch.sequences.alignment import BASES, FEWEST_SEQUENCES, UNKNOWN, Alignment

_SURE, _MUCH = 4.5, 0.005  # standard errors, and a share of the sites
_MUCH_MISSING = 0.5


class Tallies:
    def __init__(self) -> None:
        self.sites, self.empty, self.uninformative, self.alphabet = 0, 0, list[str](), BASES
        self.known, self._compared = Counter[str](), Counter[str]()
        self._surplus: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((2, len(self.alphabet))))

    def usable(self, loci: Iterable[Alignment]) -> Iterator[Alignment]:
        for whole in loci:
            own, self.alphabet = whole.trimmed(), whole.alphabet
            self.sites, self.empty = self.sites + whole.sites, self.empty + len(whole.names) - len(own.names)
            known = (own.letters != UNKNOWN).sum(axis=1) * (own.sites / max(own.letters.shape[1], 1))
            self.known.update(dict.fromkeys(whole.names, 0) | dict(zip(own.names, known.tolist())))
            if len(own.names) < FEWEST_SEQUENCES or not own.informative_sites():
                self.uninformative.append(own.name)
                continue
            for name, count, surplus in zip(own.names, known.tolist(), own.surplus()):
                self._compared[name] += count
                self._surplus[name] += [surplus, surplus**2]
            yield own

    def facts(self, name: str, missing: float | None, heterozygous: float) -> SampleFacts:
        """Loci are the units of the test, so neither shared ancestry of sites nor gaps mislead it."""
        total, squares = self._surplus[name]
        departure, z = total / max(self._compared[name], 1), np.abs(total) / np.sqrt(np.maximum(squares, 1e-9))
        missing = 1 - self.known[name] / self.sites if missing is None else missing
        shares = tuple(np.round(departure, 6).tolist())
        return SampleFacts(round(float(missing), 4), round(float(heterozygous), 4), round(float(z.max()), 2), shares)

    def remarks(self, facts: dict[str, SampleFacts]) -> Iterator[Remark]:
        if self.empty or self.uninformative:
            loci = counted(len(self.uninformative), "locus", "loci")
            which = f": {some(self.uninformative, 3)}" * bool(self.uninformative)
            yield messages.SEQUENCES_DROPPED(sequences=counted(self.empty, "empty sequence"), loci=loci, which=which)
        worst = sorted(facts, key=lambda name: -facts[name].missing)
        lacking = [name for name in worst if facts[name].missing > _MUCH_MISSING]
        yield from [
            messages.MISSING_DATA(
                least=facts[worst[-1]].missing,
                most=facts[worst[0]].missing,
                worst=f"; {some(lacking)} lack over half" if 0 < 2 * len(lacking) < len(facts) else "",
            )
        ] * (facts[worst[0]].missing >= 0.005)
        odd = [name for name, own in facts.items() if own.composition_z > _SURE and own.shift > _MUCH]
        if odd := sorted(odd, key=lambda name: -facts[name].shift):
            yield messages.COMPOSITION(samples=some(odd), most=facts[odd[0]].shift)
