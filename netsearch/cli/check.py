import sys
from typing import Any

import netsearch
from netsearch.api.requests import CheckRequest
from netsearch.cli.options import Json, NetworkFile, with_options_of
from netsearch.cli.output import print_json, print_table, say


@with_options_of(CheckRequest)
def command(genes: "netsearch.Loci", options: dict[str, Any], network: NetworkFile, as_json: Json = False) -> None:
    """Test whether a network explains the gene trees, and name the subtrees and taxa that fit worst.

    Example: netsearch check genes.treefile --outgroup NAME -n result
    """
    from netsearch.report import words

    fit = netsearch.check(genes, network, **options)
    say(f"Seed: {fit.seed}")
    if as_json:
        print_json(fit.to_dict())
        return
    print(words.fit_sentence(fit) + "\n")
    print_table(*words.misfit_table(fit), sys.stdout)
    print()
    print_table(
        ["taxon", "mean misfit"], [[name, f"{misfit:.1f}"] for name, misfit in fit.worst_taxa.items()], sys.stdout
    )
