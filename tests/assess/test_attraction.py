"""A fast lineage shares substitutions with a long outgroup, which makes the loci lean without any gene flow."""

import random

import pytest

import netsearch
from netsearch.evidence.statistics import Statistician
from netsearch.graph.naming import minor_edges
from netsearch.noise.strength import Strengths

INTO_B = "(((A:1,(B:0.5)#H1:0.5::0.9):1,(C:1,#H1:0.5::0.1):1):2,O:4);"
INNER, TIP, OUTER = 0.008, 0.01, 0.05


def loci_with(a, b, scale=1):
    """B goes with C in 2,300 loci, and A in 1,700: a lean of 0.15, and a z of 9.5."""
    own, rng = {"A": a, "B": b, "C": TIP}, random.Random(1)

    def tree(one, other, third):
        rate = scale * rng.uniform(0.95, 1.05)
        pair = f"({one}:{rate * own[one]},{other}:{rate * own[other]}):{rate * INNER}"
        return f"(({pair},{third}:{rate * own[third]}):{rate * OUTER / 2},O:{rate * OUTER / 2});"

    orders = ["ABC"] * 6000 + ["BCA"] * 2300 + ["ACB"] * 1700
    rng.shuffle(orders)
    return netsearch.read_gene_trees("\n".join(tree(*each) for each in orders), outgroup="O")


def lean_by_rates(loci):
    network = netsearch.read_network(INTO_B)
    return Statistician(Strengths(loci)).statistics(network, minor_edges(network)["H1"]).overall.by_rates


def test_the_lean_goes_with_the_product_of_the_two_differences_in_length():
    assert lean_by_rates(loci_with(0.03, TIP)) == pytest.approx(3 * 0.02 * (OUTER - TIP) / INNER, rel=0.01)
    assert lean_by_rates(loci_with(TIP, TIP)) == 0


def test_a_fast_sister_is_not_pulled_towards_the_third_but_shows_its_edges_more_often():
    assert lean_by_rates(loci_with(TIP, 0.03)) == pytest.approx(0.2 * 0.02 / 0.04, rel=0.01)


def test_lengths_that_are_no_substitutions_pull_nothing():
    assert lean_by_rates(loci_with(0.03, TIP, scale=1000)) == 0


@pytest.mark.parametrize(("a", "verdicts"), [(0.03, ["long branches"]), (TIP, [])])
def test_a_small_lean_in_many_loci_is_gene_flow_only_if_the_rates_could_not_give_it(a, verdicts):
    result = netsearch.infer(loci_with(a, TIP), seed=1, jobs=1, block=1, lengths="ignore")
    assert [each.reticulation.verdict for each in result.refused][:1] == verdicts
    assert result.best.reticulations == (not verdicts)
