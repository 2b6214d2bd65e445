"""The self-contained HTML report."""

from collections.abc import Callable
from functools import partial
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from netsearch.assess.choice import NEEDED_T
from netsearch.assess.rules import RULES
from netsearch.assess.support import with_support
from netsearch.assess.verdicts import CONFIRMED
from netsearch.criteria.base import LocusRows
from netsearch.criteria.table import criterion_class, noisy_class
from netsearch.graph.naming import own_tags
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.pictures.marks import Marks
from netsearch.pictures.network import network_figure
from netsearch.pictures.rendering import inline_svg, render
from netsearch.report import charts, genome, words
from netsearch.report.answer import answer, data_phrase
from netsearch.report.choice_table import choice_table
from netsearch.report.marking import marked_result
from netsearch.report.overview import MOST_DRAWN_WHOLE, overview, tagged_like
from netsearch.report.results import Inference, Region

_LOCI_LISTED = 10


def _likeliest_loci(result: Inference, loci: Loci, traced: LocusRows) -> dict[str, list[tuple[str, float]]]:
    listed = {}
    for event in result.reticulations:
        pairs = [(name, row[traced.ranked_by].get(event.name)) for name, row in zip(loci.names, traced.rows)]
        pairs = [pair for pair in pairs if pair[1] is not None]
        pairs.sort(key=lambda pair: -round(pair[1], 9))
        listed[event.name] = [pair for pair in pairs[:_LOCI_LISTED] if pair[1] > 0]
    return listed


def _chart(draw: Callable[..., Any], *arguments: Any) -> Markup:
    """matplotlib escapes the text in its pictures, so they are safe as markup."""
    return Markup(inline_svg(render(draw, *arguments)))


def _picture(network: Network, lengths: bool = False) -> Markup:
    return _chart(network_figure, network, Marks(lengths=lengths))


def main_picture(result: Inference) -> tuple[Network, Marks]:
    """The chosen network with its support or, if it has too many species for a page, an overview."""
    if len(result.best.network.taxa) <= MOST_DRAWN_WHOLE:
        return marked_result(result.to_dict())
    network, verdicts = overview(result.best.network), {each.name: each.verdict for each in result.reticulations}
    return network, Marks({node: verdicts.get(tag) == CONFIRMED for node, tag in own_tags(network).items()})


def _region_picture(region: Region, whole: Network) -> Markup:
    network = region.network
    if support := region.support:
        network = with_support(
            network, support.clades, {tag: each["edge"] for tag, each in support.reticulations.items()}
        )
    return _picture(tagged_like(network, whole))


def report_page(
    result: Inference, loci: Loci, traced: LocusRows | None, provenance: dict[str, Any], omissions: list[str]
) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, lstrip_blocks=True)
    template = environment.from_string(files("netsearch.report").joinpath("report.html").read_text(encoding="utf-8"))
    criterion = ((result.best.tree_error and noisy_class(result.criterion)) or criterion_class(result.criterion)).words
    network, marks = main_picture(result)
    return template.render(
        result=result,
        loci=loci,
        answer=answer(result, loci),
        data=data_phrase(loci),
        best_picture=_chart(network_figure, network, marks),
        lengths_picture=any(edge.length for edge in network.edges) and _picture(result.best.network, lengths=True),
        picture=_picture,
        region_picture=partial(_region_picture, whole=result.best.network),
        is_overview=len(network.taxa) < len(loci.species),
        chart=_chart,
        charts=charts,
        genome=genome,
        words=words,
        sizes=choice_table(result),
        needed_t=NEEDED_T,
        provenance=provenance,
        omissions=omissions,
        criterion=criterion,
        rule=RULES[result.choose],
        traced=traced,
        likeliest=traced and _likeliest_loci(result, loci, traced),
    )
