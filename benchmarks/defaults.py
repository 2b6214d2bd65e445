"""Do the default options invent a hybrid from linked, misrooted or repeated loci, and do their checks harm sound ones?

python -m benchmarks.defaults hazards sound score --data DIR
"""

import argparse
import json
import logging
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import median
from typing import Any

import netsearch
from benchmarks.default_studies import HAZARDS, SOUND, Files, study_of
from benchmarks.judging import share_of
from benchmarks.measure import heading, row
from benchmarks.sequences import OUTGROUP, write_study
from netsearch.api.reading import in_blocks
from netsearch.basics.messages import Kind

Run = dict[str, Any]


def _kept(file: Path, work: Callable[[], Run]) -> Run:
    """So that several processes can share the studies, and a stopped one can go on."""
    if not file.exists():
        found = work()
        file.write_text(json.dumps(found))
    return dict(json.loads(file.read_text()))


def _inferred(files: Files, has_outgroup: bool, is_checked: bool, most: int | None) -> Run:
    """Unless it `is_checked`, every check is turned off."""
    off = {} if is_checked else {"locus_per_tree": True, "rooted": not has_outgroup}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        started = time.process_time()
        try:
            loci = netsearch.read_gene_trees(folder, outgroup=OUTGROUP if has_outgroup else None, **off)
        except netsearch.InputError:
            return {"refused": True, "reticulations": 0, "cured": False}
    loci, reading = in_blocks(loci, None if is_checked else 1), time.process_time() - started
    result = netsearch.infer(loci, max_reticulations=most, seed=1, jobs=1, block=None if loci.blocks is not None else 1)
    return {
        "refused": False,
        "cured": any(each.kind is Kind.CURE for each in loci.remarks),
        "reticulations": result.best.reticulations,
        "network": result.best.network.key,
        "reading": reading,
        "seconds": time.process_time() - started,
    }


def _pairs(forms: dict[str, Any], name: str, data: Path, seeds: Iterable[int]) -> list[tuple[Run, Run]]:
    """For each study, the default's run and one with no checks."""
    make, has_outgroup = forms[name]

    def both(seed: int) -> Run:
        files = make(study_of(seed), data / str(seed))
        (data / str(seed)).mkdir(parents=True, exist_ok=True)
        most = 1 if forms is HAZARDS else None  # one false reticulation tells as much as five
        return {
            "True": _inferred(files, has_outgroup, True, None),
            "False": _inferred(files, has_outgroup, False, most),
        }

    runs = (_kept(data / str(seed) / f"{name}.json", lambda seed=seed: both(seed)) for seed in seeds)
    return [(each["True"], each["False"]) for each in runs]


def hazards(data: Path, seeds: list[int]) -> None:
    heading("a tree's loci, as", "a reticulation by default", "with the checks turned off", "cured", "refused")
    for name in HAZARDS:
        checked, unchecked = zip(*_pairs(HAZARDS, name, data, seeds))
        false = (share_of(each["reticulations"] > 0 for each in own) for own in (checked, unchecked))
        row(name, *false, *(sum(each[key] for each in checked) for key in ("cured", "refused")))


def sound(data: Path, seeds: list[int]) -> None:
    heading(
        "unlinked loci", "a reticulation", "a check acted", "the answer changed", "median % of the time in the checks"
    )
    for name in SOUND:
        pairs = _pairs(SOUND, name, data, seeds)
        changed = share_of(one.get("network") != other["network"] for one, other in pairs)
        costs = [
            100 * (one["reading"] - other["reading"]) / other["seconds"] for one, other in pairs if not one["refused"]
        ]
        false = share_of(one["reticulations"] > 0 for one, _ in pairs)
        row(name, false, share_of(one["cured"] for one, _ in pairs), changed, median(costs))


def _preferences(seed: int, folder: Path) -> Run:
    """The hybrid is the best that the trees give when they are taken as true."""
    write_study(study_of(seed), folder)
    loci, tree = netsearch.read_gene_trees(folder / "genes.nwk", outgroup=OUTGROUP), folder / "true.nwk"
    found = netsearch.infer(loci, max_reticulations=1, tree_error="none", choose="score", start=tree, seed=1, jobs=1)
    networks = [tree, found.top[1][0].network]
    scores = {
        mode: netsearch.score(loci, networks, optimize=True, evidence=False, tree_error=mode, jobs=1)
        for mode in (None, "none")
    }
    return {str(mode): bool(own[0].bic < own[1].bic) for mode, own in scores.items()}


def score(data: Path, seeds: list[int]) -> None:
    runs = [
        _kept(data / str(seed) / "score.json", lambda seed=seed: _preferences(seed, data / str(seed))) for seed in seeds
    ]
    heading("score --optimize", "BIC prefers the true tree to its best hybrid")
    for title, key in (("by default", "None"), ("--tree-error none", "none")):
        row(title, share_of(each[key] for each in runs))


def main() -> None:
    parts = {each.__name__: each for each in (hazards, sound, score)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--data", type=Path, required=True, help="Where the studies and their runs are kept.")
    parser.add_argument(
        "--seeds",
        type=int,
        nargs=2,
        default=(100, 150),
        metavar=("FIRST", "STOP"),
        help="Those under 100 were in sight when the checks were made.",
    )
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    for name in arguments.parts:
        parts[name](arguments.data, list(range(*arguments.seeds)))


if __name__ == "__main__":
    main()
