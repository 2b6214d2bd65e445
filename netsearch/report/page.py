"""The self-contained HTML report."""

from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from netsearch.assess.rules import RULES
from netsearch.criteria.base import LocusRows
from netsearch.criteria.table import criterion_class, noisy_class
from netsearch.loci import Loci
from netsearch.pictures.network import svg_text
from netsearch.pictures.rendering import inline_svg, render
from netsearch.report import words
from netsearch.report.charts import score_figure
from netsearch.report.results import Inference, drawn_network

_LOCI_LISTED = 10


def _likeliest_loci(result: Inference, loci: Loci, traced: LocusRows) -> dict[str, list[tuple[str, float]]]:
    listed = {}
    for event in result.reticulations:
        pairs = [(name, row[traced.ranked_by][event.name]) for name, row in zip(loci.names, traced.rows)]
        pairs.sort(key=lambda pair: -round(pair[1], 9))
        listed[event.name] = [pair for pair in pairs[:_LOCI_LISTED] if pair[1] > 0]
    return listed


def report_page(
    result: Inference, loci: Loci, traced: LocusRows | None, provenance: dict[str, Any], omissions: list[str]
) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(files("netsearch.report").joinpath("report.html").read_text(encoding="utf-8"))
    criterion = ((result.best.tree_error and noisy_class(result.criterion)) or criterion_class(result.criterion)).words
    scores = [entry.score for entry in result.by_reticulations]
    # matplotlib escapes the text in its pictures, so they are safe as markup.
    return template.render(
        result=result,
        loci=loci,
        drawn=drawn_network(result),
        words=words,
        provenance=provenance,
        omissions=omissions,
        picture=lambda network: Markup(svg_text(network)),
        score_picture=Markup(inline_svg(render(score_figure, scores, words.chosen_size(result), criterion.score_name))),
        criterion=criterion,
        rule=RULES[result.choose],
        traced=traced,
        likeliest=traced and _likeliest_loci(result, loci, traced),
    )
