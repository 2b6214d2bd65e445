"""A result in plain words, for the terminal and the page alike."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from netsearch.assess.fit import Fit, TripleFit
from netsearch.criteria.table import criterion_class
from netsearch.phrases import counted, some
from netsearch.report.results import Inference, Interval, Reticulation

_FEW_BAD_LOCI = 0.001  # fewer would be printed as 0.0%


def score_text(criterion: str, score: float) -> str:
    return format(score, criterion_class(criterion).words.summary_format)


def group(taxa: Sequence[str]) -> str:
    if len(taxa) < 2:
        return taxa[0] if taxa else "a lineage with no other sampled descendant"
    return f"the ancestor of {some(taxa, 5)}"


def interval_text(interval: Interval) -> str:
    return f"{100 * interval[0]:.0f}-{100 * interval[1]:.0f}%"


def event_sentence(event: Reticulation) -> str:
    share = (
        "genes" if event.gamma is None else f"{100 * event.gamma:.{0 if event.gamma >= 0.095 else 1}f}% of its genome"
    )
    interval = f" (95% interval {interval_text(event.interval)})" if event.interval else ""
    return f"{event.name}: {group(event.recipient)} received {share}{interval} from a relative of {group(event.donor)}."


def evidence_sentence(criterion: str, event: Reticulation) -> str:
    losses = (("Removing", event.loss_if_removed), ("Reversing", event.loss_if_reversed))
    parts = [
        f"{verb} it {'costs' if loss >= 0 else 'gains'} {score_text(criterion, abs(loss))}."
        for verb, loss in losses
        if loss is not None
    ]
    if support := event.support:
        interval = f"; share {interval_text(event.bootstrap_interval)}" if event.bootstrap_interval else ""
        parts.append(
            f"Bootstrap {support['edge']:.0f}% (recipient {support['recipient']:.0f}%, donor {support['donor']:.0f}%, "
            f"either direction {support['either_direction']:.0f}%{interval})."
        )
    return " ".join(parts)


_VERDICTS = {
    "confirmed": "It is confirmed by the asymmetry of quartets, which does not rest on the model",
    "model only": "It rests on the model alone: the asymmetry of quartets does not confirm it",
    "fades": "It fades in the better supported loci, as an artefact of estimating the trees would",
}


def verdict_sentence(event: Reticulation) -> str:
    if event.verdict is None:
        return ""
    better, worse = event.asymmetry_z_better_half, event.asymmetry_z_worse_half
    halves = (
        "" if better is None else f"; {better:.1f} in the better supported half of the loci, {worse:.1f} in the worse"
    )
    return f"{_VERDICTS[event.verdict]} (z = {event.asymmetry_z:.1f}{halves})."


def noise_sentence(error: dict[str, Any]) -> str:
    rates = [each["rate"] for each in error["rates"]]
    text = f"About {error['noisy_edges']:.0%} of the gene trees' inner edges are noise"
    if len(rates) > 1:
        text += f", from {rates[0]:.0%} of the weakest to {rates[-1]:.0%} of the strongest"
    bad = error["bad_loci"]
    return text + f"; in {bad:.1%} of the loci a leaf is far out of place" * (bad >= _FEW_BAD_LOCI) + "."


def chosen_size(result: Inference) -> int:
    keys = [entry.network.key for entry in result.by_reticulations]
    return keys.index(result.best.network.key)


def size_table(result: Inference) -> tuple[list[str], list[list[str]]]:
    """A row for each number of reticulations."""
    criterion, entries = criterion_class(result.criterion), result.by_reticulations
    sizes = [entry.network.reticulations for entry in entries]
    columns = {
        "reticulations": [f"{most}" + f" (best has {size})" * (size != most) for most, size in enumerate(sizes)],
        criterion.words.score_name: [score_text(result.criterion, entry.score) for entry in entries],
        "parameters": [str(entry.parameters) for entry in entries],
    }
    if criterion.is_likelihood:
        columns["BIC"] = [f"{entry.bic:.2f}" for entry in entries]
        columns["AIC"] = [f"{entry.aic:.2f}" for entry in entries]
    if not criterion.fits_parameters:
        columns["tied networks"] = list(map(str, result.ties))
    if result.held_out_t:
        columns["held-out t"] = ["", *(f"{t:.1f}" for t in result.held_out_t)]
    columns[""] = [""] * chosen_size(result) + ["chosen"]
    return list(columns), [list(row) for row in zip_longest(*columns.values(), fillvalue="")]


def remarks(result: Inference) -> Iterator[str]:
    if result.best.tree_error:
        yield noise_sentence(result.best.tree_error)
    if (bound := max(entry.bound for entry in result.by_reticulations)) > 1e-9:
        yield f"These scores may be too low, by at most {bound:.1g} a locus."
    if (ties := result.ties[chosen_size(result)]) > 1:
        yield f"At least {ties} networks tie with this score; --top {ties} lists them."
    if result.lengths_at_bound:
        yield f"Lengths at a bound, which the data do not pin down: {'; '.join(result.lengths_at_bound[:4])}" + (
            f"; and {len(result.lengths_at_bound) - 4} more." if len(result.lengths_at_bound) > 4 else "."
        )
    if result.bootstrap:
        for (recipient, donor), value in result.bootstrap.rival_reticulations.items():
            event = f"{group(recipient)} receives from a relative of {group(donor)}"
            yield f"A rival in {value:.0f}% of replicates: {event}."
        for taxa, value in result.bootstrap.rival_clades.items():
            yield f"A rival in {value:.0f}% of replicates: the clade {some(taxa, 8)}."
    aside = f"; {result.set_aside:,} set aside as too costly to score" if result.set_aside else ""
    yield f"Scored {counted(result.networks_scored, 'network')}{aside}."


def fit_sentence(fit: Fit) -> str:
    verdict = (
        "The network does not explain the triples' frequencies"
        if fit.p_value <= 0.05
        else "The triples' frequencies agree with the network"
    )
    return f"{verdict}: p = {fit.p_value:.3g}, from {counted(fit.simulations, 'simulation')}."


def triple_row(triple: TripleFit) -> list[str]:
    """The outcome that is most in excess, and its observed and expected frequencies."""
    out = max(range(3), key=lambda index: triple.observed[index] - triple.expected[index])
    pair = ",".join(name for index, name in enumerate(triple.taxa) if index != out)
    return [
        f"(({pair}),{triple.taxa[out]})",
        f"{triple.observed[out]:.3f}",
        f"{triple.expected[out]:.3f}",
        f"{triple.misfit:.1f}",
    ]


TRIPLE_HEADING = ["triple in excess", "observed", "expected", "misfit (G)"]
