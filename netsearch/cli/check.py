import sys
from typing import Annotated

import netsearch
from netsearch.cli.options import GeneFiles, Json, MaxMemory, NetworkFile, Seed, option, reads_genes
from netsearch.cli.output import print_json, print_table, say


@reads_genes
def command(
    genes: GeneFiles,
    network: NetworkFile,
    simulations: Annotated[
        int, option("--simulations", value="N", help="Data sets to simulate for the p-value. Default: 199.")
    ] = 199,
    seed: Seed = None,
    max_memory: MaxMemory = None,
    as_json: Json = False,
) -> None:
    """Test whether a network explains the gene trees, and name the triples and taxa that fit worst."""
    from netsearch.report import words

    loci = genes.loci()
    fit = netsearch.check(loci, genes.network(network, loci), simulations=simulations, seed=seed, max_memory=max_memory)
    say(f"Seed: {fit.seed}")
    if as_json:
        print_json(fit.to_dict())
        return
    print(words.fit_sentence(fit) + "\n")
    print_table(words.TRIPLE_HEADING, [words.triple_row(triple) for triple in fit.worst_triples], sys.stdout)
    print()
    print_table(
        ["taxon", "mean misfit"], [[name, f"{misfit:.1f}"] for name, misfit in fit.worst_taxa.items()], sys.stdout
    )
