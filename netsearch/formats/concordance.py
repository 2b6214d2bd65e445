"""Tables of concordance factors, as PhyloNetworks, SNaQ, BUCKy's pipeline, SNPs2CF and MSCquartets write them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from netsearch.basics import messages
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import counted, quoted, some
from netsearch.errors import InputError
from netsearch.formats.entries import Entry
from netsearch.formats.gatherer import Gatherer, Locus
from netsearch.formats.renaming import Renamer, species_in
from netsearch.formats.tables import Row, Table, cell_number, is_missing, read_table
from netsearch.formats.text import Source
from netsearch.loci import ConcordanceTable, Loci

_FACTORS = [
    re.compile(rf"(obs)?cf_?{one}([._|]?{other})?", re.IGNORECASE)
    for one, other in (["12", "34"], ["13", "24"], ["14", "23"])
]
_COUNTS = [re.compile(rf"X?{one}[.|]{other}") for one, other in (["12", "34"], ["13", "24"], ["14", "23"])]
_TAXA = [re.compile(rf"(t|tx|taxon|taxa|sp|species)[ _.]?{number}", re.IGNORECASE) for number in "1234"]
_GENES = re.compile(r"n?[._ ]?(genes|loci|snps)", re.IGNORECASE)
_ROUNDING = 0.0151  # three factors with two decimals each
_SECOND_ALLELE = "__2"


class _Columns(NamedTuple):
    taxa: list[int]
    factors: list[int]
    genes: int | None


def _column(heading: list[str], pattern: re.Pattern[str]) -> int | None:
    return next((index for index, cell in enumerate(heading) if pattern.fullmatch(cell)), None)


def _is_heading(cells: list[str]) -> bool:
    return all(_column(cells, pattern) is not None for pattern in _FACTORS)


def _heads_counts(cells: list[str]) -> bool:
    return all(_column(cells, pattern) is not None for pattern in _COUNTS)


def _from_counts(table: Table) -> Iterator[Row]:
    """MSCquartets has a column for each taxon, with 1 in the rows of its quartets, and counts the resolved trees."""
    source, rows, names = table.source, table.rows, list(table.heading)
    columns = [index for pattern in _COUNTS if (index := _column(names, pattern)) is not None]
    for (start, cells), *counts in zip(rows, *(table.counts(column, rows) for column in columns)):
        taxa = [name for name, cell in zip(names[: min(columns)], cells) if name and cell_number(cell) == 1]
        if len(taxa) != 4 or None in counts:
            raise source.error(start, "this row does not mark four taxa with 1, and then count their trees. Mend it.")
        total = sum(filter(None, counts))
        yield Row(start, [*taxa, *(repr((each or 0) / (total or 1)) for each in counts), f"{total:.6f}"])


def _is_bare_row(cells: list[str]) -> bool:
    shares = list(map(cell_number, cells[4:7]))
    is_whole = len(cells) in (7, 8) and None not in shares and abs(sum(filter(None, shares)) - 1) <= _ROUNDING
    return is_whole and not any("(" in cell for cell in cells)


def is_concordance_table(source: Source) -> bool:
    if re.search(r"\([^)\n]*\(", top := source.text[:20_000]):
        return False
    is_wanted = (_is_heading, _heads_counts, _is_bare_row)
    return any(map(read_table(Source(source.name, top)).find, is_wanted))


def _columns(source: Source, heading: Row, cells: list[str]) -> _Columns:
    factors = [index for pattern in _FACTORS if (index := _column(cells, pattern)) is not None]
    taxa = [index for pattern in _TAXA if (index := _column(cells, pattern)) is not None]
    if len(taxa) < 4 and min(factors) < 4:
        raise source.error(heading.start, "there are no four columns of taxa. Head them t1, t2, t3 and t4.")
    return _Columns(
        taxa if len(taxa) == 4 else list(range(min(factors) - 4, min(factors))), factors, _column(cells, _GENES)
    )


def _layout(source: Source) -> tuple[_Columns, Table]:
    table = read_table(source)
    if heading := table.find(_is_heading):
        table = table.below(heading)
        return _columns(source, heading, list(table.heading)), table
    if heading := table.find(_heads_counts):
        return _Columns([0, 1, 2, 3], [4, 5, 6], 7), replace(table, lines=list(_from_counts(table.below(heading))))
    first = table.find(_is_bare_row) or Row(0, [])
    return _Columns([0, 1, 2, 3], [4, 5, 6], 7 if len(first.cells) == 8 else None), table.since(first)


@dataclass
class Concordance:
    """The rows of one or more tables. `first_places` says where each name is first met."""

    names: list[list[str]] = field(default_factory=list)
    frequencies: list[list[float]] = field(default_factory=list)
    genes: list[float] = field(default_factory=list)
    first_places: dict[str, str] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)

    def read(self, source: Source) -> None:
        (columns, table), empty, repeats = _layout(source), [], []
        seen: dict[frozenset[str], int] = {}
        for row, genes in zip(table.rows, table.counts(columns.genes, table.rows)):
            if not self._add(source, columns, row, genes):
                empty.append(row.start)
            elif seen.setdefault(frozenset(self.names[-1]), row.start) != row.start:
                repeats.append((row.start, seen[frozenset(self.names[-1])]))
        if len(empty) == len(table.rows):
            raise InputError(f"{source.name} has the heading of a table of concordance factors, but no row with data.")
        if empty:
            lines = some((str(source.line(start)) for start in empty[:7]), 6)
            self.remarks.append(
                messages.ROWS_WITHOUT_DATA(file=source.name, count=counted(len(empty), "row"), lines=lines)
            )
        if repeats:
            pairs = (f"line {source.line(start)} repeats line {source.line(first)}" for start, first in repeats[:3])
            count = counted(len(repeats), "row")
            self.remarks.append(messages.QUARTETS_AVERAGED(file=source.name, count=count, pairs="; ".join(pairs)))

    def _add(self, source: Source, columns: _Columns, row: Row, number: float | None) -> bool:
        """False for a row without data."""
        names, texts = list(map(row.cell, columns.taxa)), list(map(row.cell, columns.factors))
        genes = row.cell(columns.genes)
        shares = list(map(cell_number, texts))
        if not all(names):
            raise source.error(row.start, "this row lacks one of its four taxa. Add it, or remove the row.")
        if all(map(is_missing, texts)) or (shares == [0, 0, 0] and not number):
            return False
        self.frequencies.append(_checked_shares(source, row, texts, shares))
        self.names.append(list(_told_apart(names)))
        self.genes.append(np.nan)
        if not is_missing(genes):
            if number is None or not 0 <= number < np.inf:
                raise source.error(row.start, f'"{genes[:40]}" is not a number of genes. Mend it, or leave it empty.')
            self.genes[-1] = number
        for name in self.names[-1]:
            if name not in self.first_places:
                self.first_places[name] = f"{source.name}, line {source.line(row.start)}"
        return True

    def own_species(self) -> dict[str, str]:
        """SNaQ calls a species' second individual by the species' name and a suffix."""
        stems = {name: name.replace(_SECOND_ALLELE, "") for name in self.first_places if name.endswith(_SECOND_ALLELE)}
        return {name: stem for name, stem in stems.items() if stem in self.first_places}


def _told_apart(names: list[str]) -> Iterator[str]:
    return (name + _SECOND_ALLELE * names[:index].count(name) for index, name in enumerate(names))


def _checked_shares(source: Source, row: Row, texts: list[str], shares: list[float | None]) -> list[float]:
    known = [share for share in shares if share is not None and share >= 0]
    if len(known) < 3:
        fault = next(text for text, share in zip(texts, shares) if share is None or share < 0)
        raise source.error(row.start, f'"{fault[:40]}" is no concordance factor, which is from 0 to 1. Mend this row.')
    if min(abs(sum(known) - 1), abs(sum(known) / 100 - 1)) > _ROUNDING:
        raise source.error(
            row.start,
            f"the concordance factors {', '.join(texts)} add up to {sum(known):.4g}, not 1. Mend or remove this row.",
        )
    return [share / sum(known) for share in known]


def table_loci(sources: list[Source], gatherer: Gatherer) -> Loci:
    """The names go through the gatherer as one tree that resolves nothing, for its map, taxa and outgroup."""
    options, rows = gatherer.options, Concordance()
    if options.min_support is not None or options.min_length is not None or options.locus_per_file or options.counts:
        raise InputError(
            f"{sources[0].name} is a table of concordance factors, with no trees to collapse, pool or count. "
            "Drop --min-support, --min-length, --locus-per-file and --counts."
        )
    for source in sources:
        rows.read(source)
    star = f"({','.join(map(quoted, rows.first_places))})"
    by_pattern = (
        {name: species_in(options.species_pattern, name) for name in rows.first_places}
        if options.species_pattern
        else {}
    )
    gatherer.renamer, gatherer.implied = Renamer(None, False), rows.own_species()
    gatherer.implied |= {name: species for name, species in by_pattern.items() if species}
    gatherer.remarks += rows.remarks
    gatherer.add_loci([Locus("table", [Entry(Source(sources[0].name, star), 0, len(star))])])
    gatherer.first_tree_with = [partial(str, place) for place in rows.first_places.values()]
    loci = gatherer.finish()
    number = {name: index for index, name in enumerate(loci.individuals)}
    quartets = np.array([[number.get(name, -1) for name in row] for row in rows.names], np.int32)
    known = [each for each in rows.genes if not np.isnan(each)]
    kept, genes = (quartets >= 0).all(axis=1), float(np.mean(known)) if any(known) else None
    if len(unused := np.setdiff1d(range(len(number)), quartets[kept])):
        raise InputError(f"No row that is kept has {some(loci.individuals[each] for each in unused)}. Check --taxa.")
    read = messages.TABLE_READ(
        quartets=counted(int(kept.sum()), "quartet"),
        species=len(loci.species),
        genes=f"{genes:,.0f} genes on average" if genes else "an unknown number of genes",
    )
    table = ConcordanceTable(quartets[kept], np.array(rows.frequencies)[kept], genes, np.array(rows.genes)[kept])
    return replace(loci, table=table, remarks=(read, *loci.remarks[2:]))
