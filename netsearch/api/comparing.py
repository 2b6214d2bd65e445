"""The verb `compare`."""

from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

from netsearch.api.networks import as_result, named, with_its_support
from netsearch.api.reading import input_files, on_outgroup
from netsearch.api.requests import NetworkLike
from netsearch.assess.comparison import compare_networks
from netsearch.basics import messages
from netsearch.basics.options import Names
from netsearch.basics.phrases import some
from netsearch.formats.clades import GivenClades
from netsearch.formats.maps import parse_species_map
from netsearch.formats.text import PathLike, is_literal, read_source
from netsearch.network import Network, assemble_named, with_clades
from netsearch.report.question_files import AnswerFolder, answer_key
from netsearch.results.comparison import Comparisons
from netsearch.results.inference import Inference

Compared = NetworkLike | Inference


def _renamed(network: Network, new_name: Mapping[str, str], title: str) -> Network:
    """Several leaves that get one name are one species. If they are no clade, it stands where most of them do."""
    leaves: dict[str, int] = {}
    for leaf, name in enumerate(network.taxa):
        leaves[new_name.get(name, name)] = leaves.get(new_name.get(name, name), 0) | 1 << leaf
    splits, kept = {*network.major_clusters, *(network.clusters[-1] & ~each for each in network.major_clusters)}, {}
    for name, cluster in leaves.items():
        most = max((each for each in splits if not each & ~cluster), key=lambda each: (each.bit_count(), -each))
        if most != cluster:
            staying, others = (some(network.names(each)) for each in (most, cluster & ~most))
            messages.SPECIES_SPLIT.say(species=name, network=title, kept=staying, others=others)
        kept[most.bit_length() - 1] = name
    return with_clades(assemble_named(network.edges, kept), network.clades)


def _title(given: Compared, place: int) -> str:
    letter = chr(ord("A") + place % 26) + str(place // 26 or "")
    return letter if isinstance(given, Network | Inference) or is_literal(given) else Path(given).name or letter


def compare(
    first: Compared,
    second: Compared,
    *others: Compared,
    major: bool = False,
    species_map: PathLike | Mapping[str, str] | None = None,
    clades: GivenClades | None = None,
    outgroup: Names | None = None,
    out: PathLike | None = None,
) -> Any:
    """Compare networks' topologies, on the taxa that both of a pair have, and name the clades that differ.

    Two networks give a `Comparison`, and more give `Comparisons`.

    Args:
        first: A network, its text or its file; or a result of `infer`, or its folder.
        second: Another.
        others: Any more.
        major: Compare the major trees, as against a species tree.
        species_map: A file that pairs the names in one network with those in the other, or a dictionary that does.
        clades: Names for groups of species, as for `read_gene_trees`. A result brings its own.
        outgroup: Root all on these taxa.
        out: A folder for the answer. That of a result gets it in its report, too.
    """
    given = first, second, *others
    titles = [_title(each, place) for place, each in enumerate(given)]
    key = answer_key("compare", titles[:2], [str(getattr(each, "best", each)) for each in given])
    folder = AnswerFolder(out, key, None, input_files(None, *given, species_map, clades))
    networks = [with_its_support(each, as_result(each)) for each in given]
    if species_map is not None:
        if not isinstance(species_map, Mapping):
            species_map = parse_species_map(
                read_source(species_map), max((each.taxa for each in networks[1:]), key=len)
            )
        networks = [_renamed(each, species_map, title) for each, title in zip(networks, titles)]
    networks = [on_outgroup(each, outgroup) for each in named(networks, clades)]
    pairs = combinations(range(len(networks)), 2)
    found = {(one, other): compare_networks(networks[one], networks[other], major) for one, other in pairs}
    if others:
        folder.write_comparisons(many := Comparisons(tuple(titles), found))
        return many
    folder.write_comparison(found[0, 1], *titles)
    return found[0, 1]
