"""Putting the user's names for clades into a result. A search and its checkpoint know none, so they may change."""

from dataclasses import replace
from functools import partial

from netsearch.analysis.evidence import lengths_at_bound
from netsearch.basics import messages
from netsearch.basics.phrases import some
from netsearch.graph.naming import side_of
from netsearch.graph.structure import Clades
from netsearch.network import Network, with_clades
from netsearch.report.results import Inference, Score
from netsearch.report.rivals import described


def _warn_of_broken(network: Network) -> None:
    sides = {side_of(network, each) for each in network.major_clusters}
    if broken := [name for group, name in network.clade_names.items() if side_of(network, group) not in sides]:
        messages.NO_SUCH_CLADE.say(clades=some(broken))


def with_clade_names(result: Inference, clades: Clades, longest: float) -> Inference:
    if not clades:
        return result
    named = partial(with_clades, clades=clades)

    def entry(score: Score) -> Score:
        return replace(score, network=named(score.network))

    best, support = entry(result.best), result.support
    _warn_of_broken(best.network)
    if support:
        rivals = described(best.network, (replace(each, network=named(each.network)) for each in support.networks[1:]))
        support = replace(support, networks=(support.networks[0], *rivals))
    return replace(
        result,
        best=best,
        by_reticulations=tuple(map(entry, result.by_reticulations)),
        support=support,
        refused=tuple(replace(each, network=named(each.network)) for each in result.refused),
        constraints=tuple(
            replace(each, changes=tuple((named(held), named(free)) for held, free in each.changes))
            for each in result.constraints
        ),
        lengths_at_bound=lengths_at_bound(best.network, longest),
    )
