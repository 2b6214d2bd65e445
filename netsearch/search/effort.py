"""How hard a search tries."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Effort:
    """How wide the search is; docs/method.md describes it."""

    leaders: int  # networks with each number of reticulations from which the search goes on
    placements: int  # places for a new edge that the surrogate fits
    signals: int  # for which such places are sought in turn
    climbs: int  # the best of those, from which the surrogate climbs
    candidates: int  # neighbours of a leader that the criterion sees
    perturbations: int  # random rebuildings in one step
    patience: int  # such steps that a best network must survive
    radius: int  # edges over which an end of a reticulation edge may move

    @property
    def from_a_good_start(self) -> "Effort":
        """For a region, which begins from a network that many more taxa have shaped."""
        return replace(self, leaders=(self.leaders + 1) // 2, perturbations=self.perturbations // 8)


EFFORTS = {
    "quick": Effort(leaders=1, placements=16, signals=2, climbs=2, candidates=4, perturbations=0, patience=1, radius=1),
    "normal": Effort(
        leaders=2, placements=40, signals=4, climbs=3, candidates=6, perturbations=6, patience=1, radius=2
    ),
    "thorough": Effort(
        leaders=5, placements=200, signals=8, climbs=16, candidates=64, perturbations=64, patience=2, radius=3
    ),
}
