"""The results of `scan`, `test`, `tracts` and `date`, and their JSON."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from netsearch.formats.networks import RESULT_FORMAT
from netsearch.formats.spreadsheets import Numeral, tsv_text
from netsearch.graph.naming import clade_name
from netsearch.network import Network
from netsearch.results.parts import Concordance, Disagreement

Taxa = tuple[str, ...]
Interval = tuple[float, float]
SUPPORTED, UNSUPPORTED, UNTESTABLE = "supported", "not supported", "untestable"
UNDECIDED = "cannot tell"
OTHER_WAY, EITHER_WAY = "another direction", "direction open"
WITH_FLOW = (SUPPORTED, OTHER_WAY, EITHER_WAY)
IF_FORESEEN = "supported if named in advance"
NO_FLOW, REVERSE, GHOST, OTHER = "no gene flow", "reverse", "ghost", "other"

OTHER_PARENTS = "other parents"


@dataclass(frozen=True)
class Signal:
    """Two branches that share more than the network explains. `p_value` allows for the number of pairs.

    The `excess` is a share of the loci. One that was set aside has the `verdict` that says why.
    """

    recipient: Taxa
    donor: Taxa
    excess: float
    z: float
    p_value: float
    verdict: str | None = None


@dataclass(frozen=True)
class YoungerMode:
    """A `share` of the loci has two branches diverge later than the rest, with no asymmetry to prove gene flow.

    The dated model `gain`s so many log units by it, where its misfit may give `needed`. Of `sisters` either may be the
    donor.
    """

    recipient: Taxa
    donor: Taxa
    share: float
    gain: float
    needed: float
    sisters: bool


class Sharing(NamedTuple):
    """excess[node, other] and its z, for the nodes of a `tree`. They are NaN where there is no test."""

    tree: Network
    excess: np.ndarray
    z: np.ndarray
    pairs: int
    threshold: float


@dataclass(frozen=True)
class Scan:
    """The result of `scan`: the `signals` that `network` leaves unexplained, the strongest first.

    Those that errors in the gene trees could give are `set_aside`.
    """

    network: Network
    signals: tuple[Signal, ...]
    set_aside: tuple[Signal, ...]
    _sharing: Sharing = field(repr=False, compare=False)
    disagreements: tuple[Disagreement, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The object that `scan --json` prints."""
        lists = {name: list(map(asdict, getattr(self, name))) for name in ("signals", "set_aside", "disagreements")}
        tests = {"pairs": self._sharing.pairs, "threshold": self._sharing.threshold}
        return {"format": RESULT_FORMAT, "network": str(self.network), **tests, **lists}

    def to_tsv(self) -> str:
        """A row for each branch, with its excess and z towards each other. Large groups go by their nodes."""
        tree, excess, z = self._sharing[:3]
        names = [_short_name(tree, node) for node in range(tree.root)]
        rows = (
            [names[row], names[column], Numeral(f"{excess[row, column]:.4f}"), Numeral(f"{z[row, column]:.2f}")]
            for row, column in zip(*np.nonzero(np.nan_to_num(z) > 0))
        )
        return tsv_text(["branch", "other", "excess", "z"], rows)


def _short_name(tree: Network, node: int) -> str:
    """A clade of more than three parts is known by two taxa whose last common ancestor is its own."""
    if (name := clade_name(tree, tree.clusters[node])).count("+") < 3 or node < len(tree.taxa):
        return name
    return "..".join(tree.names(tree.clusters[tree.edges[edge].child])[0] for edge in tree.edges_below[node])


@dataclass(frozen=True)
class Alternative:
    """Another account, which is `difference` behind the hypothesis. A small `p_value` rejects it.

    There is none if no share fits its edge, so that it is only the network without gene flow.
    """

    name: str
    network: Network
    difference: float
    standard_error: float
    p_value: float | None


@dataclass(frozen=True)
class Hypothesis:
    """The result of `test`. `gamma` is the share of `hybrid` that came from the first of its `parents`.

    A small `p_value` rejects that a parent gave nothing. `network` has the hypothesis, on the taxa that were used.
    `confirmed` says whether the quartets back it, so that it does not rest on the model alone.
    In a table of hypotheses, `corrected_p_value` allows for their number. For a `polyploid`, that has its kind, and
    `p_value` is of its subgenomes being sisters.
    """

    hybrid: Taxa
    parents: tuple[Taxa, ...]
    gamma: float
    interval: Interval | None
    asymmetry_z: float | None
    p_value: float
    verdict: str
    alternatives: tuple[Alternative, ...]
    network: Network
    confirmed: bool = True
    answer: str = ""
    name: str | None = None
    corrected_p_value: float | None = None
    polyploid: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The object that `test --json` prints."""
        alternatives = [vars(each) | {"network": str(each.network)} for each in self.alternatives]
        return {"format": RESULT_FORMAT} | vars(self) | {"network": str(self.network), "alternatives": alternatives}


@dataclass(frozen=True)
class Hypotheses:
    """The result of `test` on a table. Each verdict goes by the p-value with Holm's correction."""

    hypotheses: tuple[Hypothesis, ...]

    def to_dict(self) -> dict[str, Any]:
        """The object that `test --hypotheses FILE --json` prints."""
        return {"format": RESULT_FORMAT, "hypotheses": [each.to_dict() for each in self.hypotheses]}


@dataclass(frozen=True)
class Tract:
    """Neighbouring loci that took one `reticulation`, with their mean posterior `probability`. `start` counts from 0.

    A lone tract belongs to no reticulation of the network. It has a `p_value` for standing out from the genome.
    """

    chromosome: str
    start: int
    end: int
    loci: int
    reticulation: str | None
    recipient: Taxa
    donor: Taxa
    probability: float | None = None
    p_value: float | None = None


@dataclass(frozen=True)
class GroupShare:
    group: str
    loci: int
    gamma: float
    interval: Interval


@dataclass(frozen=True)
class Partition:
    """The share of one `reticulation` in each group of the loci. A small `p_value` says that they differ."""

    column: str
    reticulation: str
    groups: tuple[GroupShare, ...]
    p_value: float | None


@dataclass(frozen=True)
class Tracts:
    """The result of `tracts`. `posteriors` has, for each reticulation, each locus's probability given its neighbours.

    `omissions` say what could not be had, and `topologies` how often each part of a partition has each branch.
    """

    network: Network
    tracts: tuple[Tract, ...]
    partition: tuple[Partition, ...]
    posteriors: dict[str, tuple[float, ...]] = field(repr=False)
    omissions: tuple[str, ...] = ()
    topologies: tuple[Concordance, ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The object that `tracts --json` prints."""
        lists = {name: list(map(asdict, getattr(self, name))) for name in ("tracts", "partition", "topologies")}
        return {"format": RESULT_FORMAT} | vars(self) | {"network": str(self.network)} | lists

    def to_bed(self) -> str:
        """Five columns: chromosome, start, end, the reticulation with its ends, and 1,000 times the probability."""
        lines = []
        for each in self.tracts:
            donor, recipient = (
                clade_name(self.network, self.network.cluster_of(end)) for end in (each.donor, each.recipient)
            )
            name, sureness = (
                f"{each.reticulation or 'lone'}:{donor}->{recipient}",
                each.probability or 1 - (each.p_value or 0),
            )
            chromosome = "'" * each.chromosome.startswith(tuple("=+-@")) + each.chromosome  # or it would be a formula
            cells = (chromosome, each.start, each.end, name, round(1000 * sureness))
            lines.append("\t".join("_".join(str(cell).split()) for cell in cells) + "\n")
        return "".join(lines)


@dataclass(frozen=True)
class Age:
    """Of a reticulation, from 0 for the present to 1 for the split of its parents. Without one, `reason` says why.

    It has `years` if a node's age or a rate was given.
    """

    reticulation: str
    age: float | None = None
    interval: Interval | None = None
    reason: str | None = None
    years: float | None = None
    years_interval: Interval | None = None


@dataclass(frozen=True)
class Ages:
    """The result of `date`, with one of the `ages` for each reticulation of the `network`."""

    network: Network
    ages: tuple[Age, ...]

    def to_dict(self) -> dict[str, Any]:
        """The object that `date --json` prints."""
        return {"format": RESULT_FORMAT, "network": str(self.network), "ages": list(map(asdict, self.ages))}
