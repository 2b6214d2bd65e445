"""Deciding whether a run takes the gene trees' branch lengths as evidence."""

from dataclasses import replace

import numpy as np

from netsearch.basics import messages
from netsearch.basics.phrases import counted
from netsearch.errors import InputError
from netsearch.evidence.paths import SATURATED, are_measured
from netsearch.loci import Loci
from netsearch.noise.strength import Strengths, quantiles

_MOST_LOCI = 0.8  # if fewer have lengths, those are seldom a fair sample
_PER_SNP = (0.8, 1.6)  # a tree's whole length if every site varies: at least this, and at most so many times another's
_FEW_VALUES = 12  # so few different lengths were not measured
_SMALLEST_UNIT = 1e-3  # times another's: no two loci differ so much in rate


def _whole_lengths(loci: Loci) -> np.ndarray:
    assert loci.branches
    return np.bincount(loci.branches.locus, np.nan_to_num(loci.branches.length), len(loci))


def _are_per_snp(strengths: Strengths) -> bool:
    """Each SNP changes about once, so all the trees are about as long, however that is shared among their branches."""
    if not strengths.in_substitutions:
        return False
    loci, longest = strengths.loci, np.zeros(len(strengths.loci))
    assert loci.branches
    np.maximum.at(longest, loci.branches.locus, np.nan_to_num(loci.branches.length))
    (low, high), (least, most) = (quantiles(each, loci.weights, [0.1, 0.9]) for each in (_whole_lengths(loci), longest))
    is_steady = high <= _PER_SNP[1] * low and (high / max(low, 1e-9)) ** 2 * least < most
    return is_steady and _PER_SNP[0] <= low < 2 * _PER_SNP[1]


def _lack(strengths: Strengths) -> str | None:
    """Why there is nothing to use."""
    loci = strengths.loci
    if loci.are_samples:
        return "each locus is a sample of trees"
    if not strengths.has_lengths:
        return "the gene trees have none"
    if not loci.has_root or (loci.outgroup and not loci.outgroup_cluster):
        return "their rates can be compared only against a root or an outgroup that is kept"
    return None


def _doubt(strengths: Strengths, measured: np.ndarray) -> str | None:
    loci = strengths.loci
    assert loci.branches
    if np.average(measured, weights=loci.weights) < _MOST_LOCI:
        return f"only {counted(int(measured.sum()), 'locus has', 'loci have')} them all, and none that is saturated"
    if len(np.unique(loci.branches.length)) < _FEW_VALUES:
        return "they have only a few different values"
    if (loci.branches.stop - loci.branches.first == 1) @ (loci.branches.length > 0) == 0:
        return "the leaves' branches have none"
    low, high = quantiles(np.where(measured, _whole_lengths(loci), np.nan), loci.weights, [0.02, 0.98])
    return "the trees seem to have different units" if low < _SMALLEST_UNIT * high else None


def _remarks(strengths: Strengths, measured: np.ndarray) -> list[str]:
    loci = strengths.loci
    assert loci.branches
    lacking, negative = int((~measured).sum()), int((loci.branches.length < 0).sum())
    found = ["They seem to be per SNP, so none counts as a long branch."] * loci.lengths_are_per_snp
    found += [
        f"{counted(lacking, 'locus', 'loci')} with a missing one, or one of {SATURATED} or more, vote unweighted."
    ] * bool(lacking)
    return found + [f"{counted(negative, 'negative length')} taken as 0."] * bool(negative)


def with_lengths_weighed(loci: Loci, asked: str) -> tuple[Loci, str]:
    """With the reason, which is said. `asked` is the value of --lengths."""
    if loci.table:
        return loci, ""
    strengths = Strengths(loci)
    if (lack := _lack(strengths)) and asked == "use":
        raise InputError(f"--lengths use cannot hold, since {lack}. Drop it, or give other trees or an --outgroup.")
    if strengths.has_lengths and _are_per_snp(strengths):
        strengths.loci = loci = replace(loci, lengths_are_per_snp=True)
    measured = are_measured(strengths)
    why_not = "of --lengths ignore" if asked == "ignore" else lack or (asked == "auto" and _doubt(strengths, measured))
    if why_not:
        reason = f"Not using branch lengths as evidence, because {why_not}."
    else:
        why = "of --lengths use" if asked == "use" else "the gene trees have them and a root"
        reason = " ".join([f"Using branch lengths as evidence, because {why}.", *_remarks(strengths, measured)])
    messages.LENGTHS.say(reason=reason)
    return replace(loci, trusts_lengths=not why_not), reason
