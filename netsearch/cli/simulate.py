import re
from typing import Annotated

import typer

import netsearch
from netsearch.api.requests import SEED
from netsearch.basics import messages
from netsearch.cli.options import option
from netsearch.cli.output import say
from netsearch.errors import InputError


def command(
    network: Annotated[
        str | None, typer.Argument(metavar="NETWORK", help="The network to draw gene trees from.", show_default=False)
    ] = None,
    named: Annotated[
        str | None, option("--network", "-n", value="FILE", help="The same, as the other commands take it.")
    ] = None,
    loci: Annotated[int, option("--loci", value="N", help="Gene trees to draw. Default: 1000.")] = 1000,
    individuals: Annotated[
        str, option("--individuals", value="N|A=2,B=3", help="Individuals of each species. Default: 1.")
    ] = "1",
    map_out: Annotated[
        str | None, option("--map-out", value="FILE", help="Write the individuals' species map here.")
    ] = None,
    species: Annotated[
        int | None, option("--species", value="N", help="Instead, draw a random network of N species.")
    ] = None,
    reticulations: Annotated[
        int, option("--reticulations", "-r", value="N", help="Reticulations of the random network. Default: 0.")
    ] = 0,
    coalescent_units: Annotated[
        bool, option("--coalescent-units", help="The lengths are in those, even if they look like times.")
    ] = False,
    seed: Annotated[int | None, option("--seed", value=SEED.value, help=SEED.help)] = None,
) -> None:
    """Draw gene trees from a network, or draw a random network.

    Example: netsearch simulate mine.nwk --loci 500 > genes.nwk
    """
    given = [file for file in (network, named) if file is not None]
    if len(given) + (species is not None) != 1:
        raise InputError("Give one network, to draw gene trees from, or --species N, to draw a random network.")
    of_trees = {"--loci": loci != 1000, "--individuals": individuals != "1", "--map-out": map_out}
    for flag in (each for each, is_given in of_trees.items() if is_given and species is not None):
        messages.IDLE_OPTION.say(option=flag, why="with --species, which draws a network and no gene trees")
    if reticulations and species is None:
        messages.IDLE_OPTION.say(option="--reticulations", why="without --species")
    if species is not None:
        print(netsearch.random_network(species, reticulations, seed=seed))
        return
    drawn = netsearch.simulate(
        given[0], loci, individuals=_counts(individuals), seed=seed, map_out=map_out, coalescent_units=coalescent_units
    )
    if not map_out and len(drawn.individuals) > len(drawn.species):
        say("To read these trees you need their species map, which --map-out FILE writes.")
    print(drawn.to_newick(), end="")


def _counts(text: str) -> int | dict[str, int]:
    if re.fullmatch(r"\d{1,9}", text):
        return int(text)
    pairs = [re.fullmatch(r"\s*(.+?)\s*=\s*(\d{1,9})\s*", part) for part in text.split(",")]
    if not all(pairs):
        raise InputError(f"--individuals {text}: give one number, or names and numbers as in A=2,B=3.")
    return {pair[1]: int(pair[2]) for pair in pairs if pair}
