"""The section of the report for each of a reviewer's questions."""

from collections.abc import Callable, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.pictures.marks import Marks
from netsearch.pictures.network import network_figure
from netsearch.pictures.rendering import inline_svg, render
from netsearch.report import charts, genome, part_words, question_words
from netsearch.report.heat_map import heat_map
from netsearch.report.marking import with_concordance
from netsearch.report.overview import MOST_DRAWN_WHOLE
from netsearch.report.question_words import Table
from netsearch.results.comparison import Comparison
from netsearch.results.parts import Counts, Disagreement, Jackknife, SampleShare
from netsearch.results.questions import Ages, Hypotheses, Hypothesis, Scan, Sharing, Tracts

_HEAT_MAP = (
    "Each row and each column is a branch. A cell's colour is how much more often the row's branch goes with the "
    "column's than its own sister does, as a share of the loci, which lineage sorting alone leaves at 0. A dot is more "
    "than chance among so many pairs, and grey cells cannot be tested. One reticulation colours many cells, since it "
    "also draws relatives together."
)


class Section(NamedTuple):
    """`key` tells it from the others on a page."""

    key: str
    title: str
    sentences: Sequence[str]
    table: Table = ([], [])
    figure: Markup | None = None
    caption: str = ""
    network: str = ""


def chart(draw: Callable[..., Any], *arguments: Any) -> Markup:
    """matplotlib escapes the text in its pictures, so they are safe as markup."""
    return Markup(inline_svg(render(draw, *arguments)))


def template(name: str) -> jinja2.Template:
    loader = jinja2.FunctionLoader(lambda file: files("netsearch.report").joinpath(file).read_text(encoding="utf-8"))
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, lstrip_blocks=True
    )
    return environment.get_template(name)


def on_network(section: Section, network: Network) -> Section:
    """An answer may be about another network than that of the report in which it stands."""
    return section._replace(network=str(network))


def unexplained_section(sharing: Sharing) -> Section:
    sentences = [question_words.sharing_sentence(sharing)]
    return Section(
        "unexplained", "What is left unexplained", sentences, figure=chart(heat_map, sharing), caption=_HEAT_MAP
    )


def scan_section(scan: Scan) -> Section:
    sentences, table = list(question_words.scan_sentences(scan)), question_words.scan_table(scan)
    sentences += part_words.disagreement_sentences(scan.disagreements)
    return Section("scan", "Where is there signal?", sentences, table, chart(heat_map, scan._sharing), _HEAT_MAP)


def hypothesis_section(key: str, found: Hypothesis) -> Section:
    caption = (
        "The network with the hypothesis, on the species that the test used. Each alternative is so many log units "
        "behind it, and a p of 0.05 or less rejects that alternative."
    )
    table = question_words.alternatives_table(found)
    return Section(
        key, "A test of one hypothesis", [found.answer], table, chart(network_figure, found.network), caption
    )


def tracts_section(found: Tracts, loci: Loci) -> Section:
    stretches, sentences = genome.stretches(loci), list(question_words.tract_sentences(found))
    figure = chart(genome.tracts_figure, stretches, found) if found.tracts else None
    caption = (
        "Each locus's probability of having taken a reticulation's arrow, given its neighbours. Tracts are where it is "
        "above a half, and tracts.bed lists them. A shaded band is a lone tract."
    )
    sentences = sentences or ["No stretch of the genome stands out."]
    return Section("tracts", "Where in the genome?", sentences, question_words.partition_table(found), figure, caption)


def ages_section(found: Ages) -> Section:
    sentences = question_words.age_sentences(found.ages)
    return Section("ages", "How old?", sentences or ["The network has no reticulation to date."])


def hypotheses_section(key: str, found: Hypotheses) -> Section:
    sentences = [each.answer for each in found.hypotheses]
    return Section(key, "Tests of several hypotheses", sentences, question_words.hypotheses_table(found))


def parts_section(found: Sequence[Disagreement], shares: Sequence[SampleShare]) -> Section:
    caption = (
        "The share that each event would have if one sample stood for its species, with its 95% interval. For a "
        "donor's samples it says how strongly each shows the event."
    )
    return Section(
        "parts",
        "Do the samples and chromosomes agree?",
        list(map(part_words.disagreement_sentence, found)) or ["No sample and no chromosome differs from the rest."],
        part_words.shares_table(shares),
        chart(charts.shares_figure, shares) if shares else None,
        caption,
    )


def concordance_picture(found: Counts) -> tuple[Network, Marks]:
    assert found.network
    return found.network, with_concordance(Marks(), found.network, found.branches)


def counts_section(key: str, found: Counts) -> Section:
    if not found.network:
        return Section(key, "The topologies of a trio", [], part_words.trio_table(found.trios))
    sentence = (
        "Of the loci that have taxa on all sides of a branch, the concordance factor (gCF) is the share that have its "
        "clade. Lineage sorting lowers it, and leaves the two other clades about equally common."
    )
    figure = chart(network_figure, *concordance_picture(found)) if len(found.network.taxa) <= MOST_DRAWN_WHOLE else None
    table = part_words.concordance_table(found.network, found.branches)
    return Section(key, "Gene concordance", [sentence], table, figure, "The concordance factor of each branch.")


def jackknife_section(found: Jackknife) -> Section:
    figure = chart(charts.jackknife_figure, found) if found.rows else None
    caption = "The dotted line is the share with all the data. An event that cannot be tested has no mark."
    sentences, table = list(part_words.jackknife_sentences(found)), part_words.jackknife_table(found)
    return Section("jackknife", "Which events stay when a part is left out?", sentences, table, figure, caption)


def comparison_section(key: str, found: Comparison, first: str, second: str) -> Section:
    rows = [
        [
            each.name,
            own,
            "" if each.support is None else f"{each.support:g}",
            "yes" * each.by_minor_edge,
            "yes" * each.by_root,
        ]
        for own, clades in ((first, found.only_in_first), (second, found.only_in_second))
        for each in clades
    ]
    heading = ["clade", "only in", "support", "the other has it through a minor edge", "only the roots differ"]
    turned = ["The networks differ only in an event's direction."] * found.only_in_direction
    verdict = "differ in the clades below" if rows else "have the same clades"
    return Section(
        key,
        "How two networks differ",
        [f"The major trees of {first} and {second} {verdict}.", *turned],
        (heading, rows),
    )
