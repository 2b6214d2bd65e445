"""The controlled cases of Yu and Nakhleh's tables, rebuilt from the text and from the counts that they report.

Every network is a ladder of leaves t1, t2, ... with one more leaf at the root. The gene tree g1 is that ladder,
and g2 starts by joining the last leaf to the first, so that nothing can coalesce below the root.
"""

from functools import reduce
from typing import NamedTuple

import netsearch


class Case(NamedTuple):
    """`paper` has the paper's (largest set of configurations, seconds) by criterion and gene tree."""

    name: str
    network: netsearch.Network
    paper: dict[tuple[str, str], tuple[int, float]]


def ladder(parts: list[str], length: str = "") -> str:
    return reduce(lambda lower, part: f"({lower}{length},{part}{length})", parts)


def gene_trees(leaves: int) -> dict[str, str]:
    names = [f"t{index}" for index in range(1, leaves + 1)]
    return {"g1": ladder(names) + ";", "g2": ladder(names[-1:] + names[:-1]) + ";"}


def _network(text: str) -> netsearch.Network:
    bare = netsearch.read_network(text + ";")
    gammas = [0.5 if edge.child in bare.hybrid_nodes else None for edge in bare.edges]
    return bare.with_parameters([1.0] * len(gammas), gammas)


def one_reticulation(below: int) -> netsearch.Network:
    names = [f"t{index}" for index in range(1, 16)]
    return _network(ladder([f"({ladder(names[:below])})#H1", *names[below:], "(t16,#H1)", "t17"]))


def independent() -> netsearch.Network:
    """Each reticulation lies above the whole cycle of the one before: 2^28 allele mappings, as in the paper."""
    nested = reduce(lambda lower, k: f"(({lower})#H{k},(t{k + 1},#H{k}))", range(1, 8), "t1")
    return _network(f"({nested},t9)")


def dependent() -> netsearch.Network:
    """Each reticulation's donor lies below the next reticulation: 8! allele mappings, as in the paper."""
    middle = [f"((t{k},#H{k - 1}))#H{k}" for k in range(2, 8)]
    return _network(ladder(["(t1)#H1", *middle, "(t8,#H7)", "t9"]))


def cases() -> list[Case]:
    order = [("mp", "g1"), ("mp", "g2"), ("ml", "g1"), ("ml", "g2")]
    published = [
        ("1 leaf below", one_reticulation(1), [(2, 0.011), (2, 0.016), (16, 0.075), (2, 0.019)]),
        ("8 leaves below", one_reticulation(8), [(2, 0.013), (256, 0.105), (813, 0.526), (256, 0.232)]),
        ("15 leaves below", one_reticulation(15), [(2, 0.013), (32768, 32.551), (98286, 617.845), (32768, 34.968)]),
        ("7 independent", independent(), [(2, 0.014), (128, 0.039), (274, 0.26), (128, 0.124)]),
        ("7 dependent", dependent(), [(5914, 2.85), (40320, 55.684), (146433, 1336.494), (40320, 57.418)]),
    ]
    return [Case(name, network, dict(zip(order, figures))) for name, network, figures in published]
