"""Where in the genome? Each reticulation's tracts and its shares in groups of loci, from the taxa around it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netsearch.basics.phrases import some
from netsearch.graph.naming import event_of, hybrid_tags, minor_edges
from netsearch.loci import Loci
from netsearch.moves.displayed import major_tree
from netsearch.network import Network, with_clades
from netsearch.parts.counting import concordance_of
from netsearch.questions.hidden_markov import smoothed
from netsearch.questions.local_fits import Place, local_fit, places_of
from netsearch.questions.lone_tracts import lone_tracts
from netsearch.questions.partitions import Groups, groups_of, is_large, shares_by_group
from netsearch.questions.windows import Windows, windows_of
from netsearch.regions.study import Study
from netsearch.results.parts import Concordance
from netsearch.results.questions import GroupShare, Partition, Tract, Tracts
from netsearch.search.problem import Run, task

_BRIDGED = 1.5  # usual gaps: a tract goes on over this much, or over the reach of linkage if that is more


class _Traced(NamedTuple):
    posteriors: np.ndarray
    shares: tuple[GroupShare, ...]
    p_value: float | None


def _traced(study: Study, place: Place, groups: Groups) -> _Traced:
    view, tells = local_fit(study, place), study.loci_of(place.region)[1]
    network, problem = view.network, view.decision.problem
    tag, rows = (
        hybrid_tags(network)[network.edges[view.edge].child],
        problem.criterion.trace(network, problem.budget).rows,
    )
    own, posteriors = np.array([row["p_minor"][tag] for row in rows]), np.full(len(tells), np.nan)
    posteriors[tells] = own = own if minor_edges(network)[tag] == view.edge else 1 - own
    return _Traced(posteriors, *shares_by_group(view, own, {name: each[tells] for name, each in groups.items()}))


def _runs(is_inside: np.ndarray, is_bridged: np.ndarray) -> Iterator[tuple[int, int]]:
    goes_on = is_inside & np.append(False, is_inside[:-1]) & is_bridged
    return zip(
        np.flatnonzero(is_inside & ~goes_on).tolist(),
        (np.flatnonzero(is_inside & ~np.append(goes_on[1:], False)) + 1).tolist(),
    )


def _tracts(network: Network, tag: str, own: np.ndarray, windows: Windows) -> tuple[list[Tract], np.ndarray]:
    """With each locus's posterior given its neighbours. One without a place has its own."""
    found, reach = smoothed(own[windows.loci], windows.gaps)
    posteriors, ends = np.nan_to_num(own, nan=np.nanmean(own)), event_of(network, minor_edges(network)[tag])
    posteriors[windows.loci] = found
    runs = _runs(found > 0.5, windows.gaps <= max(reach, _BRIDGED * windows.usual_gap))
    names = network.names(ends.recipient), network.names(ends.donor)
    return [
        Tract(*windows.span(*run), tag, *names, round(float(found[slice(*run)].mean()), 3)) for run in runs
    ], posteriors


def topologies_by_part(loci: Loci, network: Network, partition: str | None) -> tuple[Concordance, ...]:
    counted = concordance_of(loci, network, groups_of(loci, partition)) if partition else ()
    return tuple(each for each in counted if each.part)


def along_genome(study: Study, network: Network, partition: str | None, run: Run) -> Tracts:
    """For a rooted binary network. `run` gives the results of tasks that take the study."""
    groups, windows = groups_of(study.loci, partition) if partition else {}, windows_of(study.loci)
    places = places_of(study, network)
    omissions = [f"{tag} is left out, since no few taxa tell its parents apart." for tag in places if not places[tag]]
    if small := [name for name, group in groups.items() if not is_large(group)]:
        omissions.append(f"Left out of the comparison, for having too few loci: {some(small)}.")
    tags = [tag for tag in places if places[tag]]
    traced = dict(zip(tags, run([task(_traced, places[tag], groups) for tag in tags])))
    tracts, posteriors = list[Tract](), dict[str, np.ndarray]()
    if windows:
        for tag, each in traced.items():
            own, posteriors[tag] = _tracts(network, tag, each.posteriors, windows)
            tracts += own
        explained = np.max([np.zeros(len(study.loci)), *posteriors.values()], axis=0)[windows.loci] > 0.5
        tracts += lone_tracts(study, major_tree(network), windows, explained)
        rank = {name: at for at, name in enumerate(dict.fromkeys(windows.chromosomes))}
        tracts.sort(key=lambda each: (rank[each.chromosome], each.start))
    return Tracts(
        with_clades(network, study.loci.clades),
        tuple(tracts),
        tuple(Partition(partition, tag, each.shares, each.p_value) for tag, each in traced.items() if partition),
        {tag: tuple(np.round(each, 4).tolist()) for tag, each in posteriors.items()},
        tuple(omissions),
        topologies_by_part(study.loci, network, partition),
    )
