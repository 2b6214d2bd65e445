"""Gene trees as users have them: estimated by FastTree or IQ-TREE from sequences that evolved on a known network."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

import netsearch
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
_KAPPA, _GAMMA_SHAPE = 3.0, 0.5  # transitions against transversions; the spread of rates among sites
_LOCUS_SPREAD, _LINEAGE_SPREAD = 0.5, 0.3  # standard deviations of the logarithms of rates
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


def _heights(network: Network) -> list[float]:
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
            if (lead := enough - likelihood.sketch(matched(each, loci), None, rough, LOOSE).value) < 0:
                return False
            close += [each] * (lead < _CLOSE_CALL)
    except TooCostly:
        return False
    return all(netsearch.score(loci, each, optimize=True)[0].score < enough for each in close)


def clear_network(study: Study) -> Network:
    """A random network with an outgroup, all of whose reticulations are clear."""
    for seed in count(1_000_000 + 10_000 * study.seed):
        ingroup = netsearch.random_network(study.taxa - 1, study.reticulations, seed=seed)
        lengths = [round(edge.length * study.scale, 6) for edge in ingroup.edges]
        ingroup = ingroup.with_parameters(lengths, [edge.gamma for edge in ingroup.edges])
        height = _heights(ingroup)[-1] + study.stem
        network = netsearch.read_network(f"({str(ingroup)[:-1]}:{study.stem},{OUTGROUP}:{height:.6f});")
        if not study.reticulations or _is_clear(network, seed):
            return network
    raise AssertionError


def _dated_trees(network: Network, study: Study) -> Iterator[tuple[list[int], np.ndarray]]:
    """Each gene node's parent and its age in coalescent units. Leaves come first and the root last."""
    heights, leaves = np.array(_heights(network)), len(network.taxa)
    clock = np.maximum(0, np.arange(network.root + 1) - leaves + 1)  # the simulator's time at each node
    bottom = np.array([edge.child for edge in network.edges] + [network.root])
    pace = np.array([edge.length / (clock[edge.parent] - clock[edge.child]) for edge in network.edges] + [1])
    for genealogy in genealogies(network, [1] * leaves, study.loci, study.seed):
        edge = genealogy.nodes_population
        ages = heights[bottom[edge]] + (genealogy.nodes_time - clock[bottom[edge]]) * pace[edge]
        yield genealogy.first().parent_array[:-1].tolist(), ages


def _newick(parents: list[int], ages: np.ndarray, names: tuple[str, ...]) -> str:
    below: dict[int, list[str]] = {}
    for node, parent in enumerate(parents):
        text = names[node] if node < len(names) else f"({','.join(below[node])})"
        below.setdefault(parent, []).append(text if parent < 0 else f"{text}:{ages[parent] - ages[node]:.6f}")
    return below[-1][0] + ";"


def _mutated(bases: np.ndarray, distances: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Kimura's two-parameter model. The bases are A, G, C, T, so a transition flips the lowest bit."""
    slow, fast = np.exp(-4 * distances / (_KAPPA + 2)), np.exp(-2 * (_KAPPA + 1) * distances / (_KAPPA + 2))
    transversion, transition = (1 - slow) / 4, (1 + slow) / 4 - fast / 2
    draw = generator.random(len(bases))
    return bases ^ np.select([draw < transversion, draw < 2 * transversion, draw > 1 - transition], [2, 3, 1])


def _sequences(parents: list[int], ages: np.ndarray, study: Study, generator: np.random.Generator) -> list[str]:
    rates = (
        study.rate
        * generator.lognormal(0, _LOCUS_SPREAD)
        * generator.gamma(_GAMMA_SHAPE, 1 / _GAMMA_SHAPE, study.sites)
    )
    bases = {len(parents) - 1: generator.integers(4, size=study.sites)}
    for node in range(len(parents) - 2, -1, -1):
        time = (ages[parents[node]] - ages[node]) * generator.lognormal(0, _LINEAGE_SPREAD)
        bases[node] = _mutated(bases[parents[node]], rates * time, generator)
    if study.dirty and generator.random() < _PARALOG:  # a copy that parted at the root; leaf 0 is the outgroup
        stem = max(node for node, parent in enumerate(parents) if parent == len(parents) - 1)
        bases[generator.integers(1, study.taxa)] = _mutated(bases[stem], rates * (ages[stem] + study.stem), generator)
    return [np.frombuffer(b"AGCT", np.uint8)[bases[leaf]].tobytes().decode() for leaf in range(study.taxa)]


def _soiled(alignment: dict[str, str], generator: np.random.Generator) -> dict[str, str]:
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


def _phylip(alignment: dict[str, str]) -> str:
    rows = "".join(f"{name:<10} {sequence}\n" for name, sequence in alignment.items())
    return f"{len(alignment)} {len(next(iter(alignment.values())))}\n{rows}"


def _program(*names: str) -> str:
    found = next(filter(None, map(shutil.which, names)), None)
    return found or sys.exit(f"This benchmark needs {names[0]}, which Debian and conda-forge have.")


def _by_fasttree(alignments: list[str], supports: bool, *options: str) -> str:
    command = [_program("fasttree", "FastTree"), "-nt", "-quiet", "-nopr", *options, "-n", str(len(alignments))]
    command += [] if supports else ["-nosupport"]
    return subprocess.run(command, input="".join(alignments), capture_output=True, text=True, check=True).stdout


def _by_distances(alignments: list[str], supports: bool) -> str:
    """FastTree's minimum evolution alone: worse trees, in a tenth of the time."""
    return _by_fasttree(alignments, supports, "-noml")


def _by_iqtree(alignments: list[str], supports: bool) -> str:
    """The quick search with SH-like supports: an ultrafast bootstrap would take a second for each locus."""
    trees = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "locus.phy")
        options = f"-st DNA -m K2P+G{{{_GAMMA_SHAPE}}} -fast -keep-ident -nt 1 -seed 1 -redo -quiet"
        options += " -alrt 1000" * supports
        for alignment in alignments:
            file.write_text(alignment)
            command = [_program("iqtree2", "iqtree"), "-s", file, *options.split()]
            subprocess.run(command, capture_output=True, check=True)
            trees.append(Path(f"{file}.treefile").read_text())
    return "".join(trees)


PROGRAMS = {"fasttree": _by_fasttree, "distances": _by_distances, "iqtree": _by_iqtree}


def write_study(study: Study, folder: Path, network: Network | None = None) -> None:
    """Write true.nwk, true_genes.nwk and the estimated genes.nwk, unless they are there."""
    if (folder / "genes.nwk").exists():
        return
    network, generator = network or clear_network(study), np.random.default_rng([study.seed, 5])
    true_trees, alignments = [], []
    for parents, ages in _dated_trees(network, study):
        true_trees.append(_newick(parents, ages, network.taxa))
        alignment = dict(zip(network.taxa, _sequences(parents, ages, study, generator)))
        alignments.append(_phylip(_soiled(alignment, generator) if study.dirty else alignment))
    estimated = PROGRAMS[study.program](alignments, study.supports)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "true.nwk").write_text(f"{network}\n")
    (folder / "true_genes.nwk").write_text("\n".join(true_trees) + "\n")
    (folder / "genes.nwk").write_text(estimated)


def study_of(seed: int) -> Study:
    """Sizes and numbers of reticulations go round in turn, and the other conditions are drawn."""
    cycle, place = divmod(seed, len(_SIZES[0]))
    taxa, loci = _SIZES[cycle % 2][place]
    generator = np.random.default_rng([seed, 6])

    def one_of(*options):
        return options[generator.integers(len(options))]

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
