"""The lengths and supports that are written in one gene tree."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netsearch.formats.newick import parse_label, parse_nodes, support_of
from netsearch.trees.branches import Branches

SOME_VALUE = re.compile(r"[:\[]|\)\s*[^\s,);]")
_INNER_LABEL = re.compile(r"\)([^(),]*+)")


class Measured(NamedTuple):
    """A topology with its children as written. `lengths` are of all nodes, and `supports` of the inner ones."""

    topology: str = ""
    lengths: np.ndarray = np.empty(0)
    supports: np.ndarray = np.empty(0)


@lru_cache(maxsize=1 << 12)
def _support(label: str) -> float | None:
    return support_of(parse_label(label)) if label else None


def plainly_measured(topology: str, bare: str, lengths: list[str]) -> Measured | None:
    """From the text without its lengths, if those were on all branches or on none; it takes no loop in Python."""
    nodes = len(topology) - topology.count("(")
    if "[" in bare or ":" in bare or len(lengths) not in (0, nodes - 1):
        return None
    values = np.full(nodes, np.nan)
    values[: len(lengths)] = np.fromiter(map(float, lengths), float, len(lengths))
    return Measured(topology, values, np.array(list(map(_support, _INNER_LABEL.findall(bare))), float))


def measured(topology: str, text: str) -> Measured:
    arities, pieces = parse_nodes(text)
    labels = list(map(parse_label, pieces))
    supports = [support_of(label) for arity, label in zip(arities, labels) if arity]
    return Measured(topology, np.array([label.length for label in labels], float), np.array(supports, float))


def branches_of(trees: list[Measured], individual_of: list[int]) -> Branches | None:
    """None if no tree has a value."""
    written, lengths, supports = zip(*trees)
    if not any(written):
        return None
    return Branches.of(list(written), np.concatenate(lengths), np.concatenate(supports), np.array(individual_of))
