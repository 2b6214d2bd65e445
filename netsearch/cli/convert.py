from typing import Annotated

import netsearch
from netsearch.cli.options import NetworkArgument, NetworkOutgroup, option


def command(
    network: NetworkArgument,
    to: Annotated[
        str, option("--to", value="DIALECT", help="phylonet (the default), snaq, dendroscope, icytree, beast or ape.")
    ] = "phylonet",
    outgroup: NetworkOutgroup = None,
) -> None:
    """Print networks in the extended Newick of another program.

    Example: netsearch convert result --to dendroscope
    """
    print(
        "\n".join(
            each.to_newick(to.lower()) for each in netsearch.read_networks(network, outgroup=",".join(outgroup or ()))
        )
    )
