"""scan, test, tracts and date, against closed forms, sums over all paths, and simulated truth."""

import json
import math
from itertools import product

import numpy as np
import pytest

import netsearch
from benchmarks.questions import true_age
from benchmarks.sequences import Study, dated_trees
from benchmarks.tree_programs import newick
from netsearch import InputError
from netsearch.evidence.statistics import Statistician
from netsearch.graph.naming import minor_edges
from netsearch.questions import hidden_markov
from netsearch.report.page import leading_loci
from netsearch.results.statistics import Course
from tests.support import ESTIMATED, run, run_json

TRUE = "((((A:1,(X:0.99)#H1:0.01::0.3):1,B:2):2,((C:2.5,#H1:1.51::0.7):1,D:3.5):0.5):3,O:7);"
TREE = "((((A:2,B:2):2,((C:2.5,X:2.5):1,D:3.5):0.5):3),O:7);"
OTHER_WAY = "((((A:1,X:1):1,B:2):2,(C:3.5,D:3.5):0.5):3,O:7);"


def lines(network, count, seed):
    return netsearch.simulate(network, count, seed=seed).to_newick().split()


def read(trees, **options):
    return netsearch.read_gene_trees("\n".join(trees), **{"outgroup": "O"} | options)


@pytest.fixture(scope="module")
def loci():
    return read(lines(TRUE, 600, 1))


def test_the_excess_of_a_triple_is_the_difference_of_its_two_minor_topologies():
    counted = ["(((A,B),C),O);"] * 120 + ["(((B,C),A),O);"] * 60 + ["(((A,C),B),O);"] * 20
    for loci in (read(counted), read(counted, outgroup=None, taxa="A,B,C")):
        (signal,) = netsearch.scan(loci, "(((A,B),C),O);" if "O" in loci.species else "((A,B),C);").signals
        assert {signal.recipient, signal.donor} == {("B",), ("C",)}
        assert (signal.excess, signal.z) == pytest.approx((0.2, 40 / math.sqrt(80)), abs=0.005)


def test_a_scan_names_the_pair_and_a_true_network_leaves_nothing(loci):
    found = netsearch.scan(loci, jobs=1)
    assert [(each.donor, each.recipient) for each in found.signals] == [(("A",), ("X",))]
    assert 0.15 < found.signals[0].excess < 0.35 and found.signals[0].p_value < 1e-10
    assert not netsearch.scan(loci, TRUE).signals and not netsearch.scan(read(lines(TREE, 600, 1))).signals
    assert netsearch.scan(loci, "(((A,D),((C,X),B)),O);").signals


def test_a_scan_names_a_donor_whose_own_fork_is_too_near_the_next_to_show_it():
    """Lineages seldom meet between the donor's fork and the gene flow, so its sister shares nearly as much."""
    near = "(((((A:0.4,#H1:0.01::0.25):0.12,B:0.52):1.5,C:2):0.5,(X:0.39)#H1:2.1::0.75):3,O:5.5);"
    found = netsearch.scan(read(lines(near, 600, 1)), jobs=1)
    assert [{each.donor, each.recipient} for each in found.signals] == [{("A",), ("X",)}]
    assert found.signals[0].z > 5


def test_a_scan_depends_on_neither_order_nor_workers_nor_a_root():
    trees = lines(TRUE, 400, 2)
    first, second = (netsearch.scan(read(each), jobs=jobs).signals for each, jobs in ((trees, 1), (trees[::-1], 2)))
    unrooted = netsearch.scan(read(trees, outgroup=None, unrooted=True), criterion="quartet").signals
    assert [{each[0].donor, each[0].recipient} for each in (first, second, unrooted)] == [{("A",), ("X",)}] * 3
    assert first[0].z == pytest.approx(second[0].z, rel=0.05)


def test_blocks_take_away_a_signal_that_only_copies_of_loci_give():
    linked = read([tree for tree in lines(TREE, 60, 3) for _ in range(30)])
    assert netsearch.scan(linked, block=1).signals
    assert not netsearch.scan(linked, block=30).signals and not netsearch.scan(linked).signals


def ask(loci, hybrid, parents, **options):
    return netsearch.test(loci, hybrid=hybrid, parents=parents, seed=1, jobs=1, **options)


@pytest.mark.parametrize(
    ("parents", "share", "criterion"), [("A", 0.3, "ml"), ("C,A", 0.7, "ml"), ("A,C", 0.3, "quartet")]
)
def test_a_true_hypothesis_is_supported_with_the_share_of_its_first_parent(loci, parents, share, criterion):
    found = ask(loci, "X", parents, criterion=criterion)
    assert found.verdict == "supported" and found.p_value < 1e-10 and found.answer.startswith("Yes")
    assert found.gamma == pytest.approx(share, abs=0.06) and 0.05 < found.interval[1] - found.interval[0] < 0.2
    assert {each.name: each.p_value < 0.05 for each in found.alternatives} == dict.fromkeys(
        ["no gene flow", "reverse", "ghost", "other"], True
    )


@pytest.mark.parametrize(("hybrid", "parents"), [("X", "B"), ("A", "X"), ("X", "A+B"), ("X", "B,D"), ("D", "B")])
def test_other_gene_flow_does_not_pass_for_the_hypothesis(loci, hybrid, parents):
    found = ask(loci, hybrid, parents)
    has_room = found.interval[1] > 0.1 and found.interval[0] < 0.9
    assert found.p_value > 0.05 and found.verdict == ("cannot tell" if has_room else "not supported")
    assert found.answer.startswith("No") != has_room


@pytest.mark.parametrize(("hybrid", "parent"), ["XA", "AX"])
def test_a_direction_is_open_either_way_if_topologies_and_lengths_are_clear_and_disagree(
    loci, hybrid, parent, monkeypatch
):
    monkeypatch.setattr(Statistician, "course", lambda *_: Course("inflow", "outflow", 50, 9, 0.3, (0.2, 0.4)))
    assert ask(loci, hybrid, parent).verdict == "direction open"


def test_gene_flow_between_sisters_is_called_untestable(loci):
    assert ask(loci, "A", "B").verdict == "untestable"


@pytest.mark.parametrize(
    ("hybrid", "parents", "message"),
    [
        ("Y", "A", "--hybrid names Y"),
        ("X", "A+D", "lacks the clade of A, D"),
        ("X", "X,A", "both have X"),
        ("X", "A,B,C", "one or two"),
        ("O", "A", "outgroup cannot receive"),
    ],
)
def test_a_hypothesis_that_cannot_be_tested_is_refused(loci, hybrid, parents, message):
    with pytest.raises(InputError, match=message):
        ask(loci, hybrid, parents)


def test_a_clade_that_its_own_gene_flow_hides_from_the_distances_can_be_tested():
    hidden = "(((((((A:2,B:2):0.3,C:2.3):0.1)#H1:0.1::0.7,D:2.7):4,(E:2.5,#H1:0.01::0.3):4):1,(F:4,G:4):3):3,O:10);"
    loci = read(lines(hidden, 400, 1))
    assert ask(loci, "A+B+C", "E").verdict == "supported"


def test_score_gives_the_same_evidence_under_the_users_tags(loci):
    (entry,) = netsearch.score(loci, TRUE.replace("H1", "H7"), optimize=True, jobs=1)
    (evidence,), asked = entry.evidence, ask(loci, "X", "A,C")
    assert (evidence.name, evidence.parents, evidence.verdict) == ("H7", asked.parents, asked.verdict)
    assert (evidence.gamma, evidence.asymmetry_z) == pytest.approx((asked.gamma, asked.asymmetry_z), rel=0.01)
    assert not netsearch.score(loci, TRUE)[0].evidence


def test_the_hidden_markov_model_is_the_sum_over_all_paths():
    ratios, kept, share = np.array([0.2, 5, 3, 0.5, 9]), np.array([0, 0.9, 0.5, 0, 0.7]), 0.3

    def weight(path):
        steps = (
            keep * (now == before) + (1 - keep) * (share if now else 1 - share)
            for before, now, keep in zip((0, *path), path, kept)
        )
        return math.prod(steps) * math.prod(ratios[np.array(path, bool)])

    paths = np.array(list(product((0, 1), repeat=5)))
    weights = np.array(list(map(weight, paths)))
    assert hidden_markov.posteriors(ratios, kept, share) == pytest.approx(weights @ paths / weights.sum())


def table(trees, chromosomes=None):
    names = chromosomes or ["chr1"] * len(trees)
    rows = (
        f"{name}\t{1000 * at + 1}\t{1000 * at + 1000}\t-{at % 3}.5\t{tree}"
        for at, (name, tree) in enumerate(zip(names, trees))
    )
    return "\n".join(["Chrom\tstart\tend\tGC content\ttree", *rows])


def windows(text, tmp_path):
    (tmp_path / "windows.tsv").write_text(text)
    return netsearch.read_gene_trees(tmp_path / "windows.tsv", outgroup="O")


def test_tracts_cover_the_stretches_that_introgressed_whatever_the_order_of_the_rows(tmp_path):
    took = np.arange(600) % 150 >= 110
    trees = np.where(took, lines(OTHER_WAY, 600, 1), lines(TREE, 600, 2))
    heading, *rows = table(trees).split("\n")
    found, turned = (
        netsearch.tracts(windows("\n".join([heading, *each]), tmp_path), TRUE, jobs=1) for each in (rows, rows[::-1])
    )
    spans = np.array([(each.start, each.end) for each in found.tracts if each.loci > 5])
    assert spans == pytest.approx(1000 * np.array([(at + 110, at + 150) for at in range(0, 600, 150)]), abs=3000)
    assert not (spans % 1000).any() and [each.end for each in turned.tracts] == [each.end for each in found.tracts]
    assert found.to_bed().split("\n")[0].split("\t")[::3] == ["chr1", "H1:A->X"]


def test_a_supergene_is_reported_though_the_genome_is_a_tree(tmp_path):
    trees = [tree for tree in lines(TREE, 500, 1) for _ in range(3)]
    trees[700:760] = ["((((A,X),B),(C,D)),O);"] * 60
    (tmp_path / "windows.tsv").write_text(table(trees))
    result = run_json(
        "infer", "windows.tsv", "--outgroup", "O", "--seed", 1, "-j", 1, "--block", 60, "-o", "out", cwd=tmp_path
    )
    (tract,) = result["tracts"]
    assert result["best"]["reticulations"] == 0 and (tract["start"], tract["end"]) == pytest.approx(
        (700_000, 760_000), abs=4000
    )
    assert (tmp_path / "out/tracts.bed").read_text().split("\t")[3] == "lone:A->X"
    heading, first = (line.split("\t") for line in (tmp_path / "out/loci.tsv").read_text().split("\n")[:2])
    assert dict(zip(heading, first))["GC content"] == "-0.5"


def test_a_partition_finds_the_shares_of_its_groups(tmp_path):
    trees = lines(TRUE, 600, 1) + lines(TRUE.replace("::0.3", "::0.05").replace("::0.7", "::0.95"), 300, 2)
    loci = windows(table(trees, ["1"] * 300 + ["2"] * 300 + ["X"] * 300), tmp_path)
    (found,) = netsearch.tracts(loci, TRUE, partition="chrom=X", block=1, jobs=1).partition
    assert [(each.group, each.loci) for each in found.groups] == [
        ("X", 300),
        ("the rest", 600),
    ] and found.p_value < 1e-6
    assert all(each.interval[0] < share < each.interval[1] for each, share in zip(found.groups, (0.05, 0.3)))
    (alike,) = netsearch.tracts(loci, TRUE, partition="GC content", block=1, jobs=1).partition
    assert len(alike.groups) == 3 and alike.p_value > 0.05
    for option, message in (("sex", "no column of the table"), ("chromosome=Y", "no locus has Y")):
        with pytest.raises(InputError, match=message):
            netsearch.infer(loci, partition=option)


def test_leading_loci_are_never_a_few_of_a_tie():
    values = [("best", 0.99), *((str(at), 0.9) for at in range(30)), ("last", 0.1)]
    assert leading_loci(values) == ([("best", 0.99)], (30, 0.9)) == leading_loci(values[::-1])
    assert leading_loci(values[:5]) == (values[:5], None)


def dated_loci(network, scale=1.0, fast="", **options):
    """The true genealogies, with a rate for each locus, and twice that on the tips of the `fast` species."""
    network, generator = netsearch.read_network(network), np.random.default_rng(0)
    texts = []
    for parents, ages in dated_trees(network, Study(1, len(network.taxa), 1, 800, 0)):
        ages = ages * scale * generator.lognormal(0, 0.4)
        for leaf in (network.taxa.index(name) for name in fast):
            ages[leaf] -= 0.5 * ages[parents[leaf]]
        texts.append(newick(parents, ages, network.taxa))
    return read(texts, **options)


@pytest.mark.parametrize(("time", "scale", "fast"), [(1.0, 1.0, ""), (1.0, 0.001, "X"), (1.8, 0.001, "")])
def test_an_age_is_found_at_any_scale_and_with_a_fast_recipient(time, scale, fast):
    left = f"((A:{time},(X:{time - 0.01})#H1:0.01::0.3):{2 - time},B:2):2"
    truth = netsearch.read_network(f"(({left},((C:2.5,#H1:{2.51 - time}::0.7):1,D:3.5):0.5):3,O:7);")
    (found,), wanted = netsearch.date(dated_loci(str(truth), scale, fast), truth, jobs=1).ages, time / 4
    assert true_age(truth, minor_edges(truth)["H1"]) == pytest.approx(wanted, abs=0.01)
    assert found.interval[0] < wanted < found.interval[1] and found.age == pytest.approx(wanted, abs=0.1)


def test_there_is_no_date_without_lengths_or_for_an_unsampled_donor(loci):
    ghost = "((((A:1,(X:0.5)#H1:0.5::0.7):1,B:2):2,#H1:3.5::0.3):3,O:7);"
    assert "no branch lengths" in netsearch.date(loci, TRUE).ages[0].reason
    assert "not sampled" in netsearch.date(dated_loci(ghost), ghost, jobs=1).ages[0].reason


@pytest.mark.slow
def test_each_answer_joins_the_report_once(tmp_path):
    given = [ESTIMATED, "--outgroup", "outgroup", "-j", 1, "-o", tmp_path]
    assert run_json("scan", *given)["signals"][0].keys() >= {"recipient", "donor", "excess", "z", "p_value"}
    assert run_json("infer", *given, "--seed", 1, "-r", 1)["ages"][0]["interval"]
    for _ in range(2):
        answer = run_json("test", *given, "--hybrid", "hybrid", "--parents", "alpine")
    assert answer.keys() >= {"gamma", "interval", "asymmetry_z", "p_value", "verdict", "alternatives"}
    assert json.loads((tmp_path / "test-hybrid-alpine.json").read_text()) == answer
    run("date", *given, "-n", tmp_path)
    run("compare", tmp_path, "((alpine,hybrid),(dune,forest));", "-o", tmp_path)
    page = (tmp_path / "report.html").read_text()
    for title in ("What is left unexplained", "A test of one hypothesis", "How old?", "How two networks differ"):
        assert page.count(f"<h2>{title}</h2>") == 1
    assert "needs each locus's place" in run("tracts", *given, "-n", tmp_path, status=2).stderr
