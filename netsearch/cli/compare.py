from typing import Annotated

import typer

import netsearch
from netsearch.cli.options import Json, NetworkOutgroup
from netsearch.cli.output import print_json


def command(
    first: Annotated[str, typer.Argument(metavar="A", help="A network file or a result folder.", show_default=False)],
    second: Annotated[str, typer.Argument(metavar="B", help="Another.", show_default=False)],
    outgroup: NetworkOutgroup = None,
    as_json: Json = False,
) -> None:
    """Compare the topologies of two networks.

    Example: netsearch compare result mine.nwk
    """
    result = netsearch.compare(
        *(netsearch.read_network(file, outgroup=",".join(outgroup or ())) for file in (first, second))
    )
    if as_json:
        print_json(result.to_dict())
        return
    if result.ignored_taxa:
        print(f"left out, being in one network only: {', '.join(result.ignored_taxa)}")
    print(f"same rooted topology:        {'yes' if result.same_rooted else 'no'}")
    print(f"same semi-directed topology: {'yes' if result.same_semidirected else 'no'}")
    print(f"hardwired cluster distance:  {result.hardwired_distance}")
    print(f"softwired cluster distance:  {result.softwired_distance}")
    print(f"shared reticulations:        {len(result.shared_reticulations)}")
    for shared in result.shared_reticulations:
        print(
            f"  {'+'.join(shared.donor)} -> {'+'.join(shared.recipient)}"
            + " (reversed in B)" * (not shared.same_direction)
        )
