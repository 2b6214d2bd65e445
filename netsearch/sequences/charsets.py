"""The loci of a concatenated matrix, from NEXUS charsets or a partition file as RAxML and IQ-TREE take it."""

import re
from typing import NamedTuple

import numpy as np

from netsearch.formats.text import Source

_SET = r"""('[^'\n]+'|(?<![^\s,])[^\s,=;]+)[ \t]*=\s*((?:[\d.,\\/ \t-]|\n(?=\s*[\d;][^=\n]*$))+)"""
_RANGE = re.compile(r"(\d+)(?:\s*-\s*(\d+|\.))?(?:\s*[\\/]\s*([1-9]))?")
_CODON = 3


class Charset(NamedTuple):
    name: str
    columns: np.ndarray
    is_strided: bool


def _charset(source: Source, found: re.Match[str], sites: int) -> Charset:
    columns, ranges = [], _RANGE.findall(found[2])
    for first, last, step in ranges:
        stop = sites if last == "." else int(last or first)
        if not 1 <= int(first) <= stop <= sites:
            raise source.error(
                found.start(), f"{found[1]} has {first}-{stop}, but the sites go from 1 to {sites}. Mend it."
            )
        columns.append(np.arange(int(first) - 1, stop, int(step or 1)))
    return Charset(found[1].strip("'"), np.unique(np.concatenate(columns)), any(step for *_, step in ranges))


def _with_codons_joined(charsets: list[Charset]) -> list[Charset]:
    """A gene's three positions are one locus."""
    joined = [each for each in charsets if not each.is_strided]
    for each in sorted((each for each in charsets if each.is_strided), key=lambda each: each.columns[[0, -1]].tolist()):
        last = joined[-1] if joined else None
        if last and last.is_strided and np.abs(last.columns[[0, -1]] - each.columns[[0, -1]]).max() < _CODON:
            joined[-1] = last._replace(columns=np.union1d(last.columns, each.columns))
        else:
            joined.append(each)
    return joined


def charsets_in(source: Source, sites: int) -> list[Charset]:
    """Sets that hold others, such as all the exons, are no loci."""
    text = re.sub(r"\[[^]]*\]|#.*", lambda found: " " * len(found[0]), source.text)
    is_nexus = re.search(r"(?i)\bcharset\s|\bbegin\s+\w+\s*;", text)
    sets = [
        each
        for each in re.compile(r"(?i:charset)\s+" * bool(is_nexus) + _SET, re.M).finditer(text)
        if _RANGE.search(each[2])
    ]
    kept, owner = list[Charset](), np.full(sites, -1)
    for each in sorted(
        _with_codons_joined([_charset(source, found, sites) for found in sets]), key=lambda own: len(own.columns)
    ):
        met, shared = np.unique(owner[each.columns], return_counts=True)
        others = [(kept[at], count) for at, count in zip(met.tolist(), shared.tolist()) if at >= 0]
        if not others:
            owner[each.columns] = len(kept)
            kept.append(each)
        elif len(others) == 1 and others[0][1] < len(others[0][0].columns):
            raise source.error(text.find(each.name), f"{each.name} overlaps {others[0][0].name}. Give a site to one.")
    return sorted(kept, key=lambda each: each.columns[0])
