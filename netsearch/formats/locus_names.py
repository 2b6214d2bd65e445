"""What a file of gene trees is, and which locus it belongs to, by its name."""

import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import PurePath

_PACKING = r"(\.(gz|bz2|xz))?"
_SAMPLES = ("t", "ufboot", "boottrees", "bootstraps", "trees", "trprobs")
_SINGLE = ("nwk", "newick", "tre", "tree", "con.tre", "contree")
_OTHERS = ("nex", "nexus")
_ENDINGS = "|".join(
    (
        "treefile",
        "bionj",
        "parstree",
        "mlTrees",
        "startTree",
        "bestTreeCollapsed",
        "raxml",
        "support(FBP|TBE)?",
        "bestTree",
        "con",
        "txt",
        *_SAMPLES,
        *_SINGLE,
        *_OTHERS,
    )
)
_SUFFIXES = re.compile(rf"(\.(gz|bz2|xz|{_ENDINGS}))+$")
_RUN = re.compile(r"(^|[._-])(run|chain)[_-]?\d+$", re.IGNORECASE)

# IQ-TREE, RAxML and MrBayes leave several files for each locus. Of those, the first kind is read.
_BEST_TREES = (
    r".*\.treefile",
    r".*\.raxml\.support(FBP)?|RAxML_bipartitions\..*",
    r".*\.raxml\.supportTBE|RAxML_bipartitionsBranchLabels\..*",
    r".*\.raxml\.bestTree|RAxML_bestTree\..*",
)
_BOOTSTRAPS = r".*\.(ufboot|boottrees|bootstraps)|RAxML_bootstrap\..*"
_BY_PRODUCTS = r".*\.(bionj|parstree|raxml\.(mlTrees|startTree|bestTreeCollapsed))|RAxML_(result|parsimonyTree)\..*"
_SUMMARY = re.compile(r"(?<![a-z])(concat|supermatrix|species[ _.-]?tree|astral|species\.)", re.IGNORECASE)


def _stem(name: str) -> str:
    name = re.sub(r"^RAxML_[A-Za-z]+\.", "", name)
    return _SUFFIXES.sub("", name) or name


def _without_run(path: PurePath) -> tuple[str, ...]:
    """The parts of a path, short of what tells the runs of one sampler apart."""
    parts = (*(_RUN.sub("", part) for part in path.parts[:-1]), _SUFFIXES.sub("", _RUN.sub("", _stem(path.name))))
    return tuple(filter(None, parts)) or (_stem(path.name),)


def _is_kind(file: PurePath, kind: str) -> bool:
    return re.fullmatch(rf"(?:{kind}){_PACKING}", file.name, re.IGNORECASE) is not None


def _ending(*endings: str) -> tuple[str, ...]:
    return tuple(rf".*\.{ending}" for ending in endings)


def one_form_of_each(files: Sequence[PurePath], are_samples: bool) -> list[PurePath]:
    """Of the files of a folder whose names differ only by a tree program's endings, those of the best kind."""
    samples, singles = (_BOOTSTRAPS, *_ending(*_SAMPLES)), (*_BEST_TREES, *_ending(*_SINGLE))
    kinds = (*(samples + singles if are_samples else singles + samples), *_ending(*_OTHERS), _BY_PRODUCTS)
    ranks = {file: next((at for at, kind in enumerate(kinds) if _is_kind(file, kind)), -1) for file in files}
    best: dict[tuple[str, ...], int] = {}
    for file in (each for each in files if ranks[each] >= 0):
        best[_without_run(file)] = min(ranks[file], best.get(_without_run(file), len(kinds)))
    return [file for file in files if ranks[file] <= best.get(_without_run(file), 0)]


def tree_files(files: list[PurePath], are_samples: bool) -> list[PurePath]:
    """Those among a folder's files whose names say that they hold the trees."""
    others = (_BOOTSTRAPS, *_ending(*_SINGLE, *_SAMPLES, *_OTHERS))
    for kinds in (*[[_BOOTSTRAPS]] * are_samples, _BEST_TREES, others):
        if chosen := [file for file in files if _is_kind(file, "|".join(kinds))]:
            return one_form_of_each(chosen, are_samples)
    return []


def is_bootstrap_file(name: str) -> bool:
    return _is_kind(PurePath(name), _BOOTSTRAPS)


def names_a_summary(name: str) -> bool:
    """Whether it is named like the tree of all the loci."""
    return _SUMMARY.search(PurePath(name).name) is not None


def first_part(name: str) -> str:
    """Of a file's own name, up to its first point."""
    return _stem(PurePath(name).name).partition(".")[0]


def _shared_start(paths: list[tuple[str, ...]]) -> int:
    return len(list(takewhile(lambda parts: len(set(parts)) == 1, zip(*paths))))


def locus_names(files: Sequence[str], joins_runs: bool) -> list[str]:
    """Each file's name without what the tree program added, and with its folders where it needs them."""
    paths = list(map(PurePath, files))
    parts = [_without_run(path) if joins_runs else (*path.parts[:-1], _stem(path.name)) for path in paths]
    if len({each[-1] for each in parts}) == len(set(parts)):
        return [each[-1] for each in parts]
    first, last = (_shared_start([each[::step] for each in parts]) for step in (1, -1))
    return ["/".join(each[first : len(each) - last]) or each[-1] for each in parts]
