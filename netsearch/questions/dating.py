"""The ages of all the reticulations of a network."""

from collections.abc import Iterator

from netsearch.graph.naming import minor_edges
from netsearch.network import Network
from netsearch.questions import ages
from netsearch.regions.study import Study
from netsearch.results.questions import Age
from netsearch.search.problem import Run, task


def _age(study: Study, tag: str, network: Network, edge: int, clock: ages.Clock | None) -> Age:
    assert study.lengths
    return ages.age_of(tag, study.lengths, network, edge, clock)


def ages_of(study: Study, network: Network, clock: ages.Clock | None, run: Run) -> Iterator[Age]:
    """For a binary network with its shares. `run` gives the results of tasks that take the study."""
    edges = minor_edges(network)
    if not study.loci.trusts_lengths:
        reason = ages.UNTRUSTED if study.error_model.strengths.has_lengths else ages.NO_LENGTHS
        return (Age(tag, reason=ages.SAMPLES if study.loci.are_samples else reason) for tag in edges)
    return iter(run([task(_age, tag, network, edge, clock) for tag, edge in edges.items()]))
