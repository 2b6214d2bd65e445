"""The default method and its rivals on gene trees that were estimated from sequences.

Each run is kept in its study's folder, so that several processes can share the work and a stopped one can go on.
"""

import json
import logging
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import mean, median
from typing import Any

import netsearch
from benchmarks.judging import SUPPORT_HEADINGS, Run, judged, share_of, support_cells
from benchmarks.measure import heading, row
from benchmarks.sequences import OUTGROUP, Study, study_of, write_study
from netsearch import Network
from netsearch.moves.displayed import major_tree

STUDIES = 104
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "default": ("genes.nwk", {}),
    "none": ("genes.nwk", {"tree_error": "none", "choose": "bic"}),
    "mpl": ("genes.nwk", {"criterion": "mpl"}),
    "quartet": ("genes.nwk", {"criterion": "quartet"}),
    "true trees": ("true_genes.nwk", {}),
}
SLICES: dict[str, Callable[[Study], bool]] = {
    "all": lambda study: True,
    "from 500 loci and 400 sites": lambda study: study.loci >= 500 and study.sites >= 400,
    "under 500 loci": lambda study: study.loci < 500,
    "2,000 or 5,000 loci": lambda study: study.loci >= 2000,
    "6 or 8 taxa": lambda study: study.taxa <= 8,
    "10 to 24 taxa": lambda study: study.taxa >= 10,
    "no reticulation": lambda study: not study.reticulations,
    "1 to 3 reticulations": lambda study: study.reticulations > 0,
    "200 sites": lambda study: study.sites == 200,
    "short species edges": lambda study: study.scale < 1,
    "long species edges": lambda study: study.scale > 1,
    "distant outgroup": lambda study: study.stem > 3,
    "dirty": lambda study: study.dirty,
    "no supports": lambda study: not study.supports,
    "IQ-TREE": lambda study: study.program == "iqtree",
}


def _parameter_errors(loci: netsearch.Loci, truth: Network, tree_error: str) -> dict[str, list[float]]:
    """On the true topology, so that every method is judged on the same edges."""
    (entry,) = netsearch.score(loci, truth, optimize=True, evidence=False, tree_error=tree_error)
    pairs = list(zip(truth.edges, entry.network.edges))
    return {
        "lengths": [abs(a.length - b.length) for a, b in pairs if b.length is not None and a.parent != truth.root],
        "gammas": [abs(a.gamma - b.gamma) for a, b in pairs if a.gamma is not None][::2],
    }


def _run(folder: Path, method: str) -> Run:
    """The default has no option but the outgroup. `none` stops one past the true number, to spare its time.

    `quartet` is not given the outgroup, so its networks are judged without their roots.
    """
    file, options = METHODS[method]
    is_rooted = options.get("criterion") != "quartet"
    loci, truth = (
        netsearch.read_gene_trees(folder / file, outgroup=OUTGROUP if is_rooted else None, unrooted=not is_rooted),
        netsearch.read_network(folder / "true.nwk"),
    )
    limit = {"max_reticulations": truth.reticulations + 1} if method == "none" else {}
    started = time.process_time()
    result = netsearch.infer(loci, seed=1, jobs=1, **options, **limit)
    return judged(result.to_dict(), truth, time.process_time() - started, is_rooted)


def _fits(folder: Path, _: str) -> Run:
    truth, loci = (
        netsearch.read_network(folder / "true.nwk"),
        netsearch.read_gene_trees(folder / "genes.nwk", outgroup=OUTGROUP),
    )
    return {mode: _parameter_errors(loci, truth, mode) for mode in ("fit", "none")}


def _checks(folder: Path, _: str) -> Run:
    study, truth = study_of(int(folder.name)), netsearch.read_network(folder / "true.nwk")
    weak = {"min_support": 70 if study.program == "iqtree" else 0.7} if study.supports else {"min_length": 1e-5}
    found: Run = {}
    for kind, options in (("as estimated", {}), ("weak edges collapsed", weak)):
        loci = netsearch.read_gene_trees(folder / "genes.nwk", outgroup=OUTGROUP, **options)
        tested = [truth, major_tree(truth)][: 1 + bool(truth.reticulations)]
        found[kind] = [netsearch.check(loci, network, seed=1).p_value for network in tested]
    return found


def runs(data: Path, seeds: Iterable[int], name: str) -> dict[Study, Run]:
    logging.disable(logging.WARNING)
    found = {}
    for study in map(study_of, seeds):
        folder = data / str(study.seed)
        write_study(study, folder)
        if not (file := folder / f"{name}.json").exists():
            file.write_text(json.dumps({"parameters": _fits, "checks": _checks}.get(name, _run)(folder, name)))
        found[study] = json.loads(file.read_text())
    return found


def networks(data: Path, seeds: list[int]) -> None:
    """Too many reticulations, and the true network, by slice of the benchmark."""
    found = {method: runs(data, seeds, method) for method in list(METHODS)[:5]}
    heading("studies", "runs", *(f"{method}: too many / true" for method in found))
    for name, belongs in SLICES.items():
        chosen = [[run for study, run in each.items() if belongs(study)] for each in found.values()]
        cells = [f"{sum(run['excess'] > 0 for run in each)} / {sum(run['is_true'] for run in each)}" for each in chosen]
        row(name, len(chosen[0]), *cells)


def parameters(data: Path, seeds: list[int]) -> None:
    found = runs(data, seeds, "parameters").values()
    heading("--tree-error", "lengths: median error", "mean error", "probabilities: median error", "mean error")
    for mode in ("fit", "none"):
        errors = [[error for run in found for error in run[mode][kind]] for kind in ("lengths", "gammas")]
        row(mode, *(average(each) for each in errors for average in (median, mean)))


def support(data: Path, seeds: list[int]) -> None:
    heading("method", *SUPPORT_HEADINGS)
    for method in ("default", "mpl", "quartet", "true trees"):
        row(method, *support_cells(list(runs(data, seeds, method).values())))


def checks(data: Path, seeds: list[int]) -> None:
    found = runs(data, seeds, "checks")
    heading("gene trees", "true network rejected", "of those from 2,000 loci", "its major tree rejected")
    for kind in ("as estimated", "weak edges collapsed"):
        row(
            kind,
            share_of(run[kind][0] <= 0.05 for run in found.values()),
            share_of(run[kind][0] <= 0.05 for study, run in found.items() if study.loci >= 2000),
            share_of(p_value <= 0.05 for run in found.values() for p_value in run[kind][1:]),
        )


PARTS = (networks, parameters, support, checks)
