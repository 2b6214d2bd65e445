import sys
from typing import Annotated, Any

import netsearch
from netsearch.api.question_requests import CountRequest
from netsearch.cli.options import Json, option, with_options_of
from netsearch.cli.output import print_json, print_table

_NETWORK_HELP = "Count the branches of this tree, or of a network's major tree. Default: a tree from distances."


@with_options_of(CountRequest)
def command(
    genes: "netsearch.Loci",
    options: dict[str, Any],
    network: Annotated[str | None, option("--network", "-n", value="FILE", help=_NETWORK_HELP)] = None,
    as_json: Json = False,
) -> None:
    """Count topologies: gene concordance factors for each branch, or the three topologies of a trio.

    Example: netsearch count genes.treefile --outgroup NAME --trio A,B,C
    """
    from netsearch.report.part_words import concordance_table, trio_table

    found = netsearch.count(genes, network, **options)
    if as_json:
        print_json(found.to_dict())
    elif found.network:
        print_table(*concordance_table(found.network, found.branches), sys.stdout)
    else:
        print_table(*trio_table(found.trios), sys.stdout, left=(0, 1))
