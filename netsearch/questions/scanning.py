"""Where is there signal? One reticulation colours many cells of the heat map, so the pair behind them is named."""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from netsearch.graph.naming import Event, event_of
from netsearch.moves.displayed import major_tree
from netsearch.moves.neighbours import events_of
from netsearch.network import Network, with_clades
from netsearch.regions.draft import Draft
from netsearch.regions.rounds import Rounds, votes_on
from netsearch.regions.sharing import Cell, sharing_of, signal_of, unplaced
from netsearch.regions.study import Study
from netsearch.results.questions import Scan, Sharing
from netsearch.search.runner import JournalRunner, silently


def _cell(sharing: Sharing, event: Event) -> Cell:
    """For the branches that are most like an event's ends: the nearest cell along its cycle that has a signal.

    Their own cells only test the first fork above each, which shows little if it is near the next.
    """
    clusters = sharing.tree.clusters[:-1]
    ends = tuple(min(range(len(clusters)), key=lambda node: (clusters[node] ^ end).bit_count()) for end in event)
    paths = [[node for node, own in enumerate(clusters) if not clusters[end] & ~own] for end in ends]
    steps = zip_longest(*([(node, other) for node in path] for path, other in zip(paths, ends[::-1])))
    cells = [max((float(np.nan_to_num(sharing.z[each])), each) for each in step if each) for step in steps]
    z, place = next((each for each in cells if each[0] >= sharing.threshold), cells[0])
    return Cell(z, float(np.nan_to_num(sharing.excess[place])), Event(*(clusters[node] for node in ends)))


def _placed(sharing: Sharing, start: Network, scouted: Network, outgroup: int) -> Iterator[Cell]:
    """For each new reticulation, the edge that the tree lacks, which is the one that shows.

    Sharing with the outgroup is also sharing between two others, so there the heat map is left to decide.
    """
    for hybrid in scouted.hybrid_nodes:
        events = {event_of(scouted, edge) for edge in scouted.edges_above[hybrid]} - set(events_of(start))
        if events and (cell := max(_cell(sharing, each) for each in events)).z >= sharing.threshold:
            yield from [cell] * (not cell.event.donor & outgroup)


def scanned(study: Study, given: Network | None, runner: JournalRunner) -> Scan:
    """Unless a binary network is `given`, it is on a tree from distances, with each hybrid beside its major parent."""
    outgroup = study.loci.outgroup_cluster
    draft = Draft(study, given or study.distance_tree, outgroup)
    start = Rounds(draft, runner, silently).scout_signals()
    shown = start if given else major_tree(draft.network)
    sharing = sharing_of(study, votes_on(shown, runner))
    refused = (each.reticulation for outcome in draft.outcomes for each in outcome.result.refused)
    artefacts = {Event(*map(shown.cluster_of, (each.recipient, each.donor))): each.verdict for each in refused}
    cells = sorted(set(_placed(sharing, start, draft.network, outgroup)), reverse=True)
    cells += unplaced(sharing, [*artefacts, *(each.event for each in cells)], outgroup)
    set_aside = (signal_of(sharing, _cell(sharing, event), verdict) for event, verdict in artefacts.items())
    bare = shown.without_parameters()
    return Scan(
        with_clades(given or draft.presented(bare), study.loci.clades),
        tuple(signal_of(sharing, each) for each in sorted(cells, reverse=True)),
        tuple(dict.fromkeys(each for each in set_aside if each.z >= sharing.threshold)),
        sharing,
    )
