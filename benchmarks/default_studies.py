"""Estimated gene trees of a species tree, in the forms that have passed for gene flow, and in some that are sound."""

import random
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import dendropy
import numpy as np

from benchmarks.sequences import OUTGROUP, Study, chooser, clear_network, dated_trees, joined_alignment, write_study
from benchmarks.tree_programs import PROGRAMS

_SAMPLED_LOCI, _REPLICATES = 30, 50

Files = dict[str, str]


def study_of(seed: int) -> Study:
    one_of = chooser(seed)
    conditions = {"sites": one_of(200, 400, 1000), "scale": one_of(0.5, 1.0, 2.0), "rate": one_of(0.003, 0.006, 0.012)}
    return Study(
        seed, one_of(5, 6, 7, 8), 0, one_of(200, 400), fast=one_of(1.0, 2.0), program="distances", **conditions
    )


def _trees(study: Study, folder: Path) -> list[str]:
    write_study(study, folder)
    return (folder / "genes.nwk").read_text().split()


def _file(trees: list[str]) -> Files:
    return {"genes.nwk": "\n".join(trees) + "\n"}


def _bare(tree: str) -> str:
    return re.sub(r":[^,();]*|(?<=\))[^,();]+", "", tree)


def _rerooted(text: str, place: Callable[[dendropy.Tree], dendropy.Edge | None]) -> str:
    """At the midpoint, if `place` gives no edge."""
    tree = dendropy.Tree.get(data=text, schema="newick", rooting="force-rooted")
    if edge := place(tree):
        tree.reroot_at_edge(edge, edge.length / 2, edge.length / 2)
    else:
        lot = random.Random(text)
        for each in tree.edges():  # DendroPy fails where the midpoint is a node
            each.length = max(each.length or 0, 0) + 1e-7 * lot.random()
        tree.reroot_at_midpoint()
    return tree.as_string("newick", suppress_rooting=True).strip()


def _on_outgroup(tree: dendropy.Tree) -> dendropy.Edge:
    return tree.find_node_with_taxon_label(OUTGROUP).edge


def _wandering(share: float) -> Callable[[Study, Path], Files]:
    def files(study: Study, folder: Path) -> Files:
        lot = random.Random(study.seed)

        def place(tree: dendropy.Tree) -> dendropy.Edge:
            return (
                lot.choice([each for each in tree.edges() if each.tail_node])
                if lot.random() < share
                else _on_outgroup(tree)
            )

        return _file([_rerooted(each, place) for each in _trees(study, folder)])

    return files


def _midpoint(study: Study, folder: Path) -> Files:
    return _file([_rerooted(each, lambda _: None) for each in _trees(study, folder)])


def _outgroup_dropped(study: Study, folder: Path) -> Files:
    rooted = (
        dendropy.Tree.get(data=_rerooted(each, _on_outgroup), schema="newick", rooting="force-rooted")
        for each in _trees(study, folder)
    )
    pruned = (tree.extract_tree_without_taxa_labels([OUTGROUP]) for tree in rooted)
    return _file([tree.as_string("newick", suppress_rooting=True).strip() for tree in pruned])


def _linked(study: Study, folder: Path) -> Files:
    windows = replace(study, loci=1000, sites=200, linked=(4.0, 12.0, 40.0)[study.seed % 3])
    return _file(_trees(windows, folder / "linked"))


def _bootstraps(study: Study, folder: Path) -> list[list[str]]:
    if not (file := folder / "bootstraps.nwk").exists():
        network, generator, alignments = clear_network(study), np.random.default_rng([study.seed, 9]), []
        for tree in dated_trees(network, replace(study, loci=_SAMPLED_LOCI)):
            whole = joined_alignment([tree], network, replace(study, sites=200), generator)
            sites = np.array([list(each) for each in whole.values()])
            draws = generator.integers(sites.shape[1], size=(_REPLICATES, sites.shape[1]))
            alignments += [dict(zip(whole, map("".join, sites[:, draw]))) for draw in draws]
        folder.mkdir(parents=True, exist_ok=True)
        file.write_text(PROGRAMS["distances"](alignments, False))
    trees = list(map(_bare, file.read_text().split()))
    return [trees[at : at + _REPLICATES] for at in range(0, len(trees), _REPLICATES)]


def _sample_files(study: Study, folder: Path) -> Files:
    return {f"gene{at}.tre": "\n".join(own) for at, own in enumerate(_bootstraps(study, folder))}


def _shuffled(trees: list[str], seed: int) -> list[str]:
    return random.Random(seed).sample(trees, len(trees))


def _by_topology(trees: list[str]) -> list[str]:
    """In the order in which the rooted topologies are first met."""

    def topology(text: str) -> frozenset[frozenset[str]]:
        tree = dendropy.Tree.get(data=_rerooted(text, _on_outgroup), schema="newick", rooting="force-rooted")
        return frozenset(frozenset(leaf.taxon.label for leaf in node.leaf_iter()) for node in tree)

    groups: dict[frozenset[frozenset[str]], list[str]] = {}
    for each in trees:
        groups.setdefault(topology(each), []).append(each)
    return [each for group in groups.values() for each in group]


def _changed(change: Callable[[list[str]], list[str]]) -> Callable[[Study, Path], Files]:
    return lambda study, folder: _file(change(_trees(study, folder)))


# Each form has its files, and says whether the run is told the outgroup.
HAZARDS: dict[str, tuple[Callable[[Study, Path], Files], bool]] = {
    "linked windows with no positions": (_linked, True),
    "every root at random": (_wandering(1.0), False),
    "a third of the roots at random": (_wandering(1 / 3), False),
    "a tenth of the roots at random": (_wandering(0.1), False),
    "roots at the midpoint": (_midpoint, False),
    "bootstrap files, not named as such": (_sample_files, True),
    "bootstrap files, joined into one": (
        lambda *own: _file([each for trees in _bootstraps(*own) for each in trees]),
        True,
    ),
    "twice each, shuffled": (_changed(lambda trees: _shuffled(2 * trees, 1)), True),
    "twice each, as bare topologies": (_changed(lambda trees: 2 * list(map(_bare, trees))), True),
}
SOUND: dict[str, tuple[Callable[[Study, Path], Files], bool]] = {
    "in random order": (_changed(list), True),
    "rooted as written": (_wandering(0.0), False),
    "rooted, with the outgroup dropped": (_outgroup_dropped, False),
    "sorted as text": (_changed(lambda trees: sorted(trees, key=_bare)), True),
    "sorted by topology": (_changed(_by_topology), True),
}
