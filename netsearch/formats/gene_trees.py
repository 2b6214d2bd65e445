"""From files to loci: which trees there are, and which of them make one locus."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice, pairwise

from netsearch.basics.phrases import counted, some
from netsearch.errors import InputError
from netsearch.formats.alignments import refuse_alignment
from netsearch.formats.concordance import is_concordance_table, table_loci
from netsearch.formats.entries import Entry, plain_entries
from netsearch.formats.files import Inputs
from netsearch.formats.gatherer import Gatherer, Locus
from netsearch.formats.labelled_trees import parsed
from netsearch.formats.locus_names import locus_names
from netsearch.formats.nexus import is_nexus, nexus_entries
from netsearch.formats.ploidy import cure_for_repeats
from netsearch.formats.reading import Reading
from netsearch.formats.renaming import species_in
from netsearch.formats.text import Source
from netsearch.formats.tree_tables import count_in, table_entries
from netsearch.loci import Loci

_SAMPLER_NAME = re.compile(r"(gen|rep)\.\d+|STATE_\d+")
_TREE_PROBABILITIES = re.compile(r"\[p = [\d.]+, P = [\d.]+\] = \[&W")
_BOOTSTRAP_FILE = re.compile(r"\.(ufboot|boottrees|bootstraps)(\.gz)?$|RAxML_bootstrap\.")
_TREES_COUNTED = 200
_FEWEST_PARTS = 2  # files whose trees one more file repeats; with fewer, small trees may just be alike

Files = list[tuple[Source, list[Entry]]]


def tree_entries(source: Source, notes: list[str]) -> list[Entry]:
    refuse_alignment(source)
    passed_over: list[int] = []
    if is_nexus(source):
        entries = list(nexus_entries(source, "trees"))
    else:
        entries = table_entries(source) or list(plain_entries(source, passed_over))
    if not entries:
        kind = (
            "a NEXUS file with no trees block; an alignment needs a tree program first"
            if is_nexus(source)
            else "neither Newick nor NEXUS"
        )
        raise InputError(f"{source.name} holds no trees: it is {kind}. A gene tree looks like ((A,B),C);")
    if passed_over:
        notes.append(
            f"Passed over {counted(len(passed_over), 'line')} of text that is no tree (first: "
            f"{source.place(passed_over[0])})."
        )
    return entries


def _refuse_posterior_sample(source: Source, entries: list[Entry]) -> None:
    first = entries[0]
    if len(entries) > 1 and (
        _SAMPLER_NAME.fullmatch(first.name) or _TREE_PROBABILITIES.search(source.text, 0, first.start)
    ):
        raise InputError(
            f"{source.name} is a posterior sample of trees for one locus, not a tree for each of many loci. "
            "Add --locus-per-file and, if the burn-in is still there, --burnin 0.25 or the like."
        )


def _counted(entry: Entry) -> Entry:
    count = count_in(entry.name, entry)
    if count is None or not 0 <= count < 1e15:
        raise entry.source.error(entry.start, "--counts was given, but no count stands before this tree. Add it.")
    return entry._replace(name="", weight=count)


def _look_counted(entries: list[Entry]) -> bool:
    """Whether the numbers before the trees are more like those of `uniq -c` than like names."""
    if len(entries) < 2 or not all(entry.name.isdecimal() and len(entry.name) < 10 for entry in entries):
        return False
    numbers = [int(entry.name) for entry in entries]
    is_numbering = all(later - earlier == 1 for earlier, later in pairwise(numbers))
    are_bare = len(set(numbers)) < len(numbers) or ":" not in entries[0].text
    return not is_numbering and are_bare and len({entry.text for entry in entries}) == len(entries)


def _without_joined(files: Files, warnings: list[str]) -> Files:
    """A file that is the others joined is left out. One that only looks as if it might be is named."""
    source, most = max(files, key=lambda file: len(file[1]))
    others = [file for file in files if file[0] is not source]
    if len(others) < _FEWEST_PARTS or len(most) == 1:
        return files
    own, parts = (Counter(entry.text.strip() for entry in each) for each in (most, (e for _, f in others for e in f)))
    if own == parts:
        warnings.append(f"{source.name} holds just the trees of the other files, joined, so it is left out.")
        return others
    repeated = sum((own & parts).values())
    are_single = all(len(entries) == 1 for _, entries in others)
    if (are_single and 2 * len(most) > len(others)) or (repeated and ":" in most[0].text and 2 * repeated > len(most)):
        warnings.append(
            f"{source.name} has {len(most):,} trees, and may be made of the other {len(others):,} files. If so, every "
            "locus counts twice: give only that file, or only the others."
        )
    return files


def _lone_trees(files: Files, options: Reading, warnings: list[str]) -> Iterator[tuple[str, list[Entry]]]:
    for (source, entries), stem in zip(files, locus_names([source.name for source, _ in files], joins_runs=False)):
        _refuse_posterior_sample(source, entries)
        if _BOOTSTRAP_FILE.search(source.name) and not any("bootstrap trees" in warning for warning in warnings):
            warnings.append(
                f"{source.name}: each tree is taken as a locus. For bootstrap trees of one locus add --locus-per-file."
            )
        if not options.counts and _look_counted(entries):
            warnings.append(
                f"{source.name}: the numbers before the trees are taken as names, but look like counts. "
                "If they say how many loci have each tree, add --counts."
            )
        for number, entry in enumerate(entries, 1):
            entry = _counted(entry) if options.counts and not entry.is_empty else entry
            own = entry.name or str(number)
            yield own if len(files) == 1 else stem if len(entries) == 1 else f"{stem}:{own}", [entry]


def _samples(files: Files, options: Reading, notes: list[str]) -> Iterator[tuple[str, list[Entry]]]:
    """The runs of one sampler make one locus, each without its own burn-in."""
    runs, summaries = defaultdict(list), []
    for (source, entries), name in zip(files, locus_names([source.name for source, _ in files], joins_runs=True)):
        is_summary = len({entry.weight for entry in entries}) > 1 or entries[0].weight != 1
        summaries += [source.name] * (is_summary and options.burnin > 0)
        runs[name].append(entries if is_summary else entries[int(options.burnin * len(entries)) :])
    if options.burnin and len(summaries) < len(files):
        notes.append(f"Dropped the first {100 * options.burnin:g}% of each sample as burn-in.")
    if summaries:
        notes.append(f"No burn-in is dropped from {some(summaries, 3)}: weighted trees are a summary, not a chain.")
    if len(runs) < len(files):
        notes.append(f"Pooled {len(files):,} runs into {counted(len(runs), 'locus', 'loci')}, by their names.")
    return ((name, [entry for run in found for entry in run]) for name, found in runs.items())


def _cure_for_repeats(files: Files, options: Reading) -> str:
    """By the first trees that can be read."""
    pattern, counts = options.species_pattern, []
    for entry in islice((each for _, entries in files for each in entries if not each.is_empty), _TREES_COUNTED):
        with suppress(InputError):
            labels = (leaf.label for leaf in parsed(entry).leaves())
            counts.append(Counter((pattern and species_in(pattern, label)) or label for label in labels))
    return cure_for_repeats(counts)


def _tree_loci(sources: list[Source], gatherer: Gatherer) -> Loci:
    options, passed_over, empty, found = gatherer.options, list[str](), list[Entry](), list[Locus]()
    files = [(source, tree_entries(source, passed_over)) for source in sources]
    if options.locus_per_file:
        loci = _samples(files, options, gatherer.notes)
    else:
        loci = _lone_trees(_without_joined(files, gatherer.warnings), options, gatherer.warnings)
    gatherer.reader.cure_for_repeats = partial(_cure_for_repeats, files, options)
    for name, entries in loci:
        empty += [entry for entry in entries if entry.is_empty]
        if trees := [entry for entry in entries if not entry.is_empty]:
            found.append(Locus(name, trees, options.locus_per_file))
    gatherer.add_loci(found)
    gatherer.notes += passed_over[:2] + [f"So too in {len(passed_over) - 2:,} more files."] * (len(passed_over) > 2)
    if empty:
        places = some([f"{entry.source.name}, line {entry.source.line(entry.start)}" for entry in empty[:3]], 3)
        if not gatherer.loci:
            raise InputError(f"{places}: every tree is empty. A gene tree looks like ((A,B),C);")
        more = f" and {len(empty) - 3:,} more" * (len(empty) > 3)
        gatherer.notes.append(f"Passed over {counted(len(empty), 'empty or missing tree')}: {places}{more}.")
    return gatherer.finish()


def read_loci(options: Reading, needs_roots: bool = True) -> Loci:
    notes, warnings = list[str](), list[str]()
    paths = [options.files] if isinstance(options.files, str | os.PathLike) else options.files
    sources = Inputs(options.encoding, options.locus_per_file, notes, warnings).sources(paths)
    tables = [source.name for source in sources if is_concordance_table(source)]
    if 0 < len(tables) < len(sources):
        raise InputError(f"{tables[0]} is a table of concordance factors, among files of trees. Give one kind alone.")
    if tables and (options.polyploids or options.paralogs):
        raise InputError(
            f"--polyploids and --paralogs need gene trees, and {tables[0]} is a table of concordance factors."
        )
    gatherer = Gatherer(options, needs_roots=needs_roots and not tables, notes=notes, warnings=warnings)
    for source in sources:
        gatherer.register(source)
    return table_loci(sources, gatherer) if tables else _tree_loci(sources, gatherer)
