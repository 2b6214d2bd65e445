"""The first look at a signal: the surrogate places it among all the branches that lie between its ends."""

from dataclasses import replace

from netsearch.assess.rules import RULES
from netsearch.assess.sifting import Sieve
from netsearch.criteria.likelihood import Likelihood
from netsearch.network import Network
from netsearch.noise.strength import Strengths
from netsearch.regions.planning import Region
from netsearch.regions.study import Study
from netsearch.search.problem import Problem

_LEAST_GAIN = 3.0  # log units: the backbone rests on all the taxa, and a few of them differ by less by chance


def scout(study: Study, region: Region, room: int) -> Network:
    """Mend the region's network, and add up to `room` reticulations that show in the asymmetry of quartets."""
    strengths, constraints = Strengths(study.loci_of(region)[0]), study.constraints_of(region)
    if strengths.loci.are_mostly_unrooted:
        constraints = replace(constraints, ignores_root=True, outgroup=region.outgroup)
    problem, start = Problem(Likelihood(strengths.resolved()), study.effort, constraints, study.budget), region.start
    known = [start.clusters[node] for node in start.hybrid_nodes]
    sieve = Sieve(problem, strengths, RULES["confirmed"], study.settings.species, known, knows_artefacts=False)
    mended = problem.surrogate.climb(problem.as_searched(start), study.effort.radius, least_gain=_LEAST_GAIN).network
    return sieve.signals(sieve.with_hidden_signals(mended, start.reticulations + room)).network
