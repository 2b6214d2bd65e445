"""The lengths that `Loci` keep, against distances that are summed along the paths of a plain graph."""

import networkx
import numpy as np
import pytest
from hypothesis import given, settings

import netsearch
from tests.support import random_tree, randoms

NAMES = "ABCDEFG"


def written(tree, rng, graph, style):
    """Newick with random lengths, which also go into the graph."""
    if isinstance(tree, str):
        return style.format(tree)
    parts = []
    for child in tree:
        graph.add_edge(tree, child, weight=(length := rng.randint(0, 40) / 8))
        parts.append(f"{written(child, rng, graph, style)}:{length}")
    return f"({','.join(parts)}){rng.choice(['', 70, '80/95'])}"


@settings(max_examples=30)
@given(randoms)
def test_distances_are_those_of_the_paths_whatever_is_rooted_collapsed_or_dropped(rng):
    graphs, style = [networkx.Graph() for _ in range(4)], rng.choice(["{}", "'{}'", "{}[&note]"])
    samples = [NAMES] + [["A", *rng.sample(NAMES[1:], rng.randint(4, 6))] for _ in graphs[1:]]
    trees = [random_tree(rng, dict.fromkeys(names), rng.choice([2, 3])) for names in samples]
    text = "".join(written(tree, rng, graph, style) + rng.choice([";", ":0.5;"]) for tree, graph in zip(trees, graphs))
    options = rng.choice([{}, {"min_length": 1}, {"taxa": "A,B,C,D,E"}])
    loci = netsearch.read_gene_trees(text, outgroup="A", **options).reweighted(np.array([1, 0, 2, 1]))
    found = loci.branches.distances(np.isin(loci.individuals, ["A", "B"]), np.isin(loci.individuals, ["C", "D", "E"]))
    for graph, distance in zip(graphs[:1] + graphs[2:], found, strict=True):
        pairs = [(one, other) for one in "AB" for other in "CDE" if one in graph and other in graph]
        assert distance == pytest.approx(
            np.mean([networkx.shortest_path_length(graph, *pair, "weight") for pair in pairs])
        )


def test_a_tree_without_lengths_has_no_distances_and_spoils_no_other():
    loci = netsearch.read_gene_trees("((A:1,B:2):1,C:4);((A,B),C);((A:1,B):1,C:1);")
    first, third = np.array([[True, False, False], [False, False, True]])
    assert loci.branches.distances(first, third) == pytest.approx([6, np.nan, 3], nan_ok=True)
    assert netsearch.read_gene_trees("((A,B),C);").branches is None
