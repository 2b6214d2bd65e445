"""The answers to a reviewer's questions in sentences and tables, for the terminal and the page alike."""

from collections import Counter
from collections.abc import Iterator

from netsearch.basics.phrases import counted, listed, some
from netsearch.graph.structure import Clades
from netsearch.graph.wording import lineage, members
from netsearch.network import Network
from netsearch.report.doubts import VERDICTS
from netsearch.report.words import interval_text, percent
from netsearch.results import questions
from netsearch.results.comparison import Comparison, Comparisons
from netsearch.results.questions import Age, Hypotheses, Hypothesis, Partition, Scan, Sharing, Taxa, Tract, Tracts
from netsearch.results.support import REJECTED

Table = tuple[list[str], list[list[str]]]

_ACCOUNTS = {
    questions.REVERSE: "gene flow the other way",
    questions.GHOST: "an unsampled donor",
    questions.OTHER: "another donor or recipient",
}


def p_text(p_value: float) -> str:
    return f"p = {p_value:.2g}" if p_value >= 1e-15 else "p < 1e-15"


def _lineage(network: Network, taxa: Taxa) -> str:
    return lineage(network, network.cluster_of(taxa))


def sharing_sentence(sharing: Sharing) -> str:
    count = int((sharing.z >= sharing.threshold).sum())
    found = f"{count:,} {'reaches' if count == 1 else 'reach'}" if count else "none reaches"
    pairs = counted(sharing.pairs, "pair")
    return f"Of {pairs} of branches, {found} a z of {sharing.threshold}, which allows for their number."


def scan_sentences(scan: Scan) -> Iterator[str]:
    network = scan.network
    found = counted(len(scan.signals), "signal") if scan.signals else "no signal"
    kind = "network" if network.reticulations else "tree"
    yield f"The {kind} leaves {found} unexplained. {sharing_sentence(scan._sharing)}"
    if scan.signals:
        yield "A scan only suggests the direction. To weigh one signal use netsearch test, and for all netsearch infer."
    for each in scan.set_aside:
        pair = f"{_lineage(network, each.recipient)} with {_lineage(network, each.donor)}"
        yield f"Set aside: {pair}. {VERDICTS[str(each.verdict)]}."


def scan_table(scan: Scan) -> Table:
    ends = (map(scan.network.cluster_of, (each.recipient, each.donor)) for each in scan.signals)
    rows = [
        [*(members(scan.network, end) for end in own), percent(each.excess), f"{each.z:.1f}", f"{each.p_value:.2g}"]
        for own, each in zip(ends, scan.signals)
    ]
    return ["recipient", "donor", "excess", "z", "p"], rows


def _group(taxa: Taxa, clades: Clades) -> str:
    """The network of a test may have only a few of the taxa."""
    name = next((name for name, own in clades if own == taxa and taxa[1:]), None)
    name = name or (f"({some(taxa, 4)})" if taxa[1:] else some(taxa))
    return f"the ancestor of {name}" if taxa[1:] else name or "an unsampled lineage"


def hypothesis_sentence(found: Hypothesis, clades: Clades) -> str:
    hybrid, parents = _group(found.hybrid, clades), [_group(each, clades) for each in found.parents]
    claim = f"{hybrid} is a hybrid of {listed(parents)}" if parents[1:] else f"{parents[0]} gave genes to {hybrid}"
    interval = f"95% interval {interval_text(found.interval, found.gamma)}" if found.interval else "no interval"
    chance = (
        p_text(found.p_value) if found.corrected_p_value is None else f"corrected {p_text(found.corrected_p_value)}"
    )
    numbers = f"{percent(found.gamma)} of its genome is from the side of {parents[0]} ({interval}; {chance})"
    if found.verdict == questions.UNTESTABLE:
        return f"The data cannot tell whether {claim}, since gene flow between sisters hardly shows in topologies."
    if found.verdict == questions.UNSUPPORTED:
        beside = ", once other gene flow is allowed for" * any(
            each.name == questions.OTHER for each in found.alternatives
        )
        return f"No, the data do not show that {claim}{beside}: at best {numbers}."
    if found.verdict == questions.UNDECIDED:
        return f"The data cannot tell whether {claim}: at best {numbers}."
    if found.verdict == questions.OTHER_WAY:
        return f"No, the data do not show that {claim}. Genes flowed here, but another way fits clearly better."
    if found.verdict == questions.EITHER_WAY:
        return (
            f"Genes flowed here, but the data cannot tell whether {claim}, since the topologies or the "
            "branch lengths favour another direction."
        )
    if found.verdict == questions.IF_FORESEEN:
        return f"Only if it was named before any search do the data support that {claim}: {numbers}."
    if found.verdict != questions.SUPPORTED:
        return f"There is a signal that {claim}, but it is set aside. {VERDICTS[found.verdict]}."
    open_ = [
        _ACCOUNTS[each.name] for each in found.alternatives if each.name in _ACCOUNTS and (each.p_value or 0) > REJECTED
    ]
    return (
        f"Yes, the data support that {claim}: {numbers}"
        + (f", but {listed(open_)} cannot be rejected." if open_ else ".")
        + " It rests on the model alone: the asymmetry of quartets does not show it." * (not found.confirmed)
    )


def alternatives_table(found: Hypothesis) -> Table:
    rows = [
        [
            each.name,
            f"{each.difference:.2f}",
            f"{each.standard_error:.2f}",
            "no share fits" if each.p_value is None else f"{each.p_value:.2g}",
            str(each.network),
        ]
        for each in found.alternatives
    ]
    return ["alternative", "behind", "standard error", "p", "network"], rows


def hypotheses_table(found: Hypotheses) -> Table:
    rows = [
        [
            "+".join(each.hybrid),
            ", ".join(map("+".join, each.parents)),
            percent(each.gamma),
            interval_text(each.interval, each.gamma) if each.interval else "",
            f"{each.p_value:.2g}",
            f"{each.corrected_p_value:.2g}",
            each.verdict,
        ]
        for each in found.hypotheses
    ]
    return ["hybrid", "parents", "share of the first", "95% interval", "p", "corrected p", "verdict"], rows


def _place(tract: Tract) -> str:
    return f"{tract.chromosome}:{tract.start + 1:,}-{tract.end:,}"


def _partition_sentence(found: Partition) -> str:
    if found.p_value is None:
        return f"The share of {found.reticulation} could not be fitted in two groups of {found.column}."
    low, *_, high = sorted(found.groups, key=lambda each: each.gamma)
    ends = (
        f"{percent(each.gamma)} ({interval_text(each.interval, each.gamma)}) in {each.group}" for each in (low, high)
    )
    verdict = "differs" if found.p_value <= REJECTED else "does not clearly differ"
    subject = f"The share of {found.reticulation}"
    return f"{subject} {verdict} by {found.column} ({p_text(found.p_value)}): from {' to '.join(ends)}."


def tract_sentences(found: Tracts) -> Iterator[str]:
    network, counts = found.network, Counter(each.reticulation for each in found.tracts)
    for tag, posteriors in found.posteriors.items():
        own = [each for each in found.tracts if each.reticulation == tag]
        longest = max(own, key=lambda each: each.end - each.start, default=None)
        inside = f", with {percent(sum(each.loci for each in own) / len(posteriors))} of the loci" * bool(own)
        yield f"{tag} has {counted(counts[tag], 'tract')}{inside}." + (
            f" The longest is {_place(longest)}." if longest else ""
        )
    for each in (each for each in found.tracts if not each.reticulation):
        yield (
            f"A lone tract: in the {each.loci:,} loci of {_place(each)}, {_lineage(network, each.recipient)} goes with "
            f"{_lineage(network, each.donor)} ({p_text(each.p_value or 0)}). It may have introgressed, or be an old "
            "inversion that lineage sorting dealt out whole."
        )
    yield from map(_partition_sentence, found.partition)
    yield from found.omissions


def partition_table(found: Tracts) -> Table:
    rows = [
        [
            each.reticulation,
            group.group,
            f"{group.loci:,}",
            percent(group.gamma),
            interval_text(group.interval, group.gamma),
        ]
        for each in found.partition
        for group in each.groups
    ]
    return ["reticulation", "group", "loci", "share", "95% interval"], rows


def age_sentence(age: Age) -> str:
    if age.age is None or age.interval is None:
        return f"{age.reticulation} has no date, since {age.reason}."
    low, high = age.years_interval or (0, 0)
    years = f", about {age.years:,.0f} years ago ({low:,.0f} to {high:,.0f})" if age.years else ""
    return (
        f"{age.reticulation} lies {percent(age.age)} of the way back from the present to the split of its parents (95% "
        f"interval {interval_text(age.interval, age.age)}){years}. "
        "It is younger if only a relative of the true donor was sampled."
    )


def age_sentences(ages: tuple[Age, ...]) -> list[str]:
    """One reason that holds for all is given once."""
    if len(ages) > 1 and len({each.reason for each in ages}) == 1 and ages[0].reason:
        return [f"No reticulation has a date, since {ages[0].reason}."]
    return list(map(age_sentence, ages))


def _likeness(found: Comparison) -> str:
    if found.same_semidirected:
        return "the same" if found.same_rooted else "the same but for the root"
    if found.only_in_direction:
        return "differ only in an event's direction"
    return "differ in their trees" if any(not each.by_root for each in found.only_in_first) else "differ in gene flow"


def comparisons_table(found: Comparisons) -> Table:
    rows = [
        [found.names[one], found.names[other], _likeness(each), f"{each.hardwired_distance}", f"{shared}"]
        for (one, other), each in found.pairs.items()
        for shared in [len(each.shared_reticulations)]
    ]
    return ["first", "second", "topologies", "hardwired distance", "shared reticulations"], rows
