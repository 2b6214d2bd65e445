from typing import Annotated

import netsearch
from netsearch.cli.options import CladesFile, NetworkArgument, NetworkOutgroup, option


def command(
    network: NetworkArgument,
    out: Annotated[str, option("--out", "-o", value="FILE", help="A name that ends in .svg, .pdf or .png.")],
    outgroup: NetworkOutgroup = None,
    lengths: Annotated[bool, option("--lengths", help="Write each branch's length, in coalescent units.")] = False,
    rivals: Annotated[
        bool | None,
        option("--rivals/--no-rivals", help="Show the ends and directions that are not settled, as by default."),
    ] = None,
    multree: Annotated[bool, option("--multree", help="Draw polyploids with a leaf for each subgenome.")] = False,
    clades: CladesFile = None,
    names: Annotated[str | None, option("--names", value="FILE", help="The name to print for each species.")] = None,
    colours: Annotated[
        str | None, option("--colours", "--colors", value="A[,B]", help="The arrows' colours, such as black.")
    ] = None,
    to_scale: Annotated[bool, option("--to-scale", help="Draw each branch in proportion to its length.")] = False,
    overview: Annotated[bool, option("--overview", help="Draw one species for each large clade.")] = False,
    concordance: Annotated[bool, option("--concordance", help="Write gene concordance factors.")] = False,
) -> None:
    """Draw a network. A result folder is drawn with its support and its verdicts.

    Example: netsearch plot result -o figure.pdf --lengths
    """
    netsearch.plot(
        network,
        out,
        outgroup=",".join(outgroup or ()),
        lengths=lengths,
        rivals=rivals,
        multree=multree,
        clades=clades,
        names=names,
        colours=colours,
        to_scale=to_scale,
        overview=overview,
        concordance=concordance,
    )
