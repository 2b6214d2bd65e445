"""The parts of the search by regions, each against an independent answer."""

import numpy as np
import pytest

import netsearch
from netsearch.api.reading import matched
from netsearch.api.studies import study_of
from netsearch.criteria.error_model import ErrorModel
from netsearch.formats.edge_measures import edge_measures
from netsearch.graph.structure import leaves_of
from netsearch.moves.displayed import can_display, displayed_clusters, major_tree
from netsearch.moves.edits import add, apply, made_binary, parallel_edge
from netsearch.moves.neighbours import random_relocation, removals
from netsearch.moves.skeleton import joined, skeleton_of
from netsearch.network import restrict
from netsearch.reconcile import certified
from netsearch.reconcile.engine import Budget
from netsearch.reconcile.subsets import Subsets
from netsearch.regions import scan
from netsearch.regions.backbone import backbone
from netsearch.regions.planning import Planner, shown_in_full
from netsearch.regions.rounds import votes_on
from netsearch.search.runner import InProcess, JournalRunner
from tests.support import ESTIMATED

FLOW = "(((((A:1,(B:0.5)#H1:0.5::0.6):1,C:2):1,D:3):1,(((E:0.6,#H1:0.1::0.4):1.4,F:2):1,G:3):1):2,O:6);"


def some_leaves(network, count, generator):
    return sum(1 << leaf for leaf in generator.choice(len(network.taxa), count, replace=False).tolist())


def scan_of(loci, network):
    forks = scan.testable_forks(network)
    return scan.ForkVotes(network, forks, [scan.Voters(loci).totals(network, forks)])


def test_the_likelihood_of_a_few_taxa_is_the_marginal_one():
    network = netsearch.read_network("(((A,(B)#H1:::0.6):0.5,(C,#H1:::0.4):0.7):0.3,D);")
    loci = netsearch.simulate(network, 5000, seed=3)
    assert len(loci.trees) == 15
    whole = np.exp(certified.locus_logs(network, loci, Budget()).logs)
    part = certified.locus_logs(restrict(network, "ABC"), Subsets(loci).of([[0], [1], [2]], 1)[0], Budget()).logs
    _, one_of_each = np.unique(loci.samples.column, return_index=True)
    for log in set(part.tolist()):
        assert whole[one_of_each][part[one_of_each] == log].sum() == pytest.approx(np.exp(log))
    assert len(set(part.tolist())) == 3


def test_a_subset_has_the_trees_supports_and_lengths_that_reading_those_taxa_gives():
    whole = netsearch.read_gene_trees(ESTIMATED, outgroup="outgroup")
    kept = sorted({0, 1, 3, 4, whole.species.index("outgroup")})
    read = netsearch.read_gene_trees(ESTIMATED, outgroup="outgroup", taxa=[whole.species[each] for each in kept])
    part, _ = Subsets(whole).of([[each] for each in kept], 1)
    assert part.to_newick() == read.to_newick() and part.outgroup_cluster == read.outgroup_cluster
    for own, wanted in zip(edge_measures(part)[:4], edge_measures(read)[:4]):
        assert len(own) and own == pytest.approx(wanted, nan_ok=True)


def test_a_stand_in_takes_the_place_of_a_missing_species_and_an_empty_locus_goes():
    loci = netsearch.read_gene_trees("((A,B),(C,D));((B,C),D);((A,B),D);")
    part, tells = Subsets(loci).of([[0, 1], [2], [3]], 1)
    assert part.to_newick().split() == ["((C,D),A);", "((A,C),D);"] and tells.tolist() == [True, True, False]


def test_every_individual_is_drawn_about_as_often():
    lines = "".join("((((a1,B),a2),C),(a3,D));" for _ in range(900))
    loci = netsearch.read_gene_trees(lines, species_map={"A": ["a1", "a2", "a3"]})
    part, _ = Subsets(loci).of([[0], [1], [2], [3]], 1)
    assert sorted(part.tree_weights) == pytest.approx([300, 600], abs=45)


@pytest.mark.parametrize("outgroup", [None, "T01"])
def test_the_backbone_of_many_loci_is_the_true_tree(outgroup):
    tree = netsearch.random_network(40, 0, seed=3)
    tree = tree.with_parameters([max(edge.length, 0.3) for edge in tree.edges], [None] * len(tree.edges))
    loci = netsearch.read_gene_trees(netsearch.simulate(tree, 400, seed=1).to_newick(), outgroup=outgroup)
    found = netsearch.compare(backbone(loci, scan.Voters(loci).index), tree)
    assert found.same_semidirected and (outgroup or found.same_rooted)


def test_the_backbone_joins_species_that_no_gene_tree_has_together():
    loci = netsearch.read_gene_trees("((((A,B),C),D),O);" * 5 + "((((E,B),C),D),O);" * 5, outgroup="O")
    found = backbone(loci, scan.Voters(loci).index)
    assert found.cluster_of("ABE") in found.clusters and found.cluster_of("ABCE") in found.clusters


def test_on_a_tree_the_scan_is_standard_normal():
    tree = netsearch.random_network(60, 0, seed=2)
    z = scan_of(netsearch.simulate(tree, 500, seed=2), tree).z
    assert abs(z[z != 0].mean()) < 0.15 and 0.8 < z[z != 0].std() < 1.15 and np.abs(z).max() < 4.5


def test_the_scan_leads_to_both_ends_of_gene_flow_and_is_silent_once_the_network_has_it():
    loci = netsearch.simulate(FLOW, 500, seed=1)
    network = matched(netsearch.read_network(FLOW), loci)
    found = scan_of(loci, major_tree(network))
    assert {"B", "E"} <= {loci.species[leaf] for leaf in found.ends(found.signals(8)[0])}
    assert not scan_of(loci, network).signals(3.5)


def test_a_second_scan_skips_quiet_forks_and_finds_the_same_signals():
    loci = netsearch.simulate(FLOW, 400, seed=2)
    study, tree = (
        study_of(ErrorModel(loci, "ml", "none"), Budget()),
        major_tree(matched(netsearch.read_network(FLOW), loci)),
    )
    first = votes_on(tree, runner := JournalRunner(InProcess(study)))
    second, quiet = votes_on(tree, runner, first.quiet(3.0)), len(first.quiet(3.0))
    assert 0 < quiet < len(first.forks) and second.signals(3.0) == first.signals(3.0)
    assert not second.z[-quiet:, len(tree.taxa) :].any()
    rows = [first.forks.index(fork) for fork in second.forks]
    assert (second.z[:, : len(tree.taxa)] == first.z[rows, : len(tree.taxa)]).all()


def test_the_scan_counts_a_weight_as_copies_and_a_block_as_one_vote():
    loci = netsearch.simulate(FLOW, 100, seed=1)
    tree, lines = major_tree(matched(netsearch.read_network(FLOW), loci)), loci.to_newick().split()
    repeated = netsearch.read_gene_trees("".join(4 * line for line in lines))
    once, weighted, copied, blocks = (
        scan_of(each, tree).z for each in (loci, loci.reweighted(loci.weights * 4), repeated, repeated.in_blocks(4))
    )
    cherries = [row for row, fork in enumerate(scan.testable_forks(tree)) if tree.clusters[fork].bit_count() == 2]
    assert weighted == pytest.approx(2 * once, abs=1e-3)
    assert copied[cherries] == pytest.approx(weighted[cherries], abs=1e-3)
    assert blocks[cherries] == pytest.approx(once[cherries], abs=1e-3)


@pytest.mark.parametrize("seed", range(25))
def test_a_joined_network_has_the_new_part_and_keeps_all_that_the_part_left_out(seed):
    generator = np.random.default_rng(seed)
    whole = netsearch.random_network(30, seed % 4, seed=seed)
    leaves = some_leaves(whole, 8, generator)
    skeleton = skeleton_of(whole, leaves, 0)
    assert joined(skeleton, skeleton.part).key == whole.key
    if not whole.reticulations:
        assert skeleton.part.key == restrict(whole, whole.names(leaves)).key
    part, pairs = skeleton.part, generator.integers(len(skeleton.part.edges), size=(50, 2)).tolist()
    larger = next(each for pair in pairs if (each := add(part, *pair)) and parallel_edge(each) is None)
    for new in [random_relocation(part, generator, 2), larger, *(apply(part, move) for move in removals(part))]:
        if network := joined(skeleton, new):
            assert network.reticulations - whole.reticulations == new.reticulations - part.reticulations
            assert netsearch.compare(made_binary(restrict(network, part.taxa)), new).softwired_distance == 0
            assert {each for each in whole.clusters if not each & leaves} <= set(network.clusters)
        else:
            assert whole.reticulations


def test_a_new_reticulation_goes_to_the_leaves_that_show_it_and_a_moved_leaf_takes_its_clade_along():
    whole = netsearch.read_network("((((A,a),(B,b)),((C,c),(D,d))),O);")
    skeleton = skeleton_of(whole, whole.cluster_of("ABCDO"), 0)
    new = netsearch.read_network("(((A,(B)#H1:::0.7),((C,#H1:::0.3),D)),O);")
    wanted = "((((A,a),((B)#H1:::0.7,b)),(((C,#H1:::0.3),c),(D,d))),O);"
    assert netsearch.compare(joined(skeleton, new), wanted).same_rooted
    moved = joined(skeleton, netsearch.read_network("((((A,B),C),D),O);"))
    assert netsearch.compare(moved, "(((((A,a),(B,b)),(C,c)),(D,d)),O);").same_rooted


@pytest.mark.parametrize("seed", range(8))
def test_the_regions_show_every_inner_edge_and_judge_every_reticulation(seed):
    whole = netsearch.random_network(70, seed, seed=seed)
    planner = Planner(whole, range(70), 0)
    skeletons = [planner.skeleton(leaves) for leaves in planner.covering([])]
    assert {node for each in skeletons for node in shown_in_full(each)} == set(whole.hybrid_nodes)
    shown = {edge for each in skeletons for edge in each.plain_edges}
    assert shown >= {index for index, edge in enumerate(whole.edges) if edge.child >= 70}
    assert np.median([len(each.part.taxa) for each in skeletons]) <= 10 and not list(planner.covering(skeletons))
    for region in (planner.region(whole.cluster_of(each.part.taxa)) for each in skeletons):
        assert [tip[0] for tip in region.tips] == leaves_of(region.leaves)
        assert len({leaf for tip in region.tips for leaf in tip}) == sum(map(len, region.tips))


@pytest.mark.parametrize("seed", range(10))
def test_a_network_can_display_just_the_trees_that_listing_them_gives(seed):
    network, generator = netsearch.random_network(9, 3, seed=seed), np.random.default_rng(seed)
    displayed = list(displayed_clusters(network))
    others = [set(random_relocation(major_tree(network), generator, 2).clusters) for _ in range(5)]
    for clusters in displayed + others:
        assert can_display(network, (clusters | {0}).__contains__) == (clusters in displayed)
