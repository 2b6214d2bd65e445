import sys
from typing import Any

import netsearch
from netsearch.api.question_requests import TractsRequest
from netsearch.cli.options import Json, NetworkOrResult, network_or_result, with_options_of
from netsearch.cli.output import print_json, print_table, say


@with_options_of(TractsRequest)
def command(
    genes: "netsearch.Loci", options: dict[str, Any], network: NetworkOrResult = None, as_json: Json = False
) -> None:
    """Find where in the genome genes flowed, as BED, and compare the shares among groups of loci.

    Example: netsearch tracts windows.tsv --outgroup NAME -n result --partition chromosome=X > tracts.bed
    """
    from netsearch.report.part_words import concordance_table
    from netsearch.report.question_words import partition_table, tract_sentences

    found = netsearch.tracts(genes, network_or_result(network, genes), **options)
    say("\n".join(tract_sentences(found)) or "No stretch of the genome stands out.")
    if found.partition:
        print_table(*partition_table(found), sys.stderr, left=(0, 1))
    if found.topologies:
        print_table(*concordance_table(found.network, found.topologies), sys.stderr)
    if as_json:
        print_json(found.to_dict())
    else:
        print(found.to_bed(), end="")
