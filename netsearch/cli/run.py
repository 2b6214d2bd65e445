from typing import Annotated

import typer


def command(
    script: Annotated[
        str, typer.Argument(metavar="SCRIPT", help="A NEXUS file with a PHYLONET block.", show_default=False)
    ],
) -> None:
    """Run a PhyloNet script as it is.

    Example: netsearch run script.nex
    """
    from netsearch.api.phylonet import script_output

    for text in script_output(script):
        print(text, end="", flush=True)
