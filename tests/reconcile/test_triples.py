import math
from itertools import combinations

import pytest
from hypothesis import given, settings

import netsearch
from netsearch.reconcile.parameters import parameter_vector
from netsearch.reconcile.pseudo import PseudoRecording
from netsearch.reconcile.reference import cal_prob
from netsearch.reconcile.triples import count_triples, species_triples
from tests.reconcile.test_likelihood import assert_gradient_is_exact
from tests.support import as_map, clusters, loci_of, per_locus, random_network, random_sample, random_tree, randoms


def plain_pseudo_likelihood(network, tree, species_of):
    total, groups = 0.0, clusters(tree)
    for three in combinations(species_of, 3):
        if len({species_of[name] for name in three}) == 3:
            outcomes = [(tuple(name for name in three if name != out), out) for out in three]
            shown = [each for each in outcomes if any(group & set(three) == set(each[0]) for group in groups)]
            logs = [math.log(cal_prob(network, each, species_of)) for each in shown or outcomes]
            total += sum(logs) / len(logs)
    return total


@settings(max_examples=30)
@given(randoms)
def test_the_pseudo_likelihood_is_the_sum_over_triples_of_the_plain_algorithm(rng):
    network = random_network(rng, (4, 5))
    species_of = random_sample(rng, network)
    tree = random_tree(rng, species_of, widest=3)
    found = per_locus([tree], network, "mpl", species_map=as_map(species_of))
    assert found == pytest.approx([plain_pseudo_likelihood(network, tree, species_of)], abs=1e-9)


@settings(max_examples=30)
@given(randoms)
def test_the_total_from_the_counts_is_the_sum_of_the_loci(rng):
    network = random_network(rng, (4, 5))
    species_of = {name: name for name in network.taxa} | {"second": network.taxa[0]}
    trees = [random_tree(rng, species_of, widest) for widest in (2, 3, 5)]
    loci = loci_of([*trees, trees[0]], species_map=as_map(species_of))
    for criterion in ("mpl", "quartet"):
        (scored,) = netsearch.score(loci, network, criterion=criterion)
        assert scored.score == pytest.approx(sum(scored.per_locus), abs=1e-9)


@settings(max_examples=30)
@given(randoms)
def test_gradients_equal_finite_differences(rng):
    network = random_network(rng, (4, 7), lengths=(0.1, 0.5, 2))
    loci = loci_of([random_tree(rng, network.taxa, widest=3) for _ in range(4)])
    recording = PseudoRecording(network, species_triples(len(network.taxa))).observe(
        count_triples(loci.topologies, loci.topology_weights, len(loci.species))
    )
    vector = parameter_vector(network)
    assert recording.evaluate(vector)[0] == pytest.approx(netsearch.score(loci, network, criterion="mpl")[0].score)
    assert_gradient_is_exact(recording, vector, recording.free, recording.layout)
