"""What a file of gene trees is, and which locus it belongs to, by its name."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile
from pathlib import PurePath

_PACKING = r"(\.(gz|bz2|xz))?"
_SAMPLES = ("t", "ufboot", "boottrees", "bootstraps", "trees", "trprobs")
_SINGLE = ("nwk", "newick", "tre", "tree", "con.tre", "contree")
_OTHERS = ("nex", "nexus")
_ENDINGS = "|".join(("treefile", "raxml", "support", "bestTree", "con", "txt", *_SAMPLES, *_SINGLE, *_OTHERS))
_SUFFIXES = re.compile(rf"(\.(gz|bz2|xz|{_ENDINGS}))+$")
_RUN = re.compile(r"(^|[._-])(run|chain)[_-]?\d+$", re.IGNORECASE)

# IQ-TREE, RAxML and MrBayes leave several files for each locus. The first kind that a folder has is read.
_BEST_TREES = (
    r".*\.treefile",
    r".*\.raxml\.support|RAxML_bipartitions\..*",
    r".*\.raxml\.bestTree|RAxML_bestTree\..*",
)
_SAMPLED_TREES = (r".*\.(ufboot|boottrees|raxml\.bootstraps)|RAxML_bootstrap\..*",)
_ANY_TREES = rf".*\.({'|'.join(_SINGLE + _SAMPLES + _OTHERS)})"


def _stem(name: str) -> str:
    name = re.sub(r"^RAxML_[A-Za-z]+\.", "", name)
    return _SUFFIXES.sub("", name) or name


def _without_run(path: PurePath) -> tuple[str, ...]:
    """The parts of a path, short of what tells the runs of one sampler apart."""
    parts = (*(_RUN.sub("", part) for part in path.parts[:-1]), _SUFFIXES.sub("", _RUN.sub("", _stem(path.name))))
    return tuple(filter(None, parts)) or (_stem(path.name),)


def _one_form_of_each(files: list[PurePath], are_samples: bool) -> list[PurePath]:
    order = (_SAMPLES + _SINGLE if are_samples else _SINGLE + _SAMPLES) + _OTHERS
    ranks, forms = {}, defaultdict(list)
    for file in files:
        endings = (re.search(rf"\.{ending}{_PACKING}$", file.name, re.IGNORECASE) for ending in order)
        ranks[file] = next(rank for rank, found in enumerate(endings) if found)
        forms[_without_run(file)].append(ranks[file])
    return [file for file in files if ranks[file] == min(forms[_without_run(file)])]


def tree_files(files: list[PurePath], are_samples: bool) -> list[PurePath]:
    """Those among a folder's files whose names say that they hold the trees."""
    for kind in (*_SAMPLED_TREES * are_samples, *_BEST_TREES, _ANY_TREES):
        if chosen := [file for file in files if re.fullmatch(rf"(?:{kind}){_PACKING}", file.name, re.IGNORECASE)]:
            return _one_form_of_each(chosen, are_samples) if kind == _ANY_TREES else chosen
    return []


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
