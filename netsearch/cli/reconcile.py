from typing import Any

import netsearch
from netsearch.api.requests import ReconcileRequest
from netsearch.cli.options import Json, NetworkFile, with_options_of
from netsearch.cli.output import print_json


@with_options_of(ReconcileRequest)
def command(genes: "netsearch.Loci", options: dict[str, Any], network: NetworkFile, as_json: Json = False) -> None:
    """Find which loci introgressed: one row a locus, as TSV. Under mp the row has one cheapest history.

    Example: netsearch reconcile genes.treefile --outgroup NAME -n result > loci.tsv
    """
    table = netsearch.reconcile_loci(genes, network, **options)
    if as_json:
        print_json(table.to_dict())
    else:
        print(table.to_tsv(), end="")
