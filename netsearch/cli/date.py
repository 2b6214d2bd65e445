from typing import Any

import netsearch
from netsearch.api.question_requests import DateRequest
from netsearch.cli.options import Json, NetworkOrResult, network_or_result, with_options_of
from netsearch.cli.output import print_json


@with_options_of(DateRequest)
def command(
    genes: "netsearch.Loci", options: dict[str, Any], network: NetworkOrResult = None, as_json: Json = False
) -> None:
    """Place each reticulation between the present and the split of its parents, by the gene trees' lengths.

    Example: netsearch date genes.treefile --outgroup NAME -n result
    """
    from netsearch.report.question_words import age_sentences

    found = netsearch.date(genes, network_or_result(network, genes), **options)
    if as_json:
        print_json(found.to_dict())
    else:
        print("\n".join(age_sentences(found.ages)) or "The network has no reticulation to date.")
