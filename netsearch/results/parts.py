"""What the parts of a study say: disagreements, counts of topologies, and the jackknife."""

from dataclasses import asdict, dataclass
from typing import Any

from netsearch.formats.networks import RESULT_FORMAT
from netsearch.formats.spreadsheets import Numeral, tsv_text
from netsearch.network import Network
from netsearch.results.support import Taxa

SPECIES, SAMPLES, CHROMOSOMES = "species", "samples", "chromosomes"
STAYS, TURNS, GOES, UNTESTABLE = "stays", "turns", "goes", "untestable"


@dataclass(frozen=True)
class Disagreement:
    """The `names` of samples of one `species`, or of chromosomes, that differ from the rest, and in `what`.

    `excess` is the difference as a share of the loci, and `p_value` allows for linkage and for the number of tests.
    Those that were `left_out` had no part in the answer, and a chromosome then has its own `network` and `events`.
    `reticulations` are those of the answer that depend on them.
    """

    kind: str
    names: Taxa
    what: str
    excess: float
    z: float
    p_value: float
    left_out: bool = False
    species: str | None = None
    reticulations: tuple[str, ...] = ()
    network: str | None = None
    events: tuple[str, ...] = ()


@dataclass(frozen=True)
class SampleShare:
    """The `share` that a reticulation would have if a `sample` stood for its `species`.

    `z_apart` says how far that is from the others' shares, and `z_without` is the asymmetry without this sample.
    """

    reticulation: str
    species: str
    sample: str
    share: float
    interval: tuple[float, float]
    z_apart: float
    z_without: float


def _percent(part: float, whole: float) -> Numeral:
    return Numeral(f"{100 * part / whole:.2f}" if whole else "NA")


@dataclass(frozen=True)
class Concordance:
    """Of the `decisive` loci, which have taxa on all sides of a branch, those that have its `clade`.

    Those that are `discordant` have one of the two `alternatives`. `gcf` is the concordant ones' percentage.
    `part` is the group of loci that was counted, if not all were.
    """

    clade: Taxa
    gcf: float | None
    decisive: float
    concordant: float
    alternatives: tuple[Taxa, Taxa]
    discordant: tuple[float, float]
    part: str | None = None


def concordance_tsv(branches: tuple[Concordance, ...]) -> str:
    """The columns have IQ-TREE's names."""
    heading = ["part", "clade", "gCF", "gCF_N", "gDF1", "gDF1_N", "gDF2", "gDF2_N", "gDFP", "gDFP_N", "gN"]

    def cells(each: Concordance) -> list[str]:
        counts = each.concordant, *each.discordant, round(each.decisive - each.concordant - sum(each.discordant), 6)
        numbers = (cell for count in counts for cell in (_percent(count, each.decisive), Numeral(f"{count:z.10g}")))
        clades = ["+".join(own) for own in (each.clade, *each.alternatives)]
        return [each.part or "all", clades[0], *numbers, Numeral(f"{each.decisive:.10g}"), *clades[1:]]

    return tsv_text([*heading, "clade_DF1", "clade_DF2"], map(cells, branches))


@dataclass(frozen=True)
class Trio:
    """The `loci` that join the first of three `groups` with the second, the first with the third, and the other two."""

    groups: tuple[str, ...]
    loci: tuple[float, float, float]
    part: str | None = None


@dataclass(frozen=True)
class Counts:
    """The result of `count`: the `trios` that were asked for, or else the `branches` of a `network`'s major tree."""

    network: Network | None
    branches: tuple[Concordance, ...] = ()
    trios: tuple[Trio, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The object that `count --json` prints."""
        lists = {name: list(map(asdict, getattr(self, name))) for name in ("branches", "trios")}
        return {"format": RESULT_FORMAT, "network": self.network and str(self.network), **lists}

    def to_tsv(self) -> str:
        """The table of count.tsv."""
        if not self.trios:
            return concordance_tsv(self.branches)
        rows = (
            [each.part or "all", each.groups[one], each.groups[other], each.groups[3 - one - other], *numbers]
            for each in self.trios
            for (one, other), count in zip(((0, 1), (0, 2), (1, 2)), each.loci)
            for numbers in [(Numeral(f"{count:.10g}"), _percent(count, sum(each.loci)))]
        )
        return tsv_text(["part", "joined", "with", "apart", "loci", "percent"], rows)


@dataclass(frozen=True)
class LeftOut:
    """What becomes of a `reticulation` without the part `name`: it "stays", "turns", "goes" or is "untestable".

    `gamma` and `asymmetry_z` are those of the answer then or, if it goes, of the placement that was refused.
    """

    kind: str
    name: str
    reticulation: str
    outcome: str
    gamma: float | None = None
    asymmetry_z: float | None = None


@dataclass(frozen=True)
class Jackknife:
    """The result of `jackknife`, with one of the `rows` for each part and each reticulation of the `network`."""

    network: Network
    rows: tuple[LeftOut, ...]

    @property
    def tags(self) -> list[str]:
        """The names of its events."""
        return list(dict.fromkeys(each.reticulation for each in self.rows))

    def to_dict(self) -> dict[str, Any]:
        """The object that `jackknife --json` prints."""
        return {"format": RESULT_FORMAT, "network": str(self.network), "rows": list(map(asdict, self.rows))}
