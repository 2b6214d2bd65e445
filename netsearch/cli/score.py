import sys
from typing import Any

import netsearch
from netsearch.api.requests import ScoreRequest
from netsearch.cli.options import GeneFiles, Json, NetworkFile, with_options_of
from netsearch.cli.output import print_json, print_table, say
from netsearch.criteria.table import criterion_class


@with_options_of(ScoreRequest)
def command(genes: GeneFiles, options: dict[str, Any], network: NetworkFile, as_json: Json = False) -> None:
    """Score your own networks: as given, or refitted and ranked."""
    from netsearch.formats.networks import RESULT_FORMAT
    from netsearch.report.words import noise_sentence

    criterion = criterion_class(options["criterion"])
    scores = netsearch.score(genes.loci, genes.networks(network), **options)
    if as_json:
        entries = [entry.to_dict() for entry in scores]
        print_json({"format": RESULT_FORMAT, "criterion": criterion.name, "networks": entries})
        return
    if scores[0].tree_error:
        say(noise_sentence(scores[0].tree_error))
    numbered = list(enumerate(scores, 1))
    if options["optimize"]:
        numbered.sort(key=lambda pair: -criterion.sign * pair[1].score)
    with_bic = options["optimize"] and criterion.is_likelihood
    heading = ["number", "reticulations", criterion.words.score_name, *["parameters", "BIC"] * with_bic, "network"]
    rows = [
        [str(number), str(entry.network.reticulations), format(entry.score, criterion.words.table_format)]
        + ([str(entry.parameters), f"{entry.bic:.2f}"] if with_bic else [])
        + [str(entry.network)]
        for number, entry in numbered
    ]
    print_table(heading, rows, sys.stdout, left=(0, len(heading) - 1))
