"""Leaving out each species, sample or chromosome in turn. The same rule chooses again among the stored candidates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netsearch.graph.naming import event_of, minor_edges, unlike
from netsearch.loci import Loci
from netsearch.moves.edits import without
from netsearch.moves.skeleton import skeleton_of
from netsearch.network import Network
from netsearch.parts.chromosomes import chromosomes_of, large_chromosomes
from netsearch.parts.samples import samples_by_species
from netsearch.reconcile.subsets import Subsets, with_loci
from netsearch.regions.likelihood_search import region_decision
from netsearch.regions.planning import Planner
from netsearch.regions.study import Study
from netsearch.results import parts
from netsearch.results.parts import LeftOut
from netsearch.search.problem import Run, task
from netsearch.selection.admissibility import hybrids_of
from netsearch.selection.decision import Decision
from netsearch.selection.readings import SAME_EVENT, evidence_of, same_events
from netsearch.selection.rivals import reversals
from netsearch.selection.select import Selection


class Part(NamedTuple):
    kind: str
    name: str


_NOTHING = Part("", "")


def parts_of(loci: Loci, kind: str | None) -> list[Part]:
    samples = (loci.individuals[each] for own in samples_by_species(loci).values() for each in own)
    chromosomes = large_chromosomes(loci)
    found = {
        parts.SPECIES: tuple(dict.fromkeys(loci.whole_species)) * (len(loci.species) > 3 + loci.are_mostly_unrooted),
        parts.SAMPLES: samples,
        parts.CHROMOSOMES: chromosomes * (len(chromosomes) > 1),
    }
    return [Part(own, name) for own, names in found.items() if kind in (None, own) for name in names]


def loci_without(loci: Loci, part: Part, subsets: Subsets | None = None) -> Loci:
    if part.kind == parts.CHROMOSOMES:
        return with_loci(loci, chromosomes_of(loci) != part.name)
    names = (
        np.array(loci.individuals)
        if part.kind == parts.SAMPLES
        else np.array(loci.whole_species)[list(loci.species_of)]
    )
    return (subsets or Subsets(loci)).without(names == part.name) if part.kind else loci


def _study_without(study: Study, part: Part) -> Study:
    loci = loci_without(study.loci, part, study.subsets)
    error_model = study.error_model_of(loci)
    constraints = replace(study.constraints, outgroup=loci.outgroup_cluster * study.constraints.ignores_root)
    return replace(study, error_model=error_model, resolved=error_model.strengths.resolved(), constraints=constraints)


def _on(network: Network, taxa: Sequence[str]) -> Network:
    return skeleton_of(network, network.cluster_of(taxa), 0).part


def _counterpart(network: Network, tag: str, part: Network) -> int | None:
    """A reticulation's edge in a part of its network, unless the taxa that are left cannot show it."""
    skeleton, edge = skeleton_of(network, network.cluster_of(part.taxa), 0), minor_edges(network)[tag]
    own = (at for at, path in enumerate(skeleton.paths) if path[0] == edge)
    if network.edges[edge].child not in skeleton.nodes or (found := next(own, None)) is None:
        return None
    event = event_of(skeleton.part, found)
    edges = (each for node in part.hybrid_nodes for each in part.edges_above[node])
    return min(edges, key=lambda each: unlike(event_of(part, each), event), default=None)


class _Outcome(NamedTuple):
    outcome: str
    gamma: float | None = None
    z: float | None = None


def _outcome(decision: Decision, selection: Selection, start: Network, edge: int | None) -> _Outcome:
    """Of one reticulation edge of the start."""
    evidence, answer = evidence_of(decision.problem, start), selection.answer
    if edge is None or not answer or (own := start.node_keys[start.edges[edge].child]) not in evidence.readings:
        return _Outcome(parts.UNTESTABLE)
    theirs = evidence_of(decision.problem, network := answer.row.network)
    if (same := same_events(evidence, theirs, SAME_EVENT).get(own)) is None:
        return _Outcome(parts.GOES, z=round(min(each.overall.z for each in evidence.readings[own].statistics), 2))
    event, edges = event_of(start, edge), network.edges_above[hybrids_of(network)[same]]
    minor = network.major_and_minor(hybrids_of(network)[same])[1]
    keeps_course = bool(event_of(network, minor).recipient & event.recipient)
    likest = min(edges, key=lambda each: unlike(event_of(network, each), event)) if keeps_course else minor
    judgement = answer.judgements.get(same)
    z = judgement and round(judgement.event_z or judgement.of_weaker.overall.z, 2)
    return _Outcome(parts.STAYS if keeps_course else parts.TURNS, round(network.edges[likest].gamma or 0, 4), z)


def _judged(study: Study, part: Part, networks: list[Network], tags: list[str]) -> list[_Outcome]:
    """For some reticulations of the first network that have the same taxa around them. The others are its rivals."""
    study = _study_without(study, part)
    whole = _on(networks[0], study.loci.species)
    edges = [_counterpart(networks[0], tag, whole) for tag in tags]
    if (first := next((each for each in edges if each is not None), None)) is None:
        return [_Outcome(parts.UNTESTABLE)] * len(tags)
    planner = Planner(whole, study.subsets.rank, study.loci.outgroup_cluster)
    region = planner.region(planner.closely_around(whole.edges[first].child))
    decision = region_decision(study, region, 0, 0)
    problem, start = decision.problem, decision.starts[0]
    smaller = (without(start, edge) for edge in minor_edges(start).values())
    others = [*(_on(each, start.taxa) for each in networks[1:]), *smaller]
    starts = [*decision.starts, *reversals(problem, start), *map(problem.as_searched, others)]
    decision = replace(decision, starts=starts, climbs=False, is_rough=True)
    selection = decision.run()
    return [_outcome(decision, selection, start, _counterpart(networks[0], tag, start)) for tag in tags]


def _matters(study: Study, part: Part, leaves: int) -> bool:
    """Whether a region has the part."""
    if part.kind == parts.CHROMOSOMES:
        return True
    loci = study.loci
    if part.kind == parts.SPECIES:
        return any(leaves >> at & 1 for at, name in enumerate(loci.whole_species) if name == part.name)
    return bool(leaves >> loci.species_of[loci.individuals.index(part.name)] & 1)


def left_out(study: Study, networks: list[Network], wanted: list[Part], run: Run) -> Iterator[LeftOut]:
    """The first of the binary `networks` is the answer. With many species each event is judged in its own region."""
    best, regions = networks[0], dict[int, list[str]]()
    planner = Planner(best, study.subsets.rank, study.loci.outgroup_cluster)
    for tag, edge in minor_edges(best).items():
        regions.setdefault(planner.closely_around(best.edges[edge].child), []).append(tag)
    asked = {
        (part, leaves): part if _matters(study, part, leaves) else _NOTHING for part in wanted for leaves in regions
    }
    jobs = list(dict.fromkeys((part, leaves) for (_, leaves), part in asked.items()))
    found = dict(zip(jobs, run([task(_judged, part, networks, regions[leaves]) for part, leaves in jobs])))
    for (part, leaves), done in asked.items():
        yield from (LeftOut(*part, tag, *own) for tag, own in zip(regions[leaves], found[done, leaves]))
