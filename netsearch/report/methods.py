"""The paragraph of methods, which names every choice that shaped a result."""

from collections.abc import Iterator, Sequence

import numpy as np

from netsearch import __version__
from netsearch.basics.messages import Kind
from netsearch.basics.phrases import counted, listed, some
from netsearch.loci import Loci
from netsearch.report.opening import data_phrase
from netsearch.report.words import search_remarks
from netsearch.results.inference import Inference
from netsearch.selection.rules import RULES

_NAMED = 12


def _rooting(loci: Loci) -> str:
    if loci.outgroup:
        return f"The outgroup was {some(loci.outgroup, _NAMED)}."
    return "There was no outgroup, and the gene trees were taken as " + (
        "rooted as they were written." if loci.has_root else "unrooted."
    )


def _data(loci: Loci) -> Iterator[str]:
    yield _rooting(loci)
    if len(loci.individuals) > len(loci.species) and not loci.ploidy:
        yield f"The species were represented by {len(loci.individuals):,} individuals."
    if loci.dropped:
        yield f"The analysis left out {counted(len(loci.dropped), 'species', 'species')}: {some(loci.dropped, _NAMED)}."
    if loci.left_out:
        yield f"{counted(len(loci.left_out), 'locus', 'loci')} had no usable tree or no weight, and did not count."
    if loci.blocks is not None and (blocks := len(np.unique(loci.blocks))) < len(loci):
        yield f"Loci that are not independent were resampled together, in {counted(blocks, 'block')}."
    # The first two give the counts and the rooting.
    yield from (each.text for each in loci.remarks[2:] if each.kind is not Kind.FACT or not each.is_warning)


def _search(result: Inference, has_polyploids: bool) -> Iterator[str]:
    if has_polyploids:
        yield (
            "The copies of polyploids were summed over their possible subgenomes to find a multi-labelled tree, whose "
            "origins of polyploidy were joined unless the data rejected that. Gene flow was then sought among the "
            "diploids."
        )
    rule = RULES[result.choose].full_title
    if result.regions:
        yield (
            "A backbone tree was scanned for signals of gene flow, and regions of a few species around each signal and "
            f"each branch were searched by hill climbing and joined. The number of reticulations was chosen by {rule}."
        )
    else:
        most = counted(len(result.by_reticulations) - 1, "reticulation")
        yield f"Networks with up to {most} were searched by hill climbing, and the number was chosen by {rule}."
    if result.uses_lengths:
        yield (
            "The gene trees' branch lengths weighted the votes of quartets, tested for an excess of young loci, and "
            "decided between directions that the topologies could not tell apart. They were never added to a score."
        )
    if result.constraints:
        yield f"The search was constrained by {listed([each.option for each in result.constraints])}."


def methods(result: Inference, loci: Loci, method: str, steering: Sequence[str], has_polyploids: bool) -> str:
    """`method` is the criterion's, and `steering` has a sentence for each option that steered the search."""
    sentences = [
        f"A species network was inferred from {data_phrase(loci)} with netsearch {__version__} (seed {result.seed}), "
        f"by {method}.",
        *_data(loci),
        *_search(result, has_polyploids),
        *steering,
        *search_remarks(result),
    ]
    if not result.finished:
        sentences.append("The search was stopped before it had finished.")
    if result.support:
        sentences.append(
            "Support values and the set of networks that cannot be rejected come from resampling the scores of the "
            "loci, with a weighted Shimodaira-Hasegawa test."
        )
    if result.bootstrap:
        sentences.append(f"Bootstrap support comes from {result.bootstrap.replicates} resamples, each searched anew.")
    return " ".join(sentences)
