from typing import Annotated

import netsearch
from netsearch.cli.options import GeneFiles, Json, MaxMemory, NetworkFile, Optimize, option, reads_genes
from netsearch.cli.output import print_json


@reads_genes
def command(
    genes: GeneFiles,
    network: NetworkFile,
    criterion: Annotated[
        str,
        option("--criterion", value="ml|mp", help="Posterior probabilities (the default), or one cheapest history."),
    ] = "ml",
    optimize: Optimize = False,
    max_memory: MaxMemory = None,
    as_json: Json = False,
) -> None:
    """Find which loci introgressed: one row a locus, as TSV."""
    loci = genes.loci()
    table = netsearch.reconcile_loci(
        loci, genes.network(network, loci), criterion=criterion, optimize=optimize, max_memory=max_memory
    )
    if as_json:
        print_json(table.to_dict())
    else:
        print(table.to_tsv(), end="")
