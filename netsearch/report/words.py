"""A result in plain words, for the terminal and the page alike."""

from collections.abc import Iterator
from typing import Any

from netsearch.basics.limits import LEAST_MAJOR, LEAST_REQUIRED
from netsearch.basics.phrases import counted, listed, some, whole_percent
from netsearch.criteria.table import criterion_class
from netsearch.evidence.verdicts import NO_NEARER
from netsearch.graph.naming import is_from_outside, minor_edges
from netsearch.graph.wording import donor_lineage, edge_name, lineage, members, receiver, source
from netsearch.network import Network
from netsearch.report.doubts import VERDICTS
from netsearch.results.events import FIRM_SUPPORT
from netsearch.results.fit import Fit, SubtreeFit
from netsearch.results.inference import Inference, Reticulation
from netsearch.results.questions import Interval
from netsearch.results.score import Score
from netsearch.results.statistics import BOTH, LENGTHS
from netsearch.results.support import REJECTED

_LISTED = 5
TABLE_SENTENCE = (
    "A table has no loci to resample, so there are no support values, intervals or rivals. Each z rests on the number "
    "of genes, from the column ngenes or else from the scatter of the rows, and on gene trees simulated on the network."
)
ROOT_SENTENCE = "The root is not known: the network is written from an arbitrary node. --outgroup would place it."
_FEW_BAD_LOCI = 0.001  # fewer would be printed as 0.0%


def score_text(criterion: str, score: float) -> str:
    return format(score, "z" + criterion_class(criterion).words.summary_format)


def _decimals(share: float) -> int:
    return 0 if share >= 0.095 else 1 if share >= 0.00095 or share < 0.00005 else 2


def interval_text(interval: Interval, estimate: float | None) -> str:
    """With the decimals of its estimate, and with more if its ends would be one number."""
    decimals = _decimals(interval[1] if estimate is None else estimate)
    decimals += len({round(100 * end, decimals) for end in interval}) == 1 and interval[0] < interval[1]
    return f"{100 * interval[0]:.{decimals}f}-{100 * interval[1]:.{decimals}f}%"


def three_digits(value: float) -> str:
    return f"{round(float(f'{value:.3g}'), 2):,g}" if value < 1e6 else f"{value:.3g}"


def percent(share: float) -> str:
    return f"{100 * share:.{_decimals(share)}f}%"


def clade_sentence(result: Inference) -> str:
    assert result.support
    network, clades = result.best.network, result.support.clades
    noun = "clade" if network.is_rooted else "split"
    weak = sorted((value, taxa) for taxa, value in clades.items() if value < FIRM_SUPPORT)
    if not weak:
        return f"Every {noun} has support of {FIRM_SUPPORT}% or more."
    named = [f"{members(network, network.cluster_of(taxa))} ({whole_percent(value)}%)" for value, taxa in weak]
    return f"{noun.capitalize()}s with support under {FIRM_SUPPORT}%: {_first_few(named)}."


def _first_few(items: list[str]) -> str:
    return listed(items[:_LISTED] + [f"{len(items) - _LISTED:,} more"] * (len(items) > _LISTED), ";")


def support_sentences(result: Inference) -> list[str]:
    if result.from_table:
        return [TABLE_SENTENCE]
    return [clade_sentence(result)] if result.support else []


def evidence_sentence(criterion: str, event: Reticulation) -> str:
    losses = (("Removing", event.loss_if_removed), ("Reversing", event.loss_if_reversed))
    unit = criterion_class(criterion).words.unit
    parts = [
        f"{verb} it {'costs' if round(loss, 2) >= 0 else 'gains'} {three_digits(abs(loss))} {unit}."
        for verb, loss in losses
        if loss is not None
    ]
    if support := event.support:
        interval = f"; share {interval_text(event.bootstrap_interval, event.gamma)}" if event.bootstrap_interval else ""
        edge, recipient, donor, either = (
            whole_percent(support[each]) for each in ("edge", "recipient", "donor", "either_direction")
        )
        parts.append(
            f"Bootstrap {edge}% (recipient {recipient}%, donor {donor}%, either direction {either}%{interval})."
        )
    return " ".join(parts)


def verdict_sentence(event: Reticulation, event_z: float | None, carrier: str) -> str:
    """`event_z` is the best of the event's placements."""
    if event.verdict is None or event.asymmetry_z is None:
        return ""
    is_borrowed = event_z is not None and event_z > event.asymmetry_z
    elsewhere = f" in this placement, and {event_z:.1f} in another" if is_borrowed else ""
    carriers = {LENGTHS: "The branch lengths carry it", BOTH: "Topologies and lengths both carry it"}
    carried = (
        f" {carriers[carrier]}: the topologies alone give {event.topologies_z:z.1f}." if carrier in carriers else ""
    )
    return f"{VERDICTS[event.verdict]} (z = {event.asymmetry_z:z.1f}{elsewhere}).{carried}"


def asymmetry_sentence(event: Reticulation) -> str:
    better, worse = event.asymmetry_z_better_half, event.asymmetry_z_worse_half
    numbers = [f"{z:.1f} without the outgroup" for z in [event.asymmetry_z_without_outgroup] if z is not None]
    numbers += [
        f"{z:.1f} in the better supported half of the loci, {worse:.1f} in the worse" for z in [better] if z is not None
    ]
    return f"Its z is {', and '.join(numbers)}." if numbers else ""


def distance_sentence(network: Network, event: Reticulation) -> str:
    is_ghost = is_from_outside(network, minor_edges(network)[event.name])
    if (ratio := event.distance_ratio) is None:
        return ""
    text = f"In the loci that support it most, recipient and donor are {ratio:.2f} times as far apart as in the others"
    if is_ghost:
        return f"{text}; an unsampled donor brings them no closer."
    return text + (
        ", so the donor is in doubt." if ratio > NO_NEARER else ", as gene flow between them would make them."
    )


def refusal_sentences(result: Inference) -> Iterator[str]:
    for each in result.refused:
        network, event = each.network, each.reticulation
        share = f"{percent(event.gamma)} of the genome of" if event.gamma is not None else "genes of"
        recipient, origin = (
            receiver(network, minor_edges(network)[event.name]),
            source(network, minor_edges(network)[event.name]),
        )
        among = f" in a region of {len(network.taxa)} species" * (len(network.taxa) < len(result.best.network.taxa))
        yield f"Set aside ({event.verdict}){among}: {share} {recipient} from {origin}. {each.reason}"


def noise_sentence(error: dict[str, Any]) -> str:
    rates = [each["rate"] for each in error["rates"]]
    text = f"About {error['noisy_edges']:.0%} of the gene trees' inner edges are noise"
    if len(rates) > 1:
        text += f", from {rates[0]:.0%} of the weakest to {rates[-1]:.0%} of the strongest"
    faults = {"bad_loci": "a leaf is far out of place", "stray_roots": "the root's place tells nothing"}
    shares = {words: error.get(key, 0) for key, words in faults.items()}
    text += "".join(
        f"; in {share:.1%} of the loci {words}" for words, share in shares.items() if share >= _FEW_BAD_LOCI
    )
    return text + "."


def sampling_sentence(error: dict[str, Any]) -> str:
    size = max(float(f"{error['sampling_error']:.2g}"), 0.01)
    return (
        f"The score sums over a sample of the ways to read each tree, and may be about {size:,g} log units off the "
        "whole sum, most likely too low. Close networks are off alike."
    )


def chosen_row(result: Inference) -> int:
    """The row of the table that has the chosen network, or else the last that has as many reticulations."""
    keys = [entry.network.key for entry in result.by_reticulations]
    key = result.best.network.key
    return keys.index(key) if key in keys else min(result.best.reticulations, len(keys) - 1)


def _bound_sentences(result: Inference) -> Iterator[str]:
    network, longest = result.best.network, result.max_length
    zero, long = (
        [edge_name(network, at) for at, edge in enumerate(network.edges) if edge.length == each]
        for each in (0, longest)
    )
    if zero:
        yield f"Fitted as 0, so that the events at its two ends may have come in either order: {_first_few(zero)}."
    if long:
        yield f"Too long to measure, and printed as {longest:g} coalescent units: {_first_few(long)}."


def bootstrap_rivals(result: Inference) -> Iterator[str]:
    network = result.best.network
    for ends, value in result.bootstrap.rival_reticulations.items() if result.bootstrap else ():
        recipient, donor = map(network.cluster_of, ends)
        flow = f"{lineage(network, recipient)} received genes from {donor_lineage(network, donor)}"
        yield f"A rival in {whole_percent(value)}% of replicates: {flow}."
    for taxa, value in result.bootstrap.rival_clades.items() if result.bootstrap else ():
        yield f"A rival in {whole_percent(value)}% of replicates: the group of {some(taxa, 12)}."


def network_remarks(result: Inference) -> Iterator[str]:
    if not result.best.network.is_rooted:
        yield ROOT_SENTENCE
    if (ties := result.ties[chosen_row(result)]) > 1:
        yield f"At least {ties} networks tie with this score; --top {ties} lists them."
    yield from _bound_sentences(result)


def search_remarks(result: Inference) -> Iterator[str]:
    if (error := result.best.estimate_error) is not None:
        yield (
            f"The whole score is out of reach, so it is an estimate from parts of the network, and may be off by about "
            f"{error:,.0f}. The scores differ by what each reticulation gains in its region."
        )
    elif result.best.tree_error:
        yield sampling_sentence(result.best.tree_error)
    elif (bound := max(entry.bound for entry in result.by_reticulations)) > 1e-9:
        yield f"These scores may be too low, by at most {bound:.1g} log units a locus."
    aside = f", and set aside {result.set_aside:,} as too costly to score" if result.set_aside else ""
    yield f"The search scored {counted(result.networks_scored, 'network')}{aside}."


def constraint_sentences(result: Inference) -> Iterator[str]:
    unit = criterion_class(result.criterion).words.unit
    for each in result.constraints:
        error = f" (standard error {three_digits(each.standard_error)})" if each.standard_error and each.cost else ""
        cost = (
            f"{'at least ' * bool(result.regions)}{three_digits(each.cost)} {unit}{error}" if each.cost else "nothing"
        )
        outcome = f" Without it {_first_few(list(each.differences))}." if each.differences else ""
        yield f"{each.option} costs {cost}." + (outcome if each.changes else " It holds of its own accord.")
    for event in (each for each in result.reticulations if result.constraints):
        if limit := {round(1 - LEAST_MAJOR, 6): "--backbone", LEAST_REQUIRED: "--require"}.get(event.gamma or 0):
            yield f"The share of {event.name} is no estimate, but the limit that {limit} sets."


def remarks(result: Inference) -> Iterator[str]:
    yield from constraint_sentences(result)
    yield from bootstrap_rivals(result)
    if result.best.tree_error:
        yield noise_sentence(result.best.tree_error)
    yield from filter(None, (" ".join(each(result)) for each in (network_remarks, search_remarks)))


def score_remarks(scores: list[Score], are_fitted: bool) -> Iterator[str]:
    if scores[0].tree_error:
        yield noise_sentence(scores[0].tree_error)
        yield sampling_sentence(scores[0].tree_error)
    if errors := [each.estimate_error for each in scores if each.estimate_error is not None]:
        yield f"Not every assignment of the copies was scored, so a score may be off by about {max(errors):g}."
    if len(scores) < 2:
        return
    if scores[0].p_value is None:
        yield "A table has no loci to resample, so there is no test of whether one network is really worse."
        return
    worse = [str(number) for number, entry in enumerate(scores, 1) if (entry.p_value or 1) <= REJECTED]
    verdict = f"Really worse than the best: {some(worse, 12)}" if worse else "No network is really worse than the best"
    yield f"{verdict} (weighted Shimodaira-Hasegawa test over the loci, at 5%)."
    if not are_fitted:
        yield "The networks were compared with their lengths and probabilities; --optimize compares their topologies."
    if len({entry.reticulations for entry in scores}) > 1:
        yield (
            "They differ in their numbers of reticulations, and one more always fits at least as well, which this test "
            "does not allow for. Choose the number by BIC, or with infer."
        )


def worst_species(fit: Fit) -> str:
    return listed(list(fit.worst_taxa)[:3])


def fit_sentence(fit: Fit) -> str:
    subject = "the triples' frequencies" if fit.test == "triples" else "the quartets' symmetries"
    result = f"p = {fit.p_value:.3g}, from {counted(fit.simulations, 'simulation')}."
    if fit.p_value <= REJECTED:
        return f"The network does not explain {subject}: {result} The species that fit worst are {worst_species(fit)}."
    if 1 / (1 + fit.simulations) > REJECTED:
        return f"{counted(fit.simulations, 'simulation')} can reject nothing at the 5% level. Give --simulations 199."
    if not fit.could_reject:
        return "The test could not have rejected this network: it has too few loci, or predictions, to go on."
    return f"{subject.capitalize()} agree with the network: {result}"


def _misfit_row(subtree: SubtreeFit) -> list[str]:
    """The outcome that is most in excess, and its observed and expected frequencies."""
    out = max(range(3), key=lambda index: subtree.observed[index] - subtree.expected[index])
    pair, rest = ",".join(name for index, name in enumerate(subtree.taxa[:3]) if index != out), subtree.taxa[out]
    shown = f"{pair} | {rest},{subtree.taxa[3]}" if subtree.taxa[3:] else f"(({pair}),{rest})"
    return [shown, f"{subtree.observed[out]:.3f}", f"{subtree.expected[out]:.3f}", f"{subtree.misfit:.1f}"]


def misfit_table(fit: Fit) -> tuple[list[str], list[list[str]]]:
    heading = [f"{'quartet' if fit.worst_quartets else 'triple'} in excess", "observed", "expected", "misfit (G)"]
    return heading, list(map(_misfit_row, fit.worst_quartets or fit.worst_triples))
