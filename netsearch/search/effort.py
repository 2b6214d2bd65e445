"""How hard a search tries."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """How wide each stage of the search is; docs/method.md describes the stages."""

    leaders: int  # networks of each size from which the search goes on
    placements: int  # places for a new edge that the guide fits
    climbs: int  # the best of those, from which the guide climbs
    confirmed: int  # candidates of a stage that the criterion fits
    kicks: int  # random rebuildings in one round
    patience: int  # rounds of kicks that a best network must survive
    radius: int  # edges over which an end of a reticulation edge may move


EFFORTS = {
    "quick": Effort(leaders=1, placements=16, climbs=2, confirmed=4, kicks=0, patience=0, radius=1),
    "normal": Effort(leaders=2, placements=40, climbs=4, confirmed=10, kicks=6, patience=1, radius=2),
    "thorough": Effort(leaders=5, placements=200, climbs=16, confirmed=64, kicks=64, patience=2, radius=3),
}
