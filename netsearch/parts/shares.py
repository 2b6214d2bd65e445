"""Each sample's share of an event, and whether the event needs any one of them."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netsearch.evidence.asymmetry import ballot, weighed_topologies
from netsearch.graph.naming import minor_edges
from netsearch.loci import Loci
from netsearch.moves.edits import without
from netsearch.network import Network
from netsearch.parts.samples import samples_by_species
from netsearch.reconcile.resampling import Units
from netsearch.results.events import TENTATIVE, Event, unsettled
from netsearch.results.inference import Inference, Reticulation
from netsearch.results.parts import SAMPLES, Disagreement, SampleShare
from netsearch.trees import compact

_CHANCE = 0.01  # that any sample's share stands out if all are alike
_MOST_AT_AN_END = 6  # species: no one sample matters to a larger clade
_MOST_QUARTETS = 200  # in which each sample stands for its species
_SEEN, _STILL_SEEN = 3.0, 2.33  # the z at which shares can be compared, and the 1% point of an event named in advance
_APART = 2.0  # the z from which a sample that is known to differ also differs in an event


def _species_at_ends(loci: Loci, own: Reticulation) -> list[int]:
    ends = (own.recipient, own.donor, own.major_donor)
    return sorted({loci.species.index(name) for end in ends if len(end) <= _MOST_AT_AN_END for name in end})


class _Ballot:
    """The quartets that vote on one reticulation."""

    def __init__(self, loci: Loci, network: Network, own: Reticulation) -> None:
        self.loci, self.own, self.units = loci, own, Units(loci)
        smaller = without(network, minor_edges(network)[own.name])
        self.quartets, self.species, self.weights = ballot(loci, smaller, network)

    def z_without(self, samples: list[int]) -> list[float]:
        """Of -1 it is that of all."""
        weights = np.array([self.weights * (self.quartets != each).all(axis=1) for each in samples])
        return list(map(self.units.z, weighed_topologies(self.loci, self.quartets, weights)))

    def _votes_of(self, sample: int) -> tuple[float, np.ndarray]:
        """Their mean in the loci that have it, and each locus's part in the error of that."""
        is_own = self.species == self.loci.species_of[sample]
        rows = np.flatnonzero(is_own.sum(axis=1) == 1)
        rows = rows[:: len(rows) // _MOST_QUARTETS + 1]
        quartets = np.where(is_own[rows], sample, self.quartets[rows])
        (votes,) = weighed_topologies(self.loci, quartets, self.weights[None, :, rows])
        has = np.array([compact.leaf(sample) in each for each in self.loci.leaf_sets])[self.loci.first_trees]
        size = max(float(has @ self.loci.weights), 1e-9)
        mean = float(votes @ self.loci.weights) / size
        return mean, (votes - mean * has) / size

    def shares(self, samples: list[int]) -> Iterator[SampleShare]:
        """Votes grow in proportion to the share. There are none where the species hardly shows the event."""
        (means, errors), loci, gamma = map(np.array, zip(*map(self._votes_of, samples))), self.loci, self.own.gamma or 0
        if means.mean() <= _SEEN * np.sqrt(self.units.variance(errors.mean(axis=0))):
            return
        ratios, (low, high) = means / means.mean(), self.own.interval or (gamma, gamma)
        spreads = np.sqrt(self.units.variance((errors - ratios[:, None] * errors.mean(axis=0)) / means.mean()))
        for sample, ratio, spread, z in zip(samples, ratios.tolist(), spreads.tolist(), self.z_without(samples)):
            reach = math.hypot(1.96 * gamma * spread, ratio * (high - low) / 2)
            share, *ends = (round(min(max(gamma * ratio + each, 0.0), 1.0), 4) for each in (0, -reach, reach))
            names = self.own.name, loci.species[loci.species_of[sample]], loci.individuals[sample]
            yield SampleShare(*names, share, (ends[0], ends[1]), round((ratio - 1) / max(spread, 1e-9), 2), round(z, 2))


def _standing_out(shares: list[SampleShare], known: tuple[Disagreement, ...]) -> Iterator[Disagreement]:
    """At most one for each species that is not yet known to disagree."""
    told = {each.species for each in known if not each.left_out}
    for own in sorted(shares, key=lambda each: -abs(each.z_apart)):
        p_value = len(shares) * math.erfc(abs(own.z_apart) / math.sqrt(2))
        if p_value <= _CHANCE and own.species not in told:
            told.add(own.species)
            rest = [each for each in shares if (each.reticulation, each.species) == (own.reticulation, own.species)]
            usual = sum(each.share for each in rest if each is not own) / (len(rest) - 1)
            what = f"By {own.sample} the share of {own.reticulation} is {own.share:.0%}, and by the rest {usual:.0%}."
            names = (own.sample,) if rest[2:] else tuple(each.sample for each in rest)
            figures = round(abs(own.share - usual), 4), abs(own.z_apart), float(f"{p_value:.3g}")
            yield Disagreement(SAMPLES, names, what, *figures, species=own.species)


def _depends(own: Reticulation, found: Disagreement, shares: list[SampleShare]) -> bool:
    is_an_end = (found.species,) in (own.recipient, own.donor, own.major_donor)
    theirs = (each for each in shares if each.reticulation == own.name and each.sample in found.names)
    return not found.left_out and (is_an_end or any(abs(each.z_apart) >= _APART for each in theirs))


def _graded(event: Event, needed: list[str], found: list[Disagreement]) -> Event:
    if needed:
        event = replace(event, grade=TENTATIVE, rests_on=tuple(needed))
    is_disputed = needed or any(event.reticulation in each.reticulations for each in found)
    return unsettled(event, "direction") if is_disputed else event


def with_samples(result: Inference, loci: Loci) -> Inference:
    """An event that needs one sample is not firm, and one whose samples disagree has no settled direction."""
    by_species, shares, needed = samples_by_species(loci), list[SampleShare](), dict[str, list[str]]()
    for own in result.reticulations:
        if groups := [by_species[each] for each in _species_at_ends(loci, own) if each in by_species]:
            votes, samples = _Ballot(loci, result.best.network, own), [each for group in groups for each in group]
            shares += [each for group in groups for each in votes.shares(group)]
            whole, *others = votes.z_without([-1, *samples])
            least = min(_STILL_SEEN, whole / 2) if whole >= _SEEN else -math.inf
            needed[own.name] = [loci.individuals[sample] for sample, z in zip(samples, others) if z < least]
    found = [
        replace(each, reticulations=tuple(own.name for own in result.reticulations if _depends(own, each, shares)))
        for each in (*result.disagreements, *_standing_out(shares, result.disagreements))
    ]
    events = (_graded(each, needed.get(each.reticulation, []), found) for each in result.events)
    return replace(
        result,
        events=tuple(sorted(events, key=lambda each: each.grade == TENTATIVE)),
        disagreements=tuple(found),
        sample_shares=tuple(shares),
    )
