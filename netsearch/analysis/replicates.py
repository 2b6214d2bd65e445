"""Running the replicates of a bootstrap, and putting what they say into a result."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from netsearch.analysis.settings import Settings
from netsearch.assess import bootstrap
from netsearch.assess.support import tested_clades, with_support
from netsearch.basics.fingerprints import fingerprint
from netsearch.network import Network
from netsearch.reconcile.resampling import Units
from netsearch.report.results import Bootstrap, Inference, Refused
from netsearch.search.problem import Problem, task
from netsearch.search.runner import JournalRunner


def replicates(
    problem: Problem, runner: JournalRunner, settings: Settings, rivals: list[Network], refused: Sequence[Refused]
) -> list[list[Network]]:
    """A replicate needs room for the artefacts, or they would take the places of the reticulations."""
    rivals = [problem.as_searched(each.network) for each in refused if each._is_artefact][:1] or rivals
    batch, blocks = fingerprint([rival.key for rival in rivals]), Units(problem.loci).tag
    named = {
        f"replicate {batch} {index}{blocks}": task(bootstrap.replicate, rivals, settings.seed, index)
        for index in range(settings.bootstrap)
    }
    return runner.once(named, save_each=True)


def with_bootstrap(result: Inference, tally: bootstrap.Tally, networks: list[Network], outgroup: int) -> Inference:
    best, events = result.best.network, []
    for event in result.reticulations:
        percentages = asdict(tally.events[event.name])
        events.append(replace(event, bootstrap_interval=percentages.pop("interval"), support=percentages))
    set_aside = {(each.reticulation.recipient, each.reticulation.donor) for each in result.refused if each._is_artefact}
    summary = Bootstrap(
        replicates=len(networks),
        clades={best.names(each): tally.clades[each] for each in tested_clades(best, outgroup)},
        rival_clades={best.names(cluster): value for cluster, value in tally.rival_clades.items()},
        rival_reticulations={
            ends: value
            for event, value in tally.rival_events.items()
            if (ends := (best.names(event.recipient), best.names(event.donor))) not in set_aside
        },
        networks=tuple(networks),
    )
    supported = with_support(best, summary.clades, {tag: each.edge for tag, each in tally.events.items()})
    return replace(result, best=replace(result.best, network=supported), reticulations=tuple(events), bootstrap=summary)
