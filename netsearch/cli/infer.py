import shlex
import sys
from typing import TYPE_CHECKING, Any

import netsearch
from netsearch.api.requests import InferRequest
from netsearch.cli.options import Json, with_options_of
from netsearch.cli.output import print_json, print_table, say
from netsearch.criteria.table import criterion_class

if TYPE_CHECKING:
    from netsearch.results.inference import Inference


@with_options_of(InferRequest)
def command(genes: "netsearch.Loci", options: dict[str, Any], as_json: Json = False) -> None:
    """Infer a species network from gene trees.

    Example: netsearch infer genes.treefile --outgroup NAME -o result
    """
    from netsearch.api.inference import run_inference

    request = InferRequest(genes, progress=True, **options)
    request.name_idle_options()
    try:
        result = run_inference(request, shlex.join(["netsearch", *sys.argv[1:]]))
    except netsearch.Interrupted as stop:
        if stop.result is None:
            say("Stopped before any network was scored.")
            raise
        result = stop.result
    _summarize(result, request.top, options["out"])
    if as_json:
        print_json(result.to_dict())
    else:
        print(result.best.network)
    if not result.finished:
        raise KeyboardInterrupt


def _summarize(result: "Inference", top: int, out: str | None) -> None:
    from netsearch.report import events, part_words, question_words, words
    from netsearch.report.choice_table import choice_table
    from netsearch.report.polyploidy import polyploidy_sentences

    whole, result = result, result._on_subgenomes or result
    if whole.polyploidy:
        say("\n" + "\n".join(polyploidy_sentences(whole.polyploidy, whole.best.network)))
        name, score = criterion_class(whole.criterion).words.score_name, whole.best.score
        about = "about " * (whole.best.estimate_error is not None)
        say(f"The {name} over all the assignments of the copies: {about}{words.score_text(whole.criterion, score)}.")
        say("Below, each subgenome counts as a species, and the scores are those of phased trees.")
    say()
    ages = {age.reticulation: f" {question_words.age_sentence(age)}" for age in result.ages if age.age is not None}
    for name in sorted(ages.keys() - {each.reticulation for each in result.events}):
        say(ages[name].strip())
    for event in result.events:
        lines = [events.headline(result, event), *events.details(result, event)]
        say("\n    ".join(lines) + ages.get(event.reticulation, ""))
    for remark in [
        *part_words.disagreement_sentences(result.disagreements),
        *words.refusal_sentences(result),
        *events.unexplained_sentences(result),
        *events.signal_sentences(result),
        *words.support_sentences(result),
    ]:
        say(remark)
    say()
    print_table(*choice_table(result), sys.stderr)
    if top > 1:
        rows = [
            [str(size), words.score_text(result.criterion, entry.score), str(entry.network)]
            for size, found in enumerate(result.top)
            for entry in found
        ]
        say()
        print_table(
            ["reticulations", criterion_class(result.criterion).words.score_name, "network"],
            rows,
            sys.stderr,
            left=(0, 2),
        )
    say(" ".join([result.reason, *events.outscoring_sentences(result)]))
    undated = [each for each in question_words.age_sentences(result.ages) if f" {each}" not in ages.values()]
    for remark in [
        *([" ".join(undated)] if undated else []),
        *(question_words.tract_sentences(result.tracts) if result.tracts else ()),
        *words.remarks(result),
        *([words.fit_sentence(result.fit)] if result.fit else []),
    ]:
        say(remark)
    if result.tracts and result.tracts.partition:
        print_table(*question_words.partition_table(result.tracts), sys.stderr, left=(0, 1))
    if result.tracts and result.tracts.topologies:
        print_table(*part_words.concordance_table(result.best.network, result.tracts.topologies), sys.stderr)
    if not result.finished:
        say("UNFINISHED. " + ("Run the same command to go on." if out else "With -o DIR a stopped run can be resumed."))
    elif out:
        say(f"Open {out.rstrip('/')}/report.html to see the result.")
