import sys
from typing import TYPE_CHECKING, Annotated

import typer

import netsearch
from netsearch.cli.options import CladesFile, Json, NetworkOutgroup, option
from netsearch.cli.output import print_json, print_table

if TYPE_CHECKING:
    from netsearch.results.comparison import DifferingClade


def command(
    first: Annotated[str, typer.Argument(metavar="A", help="A network file or a result folder.", show_default=False)],
    second: Annotated[str, typer.Argument(metavar="B", help="Another.", show_default=False)],
    others: Annotated[list[str] | None, typer.Argument(metavar="C...", help="Any more.", show_default=False)] = None,
    outgroup: NetworkOutgroup = None,
    major: Annotated[bool, option("--major", help="Compare the major trees, as against a species tree.")] = False,
    species_map: Annotated[
        str | None, option("--map", value="FILE", help="Two columns that pair the names in A with those in B.")
    ] = None,
    clades: CladesFile = None,
    out: Annotated[
        str | None, option("--out", "-o", value="DIR", help="Write the answer here, and into its report.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compare the topologies of two or more networks, and name the clades that differ.

    Example: netsearch compare result astral.nwk --major
    """
    result = netsearch.compare(
        first,
        second,
        *(others or ()),
        major=major,
        species_map=species_map,
        clades=clades,
        outgroup=",".join(outgroup or ()),
        out=out,
    )
    if as_json:
        print_json(result.to_dict())
        return
    if others:
        from netsearch.report.question_words import comparisons_table

        return print_table(*comparisons_table(result), sys.stdout, left=(0, 1, 2))
    if result.ignored_taxa:
        print(f"left out, being in one network only: {', '.join(result.ignored_taxa)}")
    print(f"same rooted topology:        {'yes' if result.same_rooted else 'no'}")
    print(f"same semi-directed topology: {'yes' if result.same_semidirected else 'no'}")
    if result.only_in_direction:
        print("They differ only in an event's direction.")
    print(f"hardwired cluster distance:  {result.hardwired_distance}")
    softwired = "too costly" if result.softwired_distance is None else result.softwired_distance
    print(f"softwired cluster distance:  {softwired}")
    print(f"shared reticulations:        {len(result.shared_reticulations)}")
    for shared in result.shared_reticulations:
        print(
            f"  {'+'.join(shared.donor)} -> {'+'.join(shared.recipient)}"
            + " (reversed in B)" * (not shared.same_direction)
        )
    _print_clades("A", "B", result.only_in_first)
    _print_clades("B", "A", result.only_in_second)


def _print_clades(own: str, other: str, clades: "tuple[DifferingClade, ...]") -> None:
    listed = [each for each in clades if not each.by_root]
    print(f"clades only in {own}:            {len(listed)}")
    for each in listed:
        support = "" if each.support is None else f" (support {each.support:g})"
        print(f"  {each.name}{support}" + f"; {other} has it through a minor edge" * each.by_minor_edge)
    if by_root := len(clades) - len(listed):
        print(f"  and {by_root} because the roots differ, which --outgroup would mend")
