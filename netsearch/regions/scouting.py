"""The first look at a signal: the surrogate places it among all the branches that lie between its ends."""

from dataclasses import replace
from typing import NamedTuple

from netsearch.analysis.evidence import refusal
from netsearch.assess.rules import RULES
from netsearch.assess.sifting import Sieve
from netsearch.criteria.likelihood import Likelihood
from netsearch.formats.storing import storable
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.regions.planning import Region
from netsearch.regions.study import Study
from netsearch.report.results import Refused
from netsearch.search.problem import Problem


@storable
class Scouted(NamedTuple):
    network: Network
    refused: tuple[Refused, ...] = ()


def scout(study: Study, region: Region, room: int) -> Scouted:
    """Mend the region's network, and add up to `room` reticulations that pass the rule by their asymmetry."""
    strengths, constraints = Strengths(study.loci_of(region)[0]), study.constraints_of(region)
    if strengths.loci.are_mostly_unrooted:
        constraints = replace(constraints, ignores_root=True, outgroup=region.outgroup)
    # What tells one donor from the next are the triples that reach along the whole cycle.
    problem = Problem(Likelihood(strengths.resolved()), study.effort, constraints, study.budget, favours_near=False)
    start = region.start
    sieve = Sieve(problem, strengths, RULES["confirmed"], study.settings.species)
    mended = problem.surrogate.climb(problem.as_searched(start), study.effort.radius).network
    network = sieve.with_hidden_signals(sieve.signals(mended).network, start.reticulations + room)
    network, refused = sieve.without_artefacts(network) if study.settings.rule.needs_evidence else (network, [])
    artefacts = tuple(refusal(each, sieve.threshold, problem.criterion) for each in refused if each.is_artefact)
    # Where there is only a tree, the backbone's rests on more taxa than this one.
    return Scouted(network if network.reticulations or start.reticulations else start, artefacts)
