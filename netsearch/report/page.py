"""The self-contained HTML report."""

from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from netsearch.loci import Loci
from netsearch.report import words
from netsearch.report.drawing import inline_svg, render, score_figure, svg_text
from netsearch.report.loci_table import Reconciliation
from netsearch.report.results import Inference

_LOCI_LISTED = 10


def _likeliest_loci(table: Reconciliation | None) -> dict[str, list[tuple[str, float]]]:
    if table is None:
        return {}
    key = "p_minor" if table.criterion == "ml" else "minor_lineages"
    ranked = {
        tag: sorted(((row["locus"], row[key][tag]) for row in table.loci), key=lambda pair: -round(pair[1], 9))
        for tag in table.reticulations
    }
    return {tag: [pair for pair in pairs[:_LOCI_LISTED] if pair[1] > 0] for tag, pairs in ranked.items()}


def report_page(
    result: Inference, loci: Loci, table: Reconciliation | None, provenance: dict[str, Any], omissions: list[str]
) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(files("netsearch.report").joinpath("report.html").read_text(encoding="utf-8"))
    scores = [entry.score for entry in result.by_reticulations]
    # matplotlib escapes the text in its pictures, so they are safe as markup.
    return template.render(
        result=result,
        loci=loci,
        words=words,
        provenance=provenance,
        omissions=omissions,
        picture=lambda network: Markup(svg_text(network)),
        score_picture=Markup(
            inline_svg(render(score_figure, scores, words.chosen_level(result), words.SCORE_NAMES[result.criterion]))
        ),
        likeliest=_likeliest_loci(table),
        by_chance=table is not None and table.criterion == "ml",
    )
