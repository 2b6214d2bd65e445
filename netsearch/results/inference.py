"""The results of the public verbs, and their JSON."""

from dataclasses import asdict, dataclass, field
from typing import Any

import netsearch
from netsearch.formats.networks import RESULT_FORMAT
from netsearch.network import Network
from netsearch.results.events import Event
from netsearch.results.fit import Fit
from netsearch.results.parts import Concordance, Disagreement, SampleShare
from netsearch.results.polyploidy import Polyploidy
from netsearch.results.questions import Age, Interval, Sharing, Signal, Taxa, Tracts, YoungerMode
from netsearch.results.score import Score
from netsearch.results.statistics import ARTEFACTS, TOPOLOGIES, Divergence, Judgement
from netsearch.results.support import REJECTED, Support

_WORST_TAXA = 3  # of a test of fit, which say where it fails


@dataclass(frozen=True)
class Reticulation:
    """`recipient` inherits the share `gamma` from the branch of `donor`, and the rest from that of `major_donor`.

    The two losses are how much worse the best score is without the reticulation, and with its minor edge reversed.
    `support` has bootstrap percentages for the edge, its recipient, its donor, and either_direction.
    `verdict` is "confirmed" or "model only", or else what the signal more likely is; docs/trust.md has the list.
    `distance_ratio` is the distance from recipient to donor in the loci that support it most, over that in the others.
    Any two `mixed_samples` are all but identical in its loci. Those are the `mixed_loci`, if that is the verdict.
    `profile` has shares, each with the log units by which the score falls there when all else is fitted anew.
    If lengths counted, `topologies_z` is the asymmetry without them, and `divergence` what they show.
    The `share_from` is "lengths" if those gave `gamma` and its `interval`, which the topologies left open.
    """

    name: str
    recipient: Taxa
    donor: Taxa
    major_donor: Taxa
    gamma: float | None
    interval: Interval | None = None
    loss_if_removed: float | None = None
    loss_if_reversed: float | None = None
    support: dict[str, float] | None = None
    bootstrap_interval: Interval | None = None
    asymmetry_z: float | None = None
    asymmetry_z_better_half: float | None = None
    asymmetry_z_worse_half: float | None = None
    verdict: str | None = None
    profile: tuple[tuple[float, float], ...] = field(default=(), repr=False)
    asymmetry_z_without_outgroup: float | None = None
    distance_ratio: float | None = None
    mixed_samples: Taxa = ()
    mixed_loci: tuple[str, ...] = field(default=(), repr=False)
    topologies_z: float | None = None
    share_from: str = TOPOLOGIES
    divergence: Divergence | None = field(default=None, repr=False)

    @property
    def _may_be_nothing(self) -> bool:
        """Whether errors in the gene trees could account for all its share."""
        return bool(self.interval and self.interval[0] <= 0)


@dataclass(frozen=True)
class Refused:
    """A reticulation that was set aside, the `network` in which it was judged, and why, with what would settle it."""

    reticulation: Reticulation
    network: Network
    _judgement: Judgement = field(repr=False)
    reason: str = ""

    @property
    def _is_artefact(self) -> bool:
        return self.reticulation.verdict in ARTEFACTS

    def to_dict(self) -> dict[str, Any]:
        return asdict(self.reticulation) | {"network": str(self.network), "reason": self.reason}


@dataclass(frozen=True)
class Weakest:
    """The reticulation that decided on the best network with so many. Unless its `z` is very high it needs a gain."""

    reticulations: int
    verdict: str
    z: float
    gain: float | None
    needed_gain: float | None


@dataclass(frozen=True)
class Bootstrap:
    """Percentages for the clades of the major tree, and for frequent clades and (recipient, donor) that it lacks."""

    replicates: int
    clades: dict[Taxa, float]
    rival_clades: dict[Taxa, float]
    rival_reticulations: dict[tuple[Taxa, Taxa], float]
    networks: tuple[Network, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {
            "replicates": self.replicates,
            "clades": [{"taxa": taxa, "support": value} for taxa, value in self.clades.items()],
            "rival_clades": [{"taxa": taxa, "support": value} for taxa, value in self.rival_clades.items()],
            "rival_reticulations": [
                {"recipient": pair[0], "donor": pair[1], "support": value}
                for pair, value in self.rival_reticulations.items()
            ],
        }


@dataclass(frozen=True)
class Region:
    """A few taxa, their `network`, and its `support` with all its rivals. It judged the whole's `reticulations`."""

    network: Network
    score: float
    reticulations: tuple[str, ...]
    support: Support | None = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        own = {"taxa": self.network.taxa, "network": str(self.network), "score": self.score}
        return own | {"reticulations": self.reticulations, "support": self.support and self.support.to_dict()}


@dataclass(frozen=True)
class Cost:
    """How much better the score is without the constraint of one `option`, with the standard error over the loci.

    `changes` pair each network, of the whole or of a region, with the one that would be chosen in its place.
    """

    option: str
    cost: float
    standard_error: float | None = None
    changes: tuple[tuple[Network, Network], ...] = field(default=(), repr=False)
    differences: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        own = {"option": self.option, "cost": self.cost, "standard_error": self.standard_error}
        return own | {"differences": self.differences, "networks": [str(free) for _, free in self.changes]}


@dataclass(frozen=True)
class Inference:
    """The result of `infer`. `by_reticulations[k]` is the best network found with at most k reticulations.

    `best` is the best of all that are admissible, and `events` say what its reticulations stand for. `unexplained` are
    strong signals that it leaves, and `signals` are younger modes of divergence that no asymmetry backs.
    `refused` has the reticulations that were set aside, whereas
    `set_aside` counts the networks that were too costly to score. `regions` is empty if the data were one region.
    The `mixed_loci` were left out, as those of a mixed sample. `disagreements` name the samples and chromosomes that
    differ from the rest, and `concordance` has the gene concordance factors of the major tree.
    With a `polyploidy` the entries are networks of the species, and all else speaks of their subgenomes.
    """

    criterion: str
    seed: int
    best: Score
    by_reticulations: tuple[Score, ...]
    top: tuple[tuple[Score, ...], ...] = field(repr=False)
    ties: tuple[int, ...]
    choose: str
    reason: str
    finished: bool
    networks_scored: int
    set_aside: int
    max_length: float
    events: tuple[Event, ...] = ()
    unexplained: tuple[Signal, ...] = ()
    signals: tuple[YoungerMode, ...] = ()
    uses_lengths: bool = False
    lengths_reason: str = ""
    disagreements: tuple[Disagreement, ...] = ()
    sample_shares: tuple[SampleShare, ...] = field(default=(), repr=False)
    concordance: tuple[Concordance, ...] = field(default=(), repr=False)
    held_out_t: tuple[float, ...] = ()
    reticulations: tuple[Reticulation, ...] = ()
    lengths_at_bound: tuple[str, ...] = ()
    bootstrap: Bootstrap | None = None
    fit: Fit | None = None
    tree_error: str = "none"
    tree_error_reason: str = ""
    support: Support | None = None
    from_table: bool = False
    refused: tuple[Refused, ...] = ()
    weakest: tuple[Weakest, ...] = ()
    threshold: float | None = None
    regions: tuple[Region, ...] = field(default=(), repr=False)
    constraints: tuple[Cost, ...] = ()
    ages: tuple[Age, ...] = ()
    tracts: Tracts | None = field(default=None, repr=False)
    polyploidy: Polyploidy | None = field(default=None, repr=False)
    mixed_loci: tuple[str, ...] = field(default=(), repr=False)
    _on_subgenomes: "Inference | None" = field(default=None, repr=False)
    _sharing: Sharing | None = field(default=None, repr=False, compare=False)
    _stored: dict[str, Any] | None = field(default=None, repr=False, compare=False)
    _omissions: tuple[str, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `infer --json` prints."""
        plain = (
            "criterion",
            "seed",
            "finished",
            "choose",
            "reason",
            "held_out_t",
            "ties",
            "networks_scored",
            "set_aside",
            "tree_error",
            "tree_error_reason",
            "uses_lengths",
            "lengths_reason",
            "from_table",
            "threshold",
            "mixed_loci",
            "max_length",
        )
        lists = ("unexplained", "signals", "disagreements", "sample_shares", "concordance", "weakest", "ages")
        return self._stored or {
            "format": RESULT_FORMAT,
            **{name: getattr(self, name) for name in plain},
            "best": self.best.to_dict(),
            "events": list(map(asdict, self.events)),
            **{name: list(map(asdict, getattr(self, name))) for name in lists},
            "by_reticulations": [entry.to_dict() for entry in self.by_reticulations],
            "top": [[entry.to_dict() for entry in level] for level in self.top],
            "reticulations": [asdict(reticulation) for reticulation in self.reticulations],
            "refused": [each.to_dict() for each in self.refused],
            "regions": [each.to_dict() for each in self.regions],
            "constraints": [each.to_dict() for each in self.constraints],
            "tracts": list(map(asdict, self.tracts.tracts if self.tracts else ())),
            "partition": list(map(asdict, self.tracts.partition if self.tracts else ())),
            "topologies": list(map(asdict, self.tracts.topologies if self.tracts else ())),
            **(self.polyploidy.to_dict() if self.polyploidy else {}),
            "clades": dict(self.best.network.clades),
            "lengths_at_bound": self.lengths_at_bound,
            "support": self.support and self.support.to_dict(),
            "bootstrap": self.bootstrap and self.bootstrap.to_dict(),
            "fit": self.fit and self.fit.to_dict(),
        }

    def _repr_svg_(self) -> str:
        return str(netsearch._svg_of(self))


def reticulation_of(result: Inference, event: Event) -> Reticulation:
    return next(each for each in result.reticulations if each.name == event.reticulation)


def is_misfit(result: Inference, event: Event) -> bool:
    """Whether the test of fit rejects the network, and among the species of this event."""
    own = reticulation_of(result, event)
    worst = list(result.fit.worst_taxa)[:_WORST_TAXA] if result.fit and result.fit.p_value <= REJECTED else []
    return not {*own.recipient, *own.donor, *own.major_donor}.isdisjoint(worst)


class Interrupted(KeyboardInterrupt):
    """Raised by `infer` on Ctrl-C. `result` is the best so far, or None if nothing had been scored."""

    def __init__(self, result: Inference | None) -> None:
        super().__init__()
        self.result = result
