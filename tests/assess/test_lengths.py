"""Branch lengths as evidence, on genealogies whose lengths have the noise of counted substitutions."""

import re

import numpy as np
import pytest
from scipy.stats import norm

import netsearch
from netsearch.api.trusting_lengths import with_lengths_weighed
from netsearch.evidence.dated_triples import Model, cells_of
from netsearch.evidence.lengths import Lengths
from netsearch.evidence.trios import Trio
from netsearch.noise.strength import Strengths
from netsearch.questions.younger_modes import younger_mode
from netsearch.reconcile.kernels.normal_cells import fill_normal_cells
from tests.assess.test_verdicts import genealogies

TREE = "(((A:1.2,B:1.2):0.8,C:2):3,O:5);"
HISTORIES = {
    "inflow": "(((A:1.2,(B:0.4)#H1:0.8::0.75):0.8,(C:0.41,#H1:0.01::0.25):1.59):3,O:5);",
    "outflow": "(((A:1.2,(B:0.41,#H1:0.01::0.25):0.79):0.8,(C:0.4)#H1:1.6::0.75):3,O:5);",
    "ghost": "(((((A:0.4)#H1:0.8::0.75,B:1.2):0.8,C:2):1.5,#H1:3.1::0.25):1.5,O:5);",
}
WEAK = "(((A:1.8,(B:0.1)#H1:1.7::0.96):0.2,(C:0.11,#H1:0.01::0.04):1.89):3,O:5);"
SISTERS = "((((A:0.41,#H1:0.01::0.3):1.59,(B:0.4)#H1:1.6::0.7):1,C:3):2,O:5);"
TRIO = Trio(1, 2, 4)


def counted(network, loci, sites=None, scale=1, fast=1, seed=1):
    """B may be `fast`."""
    rng = np.random.default_rng(seed)

    def noisy(found):
        length = float(found[2]) * (fast if found[1] == "B" else 1)
        return f"{found[1]}:{scale * (rng.poisson(length * sites) / sites if sites else length):.9f}"

    text = re.sub(r"(.):([\d.]+)", noisy, "\n".join(genealogies(network, loci, seed)))
    return netsearch.read_gene_trees(text, outgroup="O", locus_per_tree=True)


def lengths_of(*arguments, **options):
    return Lengths(Strengths(counted(*arguments, **options)))


@pytest.mark.parametrize("history", HISTORIES)
def test_the_slopes_are_those_of_differences(history):
    lengths = lengths_of(TREE, 200, 1000)
    cells = cells_of([lengths.paths.of_trio([0], [1], [2], 0)], lengths.loci.weights)
    model, vector = Model(cells, cells.counts(lengths.loci.weights), history), np.array([-0.3, 0.4, -1, -4, -4, -1, 0])
    differences = [(model.value(vector + each)[0] - model.value(vector - each)[0]) / 2e-5 for each in 1e-5 * np.eye(7)]
    assert model.value(vector)[1] == pytest.approx(differences, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("history", HISTORIES)
def test_the_direction_and_the_share_are_right_though_a_branch_has_few_substitutions(history):
    course = lengths_of(HISTORIES[history], 1500, 600).course(TRIO, history)
    assert course.best == history and course.share == pytest.approx(0.25, abs=0.08)


@pytest.mark.parametrize("fast", [1, 1.2, 3])
def test_a_tree_wins_no_bet_whatever_the_rates(fast):
    for seed in range(3):
        lengths = lengths_of(TREE, 1500, 1000, fast=fast, seed=seed)
        assert max(lengths.mirror_z(each, 0) for each in (TRIO, Trio(2, 1, 4))) < 2.3


@pytest.mark.slow
def test_lengths_find_weak_flow_that_topologies_miss_in_any_unit():
    found = [netsearch.infer(counted(WEAK, 2000, scale=scale), seed=1, jobs=1) for scale in (1, 1e6)]
    for result in found:
        assert netsearch.compare(result.best.network, WEAK).same_rooted and result.events[0].carried_by == "lengths"
        assert result.reticulations[0].gamma == pytest.approx(0.04, abs=0.02)
    assert not netsearch.infer(counted(WEAK, 2000), seed=1, jobs=1, lengths="ignore").events


@pytest.mark.parametrize(("network", "is_found"), [(SISTERS, True), (TREE, False)])
def test_gene_flow_between_sisters_is_a_younger_mode(network, is_found):
    mode = younger_mode(lengths_of(network, 1000), netsearch.read_network(TREE), TRIO)
    assert bool(mode and mode.sisters and {*mode.donor, *mode.recipient} == {"A", "B"}) == is_found


def test_a_rate_or_the_age_of_a_node_gives_years():
    """A coalescent unit is 0.004 substitutions a site, and so 400,000 years."""
    loci = counted(HISTORIES["inflow"], 800)
    for clock in ({"rate": 1e-8}, {"node_age": "A,C=800000"}):
        (age,) = netsearch.date(loci, HISTORIES["inflow"], jobs=1, **clock).ages
        assert age.years == pytest.approx(160_000, rel=0.35) and age.years_interval[0] < 160_000 < age.years_interval[1]


def per_snp(line):
    whole = sum(map(float, re.findall(r":([\d.]+)", line)))
    return re.sub(r":([\d.]+)", lambda found: f":{float(found[1]) / whole:.6f}", line)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda at, line: re.sub(r":[\d.]+", "", line), "Not using .* have none"),
        (lambda at, line: re.sub(r":[\d.]+", ":1", line), "Not using .* a few different values"),
        (lambda at, line: re.sub(r"(:[\d.]+)", r"\1e-5", line) if at % 2 else line, "Not using .* different units"),
        (lambda at, line: line if at else line.replace("A:", "A:-"), "Using .* 1 negative length"),
        (lambda at, line: per_snp(line), "Using .* per SNP"),
    ],
)
def test_odd_lengths_are_named(change, words):
    text = "\n".join(change(at, line) for at, line in enumerate(genealogies(TREE, 100)))
    loci = netsearch.read_gene_trees(text, outgroup="O", locus_per_tree=True)
    assert re.match(words, with_lengths_weighed(loci, "auto")[1])


def test_the_tabled_normal_cells_are_scipys():
    bounds, means, spreads = (
        np.array([-np.inf, -1, 0, 0.3, 9, np.inf]),
        np.linspace(-3, 3, 50),
        np.geomspace(0.01, 5, 50),
    )
    cells, step = np.empty((3, 50, 5)), 1e-6

    def exact(shift, wider):
        return np.diff(norm.cdf(bounds, (means + shift)[:, None], (spreads + wider)[:, None]))

    fill_normal_cells(bounds, means, spreads, cells)
    assert cells[0] == pytest.approx(exact(0, 0), abs=1e-8)
    assert cells[1] == pytest.approx((exact(step, 0) - exact(-step, 0)) / (2 * step), abs=1e-4)
    assert cells[2] == pytest.approx((exact(0, step) - exact(0, -step)) / (2 * step), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("history", "pair", "of_reverse"), [("inflow", "BC", "direction open"), ("outflow", "CB", "another direction")]
)
def test_among_four_species_only_the_true_direction_is_supported(history, pair, of_reverse):
    """Their topologies fit both alike. So few loci leave the lengths short of clear for an inflow."""
    loci = counted(HISTORIES[history], 400, 600)
    true, turned = (
        netsearch.test(loci, hybrid=one, parents=other, seed=1, jobs=1) for one, other in (pair, pair[::-1])
    )
    assert (true.verdict, turned.verdict) == ("supported", of_reverse) and turned.p_value < 0.001
    assert netsearch.infer(loci, seed=1, jobs=1).reticulations[0].recipient == (pair[0],)
