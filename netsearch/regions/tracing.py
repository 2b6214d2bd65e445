"""The table of loci, for a network that was joined from regions."""

from typing import Any

from netsearch.assess.checks import loci_traced
from netsearch.criteria.base import LocusRows
from netsearch.network import Network
from netsearch.regions.likelihood_search import trace
from netsearch.regions.merging import Merger
from netsearch.regions.study import Study
from netsearch.results.score import Score
from netsearch.search.problem import task
from netsearch.search.runner import JournalRunner


def _traced(study: Study, network: Network) -> LocusRows | str | None:
    return loci_traced(study.whole, network)


def _side_by_side(by_tag: dict[str, tuple[str, LocusRows]]) -> LocusRows | None:
    """Each reticulation has a table from its region, in which it has another tag."""
    if not by_tag:
        return None
    first = next(iter(by_tag.values()))[1]
    keys = sorted({first.ranked_by, "minor_lineages"} & {key for row in first.rows for key in row})

    def row(locus: int) -> dict[str, Any]:
        own = {tag: (name, traced.rows[locus]) for tag, (name, traced) in by_tag.items()}
        return {key: {tag: cells[key][name] if cells else None for tag, (name, cells) in own.items()} for key in keys}

    return first._replace(rows=list(map(row, range(len(first.rows)))))


def traced_by_regions(merger: Merger, best: Score, runner: JournalRunner) -> LocusRows | str | None:
    """Where the whole score is out of reach, each reticulation's columns come from its region."""
    if best.estimate_error is None:
        whole: LocusRows | str | None = runner.unstored([task(_traced, best.network)])[0]
        return whole
    judges = [(tag, node, merger.judges[node]) for node, tag in merger.tags.items() if node in merger.judges]
    found = runner.unstored([task(trace, each.region, each.best.network) for *_, each in judges])
    return _side_by_side({tag: (each.judged()[node].name, own) for (tag, node, each), own in zip(judges, found)})
