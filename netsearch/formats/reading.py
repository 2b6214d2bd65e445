"""The options for reading gene trees."""

import codecs
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Annotated

from netsearch.basics.options import Names, Option, Request, from_zero
from netsearch.errors import InputError
from netsearch.formats.text import PathLike

_option = partial(Option, panel="Reading gene trees")


def _share_below_one(flag: str, share: float) -> float:
    if not 0 <= share < 1:
        raise InputError(f"{flag} is the share of each file's trees to drop, from 0 to below 1, not {share:g}.")
    return share


def _pattern(flag: str, pattern: str) -> str:
    try:
        re.compile(pattern)
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(f"{flag} {pattern} is no regular expression: {error}. One looks like '^(.+?)@'.") from None
    return pattern


def _beside_outgroup(reading: "Reading") -> str | bool:
    return bool(reading.outgroup) and "beside --outgroup, which roots every tree"


def _code_page(flag: str, name: str) -> str:
    try:
        return codecs.lookup(name).name
    except LookupError:
        raise InputError(f"{flag} {name} is no code page. Give one such as cp1251, shift_jis or mac_roman.") from None


@dataclass(frozen=True)
class Reading(Request):
    files: PathLike | Iterable[PathLike]
    _: KW_ONLY
    species_map: Annotated[
        PathLike | Mapping[str, Sequence[str]] | None,
        _option("Which individuals belong to which species.", "FILE", ("--map",)),
    ] = None
    species_pattern: Annotated[
        str | None,
        _option(
            "A regular expression whose first group is a label's species: '^(.+?)@' for sp@gene.",
            "REGEX",
            check=_pattern,
        ),
    ] = None
    exact_names: Annotated[
        bool, _option("Names that differ only in case, or by what looks like a copy's suffix, are different taxa.")
    ] = False
    clades: Annotated[
        PathLike | Mapping[str, Names] | None,
        _option("Names for groups of species, which options take and results use.", "FILE"),
    ] = None
    repeats_as_individuals: Annotated[
        bool, _option("Take a name that a tree has several times as so many individuals.")
    ] = False
    polyploids: Annotated[
        Names | PathLike | Mapping[str, int] | None,
        _option(
            "These species have a copy for each subgenome: A,B:6, a file of ploidies, or auto.", "A,B", joined=",".join
        ),
    ] = None
    paralogs: Annotated[bool, _option("The trees are gene families: cut them at their duplications.")] = False
    outgroup: Annotated[
        Names | None, _option("Root every tree and network on these species or individuals.", "A[,B]", joined=",".join)
    ] = None
    rooted: Annotated[
        bool,
        _option("Take the roots as written, even if they wander or the trees look unrooted.", idle=_beside_outgroup),
    ] = False
    unrooted: Annotated[bool, _option("Sum over all rootings; with --outgroup, only where it is absent.")] = False
    min_support: Annotated[float | None, _option("Collapse edges with less support.", "X", check=from_zero)] = None
    min_length: Annotated[float | None, _option("Collapse shorter edges.", "X", check=from_zero)] = None
    taxa: Annotated[Names | None, _option("Keep only these species or individuals.", "A,B,C", joined=",".join)] = None
    where: Annotated[
        Names | None,
        _option(
            "Keep only such loci: chr1,chr2 or chromosome!=X or chr1:1-500000 or rate>2.", "CONDITION", joined=list
        ),
    ] = None
    counts: Annotated[bool, _option("The number before each tree is how many loci have it.")] = False
    locus_per_file: Annotated[bool, _option("Each file is a bootstrap or posterior sample of one locus.")] = False
    locus_per_tree: Annotated[
        bool, _option("Each tree is a locus, even if it seems to repeat another, or to be one of a sample.")
    ] = False
    burnin: Annotated[
        float, _option("Share of each sample to drop from its start, such as 0.25.", "X", check=_share_below_one)
    ] = 0.0
    encoding: Annotated[
        str | None, _option("Code page of files that are not Unicode, such as cp1251.", "NAME", check=_code_page)
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rooted and self.unrooted:
            raise InputError("--rooted and --unrooted contradict each other. Give one.")
        if self.locus_per_file and self.locus_per_tree:
            raise InputError("--locus-per-file and --locus-per-tree contradict each other. Give one.")
        if self.locus_per_file and (self.polyploids or self.paralogs):
            raise InputError("--polyploids and --paralogs need one tree for each locus. Drop --locus-per-file.")
        if self.paralogs and self.repeats_as_individuals:
            raise InputError("--paralogs and --repeats-as-individuals contradict each other. Give one.")
        if self.burnin and not self.locus_per_file:
            raise InputError("--burnin applies to samples of trees for one locus. Add --locus-per-file.")
