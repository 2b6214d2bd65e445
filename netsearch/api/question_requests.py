"""The arguments of the verbs for a reviewer. The command line reads this file, so it must not import numpy."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated

from netsearch.api.requests import (
    Block,
    CriterionName,
    Genes,
    Jobs,
    KeepOdd,
    LengthsMode,
    MaxMemory,
    NetworkLike,
    Partition,
    Scheduler,
    Seed,
    TreeErrorMode,
)
from netsearch.basics.options import Names, Option, Request, between, one_of
from netsearch.criteria.table import DEFAULT_CRITERION, criterion_name
from netsearch.formats.reading import Reading
from netsearch.formats.text import PathLike

PARTS = ("species", "samples", "chromosomes")
Out = Annotated[
    PathLike | None,
    Option("Write the answer here. The folder of a result gets it in its report, too.", "DIR", ("--out", "-o")),
]


@dataclass(frozen=True)
class ScanRequest(Request):
    genes: Genes
    network: NetworkLike | None = None
    _: KW_ONLY
    criterion: Annotated[
        str,
        Option(
            "quartet takes the gene trees as unrooted.",
            "NAME",
            check=lambda _, name: criterion_name(name),
            idle=lambda request: request.criterion != "quartet" and "on a scan, unless it is quartet",
        ),
    ] = DEFAULT_CRITERION
    out: Out = None
    block: Block = None
    keep_odd: KeepOdd = False
    lengths: LengthsMode = "auto"
    max_memory: MaxMemory = None
    jobs: Jobs = None


@dataclass(frozen=True)
class HypothesisRequest(Request):
    genes: Genes
    _: KW_ONLY
    hybrid: Annotated[
        Names | None, Option("The species or clade that received genes, or several as X+Y.", "X", joined=",".join)
    ] = None
    parents: Annotated[
        Names | None, Option("Its two parents, or just the one that gave them.", "A[,B]", joined=",".join)
    ] = None
    hypotheses: Annotated[
        PathLike | None, Option("A table with a hybrid and its one or two parents in each row.", "FILE")
    ] = None
    criterion: CriterionName = DEFAULT_CRITERION
    tree_error: TreeErrorMode = "auto"
    out: Out = None
    block: Block = None
    keep_odd: KeepOdd = False
    lengths: LengthsMode = "auto"
    seed: Seed = None
    max_memory: MaxMemory = None
    jobs: Jobs = None


@dataclass(frozen=True)
class NetworkRequest(Request):
    genes: Genes
    network: NetworkLike
    _: KW_ONLY
    tree_error: TreeErrorMode = "auto"
    out: Out = None
    block: Block = None
    max_memory: MaxMemory = None
    jobs: Jobs = None


@dataclass(frozen=True)
class DateRequest(NetworkRequest):
    _: KW_ONLY
    keep_odd: KeepOdd = False
    node_age: Annotated[
        str | None, Option("The age in years of the last common ancestor of some species.", "A,B=YEARS")
    ] = None
    rate: Annotated[
        float | None, Option("The branch length that one year adds, as in 1e-8.", "X", check=between(1e-300, 1e300))
    ] = None


@dataclass(frozen=True)
class JackknifeRequest(NetworkRequest):
    _: KW_ONLY
    by: Annotated[
        str | None,
        Option(f"What to leave out in turn: {', '.join(PARTS)}. Default: all.", "PART", check=one_of(PARTS)),
    ] = None
    keep_odd: KeepOdd = False
    lengths: LengthsMode = "auto"


@dataclass(frozen=True)
class CountRequest(Request):
    genes: Genes
    network: NetworkLike | None = None
    _: KW_ONLY
    trio: Annotated[
        Names | None,
        Option("Three species, samples or groups such as A+B. Unrooted trees need a fourth.", "A,B,C", joined=list),
    ] = None
    partition: Partition = None
    out: Out = None
    max_memory: MaxMemory = None


@dataclass(frozen=True)
class TractsRequest(NetworkRequest):
    _: KW_ONLY
    partition: Partition = None


@dataclass(frozen=True)
class BuildRequest(Reading):
    _: KW_ONLY
    out: Annotated[PathLike | None, Option("Write trees.tsv and samples.tsv here.", "DIR", ("--out", "-o"))] = None
    jobs: Jobs = None
    scheduler: Scheduler = None
