import sys
from typing import Annotated, Any

import netsearch
from netsearch.api.question_requests import ScanRequest
from netsearch.cli.options import Json, option, with_options_of
from netsearch.cli.output import print_json, print_table, say

_NETWORK_HELP = "Show what this tree or network leaves unexplained. Default: a tree from distances."


@with_options_of(ScanRequest)
def command(
    genes: "netsearch.Loci",
    options: dict[str, Any],
    network: Annotated[str | None, option("--network", "-n", value="FILE", help=_NETWORK_HELP)] = None,
    as_json: Json = False,
) -> None:
    """Find, in seconds, which branches share more than lineage sorting explains, and draw their heat map.

    Example: netsearch scan genes.treefile --outgroup NAME -o result
    """
    from netsearch.report.part_words import disagreement_sentences
    from netsearch.report.question_words import scan_sentences, scan_table

    found = netsearch.scan(genes, network, **options)
    say("\n".join([*scan_sentences(found), *disagreement_sentences(found.disagreements)]))
    if as_json:
        print_json(found.to_dict())
    else:
        print_table(*scan_table(found), sys.stdout, left=(0, 1))
