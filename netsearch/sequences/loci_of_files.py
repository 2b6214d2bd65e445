"""From files of alignments to loci: their names, their places, and the cutting and joining that makes them loci."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import PurePath

import numpy as np

from netsearch.basics import messages
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import counted
from netsearch.errors import InputError
from netsearch.formats.alignments import ALIGNMENT_ENDING
from netsearch.formats.locus_names import locus_names
from netsearch.formats.reading import Reading
from netsearch.formats.text import Source, read_source
from netsearch.sequences.alignment import UNKNOWN, Alignment, Place
from netsearch.sequences.alignment_files import Written, alphabet_of, in_alphabet, require_aligned, written_in
from netsearch.sequences.charsets import charsets_in

_SHORTEST, _WIDEST_GAP, _LONGEST = 1_000, 10_000, 5_000  # for the blocks of a MAF, in sites
_PLACE = re.compile(r"(.+)[_:.-](\d+)[_-](\d+)")


def _leaf_names(found: list[Written]) -> list[tuple[str, ...]]:
    """A title's first word, as for the tree programs, unless that would make two taxa one."""
    words = [tuple(title.split()[0] for title in each.titles) for each in found]
    if all(len(set(own)) == len(set(each.titles)) for own, each in zip(words, found)):
        return words
    return [tuple("_".join(title.split()) for title in each.titles) for each in found]


def _with_named_places(loci: list[Alignment]) -> list[Alignment]:
    """If every name ends in a start and an end that are about as far apart as the locus is long."""
    places = [Place(own[1], int(own[2]), int(own[3])) for each in loci if (own := _PLACE.fullmatch(each.name))]
    if len(places) == len(loci) and all(
        0.5 < (own.end - own.start) / max(each.sites, 1) < 2 for own, each in zip(places, loci)
    ):
        return [each._replace(place=own) for own, each in zip(places, loci)]
    return loci


def _side_by_side(blocks: list[Alignment]) -> Alignment:
    names, first, last = sorted({name for each in blocks for name in each.names}), blocks[0].place, blocks[-1].place
    assert first and last
    letters, start = np.full((len(names), sum(each.sites for each in blocks)), UNKNOWN, np.uint8), 0
    for each in blocks:
        letters[[names.index(name) for name in each.names], start : start + each.sites] = each.letters
        start += each.sites
    place = first._replace(end=last.end)
    return Alignment(str(place), tuple(names), letters, blocks[0].alphabet, place)


def _joined(blocks: list[Alignment], shortest: int) -> Iterator[Alignment]:
    run, sites = list[Alignment](), 0
    for each in sorted(blocks, key=lambda each: each.place or ()):
        last, own = run[-1].place if run else None, each.place
        if (
            last
            and own
            and (sites >= shortest or last.chromosome != own.chromosome or own.start - last.end > _WIDEST_GAP)
        ):
            yield _side_by_side(run)
            run, sites = [], 0
        run.append(each)
        sites += each.sites
    yield _side_by_side(run)


def _cut(whole: Alignment, size: int) -> Iterator[Alignment]:
    """Into equal parts of about that size."""
    chromosome, first, last = whole.place or (whole.name, 1, whole.sites)
    bounds = np.linspace(0, whole.sites, max(round(whole.sites / size), 1) + 1).astype(int).tolist()
    for start, stop in zip(bounds, bounds[1:]):
        before, end = (first - 1 + each * (last - first + 1) // max(whole.sites, 1) for each in (start, stop))
        place = Place(chromosome, before + 1, end)
        yield whole._replace(name=str(place), letters=whole.letters[:, start:stop], place=place)


def _by_charsets(whole: Alignment, source: Source, remarks: list[Remark]) -> list[Alignment]:
    if len(charsets := charsets_in(source, whole.sites)) < 2:
        raise InputError(
            f"{source.name} gives one alignment and not its loci, and a network needs many. Give a folder of them, or "
            "the partitions of a concatenated matrix with --charsets FILE, or cut a chromosome with --window-bases N."
        )
    spare = counted(whole.sites - sum(len(each.columns) for each in charsets), "site")
    remarks.append(messages.MATRIX_CUT(loci=len(charsets), file=PurePath(source.name).name, spare=spare))
    return [whole._replace(name=each.name, letters=whole.letters[:, each.columns]) for each in charsets]


def _cut_or_joined(
    loci: list[Alignment], sources: list[Source], options: Reading, remarks: list[Remark]
) -> list[Alignment]:
    size = options.window_bases
    if options.charsets and loci[1:]:
        raise InputError(f"--charsets cuts one concatenated matrix, and there are {len(loci)} alignments. Drop it.")
    if all(each.place for each in loci):
        loci, size = list(_joined(loci, size or _SHORTEST)), size or _LONGEST
        remarks.append(messages.BLOCKS_JOINED(sites=options.window_bases or _SHORTEST))
    if size:
        remarks.append(messages.ALIGNMENTS_CUT(sites=size))
        return [part for each in _with_named_places(loci) for part in _cut(each, size)]
    if not loci[1:]:
        source = read_source(options.charsets, options.encoding) if options.charsets else sources[0]
        return _by_charsets(loci[0], source, remarks)
    return _with_named_places(loci)


def loci_of_files(
    sources: list[Source], options: Reading, remarks: list[Remark]
) -> tuple[list[Alignment], Counter[str]]:
    """With each sample's number of IUPAC codes for two bases, which are taken as unknown."""
    stems = locus_names([ALIGNMENT_ENDING.sub("", each.name) for each in sources], joins_runs=False)
    named = [
        (f"{stem}:{at}" if found[1:] else stem, each)
        for stem, found in zip(stems, map(written_in, sources))
        for at, each in enumerate(found, 1)
    ]
    if not (written := [each for _, each in named]):
        raise InputError(f"{sources[0].name} holds no alignment. Check that the program that wrote it finished.")
    alphabet, loci, ambiguous = alphabet_of(written), [], Counter[str]()
    codes = [each for each in b"RYKMSW" if each not in alphabet]
    for (name, each), leaves in zip(named, _leaf_names(written)):
        loci.append(Alignment(name, leaves, in_alphabet(each.letters, alphabet), alphabet, each.place))
        require_aligned(each.where, loci[-1].letters, alphabet)
        ambiguous.update(dict(zip(leaves, np.isin(each.letters, codes).sum(axis=1).tolist())))
    return _cut_or_joined(loci, sources, options, remarks), ambiguous
