"""Time, memory and accuracy at 50 to 1,000 taxa, on estimated trees, beside the last release and the peers.

A method is a criterion, `unrooted` for ml without the outgroup, or a peer. Peers are started by the commands in
$NETSEARCH_RELEASE, $ASTRAL, $CAMUS and $TREE_QMC. Each run is kept in its study's folder.
"""

import argparse
import json
import logging
import os
import shlex
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import netsearch
from benchmarks import ends, large_studies
from benchmarks.measure import NETSEARCH, Run, heading, measure, row, warm_up
from benchmarks.sequences import CLEAR_GAIN, OUTGROUP
from benchmarks.workloads import SCRATCH
from netsearch import Network
from netsearch.moves.semidirected import rooted_on

Outcome = tuple[Run, str | None]
_COMMANDS = {
    "release": ["NETSEARCH_RELEASE"],
    "astral": ["ASTRAL"],
    "camus": ["ASTRAL", "CAMUS"],
    "netcs": ["TREE_QMC"],
}


def _command(name: str) -> list[str]:
    return shlex.split(os.environ[name])


def _inferred(command: list[Any], folder: Path, cores: int, limit: float, *options: Any) -> Outcome:
    run = measure([*command, "infer", folder / "genes.nwk", *options, "--seed", 1, "--json"], cores, limit)
    return run, run.json["best"]["network"] if run.finished else None


def _astral(folder: Path, truth: Network, cores: int, limit: float) -> Outcome:
    command = [
        *_command("ASTRAL"),
        "-t",
        cores,
        "-u",
        0,
        "--root",
        OUTGROUP,
        "-o",
        folder / "astral.nwk",
        folder / "genes.nwk",
    ]
    run = measure(command, cores, limit)
    return run, (folder / "astral.nwk").read_text() if run.finished else None


def _camus(folder: Path, truth: Network, cores: int, limit: float) -> Outcome:
    """On ASTRAL's tree, whose time is not counted. It is given the true number of reticulations."""
    _kept(folder, "astral", truth, cores, limit)
    command = [*_command("CAMUS"), "-n", cores, "-o", folder / "camus", folder / "astral.nwk", folder / "genes.nwk"]
    run = measure(command, cores, limit)
    rows = (folder / "camus.csv").read_text().splitlines()[1 : truth.reticulations + 2] if run.finished else []
    return run, rows[-1][rows[-1].index("(") :].strip('"') if rows else None


def _netcs(folder: Path, truth: Network, cores: int, limit: float) -> Outcome:
    """TREE-QMC finds the tree of blobs, and NetCS then a cycle for each blob."""
    given, blobs, network = (
        [*_command("TREE_QMC"), "-i", folder / "genes.nwk"],
        folder / "blobs.nwk",
        folder / "netcs.nwk",
    )
    first = measure([*given, "--blob", "--iter_limit_blob", len(truth.taxa) ** 2 // 4, "-o", blobs], cores, limit)
    if not first.finished:
        return first, None
    second = measure([*given, "--network", "--at", blobs, "-o", network], cores, limit - first.seconds)
    both = replace(second, seconds=first.seconds + second.seconds, megabytes=max(first.megabytes, second.megabytes))
    return both, network.read_text() if second.finished else None


def _ours(*options: str) -> Callable[..., Outcome]:
    return lambda folder, _, cores, limit: _inferred(NETSEARCH, folder, cores, limit, *options)


METHODS: dict[str, Callable[..., Outcome]] = {
    **{name: _ours("--outgroup", OUTGROUP, "--criterion", name) for name in ("ml", "mp", "mpl", "quartet")},
    "unrooted": _ours("--unrooted"),
    "release": lambda folder, _, *rest: _inferred(_command("NETSEARCH_RELEASE"), folder, *rest, "--outgroup", OUTGROUP),
    "astral": _astral,
    "camus": _camus,
    "netcs": _netcs,
}


def _kept(folder: Path, method: str, truth: Network, cores: int, limit: float) -> dict[str, Any]:
    file = folder / f"{method}_{cores}.json"
    if not file.exists():
        run, network = METHODS[method](folder, truth, cores, limit)
        file.write_text(json.dumps({"seconds": run.seconds, "megabytes": run.megabytes, "network": network}))
    return json.loads(file.read_text())


def _accuracy(network: str, folder: Path, truth: Network) -> list[Any]:
    found = netsearch.read_network(network)
    rooted = rooted_on(found, found.cluster_of([OUTGROUP]))
    clades = ends.wrong_clades(rooted, truth) if rooted else "the outgroup is in a hybrid"
    tally = ends.tally(rooted or found, truth, [loss >= CLEAR_GAIN for loss in ends.losses(folder, truth)])
    return [f"{tally.right} of {tally.clear}", tally.reported, tally.false, clades]


def main() -> None:
    parser = argparse.ArgumentParser(description=f"{__doc__}\n{large_studies.__doc__}")
    parser.add_argument("names", nargs="*", default=["taxa100_ret8_seed1"])
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["ml", "release"])
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--limit", type=float, default=3600, help="seconds, after which a run is stopped")
    parser.add_argument("--data", type=Path, default=SCRATCH, help="a folder that keeps the studies and their runs")
    parser.add_argument("--networks", type=Path, help="a folder with InPhyNet's true networks")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    for method in list(options.methods):
        if unset := [name for name in _COMMANDS.get(method, ()) if not os.environ.get(name)]:
            print(f"${unset[0]} is not set, so {method} is left out.")
            options.methods.remove(method)
    warm_up()
    heading("study", "method", "cores", "s", "peak MB", "clear, both ends right", "reported", "false", "wrong clades")
    for name in options.names:
        folder = large_studies.written(name, options.data, options.networks)
        truth = netsearch.read_network(folder / "true.nwk")
        for method in options.methods:
            run = _kept(folder, method, truth, options.cores, options.limit)
            accuracy = _accuracy(run["network"], folder, truth) if run["network"] else ["stopped", "", "", ""]
            row(name, method, options.cores, run["seconds"], run["megabytes"], *accuracy)


if __name__ == "__main__":
    main()
