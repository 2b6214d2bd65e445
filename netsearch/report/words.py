"""A result in plain words, for the terminal and the page alike."""

from collections.abc import Iterator, Sequence

from netsearch.assess.fit import Fit, TripleFit
from netsearch.formats.text import counted, some
from netsearch.report.results import Inference, Interval, Reticulation

SCORE_NAMES = {"ml": "log-likelihood", "mpl": "log pseudo-likelihood", "mp": "extra lineages"}


def score_text(criterion: str, score: float) -> str:
    return f"{score:.10g}" if criterion == "mp" else f"{score:.2f}"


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


def chosen_level(result: Inference) -> int:
    return next(
        level for level, entry in enumerate(result.by_reticulations) if entry.network.key == result.best.network.key
    )


def level_table(result: Inference) -> tuple[list[str], list[list[str]]]:
    extra = ["BIC", "AIC"] if result.criterion == "ml" else ["tied networks"] if result.criterion == "mp" else []
    heading = [
        "reticulations",
        SCORE_NAMES[result.criterion],
        "parameters",
        *extra,
        *["held-out t"] * bool(result.held_out_t),
        "",
    ]
    rows = []
    for level, entry in enumerate(result.by_reticulations):
        actual = entry.network.reticulations
        row = [
            f"{level}" if actual == level else f"{level} (best has {actual})",
            score_text(result.criterion, entry.score),
            str(entry.parameters),
        ]
        row += (
            [f"{entry.bic:.2f}", f"{entry.aic:.2f}"]
            if result.criterion == "ml"
            else [str(result.ties[level])] * len(extra)
        )
        if result.held_out_t:
            row.append(f"{result.held_out_t[level - 1]:.1f}" if 0 < level <= len(result.held_out_t) else "")
        rows.append([*row, "chosen" if level == chosen_level(result) else ""])
    return heading, rows


def remarks(result: Inference) -> Iterator[str]:
    if (bound := max(entry.bound for entry in result.by_reticulations)) > 1e-9:
        yield f"These scores may be too low, by at most {bound:.1g} a locus."
    if (ties := result.ties[chosen_level(result)]) > 1:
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
