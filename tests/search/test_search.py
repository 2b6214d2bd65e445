from functools import partial

import pytest

import netsearch
from netsearch.moves.displayed import displayed_clusters, level, major_tree
from netsearch.search import climbing, proposals, workers
from netsearch.search.surrogate import Surrogate
from tests.support import EXAMPLE, EXAMPLE_NETWORK, STACKED, all_trees, newick

TWO_HYBRIDS = "((((A,(B)#H1:::0.6):1.5,(C,#H1:::0.4):1.5):1,((D,(E)#H2:::0.65):1.5,(F,#H2:::0.35):1.5):1):2,O);"


@pytest.fixture(scope="module")
def example():
    return netsearch.read_gene_trees(EXAMPLE)


@pytest.fixture(scope="module")
def two_hybrids():
    return netsearch.simulate(TWO_HYBRIDS, 400, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["ml", "mp", "mpl"])
def test_the_example_is_recovered_and_every_printed_network_reads_back_to_its_score(example, criterion):
    result = netsearch.infer(example, criterion=criterion, seed=1, jobs=1, top=2)
    assert netsearch.compare(result.best.network, EXAMPLE_NETWORK).same_rooted
    assert result.finished and len(result.by_reticulations) == 3 and "not supported" in result.reason
    (event,) = result.reticulations
    assert (event.recipient, event.donor) == (("hybrid",), ("alpine",))
    assert criterion == "mp" or event.interval[0] < 0.35 < event.interval[1] < event.interval[0] + 0.25
    assert event.verdict == "confirmed"
    assert event.loss_if_removed > 10 and event.loss_if_reversed > 0
    truth, sign = netsearch.read_network(EXAMPLE_NETWORK), -1 if criterion == "mp" else 1
    known = netsearch.score(example, [major_tree(truth), truth], criterion=criterion, optimize=criterion != "mp")
    assert [entry.reticulations for entry in result.by_reticulations[:2]] == [0, 1]
    assert all(sign * (found.score - own.score) > -0.01 for found, own in zip(result.by_reticulations, known))
    for entry in (entry for found in result.top for entry in found):
        assert netsearch.score(example, str(entry.network), criterion=criterion)[0].score == pytest.approx(
            entry.score, abs=1e-7
        )
    assert all(len({entry.network.key for entry in found}) == 2 for found in result.top)


@pytest.mark.parametrize("criterion", ["ml", "mp", "mpl"])
def test_the_best_tree_is_the_best_of_all_trees(criterion):
    loci = netsearch.simulate("((((A,B):0.1,C):0.1,D):0.1,E);", 60, seed=2)
    every = netsearch.score(
        loci, [newick(tree) + ";" for tree in all_trees("ABCDE")], criterion=criterion, optimize=True
    )
    best = (min if criterion == "mp" else max)(entry.score for entry in every)
    found = netsearch.infer(loci, criterion=criterion, max_reticulations=0, seed=1, jobs=1)
    assert found.best.score == pytest.approx(best, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(("network", "individuals"), [(TWO_HYBRIDS, 1), (STACKED, 2)])
def test_the_search_reaches_the_true_networks_score(network, individuals):
    loci = netsearch.simulate(network, 300, individuals=individuals, seed=3)
    found = netsearch.infer(loci, max_reticulations=2, choose="score", seed=1, jobs=1).by_reticulations[2]
    assert found.score >= netsearch.score(loci, network, optimize=True)[0].score - 0.05


@pytest.mark.parametrize("criterion", ["ml", "mp", "mpl"])
def test_data_from_a_tree_get_no_reticulation(criterion):
    loci = netsearch.simulate(netsearch.random_network(7, seed=1), 300, seed=1)
    assert netsearch.infer(loci, criterion=criterion, seed=1, jobs=1).best.network.reticulations == 0


def test_unrooted_trees_need_no_outgroup():
    loci = netsearch.read_gene_trees(
        EXAMPLE.with_name("iqtree.treefile"), unrooted=True, taxa="alpine,coastal,dune,forest,hybrid,meadow"
    )
    found = netsearch.infer(loci, max_reticulations=1, seed=1, jobs=1)
    assert found.best.score >= netsearch.score(loci, EXAMPLE_NETWORK)[0].score


@pytest.mark.slow
@pytest.mark.parametrize("criterion", ["ml", "mp"])
def test_one_seed_gives_one_result_for_any_number_of_jobs(example, criterion, monkeypatch):
    monkeypatch.setattr(workers, "_SERIAL_SECONDS", 0)
    options = {"criterion": criterion, "max_reticulations": 2, "seed": 5, "bootstrap": 3}
    assert (
        netsearch.infer(example, jobs=1, **options).to_dict() == netsearch.infer(example, jobs=2, **options).to_dict()
    )


def test_fix_tree_keeps_even_a_wrong_tree(two_hybrids):
    tree = netsearch.read_network("((((A,C),B),((D,E),F)),O);")
    result = netsearch.infer(two_hybrids, start=tree, fix_tree=True, max_reticulations=2, seed=1, jobs=1)
    assert result.by_reticulations[0].network.key == tree.key and result.best.network.reticulations
    for entry in result.by_reticulations:
        assert set(tree.clusters) in list(displayed_clusters(entry.network))


def test_only_the_named_hybrids_descend_from_a_reticulation(two_hybrids):
    result = netsearch.infer(two_hybrids, hybrids="E", max_reticulations=2, choose="score", seed=1, jobs=1)
    assert {event.recipient for event in result.reticulations} == {("E",)}


def test_max_level_bounds_the_tangle():
    loci = netsearch.simulate(STACKED, 300, individuals=2, seed=3)
    result = netsearch.infer(loci, max_level=1, max_reticulations=2, choose="score", seed=1, jobs=1)
    assert level(netsearch.read_network(STACKED)) == 2 and level(result.best.network) == 1


def test_a_start_is_never_lost_though_the_search_could_not_have_found_it(two_hybrids, monkeypatch):
    monkeypatch.setattr(Surrogate, "additions", lambda *_: [])
    monkeypatch.setattr(proposals, "triangles", lambda *_: [])
    search = partial(netsearch.infer, two_hybrids, effort="quick", max_reticulations=2, seed=1, jobs=1)
    assert search().best.network.reticulations == 0
    result = search(start=TWO_HYBRIDS)
    assert result.best.score >= netsearch.score(two_hybrids, TWO_HYBRIDS)[0].score
    assert [entry.network.reticulations for entry in result.by_reticulations] == [0, 1, 2]


@pytest.mark.slow
def test_a_thorough_search_sees_more_and_ends_no_worse():
    loci = netsearch.simulate(netsearch.random_network(6, 1, seed=5), 80, seed=5)
    quick, normal, thorough = (
        netsearch.infer(loci, effort=effort, max_reticulations=1, seed=1, jobs=1)
        for effort in ("quick", "normal", "thorough")
    )
    assert quick.networks_scored < normal.networks_scored < thorough.networks_scored / 2
    assert thorough.by_reticulations[1].score >= normal.by_reticulations[1].score - 1e-3


def test_costly_candidates_are_set_aside_and_counted(two_hybrids, monkeypatch):
    monkeypatch.setattr(climbing, "_WORK_FLOOR", 0)
    monkeypatch.setattr(climbing, "_WORK_RATIO", 1)
    result = netsearch.infer(two_hybrids, max_reticulations=2, seed=1, jobs=1)
    assert result.finished and result.set_aside > 0


def test_parsimony_reports_ties():
    result = netsearch.infer("((A,B),C);((A,C),B);((B,C),A);", criterion="mp", max_reticulations=0, seed=1)
    assert result.ties == (3,) and result.best.score == 2


def test_lengths_that_cannot_be_estimated_are_no_parameters(example):
    (fitted,) = netsearch.score(example, EXAMPLE_NETWORK, optimize=True)
    assert fitted.parameters == 7 + 1 == sum(edge.length is not None for edge in fitted.network.edges) + 1
    assert fitted.bic == pytest.approx(8 * 5.703782 - 2 * fitted.score, abs=1e-4)


def test_a_length_at_its_bound_is_flagged():
    result = netsearch.infer("((A,B),C);" * 30, max_reticulations=0, seed=1)
    assert result.lengths_at_bound == ("the branch above A and B is 10",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "mpl", "choose": "bic"}, "needs a true likelihood"),
        ({"criterion": "bayes"}, "no criterion bayes"),
        ({"fix_tree": True}, "--start"),
        ({"hybrids": "hybird"}, "nearest name is hybrid"),
        ({"max_reticulations": -1}, "--max-reticulations must be"),
        ({"max_memory": "lots"}, "such as 800M"),
    ],
)
def test_bad_options_are_refused(example, options, message):
    with pytest.raises(netsearch.InputError, match=message):
        netsearch.infer(example, **options)


def test_a_cycle_of_three_edges_is_found_though_triples_hardly_show_it(monkeypatch):
    truth = netsearch.read_network("((((((A,B):0.05,C):0.05)#H1:0::0.5,D):0.1,#H1:4::0.5):1,O);")
    loci = netsearch.simulate(truth, 1500, seed=1)
    monkeypatch.setattr(Surrogate, "additions", lambda *_: [])
    result = netsearch.infer(loci, max_reticulations=1, seed=1, jobs=1)
    assert result.by_reticulations[1].score > netsearch.score(loci, truth)[0].score > result.by_reticulations[0].score
