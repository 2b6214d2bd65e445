"""Gene trees as users have them: estimated by FastTree or IQ-TREE from sequences that evolved on a known network."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, islice, permutations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import netsearch
from benchmarks.tree_programs import GAMMA_SHAPE, PROGRAMS, Alignment, newick
from netsearch import Network
from netsearch.api.reading import matched
from netsearch.assess.simulation import genealogies
from netsearch.criteria.likelihood import Likelihood
from netsearch.criteria.precision import LOOSE
from netsearch.moves.edits import apply
from netsearch.moves.neighbours import removals
from netsearch.reconcile.engine import Budget, TooCostly

OUTGROUP = "OUT"
CLEAR_GAIN = 0.1  # log units a locus that are lost without a clear reticulation
_TEST_LOCI = 300
_KAPPA = 3.0  # transitions against transversions
_LOCUS_SPREAD = 0.5  # the standard deviation of the logarithms of rates
_FAST_SHARE = 0.25  # of the species
_WORK_OF_A_TEST, _CLOSE_CALL = 2_000_000_000, 20.0  # a rough fit decides unless it is within these log units
_MISSING = _FRAGMENT = 0.1  # the chances for each sequence of a dirty locus
_SWAPPED, _PARALOG = 0.03, 0.02  # the shares of dirty loci
_SIZES = [  # taxa and loci; every other round is of smaller studies, for the tree programs' time
    list(zip((6, 8, 10, 6, 12, 8, 10, 16, 8, 10, 6, 8, 24), loci))
    for loci in (
        (100, 500, 200, 5000, 500, 100, 1000, 500, 2000, 500, 500, 5000, 300),
        (100, 500, 200, 300, 200, 100, 100, 150, 200, 500, 500, 500, 100),
    )
]


@dataclass(frozen=True)
class Study:
    """`taxa` counts the outgroup. `scale` multiplies the species edges, whose mean is otherwise one coalescent unit.

    `stem` is the edge between the ingroup and the root, and `rate` the substitutions a site in one coalescent unit.
    `spread` is that of the logarithm of the rate from edge to edge of a gene tree, and a quarter of the species are
    `fast` times as fast in all loci. `drift` is how far each species' bases are drawn towards GC or AT, which no tree
    program is told. In the share `mixed` of the loci one species has another's sequence. `linked` is the mean number
    of neighbouring loci that have one genealogy, and with `gaps` some species are in few loci. A sequence of the
    ingroup is `missing` with that chance.
    """

    seed: int
    taxa: int
    reticulations: int
    loci: int
    sites: int
    scale: float = 1.0
    stem: float = 3.0
    rate: float = 0.005
    dirty: bool = False
    program: str = "fasttree"
    supports: bool = True
    spread: float = 0.3
    fast: float = 1.0
    drift: float = 0.0
    mixed: float = 0.0
    linked: float = 1.0
    gaps: bool = False
    missing: float = 0.0


class Genealogy(NamedTuple):
    """Each gene node's parent and its age in coalescent units. Leaves come first and the root last."""

    parents: list[int]
    ages: np.ndarray


class _Species(NamedTuple):
    """What holds in all loci: each one's rate, its pull towards GC, and its chance of being sampled."""

    rates: np.ndarray
    pulls: np.ndarray
    presence: np.ndarray


def heights_of(network: Network) -> list[float]:
    heights = [0.0] * (network.root + 1)
    for edge in network.edges:
        heights[edge.parent] = heights[edge.child] + (edge.length or 0)
    return heights


def _is_clear(network: Network, seed: int) -> bool:
    """Whether every reticulation edge matters, judged on loci that are used for nothing else.

    A network that is too costly to judge is not used.
    """
    smaller = [apply(network, move) for move in removals(network)]
    loci = netsearch.simulate(network, _TEST_LOCI, seed=seed)
    likelihood, rough = Likelihood(loci), Budget(work=_WORK_OF_A_TEST)
    smaller.sort(key=lambda each: -netsearch.score(loci, each, criterion="mpl")[0].score)  # the likeliest to fail first
    try:
        enough = likelihood.score(matched(network, loci), rough, 1e-4).score - CLEAR_GAIN * _TEST_LOCI
        close = []
        for each in smaller:
            if (lead := enough - likelihood.approximate_fit(matched(each, loci), None, rough, LOOSE).value) < 0:
                return False
            close += [each] * (lead < _CLOSE_CALL)
    except TooCostly:
        return False
    return all(netsearch.score(loci, each, optimize=True, evidence=False)[0].score < enough for each in close)


def with_outgroup(study: Study, reticulations: int, seed: int) -> Network:
    ingroup = netsearch.random_network(study.taxa - 1, reticulations, seed=seed)
    lengths = [round(edge.length * study.scale, 6) for edge in ingroup.edges]
    ingroup = ingroup.with_parameters(lengths, [edge.gamma for edge in ingroup.edges])
    height = heights_of(ingroup)[-1] + study.stem
    return netsearch.read_network(f"({str(ingroup)[:-1]}:{study.stem},{OUTGROUP}:{height:.6f});")


def clear_network(study: Study) -> Network:
    """A random network with an outgroup, all of whose reticulations are clear."""
    for seed in count(1_000_000 + 10_000 * study.seed):
        network = with_outgroup(study, study.reticulations, seed)
        if not study.reticulations or _is_clear(network, seed):
            return network
    raise AssertionError


def dated_trees(network: Network, study: Study) -> Iterator[Genealogy]:
    heights, leaves = np.array(heights_of(network)), len(network.taxa)
    clock = np.maximum(0, np.arange(network.root + 1) - leaves + 1)  # the simulator's time at each node
    bottom = np.array([edge.child for edge in network.edges] + [network.root])
    pace = np.array([edge.length / (clock[edge.parent] - clock[edge.child]) for edge in network.edges] + [1])
    for genealogy in genealogies(network, [1] * leaves, study.loci, study.seed):
        edge = genealogy.nodes_population
        ages = heights[bottom[edge]] + (genealogy.nodes_time - clock[bottom[edge]]) * pace[edge]
        yield Genealogy(genealogy.first().parent_array[:-1].tolist(), ages)


def _along_genome(trees: Iterator[Genealogy], study: Study) -> Iterator[Genealogy]:
    runs = np.random.default_rng([study.seed, 8]).geometric(1 / study.linked, study.loci)
    return islice((tree for tree, run in zip(trees, runs) for _ in range(run)), study.loci)


def _species_of(study: Study) -> _Species:
    generator = np.random.default_rng([study.seed, 7])
    is_fast = generator.permutation(study.taxa) < max(2, _FAST_SHARE * study.taxa)
    presence = (
        generator.choice([0.08, 0.5, 1.0], study.taxa, p=[0.25, 0.25, 0.5]) if study.gaps else np.ones(study.taxa)
    )
    presence[0] = 1
    return _Species(np.where(is_fast, study.fast, 1), study.drift * generator.uniform(-1, 1, study.taxa), presence)


def _inherited(values: np.ndarray, parents: list[int]) -> np.ndarray:
    """For each gene node, the mean of its leaves' values."""
    sums, counts = np.zeros((2, len(parents)))
    sums[: len(values)], counts[: len(values)] = values, 1
    for node, parent in enumerate(parents[:-1]):
        sums[parent], counts[parent] = sums[parent] + sums[node], counts[parent] + counts[node]
    return sums / counts


def _drifted(bases: np.ndarray, distances: np.ndarray, pull: float, generator: np.random.Generator) -> np.ndarray:
    """Further changes, all towards G and C if the pull is positive, and towards A and T if not."""
    is_strong = (bases == 1) | (bases == 2)
    return bases ^ ((is_strong != (pull > 0)) & (generator.random(len(bases)) < -np.expm1(-abs(pull) * distances)))


def _mutated(bases: np.ndarray, distances: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Kimura's two-parameter model. The bases are A, G, C, T, so a transition flips the lowest bit."""
    slow, fast = np.exp(-4 * distances / (_KAPPA + 2)), np.exp(-2 * (_KAPPA + 1) * distances / (_KAPPA + 2))
    transversion, transition = (1 - slow) / 4, (1 + slow) / 4 - fast / 2
    draw = generator.random(len(bases))
    return bases ^ np.select([draw < transversion, draw < 2 * transversion, draw > 1 - transition], [2, 3, 1])


def _sequences(tree: Genealogy, study: Study, species: _Species, generator: np.random.Generator) -> list[str]:
    (parents, ages), speeds, pulls = tree, *(_inherited(each, tree.parents) for each in species[:2])
    rates = (
        study.rate * generator.lognormal(0, _LOCUS_SPREAD) * generator.gamma(GAMMA_SHAPE, 1 / GAMMA_SHAPE, study.sites)
    )
    bases = {len(parents) - 1: generator.integers(4, size=study.sites)}
    for node in range(len(parents) - 2, -1, -1):
        time = (ages[parents[node]] - ages[node]) * generator.lognormal(0, study.spread) * speeds[node]
        bases[node] = _mutated(bases[parents[node]], rates * time, generator)
        if study.drift:
            bases[node] = _drifted(bases[node], rates * time, pulls[node], generator)
    if study.dirty and generator.random() < _PARALOG:  # a copy that parted at the root; leaf 0 is the outgroup
        stem = max(node for node, parent in enumerate(parents) if parent == len(parents) - 1)
        bases[generator.integers(1, study.taxa)] = _mutated(bases[stem], rates * (ages[stem] + study.stem), generator)
    return [np.frombuffer(b"AGCT", np.uint8)[bases[leaf]].tobytes().decode() for leaf in range(study.taxa)]


def _soiled(alignment: Alignment, generator: np.random.Generator) -> Alignment:
    """Sequences go missing or are cut to a quarter, and now and then two names are swapped."""
    ingroup = [name for name in alignment if name != OUTGROUP]
    if generator.random() < _SWAPPED:
        one, other = generator.choice(ingroup, 2, replace=False)
        alignment[one], alignment[other] = alignment[other], alignment[one]
    for name, draw in zip(ingroup, generator.random(len(ingroup))):
        sites = len(alignment[name])
        if draw < _MISSING and len(alignment) > 4:
            del alignment[name]
        elif draw > 1 - _FRAGMENT:
            start = generator.integers(sites - sites // 4)
            alignment[name] = ("-" * start + alignment[name][start : start + sites // 4]).ljust(sites, "-")
    return alignment


def _mixed_pair(network: Network, study: Study) -> tuple[str, str]:
    """A species, and one that is not its sister, whose sequence it sometimes has."""
    parent_of = {edge.child: edge.parent for edge in network.edges}
    pairs = [pair for pair in permutations(range(1, study.taxa), 2) if parent_of[pair[0]] != parent_of[pair[1]]]
    one, other = pairs[np.random.default_rng([study.seed, 9]).integers(len(pairs))]
    return network.taxa[one], network.taxa[other]


def _alignment(
    tree: Genealogy, network: Network, study: Study, species: _Species, generator: np.random.Generator
) -> Alignment:
    alignment = dict(zip(network.taxa, _sequences(tree, study, species, generator)))
    if study.mixed and generator.random() < study.mixed:
        victim, source = _mixed_pair(network, study)
        own = generator.integers(study.sites // 5)  # an assembly of mixed reads keeps some of the right ones
        alignment[victim] = alignment[victim][:own] + alignment[source][own:]
    if study.gaps:
        chances = species.presence - generator.random(study.taxa)
        kept = max(4, int((chances > 0).sum()))
        alignment = {network.taxa[leaf]: alignment[network.taxa[leaf]] for leaf in np.sort(np.argsort(-chances)[:kept])}
    if study.missing:
        alignment = {
            name: each for name, each in alignment.items() if name == OUTGROUP or generator.random() > study.missing
        }
    return _soiled(alignment, generator) if study.dirty else alignment


def joined_alignment(
    trees: list[Genealogy], network: Network, study: Study, generator: np.random.Generator
) -> Alignment:
    """Of a window that has several genealogies."""
    parts = [_sequences(tree, study, _species_of(study), generator) for tree in trees]
    return dict(zip(network.taxa, map("".join, zip(*parts))))


def alignments_of(
    study: Study, network: Network, trees: list[Genealogy] | None = None
) -> tuple[list[Genealogy], list[Alignment]]:
    generator, species = np.random.default_rng([study.seed, 5]), _species_of(study)
    trees = trees or list(_along_genome(dated_trees(network, study), study))
    return trees, [_alignment(tree, network, study, species, generator) for tree in trees]


def write_study(
    study: Study, folder: Path, network: Network | None = None, trees: list[Genealogy] | None = None
) -> None:
    """Write true.nwk, true_genes.nwk and the estimated genes.nwk, unless they are there."""
    if (folder / "genes.nwk").exists():
        return
    trees, alignments = alignments_of(study, network := network or clear_network(study), trees)
    estimated = PROGRAMS[study.program](alignments, study.supports)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "true.nwk").write_text(f"{network}\n")
    (folder / "true_genes.nwk").write_text("".join(newick(*tree, network.taxa) + "\n" for tree in trees))
    (folder / "genes.nwk").write_text(estimated)


def chooser(seed: int) -> Callable[..., Any]:
    """It draws one of its arguments."""
    generator = np.random.default_rng([seed, 6])
    return lambda *options: options[generator.integers(len(options))]


def study_of(seed: int) -> Study:
    """Sizes and numbers of reticulations go round in turn, and the other conditions are drawn."""
    cycle, place = divmod(seed, len(_SIZES[0]))
    taxa, loci = _SIZES[cycle % 2][place]
    one_of = chooser(seed)
    most = 1 if taxa < 8 else 2 if taxa < 12 else 3
    longest = 2000 if taxa * loci <= 3000 else 1000 if taxa * loci <= 5000 else 400  # for the tree programs' time
    return Study(
        seed,
        taxa,
        (cycle + place) % (most + 1),
        loci,
        sites=min(longest, one_of(200, 400) if loci > 1000 else one_of(200, 400, 400, 1000, 2000)),
        scale=one_of(0.5, 1.0, 1.0, 2.0),
        stem=one_of(3.0, 3.0, 12.0),
        rate=one_of(0.003, 0.006, 0.012),
        dirty=one_of(False, False, True),
        program=one_of("fasttree", "iqtree") if loci <= 500 and taxa <= 10 else "fasttree",
        supports=one_of(True, True, True, False),
    )
