"""A second, younger mode of divergence, as gene flow between sisters or amid much sorting leaves.

No asymmetry backs it, and uneven rates can imitate it. So it is only listed, and never adds a reticulation.
"""

from itertools import chain

from netsearch.evidence.lengths import Lengths
from netsearch.evidence.trios import Forks, Trio
from netsearch.moves.neighbours import events_of
from netsearch.network import Network
from netsearch.regions.study import Study
from netsearch.results.questions import YoungerMode
from netsearch.results.statistics import OUTFLOW, SISTERS
from netsearch.search.problem import Run, task

_LEAST_SHARE = 0.2  # a smaller one can take up whatever a tree fits badly
# In log units, and log units a locus. docs/trust.md says how they were set.
_BY_CHANCE, _MISFIT = 9.0, {OUTFLOW: 0.06, SISTERS: 0.02}
_LEAST_LEAN = 1.28  # the z with which the young loci must prefer one sister; a misfit prefers neither
_LEAST_TRUST, _TRIOS_PER_TASK = 0.5, 4


def younger_mode(lengths: Lengths, network: Network, trio: Trio) -> YoungerMode | None:
    if lengths.trust(trio) < _LEAST_TRUST:
        return None
    tree = lengths.tree(trio)
    needs = {history: _BY_CHANCE + each * float(tree.model.counts.sum()) for history, each in _MISFIT.items()}
    fits = ((tree.with_flow(history, history == OUTFLOW, _LEAST_SHARE), each) for history, each in needs.items())
    best, needed = max(fits, key=lambda each: each[0].value - each[1])
    if (gain := best.value - tree.value) < needed:
        return None
    other, sister, third = trio
    if not (are_sisters := best.model.history == SISTERS):
        if abs(lean := lengths.units.z(lengths.bets(best))) < _LEAST_LEAN:
            return None
        other, sister = third, sister if lean > 0 else other
    figures = round(float(best.times.share), 3), round(gain, 1), round(needed, 1)
    return YoungerMode(network.names(other), network.names(sister), *figures, are_sisters)


def _of_trios(study: Study, network: Network, trios: list[Trio]) -> list[YoungerMode | None]:
    assert study.lengths
    return [younger_mode(study.lengths, network, trio) for trio in trios]


def younger_modes(study: Study, network: Network, run: Run) -> tuple[YoungerMode, ...]:
    """At the forks of a binary network whose three branches no reticulation touches, the strongest first."""
    recipients = [event.recipient for event in events_of(network)]

    def is_untouched(trio: Trio) -> bool:
        together = trio.other | trio.sister | trio.third
        return all(each & together in (0, together) for each in recipients)

    trios = list(filter(is_untouched, Forks(network, study.loci.outgroup_cluster).with_aunts()))
    batch = [
        task(_of_trios, network, trios[start : start + _TRIOS_PER_TASK])
        for start in range(0, len(trios), _TRIOS_PER_TASK)
    ]
    return tuple(sorted(filter(None, chain.from_iterable(run(batch))), key=lambda each: each.needed - each.gain))
