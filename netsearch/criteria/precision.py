"""How precisely a likelihood is fitted, from a first look to the parameters that are printed."""

from typing import NamedTuple

from netsearch.reconcile.likelihood import Pruning


class Precision(NamedTuple):
    """How a recording is pruned, the longest length at which it is made, and the gain at which its fit stops."""

    pruning: Pruning
    longest: float
    enough: float


HASTY = Precision(Pruning(3e-2, 3e-4), 2.5, 0.5)  # for part of the data, whose own noise is far more than this loses
LOOSE = Precision(Pruning(5e-3, 1e-5), 2.5, 0.1)  # for a value of its own; it loses about 0.001 a gene tree
BLURRED = LOOSE._replace(enough=0.02)  # for a sum that is only sampled, which no closer pruning would improve
CLOSE = Precision(Pruning(1e-4, 1e-7), 4.0, 0.005)  # for those that contend for the lead
FINAL = Precision(Pruning(3e-5, 1e-8), 4.0, 1e-5)  # for parameters that are printed
PROFILE = Precision(Pruning(1e-3, 1e-6), 2.0, 0.01)  # what pruning loses cancels in a profile's fall
