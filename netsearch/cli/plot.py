from typing import Annotated

import netsearch
from netsearch.cli.options import NetworkArgument, NetworkOutgroup, option


def command(
    network: NetworkArgument,
    out: Annotated[str, option("--out", "-o", value="FILE", help="A name that ends in .svg, .pdf or .png.")],
    outgroup: NetworkOutgroup = None,
) -> None:
    """Draw a network."""
    netsearch.plot(netsearch.read_network(network, outgroup=",".join(outgroup or ())), out)
