"""Whether neighbouring loci are more alike than chance, as windows along a genome are, and blocks that hold that."""

from collections import Counter
from dataclasses import replace

import numpy as np

from netsearch.basics.phrases import counted
from netsearch.loci import Loci
from netsearch.trees import compact

_FEWEST_LOCI, _MOST_LOCI = 40, 2000  # fewer could show nothing, and more would show nothing new
_SURE, _MUCH = 5.0, 0.05  # standard errors, and the share of the way from chance to being the same tree
_FADED = 0.2  # of the neighbours' excess: blocks of twice this distance hold nearly all of it
_FEWEST_BLOCKS = 30  # with fewer, a standard error is itself too uncertain
_CLADES = 30  # the most variable, by which blocks are judged
_NEARLY_ALL = 0.9  # of the variance that the longest blocks show


def _clades(loci: Loci, trees: list[int]) -> list[set[int]]:
    known = {tree: compact.clades(loci.trees[tree]) for tree in set(trees)}
    return [known[tree] for tree in trees]


def linkage_warning(loci: Loci) -> str | None:
    if loci.blocks is not None or len(loci) < _FEWEST_LOCI:
        return None
    clades = _clades(loci, loci.first_trees[:_MOST_LOCI].tolist())

    def likeness(others: list[set[int]]) -> np.ndarray:
        return np.array([len(one & other) / max(len(one | other), 1) for one, other in zip(clades, others)])

    near = likeness(clades[1:])
    chance = likeness([clades[index] for index in np.random.default_rng(0).permutation(len(clades))])
    excess = near.mean() - chance.mean()
    if excess <= max(_SURE * np.sqrt((near.var() + chance.var()) / len(near)), _MUCH * (1 - chance.mean())):
        return None
    distance = 2
    while 20 * distance < len(clades) and likeness(clades[distance:]).mean() - chance.mean() > _FADED * excess:
        distance *= 2
    return (
        f"Neighbouring loci share {near.mean():.0%} of their clades, and any two share {chance.mean():.0%}. If they "
        f"are windows in genome order they are linked, and all doubt is understated: add --block {2 * distance}."
    )


def has_positions(loci: Loci) -> bool:
    return any(each and (each.chromosome is not None or each.start is not None) for each in loci.positions)


def _genome_order(loci: Loci) -> tuple[np.ndarray, np.ndarray]:
    """For each locus, the number of its chromosome and its rank along that."""
    names = [(each and each.chromosome) or "" for each in loci.positions]
    chromosome = np.unique(names, return_inverse=True)[1]
    order = np.lexsort((np.array([(each and each.start) or 0 for each in loci.positions]), chromosome))
    return chromosome, np.argsort(order) - np.searchsorted(chromosome[order], chromosome)


def _signs(loci: Loci) -> np.ndarray:
    """signs[clade, locus] for the clades that vary most, with mean 0 and a sum of squares of 1."""
    clades = _clades(loci, loci.first_trees.tolist())
    counts = Counter(clade for found in clades for clade in found)
    variable = sorted((abs(2 * count - len(loci)), clade) for clade, count in counts.items() if count < len(loci))
    shown = np.array([[clade in found for found in clades] for _, clade in variable[:_CLADES]], float)
    centred = shown.reshape(-1, len(loci)) - shown.reshape(-1, len(loci)).mean(axis=1, keepdims=True)
    return np.asarray(centred / np.linalg.norm(centred, axis=1, keepdims=True))


def in_genome_blocks(loci: Loci) -> tuple[Loci, str]:
    """Twice the shortest blocks that show nearly as much variance in the clades as any do, and what to say."""
    (chromosome, rank), signs = _genome_order(loci), _signs(loci)
    sizes = {}
    for size in (1 << power for power in range(len(loci).bit_length())):
        blocks = np.unique(chromosome * len(loci) + rank // size, return_inverse=True)[1]
        if size == 1 or (blocks.max() + 1 >= _FEWEST_BLOCKS and len(signs)):
            sizes[size] = blocks, sum((np.bincount(blocks, row) ** 2).sum() for row in signs) / max(len(signs), 1)
    # Few blocks give a variance that is often high by chance, so each counts one standard error lower.
    most = max(variance / (1 + np.sqrt(2 / (blocks.max() + 1))) for blocks, variance in sizes.values())
    size = next(size for size, (_, variance) in sizes.items() if variance >= _NEARLY_ALL * most)
    if size == 1:
        return loci, "The loci have positions, but neighbours are no more alike than others, so they need no blocks."
    blocks, variance = sizes[size := min(2 * size, max(sizes))]
    return replace(loci, blocks=blocks), (
        f"The loci have positions, and neighbours are alike, so they are taken in {counted(blocks.max() + 1, 'block')} "
        f"of up to {size:,}. They tell about as much as {len(loci) / variance:,.0f} unlinked loci. "
        "--block sets the size."
    )
