"""The self-contained HTML report."""

from collections.abc import Callable
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from netsearch.assess.choice import NEEDED_T
from netsearch.assess.rules import RULES
from netsearch.criteria.base import LocusRows
from netsearch.criteria.table import criterion_class, noisy_class
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.pictures.marks import Marks
from netsearch.pictures.network import network_figure
from netsearch.pictures.rendering import inline_svg, render
from netsearch.report import charts, genome, words
from netsearch.report.answer import answer, data_phrase
from netsearch.report.marking import marked_result
from netsearch.report.results import Inference
from netsearch.report.size_table import size_table

_LOCI_LISTED = 10


def _likeliest_loci(result: Inference, loci: Loci, traced: LocusRows) -> dict[str, list[tuple[str, float]]]:
    listed = {}
    for event in result.reticulations:
        pairs = [(name, row[traced.ranked_by][event.name]) for name, row in zip(loci.names, traced.rows)]
        pairs.sort(key=lambda pair: -round(pair[1], 9))
        listed[event.name] = [pair for pair in pairs[:_LOCI_LISTED] if pair[1] > 0]
    return listed


def _chart(draw: Callable[..., Any], *arguments: Any) -> Markup:
    """matplotlib escapes the text in its pictures, so they are safe as markup."""
    return Markup(inline_svg(render(draw, *arguments)))


def _picture(network: Network, lengths: bool = False) -> Markup:
    return _chart(network_figure, network, Marks(lengths=lengths))


def report_page(
    result: Inference, loci: Loci, traced: LocusRows | None, provenance: dict[str, Any], omissions: list[str]
) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, lstrip_blocks=True)
    template = environment.from_string(files("netsearch.report").joinpath("report.html").read_text(encoding="utf-8"))
    criterion = ((result.best.tree_error and noisy_class(result.criterion)) or criterion_class(result.criterion)).words
    network, marks = marked_result(result.to_dict())
    return template.render(
        result=result,
        loci=loci,
        answer=answer(result, loci),
        data=data_phrase(loci),
        best_picture=_chart(network_figure, network, marks),
        lengths_picture=any(edge.length for edge in network.edges) and _picture(result.best.network, lengths=True),
        picture=_picture,
        chart=_chart,
        charts=charts,
        genome=genome,
        words=words,
        sizes=size_table(result),
        needed_t=NEEDED_T,
        provenance=provenance,
        omissions=omissions,
        criterion=criterion,
        rule=RULES[result.choose],
        traced=traced,
        likeliest=traced and _likeliest_loci(result, loci, traced),
    )
