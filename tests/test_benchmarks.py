"""The benchmarks' own logic. Nothing here is timed."""

import math
import sys

import netsearch
from benchmarks import paper_cases
from benchmarks.accuracy import with_errors
from benchmarks.measure import measure
from benchmarks.scaling import makespan
from netsearch.reconcile.multree import _paths
from tests.support import EXAMPLE, per_locus


def test_the_rebuilt_cases_have_the_papers_numbers_of_allele_mappings():
    networks = [case.network for case in paper_cases.cases()]
    mappings = [math.prod(len(_paths(each, leaf)) for leaf in range(len(each.taxa))) for each in networks]
    assert mappings == [2, 256, 32768, 268435456, 40320]
    for network in networks:
        assert netsearch.score(paper_cases.gene_trees(len(network.taxa))["g1"], network, criterion="mp")[0].score == 0


def test_collapsing_the_simulated_errors_leaves_no_wrong_edge():
    true = netsearch.read_gene_trees(EXAMPLE)
    text = with_errors(true, seed=1)

    def conflicts(loci):
        pairs = zip(loci.to_newick().split(), true.to_newick().split())
        return sum(per_locus([tree[:-1]], truth, "mp") != [0] for tree, truth in list(pairs)[:60])

    assert conflicts(netsearch.read_gene_trees(text)) > 10
    assert conflicts(netsearch.read_gene_trees(text, min_support=50)) == 0


def test_a_batch_lasts_as_long_as_its_busiest_worker():
    assert [makespan([3, 1, 1, 2], workers) for workers in (1, 2, 64)] == [7, 4, 3]


def test_a_command_is_stopped_at_its_limit():
    assert not measure([sys.executable, "-c", "import time; time.sleep(600)"], limit=0.2).finished
