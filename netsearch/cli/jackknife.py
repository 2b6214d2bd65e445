import sys
from typing import Any

import netsearch
from netsearch.api.question_requests import JackknifeRequest
from netsearch.cli.options import Json, NetworkOrResult, network_or_result, with_options_of
from netsearch.cli.output import print_json, print_table, say


@with_options_of(JackknifeRequest)
def command(
    genes: "netsearch.Loci", options: dict[str, Any], network: NetworkOrResult = None, as_json: Json = False
) -> None:
    """Leave out each species, sample or chromosome in turn, and show which events of a result stay.

    Example: netsearch jackknife genes.treefile --outgroup NAME -n result -o result
    """
    from netsearch.report.part_words import jackknife_sentences, jackknife_table

    found = netsearch.jackknife(genes, network_or_result(network, genes), **options)
    say("\n".join(jackknife_sentences(found)))
    if as_json:
        print_json(found.to_dict())
    elif found.rows:
        heading, rows = jackknife_table(found)
        print_table(heading, rows, sys.stdout, left=range(len(heading)))
