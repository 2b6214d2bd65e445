"""A region under the criterion: the search, the rule and the evidence, as for data that are one region."""

import math
from dataclasses import replace
from typing import NamedTuple

from netsearch.analysis.analysis import Analysis
from netsearch.analysis.evidence import refusal
from netsearch.analysis.replicates import replicates
from netsearch.assess.choosing import Chosen
from netsearch.assess.sifting import Judgement
from netsearch.assess.support import Support
from netsearch.assess.verdicts import threshold_for
from netsearch.criteria.base import LocusRows
from netsearch.formats.storing import storable
from netsearch.graph.naming import event_of, minor_edges
from netsearch.moves.edits import without
from netsearch.moves.semidirected import rooted_near
from netsearch.network import Network
from netsearch.regions.planning import Region
from netsearch.regions.study import Study
from netsearch.report.results import Refused, Reticulation, Score
from netsearch.search.problem import Problem
from netsearch.search.runner import InProcess, JournalRunner


@storable
class Examined(NamedTuple):
    """`reticulations` are those that the region judged. There is no `best` if every network was too costly.

    The `artefacts` are still in it. They stay until the search ends, or they would be found again in other guises.
    """

    best: Score | None
    support: Support | None
    reticulations: tuple[Reticulation, ...]
    refused: tuple[Refused, ...]
    artefacts: tuple[Refused, ...]
    networks_scored: int
    too_costly: int


def _peeled(network: Network, trusted: tuple[int, ...]) -> list[Network]:
    """The network, and what is left as its minor edges are taken away, the trusted ones last."""
    found = [network]
    while edges := minor_edges(network := found[-1]).values():
        found.append(without(network, min(edges, key=lambda edge: event_of(network, edge).recipient in trusted)))
    return found


def _analysis(study: Study, region: Region, room: int, root: int) -> Analysis:
    treatment = study.treatment_of(study.loci_of(region)[0])
    problem, start = study.problem(treatment, study.constraints_of(region)), region.start
    peeled = _peeled(rooted_near(start, root) if root else start, region.trusted)
    starts = [problem.surrogate.fit(problem.as_searched(each)).network for each in peeled]
    runner, most = JournalRunner(InProcess(problem)), start.reticulations + room
    return Analysis(replace(study.settings, top=1), treatment, problem, runner, starts, most, region.trusted)


def _keeps(network: Network, recipients: tuple[int, ...]) -> bool:
    return {network.clusters[node] for node in network.hybrid_nodes}.issuperset(recipients)


def _chosen(analysis: Analysis, may_change: bool) -> Chosen:
    """Unless the number of reticulations changes, the start stands, until a rival is shown to be better."""
    start, sieve = analysis.starts[0], analysis.sieve
    for count in range(analysis.most + 1) if may_change else ():
        analysis.search(count, may_give_up=count > start.reticulations)
    if may_change and analysis.runner.state.best(0):
        chosen = analysis.chooser.choose(analysis.searched(analysis.most))
        is_other = chosen.network.reticulations != start.reticulations or not analysis.finalists.is_acceptable(start)
        if _keeps(chosen.network, tuple(analysis.trusted)):
            return chosen if is_other else chosen._replace(network=start)
    network, refused = sieve.without_artefacts(start) if sieve.rule.needs_evidence else (start, [])
    return Chosen(network, refused, {}, [])


def _finished(analysis: Analysis, chosen: Chosen) -> tuple[Score | None, Chosen]:
    """Once fitted in full a network must pass the rule again, and otherwise goes without what fails."""
    finalists, sieve = analysis.finalists, analysis.sieve
    for network in _peeled(chosen.network, tuple(analysis.trusted)):
        for found in finalists.finish([network]):
            if finalists.is_acceptable(found.network) or not found.reticulations:
                return found, chosen
            failed = [each for each in sieve.judgements(found.network) if not each.is_accepted]
            smaller = analysis.problem.as_searched(without(found.network, failed[0].weaker if failed else 0))
            return _finished(analysis, chosen._replace(network=smaller, refused=chosen.refused + failed[:1]))
    return None, chosen


def examine(study: Study, region: Region, room: int, lead: float, root: int) -> Examined:
    """It may gain `room` reticulations. A rival must `lead` by so many standard errors; if infinite, none is sought.

    An artefact then goes too. For unrooted trees `root` has the leaves on one side of the likeliest root.
    """
    analysis, is_last = _analysis(study, region, room, root), math.isinf(lead)
    (sieve := analysis.sieve).knows_artefacts = is_last
    best, chosen = _finished(analysis, _chosen(analysis, may_change=not is_last))
    support, reticulations, artefacts = None, tuple[Reticulation, ...](), list[Judgement]()
    if best:
        best, _, support, _ = analysis.weigh(best, chosen, lead)
        sieve.knows_artefacts = True
        reticulations = analysis.evidence.reticulations(best)
        artefacts = [each for each in sieve.judgements(best.network) if each.is_artefact and sieve.rule.needs_evidence]
    # Every region has a best further reticulation. It is worth telling of if it would have passed on these taxa alone.
    alone = threshold_for(len(region.tips), sieve.rule.is_alone)
    told = (each for each in chosen.refused if each.is_artefact or each.of_weaker.overall.z >= alone)
    refused, kept = (
        tuple(refusal(each, sieve.threshold, analysis.problem.criterion) for each in own) for own in (told, artefacts)
    )
    return Examined(best, support, reticulations, refused, kept, len(analysis.runner.state.seen), analysis.too_costly)


def _problem(study: Study, region: Region) -> Problem:
    return study.problem(study.treatment_of(study.loci_of(region)[0]), study.constraints_of(region))


def resample(study: Study, region: Region, examined: Examined) -> list[list[Network]]:
    """For each bootstrap replicate, the networks that win it."""
    assert examined.best
    problem = _problem(study, region)
    rivals = [problem.as_searched(examined.best.network)]
    return replicates(problem, JournalRunner(InProcess(problem)), study.settings, rivals, examined.refused)


def trace(study: Study, region: Region, network: Network) -> LocusRows:
    """With a row for each of all the loci, which is empty if the locus tells nothing of the region."""
    traced = _problem(study, region).criterion.tracer().trace(network, study.budget)
    rows = iter(traced.rows)
    return traced._replace(rows=[next(rows) if tells else {} for tells in study.loci_of(region)[1].tolist()])
