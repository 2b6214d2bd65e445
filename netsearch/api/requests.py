"""The arguments of the verbs that read gene trees. Each option is declared here, and nowhere else.

The command line reads this file for its help, so it must not import numpy or the kernels.
"""

import re
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Union

from netsearch.basics.limits import MAX_LENGTH, MAX_RETICULATIONS, MOST_TOP, memory_budget
from netsearch.basics.options import Names, Option, Request, as_given, between, from_zero, name_list, one_of
from netsearch.criteria.table import CHOICES, DEFAULT_CRITERION, criterion_class, criterion_name
from netsearch.errors import InputError
from netsearch.formats.text import PathLike
from netsearch.network import Network
from netsearch.search.effort import EFFORTS
from netsearch.selection.rules import RULES

if TYPE_CHECKING:
    from netsearch.loci import Loci

Genes = Union["Loci", PathLike, Iterable[PathLike]]
NetworkLike = Network | PathLike
MOST_BY_SCORE = 5  # reticulations: one more never scores worse, so --choose score needs some limit
MOST_WEIGHED = 10  # networks: more are a set of candidates to rank, and no hypotheses
_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
_SLURM_TIMES = {"N:N": "ms", "N:N:N": "hms", "N-N": "dh", "N-N:N": "dhm", "N-N:N:N": "dhms"}
_doubt = partial(Option, panel="How many reticulations, and how sure")
_steering, _long_run = (
    partial(Option, panel="Steering the search and the fit"),
    partial(Option, panel="Time, memory and cores"),
)


def _seconds(text: str) -> float:
    for form, units in _SLURM_TIMES.items():
        if clock := re.fullmatch(form.replace("N", r"(\d{1,9})"), text):
            return sum(int(number) * _SECONDS[unit] for number, unit in zip(clock.groups(), units))
    if amount := re.fullmatch(r"(\d+(?:\.\d+)?)([smhd]?)", text.lower()):
        return float(amount[1]) * _SECONDS[amount[2]]
    raise InputError(f"--time-limit {text}: write it as 90s, 30m, 12h, 2d, 1:30:00 or, with days, 1-12:00:00.")


def _without_lengths(request: Any) -> str | bool:
    if not criterion_class(request.criterion).fits_parameters:
        return f"under --criterion {request.criterion}, which fits no lengths"
    return not getattr(request, "optimize", True) and "without --optimize"


def _with_fitted_lengths(request: Any) -> str | bool:
    is_fitted = request.optimize or not criterion_class(request.criterion).fits_parameters
    return is_fitted and "where the given lengths are not used"


def _on_trees(request: "InferRequest") -> str | bool:
    return request.max_reticulations == 0 and "with -r 0, which allows only trees"


def _without_folds(request: "InferRequest") -> str | bool:
    rule = request.choose or criterion_class(request.criterion).default_rule
    is_table = bool(getattr(request.genes, "table", None))
    return _on_trees(request) or ((is_table or not RULES[rule].holds_out) and "unless --choose is cv or confirmed")


CriterionName = Annotated[
    str, Option(f"{CHOICES}.", "NAME", check=lambda _, name: criterion_name(name), identity=as_given)
]
SEED = Option("Random seed. Without it one is drawn and printed.", "N", check=from_zero, identity=as_given)
Seed = Annotated[int | None, SEED]
TREE_ERRORS = ("auto", "fit", "none")
_TREE_ERRORS_HELP = (
    "fit allows for errors in the gene trees, none takes them as true, and auto fits if they look estimated."
)
TreeErrorMode = Annotated[
    str,
    Option(
        _TREE_ERRORS_HELP,
        "MODE",
        check=one_of(TREE_ERRORS),
        identity=as_given,
    ),
]
GivenTreeError = Annotated[
    str | None,
    Option(f"{_TREE_ERRORS_HELP} Default: auto, or fit for a result that used it.", "MODE", check=one_of(TREE_ERRORS)),
]
LengthsMode = Annotated[
    str,
    Option(
        "use takes the gene trees' branch lengths as evidence, ignore does not, and auto does if they can be trusted.",
        "MODE",
        check=one_of(("auto", "use", "ignore")),
        identity=lambda mode: None if mode == "auto" else mode,
    ),
]
CoalescentUnits = Annotated[
    bool,
    Option(
        "The lengths are in coalescent units, even if they look like times or substitutions.", idle=_with_fitted_lengths
    ),
]
Scheduler = Annotated[str | None, _long_run("Run on the Dask cluster at this address.", "ADDRESS")]
Jobs = Annotated[
    int | None, _long_run("Cores to use. Default: all that the process may.", "N", ("--jobs", "-j"), between(1, 4096))
]
Block = Annotated[
    int | None,
    _doubt(
        "For windows in genome order: resample runs of N neighbours together, since they are not independent. "
        "Default: as long as they need to be. 1 takes the loci as unlinked.",
        "N",
        check=between(1, 10**9),
    ),
]
KeepOdd = Annotated[
    bool, _doubt("Keep a chromosome or a sample that is unlike the others.", identity=lambda kept: kept or None)
]
Partition = Annotated[
    str | None,
    Option("Compare the groups of loci in a column of their table, or X with the rest.", "COLUMN[=X]"),
]
Optimize = Annotated[bool, Option("Fit lengths and inheritance probabilities first.")]
MaxLength = Annotated[
    float,
    _steering(
        "Longest fitted length, in coalescent units.",
        "X",
        check=between(0.01, 100, " coalescent units"),
        in_methods="No branch could be longer than {:g} coalescent units.",
        identity=as_given,
        idle=_without_lengths,
    ),
]
MaxMemory = Annotated[
    str | int | None,
    _long_run(
        "Most memory, such as 4G. Default: half of what the process may use.",
        "SIZE",
        check=lambda _, size: memory_budget(size),
    ),
]


@dataclass(frozen=True)
class InferRequest(Request):
    genes: Genes
    _: KW_ONLY
    criterion: CriterionName = DEFAULT_CRITERION
    tree_error: TreeErrorMode = "auto"
    lengths: LengthsMode = "auto"
    max_reticulations: Annotated[
        int | None,
        Option(
            f"Most reticulations. Default: until one more is not supported; {MOST_BY_SCORE} under --choose score.",
            "N",
            ("--max-reticulations", "-r"),
            between(0, MAX_RETICULATIONS),
            in_methods="The number of reticulations was limited to {}.",
        ),
    ] = None
    seed: Seed = None
    jobs: Jobs = None
    out: Annotated[
        PathLike | None,
        Option("Write the report, figure and checkpoint here; resume if they exist.", "DIR", ("--out", "-o")),
    ] = None
    choose: Annotated[
        str | None,
        _doubt(
            f"The rule for the number of reticulations: {', '.join(RULES)}. Default: evidence for ml, asymmetry for a "
            "table, and otherwise confirmed.",
            "RULE",
            check=one_of(RULES),
            idle=_on_trees,
        ),
    ] = None
    folds: Annotated[int, _doubt("Folds for --choose cv.", "N", check=between(2, 100), idle=_without_folds)] = 5
    bootstrap: Annotated[
        int, _doubt("Search N resamples of the loci, for support.", "N", check=between(0, 100_000))
    ] = 0
    block: Block = None
    keep_mixed: Annotated[bool, _doubt("Keep the loci of a mixed sample in the fit.")] = False
    keep_odd: KeepOdd = False
    partition: Partition = None
    effort: Annotated[
        str,
        _steering(
            f"How wide to search: {', '.join(EFFORTS)}.",
            "LEVEL",
            check=one_of(EFFORTS),
            identity=as_given,
            in_methods="The search's effort was set to {}.",
        ),
    ] = "normal"
    start: Annotated[
        NetworkLike | Iterable[NetworkLike] | None,
        _steering(
            "Start from these trees or networks.",
            "FILE",
            identity=lambda given: [*map(str, given)] or None,
            in_methods="The search started from a given tree or network.",
            joined=list,
        ),
    ] = None
    fix_tree: Annotated[
        bool,
        _steering(
            "The result must display the tree given as --start.",
            identity=as_given,
            in_methods="Every network had to display that tree.",
        ),
    ] = False
    backbone: Annotated[
        NetworkLike | None,
        _steering("The major tree must have the clades of this tree, which may have polytomies.", "FILE"),
    ] = None
    require: Annotated[
        Names | None, _steering("The network must have this gene flow.", "DONOR:RECIPIENT", joined=list)
    ] = None
    forbid: Annotated[
        Names | None,
        _steering(
            "Allow no gene flow from within one group into another.", "DONOR:RECIPIENT", joined=list, idle=_on_trees
        ),
    ] = None
    hybrids: Annotated[
        Names | None,
        _steering(
            "Only these species may descend from a reticulation.",
            "A,B",
            identity=lambda names: sorted(name_list(names)) or None,
            in_methods="Only {} could descend from a reticulation.",
            joined=",".join,
            idle=_on_trees,
        ),
    ] = None
    max_level: Annotated[
        int | None,
        _steering(
            "Most reticulations in one set of overlapping cycles.",
            "N",
            in_methods="The level of the network was limited to {}.",
            idle=_on_trees,
            check=between(1, MAX_RETICULATIONS),
            identity=as_given,
        ),
    ] = None
    max_polyploidies: Annotated[
        int | None,
        _steering(
            "With --polyploids: at most so many. Default: as many as the data need.",
            "N",
            in_methods="The number of polyploidies was limited to {}.",
            idle=lambda request: not getattr(request.genes, "ploidy", None) and "without polyploids",
            check=between(1, MAX_RETICULATIONS),
            identity=as_given,
        ),
    ] = None
    max_length: MaxLength = MAX_LENGTH
    top: Annotated[
        int, _steering("Report N networks for each number of reticulations.", "N", check=between(1, MOST_TOP))
    ] = 1
    max_memory: MaxMemory = None
    time_limit: Annotated[
        float | None,
        _long_run(
            "Stop with the best so far, after 90s, 30m, 12h, 1:30:00 or 1-12:00:00. A bare number is seconds.",
            "TIME",
            check=between(0, 10**9),
            from_text=_seconds,
        ),
    ] = None
    redo: Annotated[
        bool,
        _long_run(
            "Start afresh, replacing the run in --out.", idle=lambda request: request.out is None and "without --out"
        ),
    ] = False
    scheduler: Scheduler = None
    progress: Annotated[bool, Option("Show progress on standard error.", python_only=True)] = False


@dataclass(frozen=True)
class ScoreRequest(Request):
    genes: Genes
    networks: NetworkLike | Iterable[NetworkLike]
    _: KW_ONLY
    criterion: CriterionName = DEFAULT_CRITERION
    tree_error: GivenTreeError = None
    optimize: Optimize = False
    coalescent_units: CoalescentUnits = False
    evidence: Annotated[
        bool | None,
        Option(
            f"Test each reticulation, as test would. Default: with --optimize, for up to {MOST_WEIGHED} networks.",
            flags=("--evidence/--no-evidence",),
        ),
    ] = None
    block: Block = None
    max_length: MaxLength = MAX_LENGTH
    max_memory: MaxMemory = None
    jobs: Jobs = None


@dataclass(frozen=True)
class ReconcileRequest(Request):
    genes: Genes
    network: NetworkLike
    _: KW_ONLY
    criterion: CriterionName = DEFAULT_CRITERION
    tree_error: GivenTreeError = None
    optimize: Optimize = False
    coalescent_units: CoalescentUnits = False
    max_memory: MaxMemory = None
    jobs: Jobs = None


@dataclass(frozen=True)
class CheckRequest(Request):
    genes: Genes
    network: NetworkLike
    _: KW_ONLY
    criterion: Annotated[
        str | None,
        Option(
            "quartet tests unrooted quartets, and any other rooted triples. Default: by the data.",
            "NAME",
            check=lambda _, name: criterion_name(name),
        ),
    ] = None
    simulations: Annotated[int, Option("Data sets to simulate for the p-value.", "N", check=between(1, 10**7))] = 199
    block: Block = None
    seed: Seed = None
    max_memory: MaxMemory = None
    jobs: Jobs = None
