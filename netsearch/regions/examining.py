"""A region under the criterion: the search, the rule and the evidence, as for data that are one region."""

import math
from dataclasses import replace
from typing import NamedTuple

from netsearch.analysis.analysis import Analysis
from netsearch.analysis.evidence import refusal
from netsearch.analysis.replicates import replicates
from netsearch.assess.choosing import Chosen
from netsearch.assess.support import Support
from netsearch.assess.verdicts import threshold_for
from netsearch.criteria.base import LocusRows
from netsearch.formats.storing import storable
from netsearch.loci import Loci
from netsearch.moves.edits import without
from netsearch.moves.neighbours import vanished_edge
from netsearch.moves.semidirected import root_sides, rooted_near
from netsearch.network import Network
from netsearch.regions.planning import Region
from netsearch.regions.study import Study
from netsearch.report.results import Refused, Reticulation, Score
from netsearch.search.finishing import finish
from netsearch.search.problem import Problem
from netsearch.search.runner import InProcess, JournalRunner


@storable
class Examined(NamedTuple):
    """`reticulations` are those that the region judged. There is no `best` if its network was too costly."""

    best: Score | None
    support: Support | None
    reticulations: tuple[Reticulation, ...]
    refused: tuple[Refused, ...]
    networks_scored: int
    too_costly: int


def region_analysis(study: Study, region: Region, room: int, root: int, seeks_root: bool = False) -> Analysis:
    treatment, start = study.treatment_of(study.loci_of(region)[0]), region.start
    constraints, start = study.constraints_of(region), rooted_near(start, root) if root else start
    if root and not seeks_root and region.outgroup in root_sides(start):  # the root lies beyond the region
        constraints = replace(constraints, ignores_root=True, outgroup=region.outgroup)
    problem = replace(study.problem(treatment, constraints), effort=study.effort.from_a_good_start)
    peeled = constraints.peeled(start)
    starts = [problem.surrogate.fit(problem.as_searched(each)).network for each in peeled]
    runner, most = JournalRunner(InProcess(problem)), start.reticulations + room
    return Analysis(replace(study.settings, top=1), treatment, problem, runner, starts, most)


def _chosen(analysis: Analysis, may_change: bool) -> Chosen:
    """The start stands until a rival is shown to be better, unless the number of reticulations changes.

    Beside an artefact no rival can be judged, so there the search decides.
    """
    start = analysis.starts[0]
    for count in range(analysis.most + 1) if may_change else ():
        analysis.search(count, may_give_up=count > start.reticulations)
    if may_change and analysis.runner.state.best(0):
        chosen = analysis.chooser.choose(analysis.searched(analysis.most))
        is_like = chosen.network.reticulations == start.reticulations and not chosen.artefacts
        if analysis.problem.constraints.are_met(chosen.network):
            return chosen._replace(network=start) if is_like and analysis.finalists.is_acceptable(start) else chosen
    return Chosen(start, [], {}, [])


def _finished(analysis: Analysis, chosen: Chosen) -> tuple[Score | None, Chosen]:
    """Once fitted in full a network must pass the rule again, and otherwise goes without the edge that fails."""
    problem, sieve = analysis.problem, analysis.sieve
    if not (found := finish(problem, chosen.network)):
        return None, chosen
    if (edge := vanished_edge(found.network)) is None:
        judged = sieve.judgements(found.network) if sieve.rule.needs_evidence else []
        if not (failed := next((each for each in judged if not each.is_accepted), None)):
            return analysis.finalists.as_score(found), chosen
        edge, chosen = (
            failed.minor if failed.is_artefact else failed.weaker,
            chosen._replace(refused=[*chosen.refused, failed]),
        )
    return _finished(analysis, chosen._replace(network=problem.as_searched(without(found.network, edge))))


def examine(study: Study, region: Region, room: int, lead: float, root: int) -> Examined:
    """It may gain `room` reticulations. A rival must `lead` by so many standard errors; if infinite, none is sought.

    For unrooted trees `root` has the leaves on one side of the likeliest root. Where several reticulations are seen
    only in part, one more would just make up for what is not seen of those, and at the highest cost.
    """
    analysis = region_analysis(study, region, room * (len(region.trusted) < 2), root)
    best, chosen = _finished(analysis, _chosen(analysis, may_change=math.isfinite(lead)))
    support, reticulations, sieve = None, tuple[Reticulation, ...](), analysis.sieve
    if best:
        best, _, support, _ = analysis.weigh(best, chosen, lead)
        reticulations = analysis.evidence.reticulations(best)
    # Every region has a best further reticulation. It is worth telling of if it would have passed on these taxa alone.
    alone = threshold_for(len(region.tips), sieve.rule.is_alone)
    told = (each for each in chosen.refused if each.is_artefact or each.of_weaker.overall.z >= alone)
    refused = tuple(refusal(each, sieve.threshold, analysis.problem.criterion) for each in told)
    scored, too_costly = len(analysis.runner.state.seen), analysis.too_costly + (best is None)
    return Examined(best, support, reticulations, refused, scored, too_costly)


def likeliest_root(study: Study, region: Region, root: int) -> int:
    """The leaves on the smaller side of it, for unrooted trees. The search starts from those of `root`."""
    analysis = region_analysis(study, region, 0, root, seeks_root=True)
    analysis.search(analysis.most, may_give_up=False)
    best = analysis.runner.state.best(analysis.most)
    return min(root_sides(best.network), key=int.bit_count) if best and best.network else root


def _problem(study: Study, region: Region, loci: Loci) -> Problem:
    return study.problem(study.treatment_of(loci), study.constraints_of(region))


def resample(study: Study, region: Region, network: Network, refused: tuple[Refused, ...]) -> list[list[Network]]:
    """For each bootstrap replicate, the networks that win it."""
    problem = _problem(study, region, study.loci_of(region)[0])
    return replicates(
        problem, JournalRunner(InProcess(problem)), study.settings, [problem.as_searched(network)], refused
    )


def trace(study: Study, region: Region, network: Network) -> LocusRows:
    """With a row for each of all the loci, which is empty if the locus tells nothing of the region."""
    loci, are_telling = study.loci_of(region)
    traced = _problem(study, region, loci).criterion.tracer().trace(network, study.budget)
    rows = iter(traced.rows)
    return traced._replace(rows=[next(rows) if tells else {} for tells in are_telling.tolist()])
