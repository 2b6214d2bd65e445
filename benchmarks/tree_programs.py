"""The programs that estimate the benchmark's gene trees. Each takes alignments, and gives a line of Newick for each."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.cluster.hierarchy import average
from scipy.spatial.distance import pdist

Alignment = dict[str, str]
GAMMA_SHAPE = 0.5  # the spread of rates among sites
_MOST_DIFFERENT = 0.74  # at 0.75 Jukes and Cantor's distance is infinite


def newick(parents: list[int], ages: np.ndarray, names: tuple[str, ...]) -> str:
    below: dict[int, list[str]] = {}
    for node, parent in enumerate(parents):
        text = names[node] if node < len(names) else f"({','.join(below[node])})"
        below.setdefault(parent, []).append(text if parent < 0 else f"{text}:{ages[parent] - ages[node]:.6f}")
    return below[-1][0] + ";"


def _phylip(alignment: Alignment) -> str:
    rows = "".join(f"{name:<10} {sequence}\n" for name, sequence in alignment.items())
    return f"{len(alignment)} {len(next(iter(alignment.values())))}\n{rows}"


def _program(*names: str) -> str:
    found = next(filter(None, map(shutil.which, names)), None)
    return found or sys.exit(f"This benchmark needs {names[0]}, which Debian and conda-forge have.")


def _by_fasttree(alignments: list[Alignment], supports: bool, *options: str) -> str:
    command = [_program("fasttree", "FastTree"), "-nt", "-quiet", "-nopr", *options, "-n", str(len(alignments))]
    command += [] if supports else ["-nosupport"]
    text = "".join(map(_phylip, alignments))
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout


def _by_distances(alignments: list[Alignment], supports: bool) -> str:
    """FastTree's minimum evolution alone: worse trees, in a tenth of the time."""
    return _by_fasttree(alignments, supports, "-noml")


def _by_joining(alignments: list[Alignment], _: bool) -> str:
    """FastTree's neighbour joining and interchanges, without supports: quick enough for a thousand taxa."""
    return _by_fasttree(alignments, False, "-noml", "-fastest", "-spr", "0")


def _by_iqtree(alignments: list[Alignment], supports: bool) -> str:
    """The quick search with SH-like supports: an ultrafast bootstrap would take a second for each locus."""
    trees = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "locus.phy")
        options = f"-st DNA -m K2P+G{{{GAMMA_SHAPE}}} -fast -keep-ident -nt 1 -seed 1 -redo -quiet"
        options += " -alrt 1000" * supports
        for alignment in alignments:
            file.write_text(_phylip(alignment))
            command = [_program("iqtree2", "iqtree"), "-s", file, *options.split()]
            subprocess.run(command, capture_output=True, check=True)
            trees.append(Path(f"{file}.treefile").read_text())
    return "".join(trees)


def _clustered(alignment: Alignment) -> str:
    sites = np.array([list(sequence.encode()) for sequence in alignment.values()])
    differences = np.minimum(pdist(sites, "hamming"), _MOST_DIFFERENT)
    merges, leaves = average(-0.75 * np.log1p(-differences / 0.75)), len(alignment)
    parents = np.full(2 * leaves - 1, -1)
    parents[merges[:, :2].astype(int)] = np.arange(leaves, 2 * leaves - 1)[:, None]
    return newick(parents.tolist(), np.append(np.zeros(leaves), merges[:, 2] / 2), tuple(alignment))


def _by_clock(alignments: list[Alignment], _: bool) -> str:
    """UPGMA: dated trees without supports, whose ties go by the order of the names."""
    return "".join(_clustered(alignment) + "\n" for alignment in alignments)


PROGRAMS = {
    "fasttree": _by_fasttree,
    "distances": _by_distances,
    "joining": _by_joining,
    "iqtree": _by_iqtree,
    "clock": _by_clock,
}
