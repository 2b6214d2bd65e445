"""How often scan, test, tracts and date are right on estimated trees. Each answer is kept in its study's folder.

The open studies were in sight while the methods were made, and the held-out ones were not.
"""

import argparse
import json
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import netsearch
from benchmarks import ends, hard_studies, large_studies, question_studies
from benchmarks.measure import NETSEARCH, heading, measure, row, warm_up
from benchmarks.sequences import CLEAR_GAIN, OUTGROUP, heights_of
from benchmarks.workloads import SCRATCH
from netsearch import Loci, Network
from netsearch.graph.naming import event_of, minor_edges
from netsearch.moves.displayed import major_tree
from netsearch.results.questions import SUPPORTED
from netsearch.results.statistics import ARTEFACTS

_SEEDS = {"open": range(5000, 5030), "held-out": range(6000, 6060)}
_LEVEL = 0.05


def _kept(file: Path, work: Callable[[], Any]) -> Any:
    if not file.exists():
        file.write_text(json.dumps(work()))
    return json.loads(file.read_text())


def _read(file: Path) -> tuple[Loci, Network]:
    return netsearch.read_gene_trees(file, outgroup=OUTGROUP), netsearch.read_network(file.parent / "true.nwk")


def _of(hits: list[bool]) -> str:
    return f"{sum(hits)} of {len(hits)}"


def _hard(options: argparse.Namespace) -> Iterator[tuple[str, Path]]:
    for seed in hard_studies.seeds_of(options.which)[: options.most]:
        if (kind := hard_studies.kind_of(seed)) != "uneven table":
            yield kind, hard_studies.written(seed, options.data / "hard" / str(seed))


def _studies(options: argparse.Namespace) -> list[Path]:
    return [
        question_studies.written(seed, options.data / "questions") for seed in _SEEDS[options.which][: options.most]
    ]


def clear_edges(folder: Path, truth: Network) -> list[int]:
    losses = zip(truth.hybrid_nodes, ends.losses(folder, truth))
    return [truth.major_and_minor(node)[1] for node, loss in losses if loss >= CLEAR_GAIN]


def is_among_first(signals: list[dict[str, Any]], truth: Network, edge: int) -> bool:
    """The pair may be either way round. Near a share of a half the tree may follow either parent."""
    pairs = [{tuple(each["recipient"]), tuple(each["donor"])} for each in signals[:3]]
    edges = truth.edges_above[truth.edges[edge].child] if (truth.edges[edge].gamma or 0) > 0.35 else [edge]
    return any(set(map(truth.names, event_of(truth, each))) in pairs for each in edges)


def _scan_of(file: Path) -> list[dict[str, Any]]:
    return _kept(file.parent / "scan.json", lambda: netsearch.scan(_read(file)[0], jobs=1).to_dict())["signals"]


def scan(options: argparse.Namespace) -> None:
    on_trees, found = defaultdict(list), []
    for kind, file in _hard(options):
        if not netsearch.read_network(file.parent / "true.nwk").reticulations:
            on_trees[kind].append(bool(_scan_of(file)))
    for folder in _studies(options):
        truth = netsearch.read_network(folder / "true.nwk")
        found += [is_among_first(_scan_of(folder / "genes.nwk"), truth, edge) for edge in clear_edges(folder, truth)]
    heading("studies", "with any signal")
    for kind, hits in [*on_trees.items(), ("all trees", list(chain(*on_trees.values())))]:
        row(kind, _of(hits))
    print(f"\nThe pair of a clear reticulation was among the first three in {_of(found)}.")


def large(options: argparse.Namespace) -> None:
    """Whole commands on two cores. The names of studies are those of benchmarks.large."""
    warm_up()
    heading("study", "scan: s", "pairs among the first three", "test: s", "p")
    for name in options.names:
        folder = large_studies.written(name, options.data / "big", None)
        truth, given = (
            netsearch.read_network(folder / "true.nwk"),
            [folder / "genes.nwk", "--outgroup", OUTGROUP, "--json"],
        )
        scanned, edges = (
            measure([*NETSEARCH, "scan", *given], 2),
            clear_edges(folder, truth) or list(minor_edges(truth).values()),
        )
        hybrid, parent = ("+".join(truth.names(end)) for end in event_of(truth, edges[0]))
        tested = measure([*NETSEARCH, "test", *given, "--hybrid", hybrid, "--parents", parent, "--seed", 1], 2)
        hits = [is_among_first(scanned.json["signals"], truth, edge) for edge in edges]
        row(name, scanned.seconds, _of(hits), tested.seconds, tested.json["p_value"])


def hypotheses(truth: Network, seed: int) -> dict[str, list[tuple[str, ...]]]:
    """By their kinds, each as the hybrid and its parents. A false one is no edge of the truth, minor or major."""
    generator, tree = np.random.default_rng([seed, 13]), major_tree(truth)
    true = {tuple(event_of(truth, edge)) for node in truth.hybrid_nodes for edge in truth.edges_above[node]}
    groups = [each for each in tree.clusters if not each & truth.cluster_of([OUTGROUP]) and each.bit_count() < 4]
    sister = {tree.clusters[child]: tree.clusters[parent] & ~tree.clusters[child] for parent, child, *_ in tree.edges}
    false = [
        (one, other)
        for one in groups
        for other in groups
        if not (one | sister[one]) & other and (one, other) not in true
    ]
    (one, other), (hybrid, donor) = (false[at] for at in generator.integers(len(false), size=2))
    found = {"at random": (one, other), "at random, beside its sister": (hybrid, donor, sister[hybrid])}
    flows = [event_of(truth, edge) for edge in minor_edges(truth).values()]
    for edge in (each for each in minor_edges(truth).values() if truth.edges[each].gamma == 0.2):
        recipient, donor = event_of(truth, edge)
        if recipient in sister and donor in sister:  # a hypothesis names clades of the major tree
            found |= {"true": (recipient, donor, *[sister[recipient]] * (seed % 2))}
            if not any(one & donor and other & recipient for one, other in flows):  # or genes did flow both ways
                found |= {"reversed": (donor, recipient)}
            found |= {"the donor's sister": (recipient, sister[donor])} if (recipient, sister[donor]) in false else {}
    apart = {kind: own for kind, own in found.items() if sum(own).bit_count() == sum(map(int.bit_count, own))}
    return {kind: list(map(truth.names, own)) for kind, own in apart.items()}


def _tests_of(file: Path) -> dict[str, dict[str, Any]]:
    def tested(groups: list[tuple[str, ...]]) -> dict[str, Any]:
        started, (hybrid, *parents) = time.process_time(), map("+".join, groups)
        try:
            found = netsearch.test(loci, hybrid=hybrid, parents=parents, seed=1, jobs=1).to_dict()
        except netsearch.InputError as error:  # the estimated tree may lack a clade
            found = {"p_value": 1.0, "interval": None, "verdict": str(error)}
        return found | {"seconds": time.process_time() - started}

    loci, truth = _read(file)
    asked = hypotheses(truth, int(file.parent.name))
    return _kept(file.parent / "tests.json", lambda: {kind: tested(groups) for kind, groups in asked.items()})


def test(options: argparse.Namespace) -> None:
    found = defaultdict(list)
    for folder in _studies(options):
        truth = netsearch.read_network(folder / "true.nwk")
        for kind, each in _tests_of(folder / "genes.nwk").items():
            found[kind].append(each)
            if kind == "true" and any(truth.edges[edge].gamma == 0.2 for edge in clear_edges(folder, truth)):
                rates = "very uneven" if question_studies.study_of(int(folder.name)).fast > 1 else "usual"
                found[f"true, clear in the true trees, {rates} rates"].append(each)
    for kind, file in _hard(options):
        if kind in ("remote outgroup", "uneven rates", "drifting bases"):
            found["at random, with biased errors"] += [
                each for name, each in _tests_of(file).items() if "random" in name
            ]
    heading("hypothesis", "p under 0.05", "supported", "set aside as an artefact", "refused as no clade", "median s")
    for kind, own in found.items():
        refused = sum(each["verdict"] in ARTEFACTS for each in own), sum("gamma" not in each for each in own)
        passed = _of([each["p_value"] < _LEVEL for each in own]), _of([each["verdict"] == SUPPORTED for each in own])
        row(kind, *passed, *refused, median(each["seconds"] for each in own))
    intervals = filter(None, (each["interval"] for each in found["true"]))
    print(f"\nThe interval held a true share in {_of([low <= 0.2 <= high for low, high in intervals])}.")


def _windows_right(folder: Path) -> dict[str, int]:
    loci, truth = _read(folder / "windows.tsv")
    found, took = (
        netsearch.tracts(loci, truth, jobs=1),
        np.array([dict(each.cells)["took"] == "1" for each in loci.positions]),
    )
    counts = {"lone": sum(not each.reticulation for each in found.tracts)}
    if truth.reticulations:
        rows = netsearch.reconcile_loci(loci, truth, optimize=True, tree_error="auto", jobs=1).loci
        calls = {"own": [each["p_minor"]["H1"] for each in rows], "tracts": found.posteriors["H1"]}
        counts |= {name: int(((np.array(each) > 0.5) == took).sum()) for name, each in calls.items()} | {
            "all": len(took)
        }
    return counts


def tracts(options: argparse.Namespace) -> None:
    folders = [
        question_studies.written_windows(each, options.data / "questions")
        for each in _SEEDS[options.which][: min(options.most, 24)]
    ]
    found = [_kept(folder / "right.json", lambda folder=folder: _windows_right(folder)) for folder in folders]
    flowing = [each for each in found if "all" in each]
    heading(
        "windows",
        "right by their own posteriors",
        "right by tracts",
        "genomes in which tracts win",
        "with a false lone tract",
    )
    totals = (sum(each[key] for each in flowing) for key in ("all", "own", "tracts"))
    row(*totals, _of([each["tracts"] > each["own"] for each in flowing]), _of([each["lone"] > 0 for each in found]))


def true_age(truth: Network, edge: int) -> float:
    """That of the nearer parent, which is all that gene trees show."""
    heights, (recipient, donor) = heights_of(truth), event_of(truth, edge)
    major = truth.edges[sum(truth.edges_above[truth.edges[edge].child]) - edge].parent
    both = truth.major_clusters[major] | recipient | donor
    return min(heights[major], heights[truth.edges[edge].parent]) / min(
        height for height, own in zip(heights, truth.major_clusters) if not both & ~own
    )


def _ages_of(file: Path) -> list[dict[str, Any]]:
    loci, truth = _read(file)
    ages = _kept(file.parent / "ages.json", lambda: netsearch.date(loci, truth, jobs=1).to_dict())["ages"]
    return [each | {"truth": true_age(truth, minor_edges(truth)[each["reticulation"]])} for each in ages]


def date(options: argparse.Namespace) -> None:
    found = defaultdict(list)
    for folder in _studies(options):
        found["uneven lineages" if int(folder.name) % 3 == 2 else "usual"] += _ages_of(folder / "genes.nwk")
    for kind, file in _hard(options):
        if netsearch.read_network(file.parent / "true.nwk").reticulations:
            found[f"hard: {kind}"] += _ages_of(file)
    heading("studies", "with a date", "whose interval holds the truth", "median width", "median error")
    for kind, own in [*found.items(), ("all", list(chain(*found.values())))]:
        dated = [(*each["interval"], each["age"], each["truth"]) for each in own if each["interval"]]
        widths, errors = [high - low for low, high, *_ in dated], [abs(age - truth) for *_, age, truth in dated]
        held = _of([low <= truth <= high for low, high, _, truth in dated])
        row(kind, f"{len(dated)} of {len(own)}", held, *(median(each) if each else "" for each in (widths, errors)))


def main() -> None:
    parts = {each.__name__: each for each in (scan, test, tracts, date, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("names", nargs="*", default=["taxa200_ret1_seed1_loci1000"], help="of studies, for large")
    parser.add_argument("--which", choices=_SEEDS, default="held-out")
    parser.add_argument("--most", type=int, default=132, help="studies of each set")
    parser.add_argument("--data", type=Path, default=SCRATCH, help="a folder that keeps the studies and their answers")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    parts[options.part](options)


if __name__ == "__main__":
    main()
