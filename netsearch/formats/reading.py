"""The options for reading gene trees."""

import codecs
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Annotated

from netsearch.basics.options import Names, Option, Request, between, from_zero, one_of
from netsearch.errors import InputError
from netsearch.formats.text import PathLike

TREE_PROGRAMS = ("veryfasttree", "fasttree", "iqtree")
FROM_SEQUENCES = "Building trees from alignments or a VCF"
_option, _building = partial(Option, panel="Reading gene trees"), partial(Option, panel=FROM_SEQUENCES)
_size = between(2, 1_000_000_000)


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


def _program(flag: str, name: str) -> str:
    return str(one_of(TREE_PROGRAMS)(flag, re.sub(r"-|[23]$", "", name)))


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
        _option("The samples' species, or a sample sheet with their ploidy and the outgroup too.", "FILE", ("--map",)),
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
    tree_program: Annotated[str, _building(f"One of {', '.join(TREE_PROGRAMS)}.", "NAME", check=_program)] = (
        TREE_PROGRAMS[0]
    )
    window_snps: Annotated[int | None, _building("Cut a VCF into windows of so many SNPs.", "N", check=_size)] = None
    window_bases: Annotated[
        int | None, _building("Cut a VCF or long alignments into windows of so many bases.", "N", check=_size)
    ] = None
    bed: Annotated[PathLike | None, _building("Take a VCF's windows from this BED file.", "FILE")] = None
    charsets: Annotated[
        PathLike | None, _building("The partitions of a concatenated matrix, as for RAxML or IQ-TREE.", "FILE")
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(each is not None for each in (self.window_snps, self.window_bases, self.bed, self.charsets)) > 1:
            raise InputError("--window-snps, --window-bases, --bed and --charsets each set the loci. Give one.")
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
