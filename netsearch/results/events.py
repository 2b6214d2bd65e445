"""Events of gene flow. Reticulations of different networks are one event if they explain the same loci."""

from dataclasses import dataclass, replace

from netsearch.results.statistics import TOPOLOGIES
from netsearch.results.support import Taxa

FIRM, TENTATIVE = "firm", "tentative"
REVERSED, UNSAMPLED, SAMPLED = "gene flow the other way", "an unsampled donor", "a sampled donor"
FIRM_SUPPORT = 95  # percent, from which a clade, an event, or a part of one counts as settled


@dataclass(frozen=True)
class Placement:
    """One reading of an event, which wins `support` percent of the resamples.

    `recipient` took the share `gamma` from the branch of `donor` or, if that is `unsampled`, from a lineage that split
    off above them both. The answer has the one that is `chosen`.
    """

    donor: Taxa
    recipient: Taxa
    support: float | None
    gamma: float | None = None
    unsampled: bool = False
    chosen: bool = False


@dataclass(frozen=True)
class Event:
    """The `reticulation` of the answer stands for it. Its `placements` are in the order of their support.

    `support` is the percentage of resamples in which the winner has any placement of it. An event is `firm` if that is
    high and the quartets back a likely placement. `asymmetry_z` is the best of any. `settled` names those of its
    recipient, donor and direction on which nearly all its support agrees. It would go without any sample that it
    `rests_on`. It is `carried_by` "topologies", "lengths" or "both". If the two are clear and disagree on its
    direction, `lengths_favour` says what. It `may_be_blend` of another event's two histories within the windows.
    """

    grade: str
    support: float | None
    reticulation: str
    placements: tuple[Placement, ...]
    asymmetry_z: float | None = None
    settled: tuple[str, ...] = ()
    rests_on: Taxa = ()
    carried_by: str = TOPOLOGIES
    lengths_favour: str | None = None
    may_be_blend: bool = False

    @property
    def _own(self) -> Placement:
        return next(each for each in self.placements if each.chosen)


def unsettled(event: Event, part: str) -> Event:
    return replace(event, settled=tuple(each for each in event.settled if each != part))


def agreement(event: Event) -> dict[str, float]:
    """The support of the placements that agree with the answer's in each of its parts."""
    first, found = event._own, dict.fromkeys(("edge", "recipient", "donor", "direction"), 0.0)
    for each in event.placements:
        receives, gives = (
            each.recipient == first.recipient,
            (each.donor, each.unsampled) == (first.donor, first.unsampled),
        )
        keeps_course = not set(each.recipient).isdisjoint(first.recipient)
        for part, agrees in zip(found, (receives and gives, receives, gives, keeps_course)):
            found[part] += agrees * (each.support or 0)
    return {part: round(value, 1) for part, value in found.items()}
