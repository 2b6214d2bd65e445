import sys
from collections.abc import Callable
from typing import Any

import netsearch
from netsearch.api.requests import ScoreRequest
from netsearch.cli.options import Json, NetworkFiles, with_options_of
from netsearch.cli.output import print_json, print_table, say
from netsearch.criteria.table import criterion_class


@with_options_of(ScoreRequest)
def command(genes: "netsearch.Loci", options: dict[str, Any], network: NetworkFiles, as_json: Json = False) -> None:
    """Score your own networks: as given, or refitted and ranked.

    Example: netsearch score genes.treefile --outgroup NAME -n mine.nwk --optimize
    """
    from netsearch.formats.networks import RESULT_FORMAT
    from netsearch.report.words import score_remarks
    from netsearch.results.score import Score

    criterion = criterion_class(options["criterion"])
    scores = netsearch.score(genes, network, **options)
    for sentence in score_remarks(scores, options["optimize"] or not criterion.fits_parameters):
        say(sentence)
    for number, entry in enumerate(scores, 1):
        for each in entry.evidence:
            say(f"{f'Network {number}, ' * (len(scores) > 1)}{each.name}: {each.answer}")
    is_untested = any(each.reticulations and not each.evidence for each in scores)
    if is_untested and options["evidence"] is None and not (genes.table or genes.ploidy):
        say("--evidence would test each reticulation.")
    if as_json:
        entries = [entry.to_dict() for entry in scores]
        print_json({"format": RESULT_FORMAT, "criterion": criterion.name, "networks": entries})
        return
    numbered = list(enumerate(scores, 1))
    if options["optimize"]:
        numbered.sort(key=lambda pair: -criterion.sign * pair[1].score)
    columns: dict[str, Callable[[Score], str]] = {
        "reticulations": lambda entry: str(entry.reticulations),
        criterion.words.score_name: lambda entry: format(entry.score, criterion.words.table_format),
    }
    if scores[0].tree_error:
        columns["trees as true"] = lambda entry: (
            "too costly" if entry.score_as_true is None else format(entry.score_as_true, criterion.words.table_format)
        )
    if scores[0].snaq_score is not None:
        columns["SNaQ's score"] = lambda entry: f"{entry.snaq_score:.6f}"
    if options["optimize"] and criterion.is_likelihood:
        columns |= {"parameters": lambda entry: str(entry.parameters), "BIC": lambda entry: f"{entry.bic:.2f}"}
    if scores[0].p_value is not None:
        columns["behind"] = lambda entry: f"{entry.difference:.2f}"
        columns["standard error"] = lambda entry: f"{entry.standard_error:.2f}"
        columns["p"] = lambda entry: f"{entry.p_value:.3g}"
    rows = [
        [str(number), *(cell(entry) for cell in columns.values()), str(entry.network)] for number, entry in numbered
    ]
    print_table(["number", *columns, "network"], rows, sys.stdout, left=(0, len(columns) + 1))
