"""The ages of all the reticulations of a network, each from the taxa around it."""

from collections.abc import Iterator, Mapping

from netsearch.graph.naming import minor_edges
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.questions import ages
from netsearch.questions.closeups import Place, closeup, places_of
from netsearch.regions.study import Study
from netsearch.report.answers import Age, Interval
from netsearch.search.finishing import gamma_interval
from netsearch.search.problem import Run, task


def _age(study: Study, tag: str, place: Place | None, interval: Interval | None) -> Age:
    """With an `interval` of the share, the network's parameters are taken as they are. Otherwise they are fitted."""
    if not place:
        return Age(tag, reason=ages.TANGLED)
    if interval:
        return ages.age_of(tag, Strengths(study.loci_of(place.region)[0]), place.region.start, place.edge, interval)
    analysis, (_, network, *_), edge = closeup(study, place)
    ends = gamma_interval(analysis.problem, network, edge)
    interval = analysis.evidence.widened(ends, network.edges[edge].gamma or 0) if ends else (0.0, 1.0)
    minor = network.major_and_minor(network.edges[edge].child)[1]
    interval = interval if minor == edge else (1 - interval[1], 1 - interval[0])
    return ages.age_of(tag, analysis.treatment.strengths, network, minor, interval)


def ages_of(study: Study, network: Network, intervals: Mapping[str, Interval | None], run: Run) -> Iterator[Age]:
    """For a binary network. `run` gives the results of tasks that take the study."""
    if not study.treatment.strengths.has_lengths:
        return (Age(tag, reason=ages.NO_LENGTHS) for tag in minor_edges(network))
    places = places_of(study, network)
    return iter(run([task(_age, tag, place, intervals.get(tag)) for tag, place in places.items()]))
