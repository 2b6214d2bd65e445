from collections import Counter

import numpy as np
import pytest
from scipy import stats

import netsearch
from netsearch.assess.simulation import genealogies, topology_of
from netsearch.graph.naming import minor_edges
from netsearch.loci import loci_of_topologies
from netsearch.reconcile.drawn_trees import draw_topologies
from netsearch.reconcile.parameters import parameter_vector
from netsearch.trees import compact
from tests.support import ONE_HYBRID, STACKED, run

DEEP_HYBRID = "((A:1,((B:1,C:1):0.3)#H1:0.2::0.7):0.8,((D:1,#H1:0.1::0.3):1,E:1):0.5);"


def as_loci(trees, network):
    taxa = network.taxa
    return loci_of_topologies(trees, species=taxa, individuals=taxa, species_of=tuple(range(len(taxa))))


def assert_frequencies_agree(loci, network):
    logs = dict(zip(loci.samples.column.tolist(), netsearch.score(loci, network)[0].per_locus))
    counts = Counter(loci.samples.column.tolist())
    common = [tree for tree in logs if len(loci) * np.exp(logs[tree]) > 20]
    observed, expected = [counts[tree] for tree in common], [len(loci) * np.exp(logs[tree]) for tree in common]
    if len(loci) - sum(expected) > 1:
        observed, expected = [*observed, len(loci) - sum(observed)], [*expected, len(loci) - sum(expected)]
    assert len(common) > 2 and stats.chisquare(observed, expected).pvalue > 0.001


@pytest.mark.parametrize(
    ("network", "individuals"),
    [
        (STACKED, 1),
        (DEEP_HYBRID, 1),
        ("((A,B,C):0.4,D);", 1),
        ("((A,(B:0.2)#H1:0::0.7):0,(C,#H1:3::0.3):1);", {"B": 2}),
    ],
)
def test_frequencies_from_msprime_agree_with_the_likelihood(network, individuals):
    assert_frequencies_agree(netsearch.simulate(network, 6000, individuals=individuals, seed=1), network)


@pytest.mark.parametrize("text", [STACKED, DEEP_HYBRID])
def test_the_fast_sampler_agrees_with_the_likelihood(text):
    network = netsearch.read_network(text)
    symbols, starts = draw_topologies(network, parameter_vector(network), np.ones((30_000, len(network.taxa)), int), 1)
    same = {compact.leaf(leaf): compact.leaf(leaf) for leaf in range(len(network.taxa))}
    trees = [compact.relabel("".join(map(chr, symbols[a:b])), same) for a, b in zip(starts, starts[1:])]
    assert_frequencies_agree(as_loci(trees, network), network)


def test_posteriors_are_calibrated_on_loci_whose_paths_are_known():
    network = netsearch.read_network(DEEP_HYBRID)
    minor, symbols = minor_edges(network)["H1"], [compact.leaf(leaf) for leaf in range(5)]
    drawn = list(genealogies(network, [1] * 5, 6000, 1, record_migrations=True))
    took = np.array([(genealogy.migrations_dest == minor).sum() for genealogy in drawn])
    rows = netsearch.reconcile_loci(as_loci([topology_of(each, symbols) for each in drawn], network), network).loci
    some, expected = (np.array([row[key]["H1"] for row in rows]) for key in ("p_minor", "minor_lineages"))
    assert some.min() < 0.1 and some.max() > 0.9
    for low in (0, 0.25, 0.5, 0.75):
        if (chosen := (low <= some) & (some < low + 0.25)).sum() > 30:
            error = 3.5 / np.sqrt(chosen.sum())
            assert (took[chosen] > 0).mean() == pytest.approx(some[chosen].mean(), abs=0.5 * error)
            assert took[chosen].mean() == pytest.approx(expected[chosen].mean(), abs=0.8 * error)


def test_a_seed_fixes_the_draw():
    first, same, other = (netsearch.simulate(ONE_HYBRID, 50, seed=seed).to_newick() for seed in (1, 1, 2))
    assert first == same != other


def test_the_command_draws_networks_and_individuals_that_read_back(write, tmp_path):
    network = write(run("simulate", "--species", 7, "-r", 2, "--seed", 3).stdout, "true.nwk")
    assert netsearch.read_network(network).reticulations == 2
    trees = run("simulate", network, "--loci", 20, "--individuals", 2, "--map-out", tmp_path / "map").stdout
    loci = netsearch.read_gene_trees(write(trees), species_map=tmp_path / "map")
    assert (len(loci), len(loci.species), len(loci.individuals)) == (20, 7, 14)
