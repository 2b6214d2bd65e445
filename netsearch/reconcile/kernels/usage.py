"""Which way the lineages of one gene tree went at the reticulations, read off its tape."""

import numpy as np

from netsearch.reconcile.kernels.bundles import pointers
from netsearch.reconcile.kernels.factors import Factors, clear_adjoints, place
from netsearch.reconcile.kernels.jit import helper, kernel
from netsearch.reconcile.kernels.tape import Tape, backward, forward, read
from netsearch.reconcile.kernels.weights import one, over, times, to_linear

EXPECTED, SOME = 0, 1


@helper
def _add_shares(f: Factors, block: int, shares: np.ndarray, tree: int, hybrid: int) -> None:
    """Every history uses exactly one factor of the block, so value times adjoint is that factor's posterior."""
    for n in range(1, f.sizes[block] + 1):
        for a in range(n + 1):
            posterior = to_linear(
                times(f.adjoints[place(f, block, n, a)], f.values[place(f, block, n, a)], f.mode), f.mode
            )
            for side, lineages in enumerate((a, n - a)):
                shares[tree, hybrid, side, EXPECTED] += lineages * posterior
                shares[tree, hybrid, side, SOME] += posterior if lineages else 0.0


@kernel
def edge_usage(record: Tape, factors: Factors, blocks: np.ndarray, shares: np.ndarray) -> None:
    """shares[tree, reticulation, edge] gets the expected lineages on the edge, and the probability of some."""
    tape, f = pointers(record), pointers(factors)
    for tree in range(len(shares)):
        clear_adjoints(f)
        forward(tape, f, tree)
        f.adjoints[tape.results[tree]] = over(one(f.mode), f.values[tape.results[tree]], f.mode)
        backward(tape, f, tree)
        for hybrid in range(len(blocks)):
            _add_shares(f, blocks[hybrid], shares, tree, hybrid)


@kernel
def keep_cheapest(record: Tape, factors: Factors, trees: int) -> None:
    """Turn a tape of costs into one that counts the cheapest histories: coefficient 1 on them, and 0 elsewhere."""
    tape, f = pointers(record), pointers(factors)
    for tree in range(trees):
        forward(tape, f, tree)
        for op in range(tape.starts[tree], tape.starts[tree + 1]):
            target, left, right = read(tape, op)
            tape.coefficients[op] = f.values[target] == tape.coefficients[op] + f.values[left] + f.values[right]
