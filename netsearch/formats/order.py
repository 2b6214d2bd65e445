"""Whether trees come in the order of their own text, so that their being alike says nothing of the genome."""

import re
from collections.abc import Sequence
from itertools import pairwise

from netsearch.formats.entries import Entry

_MOST_PAIRS, _LONGEST = 500, 2000  # pairs of neighbours, and characters of each that are compared
_FEWEST_STEPS, _SURE, _MOSTLY = 8, 5.0, 0.3  # standard errors, and a share of the steps, by which one way leads
_VALUES = re.compile(r":[^,()]*|(?<=\))[^,()]+")
_PUNCTUATION = re.compile(r"\W")  # which most locales pass over


def are_in_order(pairs: Sequence[Sequence[str]]) -> bool:
    """Upwards or downwards. Another program's order may differ from ours in its details."""
    steps = [1 if one < other else -1 for one, other in pairs if one != other]
    lead = abs(sum(steps))
    return len(steps) >= _FEWEST_STEPS and (
        lead == len(steps) or lead > max(_SURE * len(steps) ** 0.5, _MOSTLY * len(steps))
    )


def are_in_text_order(entries: Sequence[Entry]) -> bool:
    """With their lengths and supports or without."""
    pairs = list(pairwise(entries))
    changes = (pair for pair in pairs[:: len(pairs) // (20 * _MOST_PAIRS) + 1] if pair[0].text != pair[1].text)
    texts = [[each.text[:_LONGEST] for each in pair] for pair, _ in zip(changes, range(_MOST_PAIRS))]
    bare = [[_VALUES.sub("", text) for text in pair] for pair in texts]
    letters = ([[_PUNCTUATION.sub("", text).casefold() for text in pair] for pair in own] for own in (texts, bare))
    return any(map(are_in_order, (texts, bare, *letters)))


def natural_order(name: object) -> list[str]:
    """A key by which gene9 comes before gene10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", str(name))]
