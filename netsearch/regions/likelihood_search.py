"""A region under the criterion: the same loop as for all the species, on a few."""

import math
from dataclasses import replace
from typing import NamedTuple

from netsearch.criteria.base import LocusRows
from netsearch.evidence.verdicts import threshold_for
from netsearch.loci import Loci
from netsearch.moves.semidirected import root_sides, rooted_near
from netsearch.network import Network
from netsearch.regions.planning import Region
from netsearch.regions.study import Study
from netsearch.results.events import Event
from netsearch.results.inference import Refused, Reticulation
from netsearch.results.score import Score
from netsearch.results.support import Support
from netsearch.search.problem import Problem
from netsearch.search.runner import InProcess, JournalRunner
from netsearch.selection.bootstrap import replicates
from netsearch.selection.decision import Decision
from netsearch.selection.finding import finding_of
from netsearch.selection.terms import Incumbent


class Examined(NamedTuple):
    """`reticulations` and `events` are those that the region judged. There is no `best` if it was too costly."""

    best: Score | None
    networks_scored: int
    too_costly: int
    support: Support | None = None
    reticulations: tuple[Reticulation, ...] = ()
    events: tuple[Event, ...] = ()
    refused: tuple[Refused, ...] = ()


def region_decision(study: Study, region: Region, room: int, root: int, seeks_root: bool = False) -> Decision:
    error_model, start = study.error_model_of(study.loci_of(region)[0]), region.start
    constraints, start = study.constraints_of(region), rooted_near(start, root) if root else start
    if root and not seeks_root and region.outgroup in root_sides(start):  # the root lies beyond the region
        constraints = replace(constraints, ignores_root=True, outgroup=region.outgroup)
    problem = replace(study.problem(error_model, constraints), effort=study.effort.from_a_good_start)
    starts = [problem.surrogate.fit(problem.as_searched(each)).network for each in constraints.peeled(start)]
    settings = replace(study.settings, top=0, limit=None)
    return Decision(problem, settings, JournalRunner(InProcess(problem)), starts, start.reticulations + room)


def examine(study: Study, region: Region, room: int, lead: float, root: int) -> Examined:
    """It may gain `room` reticulations. A rival must `lead` by so many standard errors; if infinite, none is sought.

    For unrooted trees `root` has the leaves on one side of the likeliest root. Where several reticulations are seen
    only in part, one more would just make up for what is not seen of those, and at the highest cost.
    """
    decision = region_decision(study, region, room * (len(region.trusted) < 2 and math.isfinite(lead)), root)
    decision = replace(decision, incumbent=Incumbent(decision.starts[0].key, lead), climbs=math.isfinite(lead))
    if not (selection := decision.run()).answer:
        return Examined(None, len(decision.table.seen), len(decision.table.too_costly) or 1)
    found = finding_of(decision, selection)
    # Every region has a best further reticulation. It is worth telling of if it would have passed on these taxa alone.
    alone = threshold_for(len(region.tips), decision.terms.rule.is_alone)
    told = tuple(each for each in found.refused if each._is_artefact or (each.reticulation.asymmetry_z or 0) >= alone)
    return Examined(
        found.best, found.networks_scored, found.too_costly, found.support, found.reticulations, found.events, told
    )


def likeliest_root(study: Study, region: Region, root: int) -> int:
    """The leaves on the smaller side of it, for unrooted trees. The search starts from those of `root`."""
    decision = region_decision(study, region, 0, root, seeks_root=True)
    best = decision.search.finished(decision.most).best(decision.most)
    return min(root_sides(best.network), key=int.bit_count) if best else root


def _problem(study: Study, region: Region, loci: Loci) -> Problem:
    return study.problem(study.error_model_of(loci), study.constraints_of(region))


def resample(study: Study, region: Region, network: Network) -> list[list[Network]]:
    """For each bootstrap replicate, the networks that win it."""
    problem = _problem(study, region, study.loci_of(region)[0])
    return replicates(problem, JournalRunner(InProcess(problem)), study.settings, network)


def trace(study: Study, region: Region, network: Network) -> LocusRows:
    """With a row for each of all the loci, which is empty if the locus tells nothing of the region."""
    loci, are_telling = study.loci_of(region)
    traced = _problem(study, region, loci).criterion.tracer().trace(network, study.budget)
    rows = iter(traced.rows)
    return traced._replace(rows=[next(rows) if tells else {} for tells in are_telling.tolist()])
