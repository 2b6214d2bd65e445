"""The ages of all the reticulations of a network."""

from collections.abc import Iterator

from netsearch.graph.naming import minor_edges
from netsearch.moves.folding import tagged_tops
from netsearch.network import Network
from netsearch.questions import ages
from netsearch.regions.study import Study
from netsearch.results.questions import Age
from netsearch.search.problem import Run, task


def _age(study: Study, tag: str, network: Network, edge: int, clock: ages.Clock | None) -> Age:
    assert study.lengths
    return ages.age_of(tag, study.lengths, network, edge, clock)


def _age_of_origin(study: Study, tag: str, network: Network, tops: list[int], clock: ages.Clock | None) -> Age:
    assert study.lengths
    return ages.age_of_polyploidy(tag, study.lengths, network, [network.clusters[each] for each in tops], clock)


def ages_of(study: Study, network: Network, clock: ages.Clock | None, run: Run) -> Iterator[Age]:
    """For a binary network with its shares. `run` gives the results of tasks that take the study."""
    edges, loci = minor_edges(network), study.loci
    origins = dict(tagged_tops(network, loci.whole_species)) if loci.subgenomes else {}
    if not study.loci.trusts_lengths:
        reason = ages.UNTRUSTED if study.error_model.strengths.has_lengths else ages.NO_LENGTHS
        return (Age(tag, reason=ages.SAMPLES if study.loci.are_samples else reason) for tag in (*origins, *edges))
    batch = [task(_age_of_origin, tag, network, tops, clock) for tag, tops in origins.items()]
    return iter(run(batch + [task(_age, tag, network, edge, clock) for tag, edge in edges.items()]))
