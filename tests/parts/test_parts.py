"""Samples and chromosomes that go their own way, counts of topologies, and the jackknife."""

import json
import random
import re

import pytest

import netsearch
from netsearch import InputError
from netsearch.api.parting import parted
from tests.support import ESTIMATED, run, run_json

TREE = "((((A:1,B:1):1,C:2):1,D:3):2,O:5);"
FLOW = "((((A:1,(B:0.5)#H1:0.5::0.7):1,C:2):1,(D:0.5,#H1:0::0.3):2.5):2,O:5);"
SWAPPED = "((((A:1,D:1):1,C:2):1,B:3):2,O:5);"
ALIKE = "((((A:1,((B1:0,B2:0):0,B3:0):1):1,C:2):1,D:3):2,O:5);"
ADMIXED = "((((A:1,(B1:0,B2:0):1):1,C:2):1,(B3:0.2,D:0.2):2.8):2,O:5);"
SAMPLES = "B:B1,B2,B3\n"


def trees(network, loci, seed=1):
    return netsearch.simulate(network, loci, seed=seed).to_newick().split()


def genome(*networks, loci=60):
    rows = (
        f"chr{number}\t{1000 * at + 1}\t{at % 7}\t{tree}\n"
        for number, network in enumerate(networks, 1)
        for at, tree in enumerate(trees(network, loci, number))
    )
    return "chromosome\tstart\trate\ttree\n" + "".join(rows)


def with_an_odd_chromosome():
    return genome(*[FLOW] * 6, SWAPPED)


def with_an_odd_sample():
    return "\n".join(random.Random(1).sample(trees(ALIKE, 210) + trees(ADMIXED, 90), 300))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    (file := folder / "windows.tsv").write_text(with_an_odd_chromosome())
    return file, folder / "out", run_json("infer", file, "--outgroup", "O", "--seed", 1, "-j", 1, "-o", folder / "out")


def test_an_odd_chromosome_is_named_and_the_answer_is_that_of_the_others(stored):
    (odd,), (event,) = stored[2]["disagreements"], stored[2]["events"]
    assert odd["names"] == ["chr7"] and odd["left_out"] and netsearch.compare(odd["network"], SWAPPED).same_rooted
    assert event["grade"] == "firm" and netsearch.compare(stored[2]["best"]["network"], FLOW).same_rooted


@pytest.mark.parametrize("network", [TREE, FLOW])
def test_chromosomes_may_differ_in_how_fast_lineages_sort(network):
    faster = netsearch.read_network(network)
    faster = faster.with_parameters([1.3 * each.length for each in faster.edges], [each.gamma for each in faster.edges])
    loci = netsearch.read_gene_trees(genome(*[network] * 6, faster), outgroup="O")
    assert parted(loci, None, False, "auto").disagreements == ()


def test_a_sample_that_is_admixed_alone_is_named_and_is_no_event_of_its_species(write):
    options = {"species_map": write(SAMPLES, "map"), "outgroup": "O"}
    result = netsearch.infer(netsearch.read_gene_trees(with_an_odd_sample(), **options), seed=1, jobs=1)
    assert [(each.names, each.species) for each in result.disagreements] == [(("B3",), "B")] and not result.events
    alike = netsearch.read_gene_trees("\n".join(trees(ALIKE, 300)), **options)
    assert parted(alike, None, False, "auto").disagreements == ()


def test_the_sample_that_differs_most_is_named_though_a_fellow_differs_more_surely():
    lumped = {"shore": ["coastal", "dune", "hybrid"]}
    loci = netsearch.read_gene_trees(ESTIMATED, outgroup="outgroup", species_map=lumped)
    assert [each.names for each in parted(loci, None, False, "auto").disagreements] == [("hybrid",)]


@pytest.mark.parametrize(
    ("condition", "count"),
    [("chr1,chr2", 120), ("chromosome!=chr7", 360), ("chr1:1-9500", 10), ("rate>5", 56), (["chr1", "rate=0"], 9)],
)
def test_loci_are_chosen_by_their_place_or_by_a_column(stored, condition, count):
    assert len(netsearch.read_gene_trees(stored[0], outgroup="O", where=condition)) == count


def test_a_slice_of_the_loci_scores_as_its_own_file_does():
    lines = trees(FLOW, 50)
    whole, part = (netsearch.read_gene_trees("\n".join(each), outgroup="O") for each in (lines, lines[10:30]))
    assert netsearch.score(whole[10:30], FLOW)[0].score == pytest.approx(netsearch.score(part, FLOW)[0].score)
    with pytest.raises(InputError, match="leaves no locus"):
        whole[:0]


def test_counts_are_those_made_by_hand():
    text = "(((A,B),C),O);\n" * 5 + "(((A,C),B),O);\n" * 3 + "(((B,C),A),O);\n" * 2 + "((A,B),O);\n"
    loci = netsearch.read_gene_trees(text, outgroup="O", locus_per_tree=True)
    assert netsearch.count(loci, trio="A,B,C").trios[0].loci == (5, 3, 2)
    (branch,) = (each for each in netsearch.count(loci, "(((A,B),C),O);").branches if each.clade == ("A", "B"))
    assert (branch.gcf, branch.decisive, sorted(branch.discordant)) == (50, 10, [2, 3])


def test_the_jackknife_keeps_a_true_event_and_cannot_test_it_without_its_recipient(stored):
    rows = run_json("jackknife", stored[0], "--outgroup", "O", "-n", stored[1], "-j", 1)["rows"]
    outcomes = {each["name"]: each["outcome"] for each in rows}
    assert outcomes["B"] == "untestable" and {outcomes[f"chr{each}"] for each in range(1, 7)} == {"stays"}


def test_a_table_of_hypotheses_is_corrected_for_their_number(stored, write):
    table = write("Title\n\nRecipient;Donor\nB;D\nC;D\n", "hypotheses.csv")
    done = run("test", stored[0], "--outgroup", "O", "--hypotheses", table, "--seed", 1, "-j", 1, "--json")
    true, false = json.loads(done.stdout)["hypotheses"]
    assert (true["verdict"], false["verdict"]) == ("supported", "not supported")
    assert true["corrected_p_value"] == pytest.approx(2 * true["p_value"], rel=0.01)


def test_compare_says_when_only_a_direction_differs():
    reverse = "((((A,(B,#H1:::0.3)),C),(D)#H1:::0.7),O);"
    assert netsearch.compare(FLOW, reverse).only_in_direction and not netsearch.compare(FLOW, TREE).only_in_direction
    assert len(run("compare", FLOW, reverse, TREE).stdout.splitlines()) == 4


def test_a_stored_result_is_loaded_and_drawn(stored):
    result = netsearch.read_result(stored[1])
    assert str(result.best.network) == stored[2]["best"]["network"] and result.disagreements[0].names == ("chr7",)
    assert netsearch.plot(result, concordance=True).axes
    assert re.search(r"\nH1\tfirm\t.*\tB\tD\tno\tyes\t", (stored[1] / "events.tsv").read_text())
