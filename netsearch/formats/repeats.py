"""A locus counts once. This finds trees that are there twice, and samples of one locus, whatever program wrote them.

Equal topologies prove nothing, since unlinked loci often have them. It takes equal lengths that chance would not give,
or trees that share a file, a name, a place or a run of lines and are far more alike than others.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netsearch.errors import InputError
from netsearch.formats.entries import Entry
from netsearch.formats.locus_names import first_part, locus_names
from netsearch.loci import Loci, scattered
from netsearch.trees import compact
from netsearch.trees.branches import leaf_keys, sums_below

Groups = list[list[int]]

_DIGITS = 9  # of a sum over a tree's lengths, which the order of its terms leaves alone
_UNSEEN = 20  # trees that are added to those counted, so that a length can be rare among a few
_BEYOND_CHANCE = 12.0  # log units, past what the number of pairs explains
_FEWEST_KINDS = 10  # of trees, all of which come as often: with fewer that may be chance
_PAIRS = 200
_ALIKE, _VERY_ALIKE, _SURE = 0.1, 0.3, 3.5  # shares of the way from chance to the same tree; and standard errors
_FEWEST_IN_SAMPLE = _FEWEST_SAMPLES = 5
_FEWEST_RUNS = 10
_MOST = 0.8


class Repeats(NamedTuple):
    """The loci that are `spare`, and the `samples` that are one locus each, by their names, with the `sign` of that."""

    spare: list[int]
    samples: dict[str, list[int]] = {}  # noqa: RUF012
    sign: str = ""


def _grouped(keys: Iterable[tuple[int, Hashable]]) -> Groups:
    groups = defaultdict(list)
    for locus, key in keys:
        groups[key].append(locus)
    return list(groups.values())


def _place(entry: Entry) -> tuple[str | None, float, float | None] | None:
    own = entry.position
    return (own.chromosome, own.start, own.end) if own and own.start is not None else None


class _Lengths:
    """A tree is known by its splits and their lengths, however it is rooted, turned or labelled."""

    def __init__(self, loci: Loci) -> None:
        assert loci.branches
        self.branches = branches = loci.branches
        keys = leaf_keys(len(loci.species))[list(loci.species_of)]
        below = sums_below(branches, keys)
        self.splits = np.minimum(below, branches.totals(keys)[branches.locus] - below)
        self.lengths = np.maximum(np.nan_to_num(branches.length), 0)
        # One sum would be alike by chance in a few of 30,000 trees.
        factors = (1 + (self.splits >> np.uint64(shift)) % np.uint64(1 << 30) for shift in (0, 30))
        self.marks = np.column_stack([np.bincount(branches.locus, self.lengths * each, len(loci)) for each in factors])

    def kinds(self, loci: np.ndarray) -> Groups:
        """Of those that have lengths."""
        marks = zip(loci.tolist(), self.marks[loci].tolist())
        return _grouped((locus, f"{one:.{_DIGITS}e} {other:.{_DIGITS}e}") for locus, (one, other) in marks if one)

    def surprise(self) -> np.ndarray:
        """For each locus, how rare its lengths are, in log units. Short alignments give the same few often."""
        locus, has_length = self.branches.locus, self.lengths > 0
        values = np.rint(25 * np.log(np.where(has_length, self.lengths, 1))).astype(np.int64)
        _, kind, times = np.unique(self.splits + values.astype(np.uint64), return_inverse=True, return_counts=True)
        rarity = has_length * np.log((len(self.marks) + _UNSEEN) / np.minimum(times[kind], len(self.marks)))
        alike = np.unique(locus * (1 << 20) + values, return_inverse=True)[1]  # equal lengths of one tree count once
        return np.bincount(locus, rarity / np.bincount(alike)[alike], len(self.marks))


def _best_first(loci: Loci, groups: Groups) -> Groups:
    """Trees with supports lead, and those with percentages before transfer supports, which are fractions."""
    if not loci.branches:
        return groups
    highest = np.zeros(len(loci))
    np.fmax.at(highest, loci.branches.locus, loci.branches.support)
    return [sorted(group, key=lambda locus: (highest[locus] <= 1, highest[locus] <= 0)) for group in groups]


def _same_lengths(loci: Loci, entries: Sequence[Entry], single: np.ndarray) -> list[int]:
    if not loci.branches:
        return []
    lengths = _Lengths(loci)
    kinds = [part for kind in lengths.kinds(single) for part in _by_place(kind, entries)]
    if not (repeated := _best_first(loci, [kind for kind in kinds if kind[1:]])):
        return []
    if (times := math.gcd(*map(len, kinds))) > 1 and len(kinds) >= _FEWEST_KINDS:
        return [locus for kind in repeated for locus in kind[len(kind) // times :]]
    is_rare, is_dated = lengths.surprise() > 2 * math.log(len(loci)) + _BEYOND_CHANCE, loci.branches.are_dated()
    names = Counter((entry.source.name, entry.name) for entry in entries if entry.name)

    def is_one_locus(kind: list[int]) -> bool:
        """A true tree may last over neighbouring windows."""
        first, *others = {(entries[locus].source.name, entries[locus].name) for locus in kind}
        is_run = is_dated[kind[0]] and max(kind) - min(kind) < len(kind)
        return (not others and names[first] == 2) or (is_rare[kind[0]] and not is_run)

    # A stretch that was pasted twice may hold trees whose lengths prove nothing by themselves.
    gaps = {max(kind) - min(kind) for kind in repeated if is_one_locus(kind)}
    pasted = [kind for kind in repeated if is_one_locus(kind) or (len(kind) == 2 and max(kind) - min(kind) in gaps)]
    return [locus for kind in pasted for locus in kind[1:]]


def _by_place(kind: list[int], entries: Sequence[Entry]) -> Groups:
    """Windows in different places are different loci."""
    return _grouped((locus, _place(entries[locus])) for locus in kind) if kind[1:] else [kind]


def _likeness(one: str, other: str) -> float:
    """The share of their splits that two trees have in common, on the leaves that both have."""
    shared = sum(1 << ord(leaf) for leaf in set(compact.leaves(one)) & set(compact.leaves(other)))
    first, second = ({clade & shared for clade in compact.clades(tree)} for tree in (one, other))
    if (count := shared.bit_count()) > 3:
        first, second = ({min(each, shared ^ each) for each in own} for own in (first, second))
    first, second = ({each for each in own if 1 < each.bit_count() < count - (count > 3)} for own in (first, second))
    return len(first & second) / len(first | second) if first | second else math.nan


def _is_sure(gains: np.ndarray) -> bool:
    return bool(gains.mean() > _SURE * gains.std(ddof=1) / math.sqrt(len(gains)))


def _excess(loci: Loci, groups: Groups) -> float:
    """How much more alike distant trees of one group are than those of two; 0 if chance could give that."""
    trees, pairs = [loci.trees[tree] for tree in loci.first_trees.tolist()], list[tuple[float, float]]()
    order, turns = np.argsort(scattered(len(groups))).tolist(), max(1, _PAIRS // len(groups))
    for at in order[:_PAIRS]:
        own, other = groups[at], groups[(at + len(groups) // 2) % len(groups)]
        for place in np.unique(np.arange(turns) * (len(own) // 2) // turns).tolist():
            mates = own[place + len(own) // 2], other[-1 - place % len(other)]
            within, between = (_likeness(trees[own[place]], trees[mate]) for mate in mates)
            pairs += [(within, between)] * (not math.isnan(within + between))
    if len(pairs) < _FEWEST_SAMPLES:
        return 0.0
    within, between = np.array(pairs).T
    gain = within - between
    return float(gain.mean() / (1 - between.mean())) if _is_sure(gain) else 0.0


def _runs(loci: Loci, series: list[int]) -> Iterator[Groups]:
    """Samples of one size that were joined into one file. Unlike linkage, their likeness stops at a border."""
    count, trees = len(series), loci.first_trees[series].tolist()
    sizes = [size for size in range(_FEWEST_IN_SAMPLE, count // _FEWEST_RUNS + 1) if not count % size]

    def likeness(places: np.ndarray, back: int) -> np.ndarray:
        pairs = ((trees[at - back], trees[at]) for at in places[: _PAIRS // 4])
        return np.nan_to_num([_likeness(loci.trees[one], loci.trees[other]) for one, other in pairs])

    if not sizes:
        return
    anywhere = np.argsort(scattered(count))
    chance = likeness(anywhere, count // 2).mean()
    if (excess := likeness(anywhere, 1).mean() - chance) <= _ALIKE * (1 - chance):
        return
    for size in reversed(sizes):  # half a sample has a true border at every other end
        starts = np.arange(size, count, size)
        across, beside = likeness(starts, 1), np.mean([likeness(starts + shift, 1) for shift in (-2, -1, 1, 2)], axis=0)
        end_to_end = likeness(starts - 1, size - 1)
        is_varied = any(len(set(trees[at : at + size])) > 1 for at in starts)  # else they are linked windows
        if is_varied and _is_sure(beside - across) and across.mean() - chance < excess / 2 < end_to_end.mean() - chance:
            yield [series[at : at + size] for at in range(0, count, size)]


def _groupings(loci: Loci, entries: Sequence[Entry], single: list[int]) -> Iterator[tuple[str, Groups]]:
    """The ways in which trees of one locus may belong together, each with what they would share."""
    files = _grouped((locus, entries[locus].source.name) for locus in single)
    yield "place", _grouped((locus, place) for locus in single if (place := _place(entries[locus])))
    unplaced = [own for own in files if not _place(entries[own[0]])]
    names = (
        (locus, entries[locus].name if own[1:] else first_part(entries[locus].source.name))
        for own in unplaced
        for locus in own
    )
    yield "file", unplaced
    yield "name", _grouped((locus, name) for locus, name in names if name)
    sizes = Counter(map(len, unplaced))
    even = [own for own in unplaced if sizes[len(own)] > 1 < len(own)]
    yield "row", _grouped((locus, (len(own), row)) for own in even for row, locus in enumerate(own))
    yield from (("run", groups) for groups in _runs(loci, [locus for own in unplaced for locus in own]))


def _are_even(loci: Loci, groups: Groups) -> bool:
    """Samples are of one size, and their trees have the same leaves. The windows of scaffolds are neither."""
    leaves = [loci.leaf_sets[tree] for tree in loci.first_trees.tolist()]
    are_whole = [len({leaves[locus] for locus in group}) == 1 for group in groups]
    return min(max(Counter(map(len, groups)).values()), sum(are_whole)) >= _MOST * len(groups)


def _sample_names(shared: str, groups: Groups, entries: Sequence[Entry]) -> list[str]:
    firsts = [entries[group[0]] for group in groups]
    if shared == "file":
        return locus_names([entry.source.name for entry in firsts], joins_runs=True)
    if shared in ("row", "run"):
        return [str(row) for row in range(1, len(groups) + 1)]
    return [entry.name or first_part(entry.source.name) for entry in firsts]


def _alike(loci: Loci, entries: Sequence[Entry], single: list[int]) -> Repeats:
    for shared, every in _groupings(loci, entries, single):
        groups = [group for group in every if group[1:]]
        is_possible = groups[1:] and (shared != "file" or _are_even(loci, groups))
        excess = _excess(loci, groups) if is_possible else 0.0
        if excess > _ALIKE and len(groups) >= _FEWEST_SAMPLES:
            if min(map(len, groups)) < _FEWEST_IN_SAMPLE:
                return Repeats([locus for group in _best_first(loci, groups) for locus in group[1:]])
            samples = defaultdict[str, list[int]](list)
            for name, group in zip(_sample_names(shared, groups, entries), groups):
                samples[name] += group
            return Repeats([], samples, f"those of one {shared} are far more alike than others")
        if excess > _VERY_ALIKE and shared == "file":
            raise InputError(
                f"The trees of {entries[groups[0][0]].source.name} are far more alike than those of different files. "
                "If each file is a sample of one locus, add --locus-per-file. If each tree is a locus, add "
                "--locus-per-tree."
            )
        if groups and shared == "place":
            return Repeats(_at_one_place(loci, entries, groups))
    return Repeats([])


def _at_one_place(loci: Loci, entries: Sequence[Entry], groups: Groups) -> list[int]:
    for first, *others in groups:
        if other := next((each for each in others if loci.first_trees[each] != loci.first_trees[first]), None):
            where = entries[first].source.place(entries[first].start)
            raise entries[other].source.error(
                entries[other].start,
                f'the tree at {where} has the same place in the genome. Head the column of chromosomes "chromosome", '
                "or keep one row. If both are loci, add --locus-per-tree.",
            )
    return [locus for group in _best_first(loci, groups) for locus in group[1:]]


def repeats_in(loci: Loci, entries: Sequence[Entry]) -> Repeats:
    """`entries` has the first of each locus. Those with a count, or that are samples already, are taken as they are."""
    single = np.flatnonzero((np.bincount(loci.samples.row) == 1) & (loci.weights == 1))
    spare = _same_lengths(loci, entries, single)
    found = _alike(loci, entries, np.setdiff1d(single, spare).tolist())
    if found.samples and spare:  # a sample's trees may well be equal
        return _alike(loci, entries, single.tolist())
    return found._replace(spare=sorted(spare + found.spare))
