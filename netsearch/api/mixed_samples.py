"""Leaving out the loci of a mixed sample, which would bend the lengths, and could hide or add a reticulation."""

from dataclasses import replace

import numpy as np

from netsearch.basics import messages
from netsearch.basics.phrases import counted, listed, some
from netsearch.loci import Loci
from netsearch.results.inference import Inference, Refused
from netsearch.results.statistics import MIXED_SAMPLE


def mixed_in(result: Inference) -> list[Refused]:
    return [
        each for each in result.refused if each.reticulation.verdict == MIXED_SAMPLE and each.reticulation.mixed_loci
    ]


def _names(mixed: list[Refused]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for each in mixed for name in each.reticulation.mixed_loci))


def without_mixed(loci: Loci, mixed: list[Refused]) -> Loci:
    if not (names := _names(mixed)):
        return loci
    samples = "; ".join(dict.fromkeys(listed(each.reticulation.mixed_samples) for each in mixed))
    remark = messages.MIXED_LOCI(count=counted(len(names), "locus", "loci"), samples=samples, loci=some(names))
    return loci.reweighted(loci.weights * ~np.isin(loci.names, names)).remarked(remark)


def with_mixed(result: Inference, mixed: list[Refused]) -> Inference:
    """They stay among the signals that were set aside."""
    return replace(result, refused=(*mixed, *result.refused), mixed_loci=_names(mixed)) if mixed else result
