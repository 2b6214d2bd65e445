"""From files to loci: which trees there are, and which of them the files themselves make one locus."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import compress, pairwise

from netsearch.basics import messages
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import counted, some
from netsearch.errors import InputError
from netsearch.formats.alignments import refuse_alignment
from netsearch.formats.concordance import is_concordance_table, table_loci
from netsearch.formats.conditions import chosen
from netsearch.formats.entries import Entry, Position, plain_entries, with_named_places
from netsearch.formats.files import Inputs
from netsearch.formats.gatherer import Gatherer, Locus
from netsearch.formats.locus_names import first_part, is_bootstrap_file, locus_names, names_a_summary
from netsearch.formats.mbsum import is_mbsum, mbsum_entries
from netsearch.formats.nexus import is_nexus, nexus_entries
from netsearch.formats.reading import Reading
from netsearch.formats.text import Source
from netsearch.formats.tree_tables import look_counted, table_entries, uncounted_error, with_counts
from netsearch.formats.windows import place_name, unpaired_error, windows_without_trees
from netsearch.loci import Loci

_SAMPLER_NAME = re.compile(r"(gen|rep)\.\d+|STATE_\d+")
_TREE_PROBABILITIES = re.compile(r"\[p = [\d.]+, P = [\d.]+\] = \[&W")
_FEWEST_PARTS = 2  # files whose trees one more file repeats; with fewer, small trees may just be alike
_MANY = 10  # trees in a file, or changes from one to the next: no chance gives two such files the same series
_MOST_SUMMARIES = 3

Files = list[tuple[Source, list[Entry]]]


def _written_entries(source: Source, options: Reading, titles: list[Remark]) -> list[Entry]:
    counts = options.counts or (False if options.locus_per_tree else None)
    if is_mbsum(source):
        return mbsum_entries(source)
    if is_nexus(source):
        entries = list(nexus_entries(source, "trees"))
    elif (rows := table_entries(source, counts)) is not None:
        return rows
    else:
        entries, lines = plain_entries(source)
        titles += [
            messages.TITLES(count=counted(len(lines), "line"), place=source.place(each.start)) for each in lines[:1]
        ]
    trees = [entry for entry in entries if not entry.is_empty]
    if counts is None and look_counted([entry.name for entry in trees], trees):
        raise uncounted_error(source, "the numbers before the trees")
    if counts:
        return [entry._replace(name="") for entry in with_counts(entries, [entry.name for entry in entries])]
    return entries


def _tree_entries(source: Source, options: Reading, titles: list[Remark]) -> list[Entry]:
    refuse_alignment(source, "Give either trees or sequences.")
    if not (entries := _written_entries(source, options, titles)):
        kind = "a NEXUS file with no trees block" if is_nexus(source) else "neither Newick, NEXUS nor an alignment"
        raise InputError(f"{source.name} holds no trees: it is {kind}. A gene tree looks like ((A,B),C);")
    return entries if entries[0].position else with_named_places(entries, first_part(source.name))


def _with_windows(files: Files, tables: list[tuple[Source, list[Position]]], remarks: list[Remark]) -> Files:
    """Each table of windows goes with the file of trees that has as many lines, and a name that begins alike."""
    found = dict(files)
    for table, positions in tables:
        fitting = [source for source, entries in found.items() if len(entries) == len(positions)]
        fitting = [each for each in fitting if not fitting[1:] or first_part(each.name) == first_part(table.name)]
        if len(fitting) != 1:
            raise unpaired_error(table.name, len(positions))
        pairs = zip(found[fitting[0]], positions)
        found[fitting[0]] = [entry._replace(name=entry.name or place_name(own), position=own) for entry, own in pairs]
        remarks.append(messages.WINDOWS_PAIRED(trees=fitting[0].name, table=table.name))
    return list(found.items())


def _on_own_chromosomes(files: Files) -> Files:
    """Positions on no named chromosome are on one for each file, if there are several."""
    names = locus_names([source.name for source, _ in files], joins_runs=False) if files[1:] else []

    def placed(entry: Entry, name: str) -> Entry:
        own = entry.position
        is_unnamed = own and own.start is not None and not own.chromosome
        return entry._replace(position=own._replace(chromosome=name)) if own and is_unnamed else entry

    return [
        (source, [placed(each, name) for each in entries]) for (source, entries), name in zip(files, names)
    ] or files


def _without_summaries(files: Files, found: set[str], remarks: list[Remark]) -> Files:
    """A lone tree sums up the loci if its name says so, or if it was `found` beside files that have many each."""
    lone = [source for source, entries in files if len(entries) == 1]
    is_odd = len(lone) <= _MOST_SUMMARIES and any(len(entries) >= _MANY for _, entries in files)
    summaries = [each for each in lone if names_a_summary(each.name) or (is_odd and each.name in found)]
    if not 0 < len(summaries) <= _MOST_SUMMARIES or 2 * len(summaries) >= sum(len(entries) for _, entries in files):
        return files
    remarks.append(messages.SUMMARY_TREES(files=some(each.name for each in summaries)))
    return [file for file in files if file[0] not in summaries]


def _without_copies(files: Files, remarks: list[Remark]) -> Files:
    """A file that has the same long series of trees as an earlier one is left out, even if they are bare."""
    first: dict[tuple[str, ...], Source] = {}
    for source, entries in (file for file in files if len(file[1]) > _MANY):
        series = tuple(entry.text.strip() for entry in entries)
        is_varied = sum(one != other for one, other in pairwise(series)) >= _MANY
        if is_varied and (original := first.setdefault(series, source)) is not source:
            remarks.append(messages.JOINED_FILE(file=source.name, others=original.name))
            files = [file for file in files if file[0] is not source]
    return files


def _without_joined(files: Files, remarks: list[Remark]) -> Files:
    source, most = max(files, key=lambda file: len(file[1]))
    others = [file for file in files if file[0] is not source]
    if len(others) < _FEWEST_PARTS or len(most) != sum(len(entries) for _, entries in others):
        return files
    own, parts = (Counter(entry.text.strip() for entry in each) for each in (most, (e for _, f in others for e in f)))
    if own != parts:
        return files
    remarks.append(messages.JOINED_FILE(file=source.name, others="the other files, joined"))
    return others


def _refuse_posterior_sample(source: Source, entries: list[Entry]) -> None:
    """Only the user knows its burn-in."""
    first = entries[0]
    if len(entries) > 1 and (
        _SAMPLER_NAME.fullmatch(first.name) or _TREE_PROBABILITIES.search(source.text, 0, first.start)
    ):
        raise InputError(
            f"{source.name} is a posterior sample of trees for one locus, not a tree for each of many loci. "
            "Add --locus-per-file and, if the burn-in is still there, --burnin 0.25 or the like."
        )


def _lone_trees(files: Files) -> Iterator[Locus]:
    for (_, entries), stem in zip(files, locus_names([source.name for source, _ in files], joins_runs=False)):
        for number, entry in enumerate(entries, 1):
            own = entry.name or str(number)
            yield Locus(own if len(files) == 1 else stem if len(entries) == 1 else f"{stem}:{own}", [entry])


def _samples(files: Files, options: Reading, remarks: list[Remark]) -> Iterator[Locus]:
    """The runs of one sampler make one locus, each without its own burn-in."""
    runs, summaries = defaultdict(list), []
    for (source, entries), name in zip(files, locus_names([each.name for each, _ in files], joins_runs=True)):
        is_summary = len({entry.weight for entry in entries}) > 1 or entries[0].weight != 1
        summaries += [source.name] * (is_summary and options.burnin > 0)
        runs[name].append(entries if is_summary else entries[int(options.burnin * len(entries)) :])
    if options.burnin and len(summaries) < len(files):
        remarks.append(messages.BURN_IN(percent=100 * options.burnin))
    if summaries:
        remarks.append(messages.NO_BURN_IN(files=some(summaries, 3)))
    if len(runs) < len(files):
        remarks.append(messages.RUNS_POOLED(runs=len(files), loci=counted(len(runs), "locus", "loci")))
    return (Locus(name, [entry for run in found for entry in run], True) for name, found in runs.items())


def _loci_of(files: Files, options: Reading, found: set[str], remarks: list[Remark]) -> list[Locus]:
    if options.locus_per_tree:
        return list(_lone_trees(files))
    files = _without_copies(files, remarks) if files[1:] else files
    if options.locus_per_file:
        return list(_samples(files, options, remarks))
    samples = [file for file in files if is_bootstrap_file(file[0].name) or is_mbsum(file[0])]
    if samples and (options.polyploids or options.paralogs):
        raise InputError(
            f"{samples[0][0].name} is a sample of trees for one locus, and --polyploids and --paralogs need one "
            "tree for each. Give the best trees."
        )
    pooled = list(_samples(samples, options, remarks)) if samples else []
    if pooled:
        count, sign = counted(len(pooled), "locus", "loci"), f"{samples[0][0].name} is such a file"
        remarks.append(messages.SAMPLES_POOLED(trees=sum(len(each.entries) for each in pooled), loci=count, sign=sign))
    names = {source.name for source, _ in samples}
    if not (files := [file for file in files if file[0].name not in names]):
        return pooled
    for file in files:
        _refuse_posterior_sample(*file)
    return [*_lone_trees(_without_summaries(_without_joined(files, remarks), found, remarks)), *pooled]


def _tree_loci(sources: list[Source], gatherer: Gatherer, found: set[str]) -> Loci:
    options, titles, remarks = gatherer.options, list[Remark](), gatherer.remarks
    tables = [(source, rows) for source in sources if (rows := windows_without_trees(source))]
    files = [
        (each, _tree_entries(each, options, titles)) for each in sources if all(each is not one for one, _ in tables)
    ]
    loci = _loci_of(_on_own_chromosomes(_with_windows(files, tables, remarks)), options, found, remarks)
    if options.where:
        kept = list(compress(loci, chosen([each.entries[0].position for each in loci], options.where)))
        condition = options.where if isinstance(options.where, str) else " and ".join(options.where)
        remarks.append(
            messages.LOCI_CHOSEN(count=len(kept), loci=counted(len(loci), "locus", "loci"), condition=condition)
        )
        loci = kept
    empty = [entry for locus in loci for entry in locus.entries if entry.is_empty]
    if empty:
        filled = (each._replace(entries=[entry for entry in each.entries if not entry.is_empty]) for each in loci)
        loci = [each for each in filled if each.entries]
        places = some([f"{entry.source.name}, line {entry.source.line(entry.start)}" for entry in empty[:3]], 3)
        if not loci:
            raise InputError(f"{places}: every tree is empty. A gene tree looks like ((A,B),C);")
        more = f" and {len(empty) - 3:,} more" * (len(empty) > 3)
        remarks.append(messages.EMPTY_TREES(count=counted(len(empty), "empty or missing tree"), places=places + more))
    remarks += titles[:1]
    gatherer.add_loci(loci)
    return gatherer.finish()


def loci_in(sources: list[Source], inputs: Inputs, options: Reading, needs_roots: bool) -> Loci:
    tables = [source.name for source in sources if is_concordance_table(source)]
    if 0 < len(tables) < len(sources):
        raise InputError(f"{tables[0]} is a table of concordance factors, among files of trees. Give one kind alone.")
    if tables and options.where:
        raise InputError(
            f"--where chooses loci, and {tables[0]} is a table of concordance factors. Give the gene trees."
        )
    if tables and (options.polyploids or options.paralogs):
        raise InputError(
            f"--polyploids and --paralogs need gene trees, and {tables[0]} is a table of concordance factors."
        )
    if (options.rooted or options.unrooted) and (tables or not needs_roots):
        messages.IDLE_OPTION.say(
            option="--rooted" if options.rooted else "--unrooted", why="on quartets, which have no root"
        )
    gatherer = Gatherer(options, needs_roots=needs_roots and not tables, remarks=inputs.remarks)
    for source in sources:
        gatherer.register(source)
    return table_loci(sources, gatherer) if tables else _tree_loci(sources, gatherer, inputs.found)
