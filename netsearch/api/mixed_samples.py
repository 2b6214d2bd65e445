"""Leaving out the loci of a mixed sample, which would bend the lengths, and could hide or add a reticulation."""

from dataclasses import replace

import numpy as np

from netsearch.basics import messages
from netsearch.basics.phrases import counted, listed, some
from netsearch.evidence.verdicts import joins_the_same
from netsearch.loci import Loci
from netsearch.results.inference import Inference, Refused
from netsearch.results.statistics import MIXED_SAMPLE
from netsearch.results.support import Taxa


def mixed_in(result: Inference) -> list[Refused]:
    return [
        each for each in result.refused if each.reticulation.verdict == MIXED_SAMPLE and each.reticulation.mixed_loci
    ]


def ends_of(mixed: Refused) -> tuple[Taxa, Taxa]:
    return mixed.reticulation.recipient, mixed.reticulation.donor


def _names(mixed: list[Refused]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for each in mixed for name in each.reticulation.mixed_loci))


def without_mixed(loci: Loci, mixed: list[Refused]) -> Loci:
    if not (names := _names(mixed)):
        return loci
    samples = "; ".join(dict.fromkeys(listed(each.reticulation.mixed_samples) for each in mixed))
    remark = messages.MIXED_LOCI(count=counted(len(names), "locus", "loci"), samples=samples, loci=some(names))
    return loci.reweighted(loci.weights * ~np.isin(loci.names, names)).remarked(remark)


def with_mixed(result: Inference, mixed: list[Refused]) -> Inference:
    """They stay among the signals that were set aside, and stand for what is left of their own."""
    known = list(map(ends_of, mixed))
    others = (each for each in result.refused if not joins_the_same(ends_of(each), known))
    return replace(result, refused=(*mixed, *others), mixed_loci=_names(mixed)) if mixed else result
