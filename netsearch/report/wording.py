"""Putting a result's sentences into it, with the user's names for clades. A search and its checkpoint know neither."""

from dataclasses import replace
from functools import partial

from netsearch.basics import messages
from netsearch.basics.phrases import some
from netsearch.graph.naming import side_of
from netsearch.graph.structure import Clades
from netsearch.graph.wording import edge_name
from netsearch.network import Network, with_clades
from netsearch.report.doubts import inadmissible_reason, refusal_reason
from netsearch.report.rivals import changes, described
from netsearch.results.inference import Cost, Inference
from netsearch.results.score import Score
from netsearch.results.support import Support


def _warn_of_broken(network: Network) -> None:
    sides = {side_of(network, each) for each in network.major_clusters}
    if broken := [name for group, name in network.clade_names.items() if side_of(network, group) not in sides]:
        messages.NO_SUCH_CLADE.say(clades=some(broken))


def _support(support: Support | None, best: Network) -> Support | None:
    if not support:
        return None
    rivals = described(
        best, (replace(each, network=with_clades(each.network, best.clades)) for each in support.networks[1:])
    )
    refused = tuple(replace(each, reason=inadmissible_reason(each.verdict, each.name)) for each in support.refused)
    return replace(support, networks=(support.networks[0], *rivals), refused=refused)


def in_words(result: Inference, clades: Clades) -> Inference:
    named, threshold = partial(with_clades, clades=clades), result.threshold or 0

    def entry(score: Score) -> Score:
        return replace(score, network=named(score.network))

    def cost(found: Cost) -> Cost:
        pairs = tuple((named(held), named(free)) for held, free in found.changes)
        return replace(
            found, changes=pairs, differences=tuple(dict.fromkeys(each for pair in pairs for each in changes(*pair)))
        )

    best = entry(result.best)
    _warn_of_broken(best.network)
    lengths = ((at, edge.length) for at, edge in enumerate(best.network.edges) if edge.length in (0, result.max_length))
    return replace(
        result,
        best=best,
        by_reticulations=tuple(map(entry, result.by_reticulations)),
        support=_support(result.support, best.network),
        regions=tuple(replace(each, support=_support(each.support, each.network)) for each in result.regions),
        refused=tuple(
            replace(each, network=named(each.network), reason=refusal_reason(each._judgement, threshold))
            for each in result.refused
        ),
        constraints=tuple(map(cost, result.constraints)),
        lengths_at_bound=tuple(f"{edge_name(best.network, at)} is {length:g}" for at, length in lengths),
    )
