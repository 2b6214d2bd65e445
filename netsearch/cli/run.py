from typing import Annotated

import typer

from netsearch.cli.options import option


def command(
    script: Annotated[
        str, typer.Argument(metavar="SCRIPT", help="A NEXUS file with a PHYLONET block.", show_default=False)
    ],
    rooted: Annotated[bool, option("--rooted", help="A search takes the roots as written, as PhyloNet does.")] = False,
    locus_per_tree: Annotated[bool, option("--locus-per-tree", help="A search counts even repeated trees.")] = False,
) -> None:
    """Run a PhyloNet script as it is.

    Example: netsearch run script.nex
    """
    from netsearch.api.phylonet import script_output

    for text in script_output(script, rooted, locus_per_tree):
        print(text, end="", flush=True)
