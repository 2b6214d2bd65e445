"""The ages of all the reticulations of a network, each from the taxa around it."""

from collections.abc import Iterator, Mapping

import numpy as np

from netsearch.basics import messages
from netsearch.graph.naming import minor_edges
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.questions import ages
from netsearch.questions.local_fits import Place, local_fit, places_of
from netsearch.regions.study import Study
from netsearch.results.questions import Age, Interval
from netsearch.search.problem import Run, task
from netsearch.selection.finding import widened
from netsearch.selection.measures import gamma_interval


def with_lengths(loci: Loci) -> Loci:
    """Those whose trees have them, if any do. A share must be that of the very loci whose distances it explains."""
    has_lengths = loci.branches and np.bincount(loci.branches.locus, loci.branches.length > 0, len(loci)) > 0
    if has_lengths is None or has_lengths.all() or not has_lengths.any():
        return loci
    return loci.reweighted(loci.weights * has_lengths).remarked(
        messages.DATED_BY_SOME(count=int(has_lengths.sum()), loci=len(loci))
    )


def _age(study: Study, tag: str, place: Place | None, interval: Interval | None) -> Age:
    """With an `interval` of the share, the network's parameters are taken as they are. Otherwise they are fitted."""
    if not place:
        return Age(tag, reason=ages.TANGLED)
    if interval:
        return ages.age_of(tag, Strengths(study.loci_of(place.region)[0]), place.region.start, place.edge, interval)
    decision, network, edge = local_fit(study, place)
    ends = gamma_interval(decision.problem, network, edge)
    interval = widened(decision.problem, ends, network.edges[edge].gamma or 0) if ends else (0.0, 1.0)
    minor = network.major_and_minor(network.edges[edge].child)[1]
    interval = interval if minor == edge else (1 - interval[1], 1 - interval[0])
    return ages.age_of(tag, decision.problem.statistician.strengths, network, minor, interval)


def ages_of(study: Study, network: Network, intervals: Mapping[str, Interval | None], run: Run) -> Iterator[Age]:
    """For a binary network. `run` gives the results of tasks that take the study."""
    if not study.error_model.strengths.has_lengths:
        reason = ages.SAMPLES if study.loci.are_samples else ages.NO_LENGTHS
        return (Age(tag, reason=reason) for tag in minor_edges(network))
    places, sisters = (
        places_of(study, network),
        {tag: ages.between_sisters(network, edge) for tag, edge in minor_edges(network).items()},
    )
    found = iter(run([task(_age, tag, place, intervals.get(tag)) for tag, place in places.items() if not sisters[tag]]))
    return (Age(tag, reason=sisters[tag]) if sisters[tag] else next(found) for tag in places)
