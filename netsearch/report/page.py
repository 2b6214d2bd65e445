"""The self-contained HTML report."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from markupsafe import Markup

from netsearch.criteria.base import LocusRows
from netsearch.criteria.table import criterion_class, noisy_class
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.pictures.marks import Marks
from netsearch.pictures.network import network_figure
from netsearch.report import charts, events, genome, words
from netsearch.report.choice_table import choice_table
from netsearch.report.marking import marked_result
from netsearch.report.methods import methods
from netsearch.report.opening import answer
from netsearch.report.overview import MOST_DRAWN_WHOLE, as_overview, tagged_like
from netsearch.report.polyploidy import polyploidy_sentences
from netsearch.report.rivals import rival_sentences
from netsearch.report.sections import (
    Section,
    ages_section,
    chart,
    counts_section,
    parts_section,
    template,
    tracts_section,
    unexplained_section,
)
from netsearch.results.inference import Inference, Region
from netsearch.results.parts import Counts
from netsearch.results.questions import Ages, Sharing
from netsearch.results.support import with_support
from netsearch.selection.cross_validation import NEEDED_T
from netsearch.selection.rules import RULES

_LOCI_LISTED, _TIE_DECIMALS = 10, 4


def leading_loci(values: list[tuple[str, float]]) -> tuple[list[tuple[str, float]], tuple[int, float] | None]:
    """The first few by name, and the number and value of those that tie for the last places, if they do."""
    pairs = sorted(
        ((name, round(value, _TIE_DECIMALS)) for name, value in values if value > 0), key=lambda each: -each[1]
    )
    if len(pairs) <= _LOCI_LISTED or (last := pairs[_LOCI_LISTED][1]) < pairs[_LOCI_LISTED - 1][1]:
        return pairs[:_LOCI_LISTED], None
    return [each for each in pairs if each[1] > last], (sum(value == last for _, value in pairs), last)


def _likeliest_loci(result: Inference, loci: Loci, traced: LocusRows) -> dict[str, Any]:
    columns = {
        each.name: [row[traced.ranked_by].get(each.name) or 0 for row in traced.rows] for each in result.reticulations
    }
    return {tag: leading_loci(list(zip(loci.names, column))) for tag, column in columns.items()}


def _sections(result: Inference, loci: Loci, unexplained: Sharing | None) -> Iterator[Section]:
    if result.disagreements or result.sample_shares:
        yield parts_section(result.disagreements, result.sample_shares)
    if branches := (*result.concordance, *(result.tracts.topologies if result.tracts else ())):
        yield counts_section("concordance", Counts(result.best.network, branches))
    if result.tracts:
        yield tracts_section(result.tracts, loci)
    if result.ages:
        yield ages_section(Ages(result.best.network, result.ages))
    if unexplained and unexplained.pairs:
        yield unexplained_section(unexplained)


def _picture(network: Network, lengths: bool = False) -> Markup:
    return chart(network_figure, network, Marks(lengths=lengths))


def main_picture(result: Inference, loci: Loci) -> tuple[Network, Marks]:
    """The chosen network with its support or, if it has too many species for a page, an overview."""
    network, marks = marked_result(result.to_dict())
    picture = network, marks._replace(display_names=loci.display_names or None)
    return picture if len(result.best.network.taxa) <= MOST_DRAWN_WHOLE else as_overview(*picture)


def _region_picture(region: Region, whole: Network) -> Markup:
    network = region.network
    if support := region.support:
        network = with_support(
            network, support.clades, {tag: each["edge"] for tag, each in support.reticulations.items()}
        )
    return _picture(tagged_like(network, whole))


def report_page(
    result: Inference,
    loci: Loci,
    traced: LocusRows | None,
    provenance: dict[str, Any],
    omissions: list[str],
    unexplained: Sharing | None,
    steering: list[str],
) -> str:
    criterion = ((result.best.tree_error and noisy_class(result.criterion)) or criterion_class(result.criterion)).words
    whole, result = result, result._on_subgenomes or result
    network, marks = main_picture(result, loci)
    return template("report.html").render(
        sections=list(_sections(result, loci, unexplained)),
        result=result,
        loci=loci,
        answer=answer(result, loci, len(whole.best.network.polyploidies)),
        polyploidy=whole.polyploidy and list(polyploidy_sentences(whole.polyploidy, whole.best.network)),
        species_picture=whole.polyploidy and chart(network_figure, *main_picture(whole, loci)),
        species_network=whole.best.network,
        methods=methods(result, loci, criterion.method, steering, bool(whole.polyploidy)),
        best_picture=chart(network_figure, network, marks),
        lengths_picture=any(edge.length for edge in network.edges) and _picture(result.best.network, lengths=True),
        picture=_picture,
        region_picture=partial(_region_picture, whole=result.best.network),
        is_overview=len(network.taxa) < len(loci.species),
        chart=chart,
        charts=charts,
        genome=genome,
        words=words,
        events=events,
        rival_sentences=rival_sentences,
        sizes=choice_table(result),
        needed_t=NEEDED_T,
        provenance=provenance,
        omissions=omissions,
        criterion=criterion,
        rule=RULES[result.choose],
        traced=traced,
        likeliest=traced and _likeliest_loci(result, loci, traced),
    )
