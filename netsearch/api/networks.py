"""The verbs that need no gene trees: simulate, random_network and plot."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netsearch.api.reading import as_network, as_networks, input_files, on_outgroup
from netsearch.api.requests import NetworkLike
from netsearch.api.scoring import chosen_seed
from netsearch.assess.simulation import draw_network, simulate_loci
from netsearch.basics import messages
from netsearch.basics.options import Names, name_list
from netsearch.errors import InputError
from netsearch.formats.clades import GivenClades, read_clades
from netsearch.formats.display_names import read_display_names
from netsearch.formats.maps import species_map_text
from netsearch.formats.network_files import stored_inference
from netsearch.formats.storing import from_plain
from netsearch.formats.text import PathLike
from netsearch.formats.writing import claimed_file
from netsearch.loci import Loci
from netsearch.network import Network, with_clades
from netsearch.pictures.marks import Marks
from netsearch.report.marking import marked_result, marks_of, on_subgenomes, supported_network, with_concordance
from netsearch.report.overview import as_overview
from netsearch.results.inference import Inference
from netsearch.results.parts import Concordance

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _announced_seed(seed: int | None) -> int:
    seed = chosen_seed(seed)
    messages.SEED.say(seed=seed)
    return seed


def simulate(
    network: NetworkLike,
    loci: int = 1000,
    *,
    individuals: int | Mapping[str, int] = 1,
    seed: int | None = None,
    map_out: PathLike | None = None,
    coalescent_units: bool = False,
) -> Loci:
    """Draw gene trees from a network.

    Args:
        network: It needs lengths in coalescent units, and inheritance probabilities.
        loci: How many gene trees to draw.
        individuals: A number for all species, or for some by name.
        seed: Without it one is drawn and logged.
        map_out: A file in which to write which individuals belong to which species.
        coalescent_units: The lengths are in those, even if the file looks like that of a program that writes times.
    """
    given = as_network(network, uses_lengths=not coalescent_units)
    write_map = claimed_file(map_out, "simulate", input_files(None, network)) if map_out else None
    drawn = simulate_loci(given, loci, individuals, _announced_seed(seed))
    if write_map:
        write_map(species_map_text(drawn))
    return drawn


def random_network(species: int, reticulations: int = 0, *, seed: int | None = None) -> Network:
    """Draw a Yule tree, with reticulation edges between the midpoints of random edges.

    Args:
        species: The number of leaves.
        reticulations: The number of reticulations.
        seed: Without it one is drawn and logged.
    """
    return draw_network(species, reticulations, _announced_seed(seed))


def named(networks: list[Network], clades: GivenClades | None) -> list[Network]:
    """With the names that were given, or else with those that they have."""
    own = read_clades(clades, {name: name for each in networks for name in each.taxa})
    return [with_clades(each, own or next((one.clades for one in networks if one.clades), ())) for each in networks]


def plot(
    network: NetworkLike | Inference,
    out: PathLike | None = None,
    *,
    outgroup: Names | None = None,
    lengths: bool = False,
    rivals: bool | None = None,
    multree: bool = False,
    clades: GivenClades | None = None,
    names: PathLike | Mapping[str, str] | None = None,
    colours: Names | None = None,
    to_scale: bool = False,
    overview: bool = False,
    concordance: bool = False,
) -> "Figure":
    """Draw a network, and return matplotlib's figure. A result of `infer` is drawn with its support and its verdicts.

    Args:
        network: A network, its text or its file; or a result of `infer`, or its folder.
        out: A name that ends in .svg, .pdf or .png. Without one nothing is written.
        outgroup: Root the network on these taxa.
        lengths: Write each branch's length, in coalescent units.
        rivals: Show the ends and directions of a result's events that are not settled, which is the default.
        multree: Draw a result with polyploids as its multi-labelled tree, with a leaf for each subgenome.
        clades: Names for groups of species, as for `read_gene_trees`. A result brings its own.
        names: The name to print for each species, or a file of two columns. *Asterisks* mark the part in italics.
        colours: The arrows' colours, by name or by code.
        to_scale: Draw each branch in proportion to its length.
        overview: Draw one species for each large clade and each end of a reticulation, so that hundreds fit a page.
        concordance: Write a result's gene concordance factors on its branches.
    """
    from netsearch.pictures.network import network_figure
    from netsearch.pictures.rendering import checked_colours, figure_of, picture_format, saved

    kind, result = "" if out is None else picture_format(Path(out)), as_result(network)
    write = None if out is None else claimed_file(out, "plot", input_files(None, network, clades, names))
    if concordance and (overview or not (result and result.get("concordance"))):
        raise InputError(
            "--concordance needs a result that has the factors, and no --overview. netsearch count -o draws any."
        )
    if rivals and result is None:
        raise InputError("--rivals needs a result of infer. Give its folder, or its result.json.")
    if overview and (lengths or to_scale or rivals):
        raise InputError("--overview leaves out branches, so it cannot have --lengths, --to-scale or --rivals.")
    if rivals and result and "multree" in result and not multree:
        messages.IDLE_OPTION.say(option="--rivals", why="on a network with polyploids, without --multree")
    result = on_subgenomes(result or {}) if multree else result
    (drawn,) = named([with_its_support(network, result)], clades)
    drawn = on_outgroup(drawn, outgroup)
    if to_scale and all(edge.length is None for edge in drawn.edges):
        raise InputError("--to-scale needs a network with branch lengths. netsearch score --optimize fits them.")
    marks = (marks_of(result, drawn, rivals is not False and not overview) if result else Marks())._replace(
        lengths=lengths,
        to_scale=to_scale,
        display_names=(result or {}).get("display_names") if names is None else read_display_names(names, drawn.taxa),
        colours=checked_colours(list(name_list(colours or ()))),
    )
    if concordance and result:
        marks = with_concordance(marks, drawn, from_plain(result["concordance"], list[Concordance], ()))
    figure = figure_of(network_figure, *(as_overview(drawn, marks) if overview else (drawn, marks)))
    if write:
        write(saved(figure, kind))
    return figure


def as_result(given: NetworkLike | Inference) -> dict[str, Any] | None:
    if isinstance(given, Inference):
        return given.to_dict()
    return None if isinstance(given, Network) else stored_inference(given)


def with_its_support(given: Any, result: dict[str, Any] | None) -> Network:
    if result:
        return supported_network(result)
    return given if isinstance(given, Network) else as_networks(given, criterion="quartet", only_first=True)[0]


def _svg_of(shown: Network | Inference) -> str:
    """What a notebook shows."""
    from netsearch.pictures.network import svg_text  # matplotlib is slow to import

    return svg_text(shown) if isinstance(shown, Network) else svg_text(*marked_result(shown.to_dict()))
