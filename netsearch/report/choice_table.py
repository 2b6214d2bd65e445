"""The table of the best network for each number of reticulations, with the numbers that decided among them."""

from collections.abc import Callable
from itertools import zip_longest

from netsearch.criteria.table import criterion_class
from netsearch.report.words import chosen_row, score_text
from netsearch.results.inference import Inference, Weakest
from netsearch.results.statistics import CONFIRMED


def _deciding_columns(result: Inference) -> dict[str, list[str]]:
    rows = {each.reticulations: each for each in result.weakest}
    cells: dict[str, Callable[[Weakest], str]] = {
        f"least z (needs {result.threshold})": lambda each: f"{each.z:.2f}",
        "gain (needs)": lambda each: "" if each.gain is None else f"{each.gain:.1f} ({each.needed_gain:.1f})",
        "verdict": lambda each: "passes" if each.verdict == CONFIRMED else each.verdict,
    }
    counts = range(len(result.by_reticulations))
    columns = {name: [cell(rows[count]) if count in rows else "" for count in counts] for name, cell in cells.items()}
    return {name: column for name, column in columns.items() if any(column)}


def choice_table(result: Inference) -> tuple[list[str], list[list[str]]]:
    """A row for each number of reticulations, and one for the chosen network if it is the best of none."""
    criterion, entries = criterion_class(result.criterion), result.by_reticulations
    counts = [entry.network.reticulations for entry in entries]
    is_apart = all(entry.network.key != result.best.network.key for entry in entries)
    labels = [f"{most}" + f" (best has {count})" * (count != most) for most, count in enumerate(counts)]
    entries += (result.best,) * is_apart
    columns = {
        "reticulations": labels + [f"{result.best.reticulations}, admissible"] * is_apart,
        "estimated " * (result.best.estimate_error is not None) + criterion.words.score_name: [
            score_text(result.criterion, entry.score) for entry in entries
        ],
        "parameters": [str(entry.parameters) for entry in entries],
    }
    if entries[0].snaq_score is not None:
        columns["SNaQ's score"] = [f"{entry.snaq_score:.2f}" for entry in entries]
    if criterion.is_likelihood:
        columns["BIC"] = [f"{entry.bic:.2f}" for entry in entries]
        columns["AIC"] = [f"{entry.aic:.2f}" for entry in entries]
    if not criterion.fits_parameters:
        columns["tied networks"] = list(map(str, result.ties))
    if result.held_out_t:
        columns["held-out t"] = ["", *(f"{t:.1f}" for t in result.held_out_t)]
    columns |= _deciding_columns(result)
    columns[""] = [""] * (len(counts) if is_apart else chosen_row(result)) + ["chosen"]
    return list(columns), [list(row) for row in zip_longest(*columns.values(), fillvalue="")]
