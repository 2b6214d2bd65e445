"""Events in words: who is admixed, from where, by how much, and which of that is settled."""

from collections import Counter
from collections.abc import Iterator

from netsearch.basics.phrases import listed, whole_percent
from netsearch.criteria.table import criterion_class
from netsearch.evidence.verdicts import joins_the_same, may_be_more_bias
from netsearch.formats.spreadsheets import tsv_text
from netsearch.graph.naming import minor_edges
from netsearch.graph.wording import donor_lineage, lineage, members, receiver, source
from netsearch.network import Network
from netsearch.report import words
from netsearch.report.part_words import disagreement_sentence
from netsearch.results.events import FIRM, FIRM_SUPPORT, Event, Placement
from netsearch.results.inference import Inference, Reticulation, is_misfit, reticulation_of
from netsearch.results.statistics import LENGTHS

_LISTED, _WIDE_INTERVAL = 3, 0.35


def likely_placements(event: Event) -> list[Placement]:
    """The answer's own, and the best others until they hold nearly all the event's support."""
    kept, held = list[Placement](), 0.0
    for each in sorted(event.placements, key=lambda each: not each.chosen):
        kept += [each] * (not kept or 100 * held < FIRM_SUPPORT * (event.support or 0))
        held += each.support or 0
    return kept


def _amount(result: Inference, own: Reticulation) -> str:
    if own.gamma is None or not criterion_class(result.criterion).fits_parameters:
        return "genes"
    interval = f"95% interval {words.interval_text(own.interval, own.gamma)}" if own.interval else "no interval"
    return f"{words.percent(own.gamma)} of its genome ({interval})"


def flow(result: Inference, event: Event) -> str:
    """The answer's own placement."""
    network, own = result.best.network, reticulation_of(result, event)
    edge = minor_edges(network)[own.name]
    return f"{receiver(network, edge)} received {_amount(result, own)} from {source(network, edge)}"


def _origin(network: Network, placement: Placement) -> str:
    donor, recipient = network.cluster_of(placement.donor), network.cluster_of(placement.recipient)
    return (
        f"an unsampled lineage from above {lineage(network, donor | recipient)}"
        if placement.unsampled
        else donor_lineage(network, donor)
    )


def _flow_of(network: Network, placement: Placement) -> str:
    recipient = lineage(network, network.cluster_of(placement.recipient))
    return f"into {recipient} from {_origin(network, placement)} ({whole_percent(placement.support or 0)}%)"


def claim(result: Inference, event: Event) -> str:
    """As much as is settled."""
    network, likely = result.best.network, likely_placements(event)
    if not likely[1:]:
        return flow(result, event)
    if "recipient" in event.settled:
        who = receiver(network, minor_edges(network)[event.reticulation])
        return f"{who} is admixed, with {_amount(result, reticulation_of(result, event))} from a second parent"
    involved = {name for each in likely for name in each.recipient + each.donor * (not each.unsampled)}
    among = "among or into" if any(each.unsampled for each in likely) else "among"
    return f"there was gene flow {among} {members(network, network.cluster_of(involved))}"


def headline(result: Inference, event: Event) -> str:
    support = "" if event.support is None else f", support {whole_percent(event.support)}%"
    return f"{event.grade.capitalize()} ({event.reticulation}{support}): {claim(result, event)}."


def _doubts(result: Inference, event: Event) -> Iterator[str]:
    network, (first, *others) = result.best.network, likely_placements(event)
    more = f"; and {len(others) + 1 - _LISTED} more" * (len(others) >= _LISTED)
    if others and "recipient" in event.settled:
        donors = [
            f"{_origin(network, each)} ({whole_percent(each.support or 0)}%)" for each in [first, *others][:_LISTED]
        ]
        yield f"The donor is not settled: {'; '.join(donors)}{more}."
    elif others:
        open_ = "Its direction is" if "direction" not in event.settled else "Its recipient is"
        rivals = [_flow_of(network, each) for each in others[: _LISTED - 1]]
        own = f"In the network ({whole_percent(first.support or 0)}%), {flow(result, event)}."
        yield f"{open_} not settled. {own} Or else genes went {'; or '.join(rivals)}{more}."
    if event.lengths_favour:
        yield f"The branch lengths clearly favour {event.lengths_favour}, so its direction is open."
    if event.rests_on:
        yield f"It rests on {listed(event.rests_on)}: without that the quartets do not show it."
    for each in (each for each in result.disagreements if event.reticulation in each.reticulations):
        yield f"{disagreement_sentence(each)} So its direction is not settled, whatever its support."
    if is_misfit(result, event):
        yield "The test of fit rejects the network around it, so its direction is not settled, whatever its support."


def details(result: Inference, event: Event) -> list[str]:
    own = reticulation_of(result, event)
    is_count = own.gamma is not None and not criterion_class(result.criterion).fits_parameters
    counted = (
        f"In the cheapest histories {words.percent(own.gamma or 0)} of its lineages go that way, "
        "which is a count and no estimate of its share of the genome."
    )
    is_wide = bool(own.interval and own.interval[1] - own.interval[0] > _WIDE_INTERVAL)
    set_aside = (each.reticulation.verdict for each in result.refused)
    evidence = (
        words.verdict_sentence(own, event.asymmetry_z, event.carried_by),
        words.evidence_sentence(result.criterion, own),
        "The share is from the lengths too." * (own.share_from == LENGTHS),
        "The data hardly tell how much." * is_wide,
        "Its share cannot be told from what errors in the gene trees could give."
        * (own._may_be_nothing and event.carried_by != LENGTHS),
        "Errors in these gene trees gave another signal, and may have given this one: its loci are no younger."
        * (event.grade != FIRM and may_be_more_bias(own.distance_ratio, set_aside)),
        f"{' and '.join(own.mixed_samples)} are all but identical in its loci, as they would be in a mixed sample."
        * bool(own.mixed_samples),
        "It lies between the ends of another event, so windows that blend that one's two histories may give it. "
        "Shorter windows would settle it." * event.may_be_blend,
    )
    lines = [" ".join(_doubts(result, event)), counted * is_count, " ".join(filter(None, evidence))]
    return list(filter(None, lines))


def unexplained_sentences(result: Inference) -> Iterator[str]:
    network = result.best.network
    told = [(each.reticulation.recipient, each.reticulation.donor) for each in result.refused]
    for each in (each for each in result.unexplained if not joins_the_same((each.recipient, each.donor), told)):
        one, other = (lineage(network, network.cluster_of(end)) for end in (each.recipient, each.donor))
        yield f"Not explained: {one} shares more with {other} than its sister does (z = {each.z:.1f})."


def signal_sentences(result: Inference) -> Iterator[str]:
    network = result.best.network
    for each in result.signals:
        one, other = (members(network, network.cluster_of(end)) for end in (each.recipient, each.donor))
        yield (
            f"A signal in the lengths alone: in about {words.percent(each.share)} of the loci, {one} and {other} "
            f"parted later than in the rest (a gain of {each.gain:.0f}, where misfit may give {each.needed:.0f}). "
            "Gene flow would do that, but so might uneven rates, so it is no part of the network."
        )


def outscoring_sentences(result: Inference) -> Iterator[str]:
    if refused := result.support.refused if result.support else ():
        kinds = listed(
            [f"{verdict} ({count:,})" for verdict, count in Counter(each.verdict for each in refused).most_common()]
        )
        lead = words.three_digits(-refused[0].difference)
        yield f"Networks that score better, by up to {lead}, were refused: {kinds}."


def events_tsv(result: Inference) -> str:
    """A row for each likely placement."""
    intervals = {each.name: each.interval for each in result.reticulations}
    heading = ["event", "grade", "support", "z", "carried_by", "settled", "recipient", "donor", "unsampled", "chosen"]
    rows = (
        [
            *(event.reticulation, event.grade, event.support, event.asymmetry_z and round(event.asymmetry_z, 2)),
            *(event.carried_by, " ".join(event.settled), "+".join(each.recipient), "+".join(each.donor)),
            *("yes" if own else "no" for own in (each.unsampled, each.chosen)),
            each.support,
            *(None if own is None else round(own, 3) for own in (each.gamma, *interval)),
        ]
        for event in result.events
        for each in likely_placements(event)
        for interval in [(intervals.get(event.reticulation) if each.chosen else None) or (None, None)]
    )
    return tsv_text([*heading, "placement_support", "share", "share_low", "share_high"], rows)
