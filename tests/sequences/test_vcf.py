"""From a VCF to trees: what is read, what is left out, and what is refused."""

import gzip
import re

import cyvcf2
import numpy as np
import pytest

import netsearch
from benchmarks.chromosomes import vcf_lines
from netsearch import InputError
from netsearch.sequences.alignment import Alignment
from netsearch.sequences.phasing import phased
from netsearch.sequences.programs import PROGRAMS, tree_of
from netsearch.sequences.vcf import FILTERED, INVARIANT, NO_SNP, Records
from tests.sequences.test_alignments import FLOW, require_program, trees_of
from tests.support import run, run_json

NETWORK = netsearch.read_network(FLOW)
LINES = list(vcf_lines(NETWORK, 6, 4_000, seed=1))
HEADER = "".join(LINES[:2])


def record(position, ref, alt, calls, passed="."):
    return "\t".join(["c", str(position), ".", ref, alt, ".", passed, ".", "GT", *calls.split()]) + "\n"


def converted(file, mode, name):
    reader = cyvcf2.VCF(file)
    for number in range(1, 7):
        reader.add_to_header(f"##contig=<ID=chr{number}>")
    writer = cyvcf2.Writer(file.with_name(name), reader, mode)
    for each in reader:
        writer.write_record(each)
    writer.close()
    return file.with_name(name)


def test_every_kind_of_call_and_record(write):
    rows = [
        record(1, "A", "C", "0|1 1|1 ./. 0 1/1/1/1"),
        record(2, "A", "C", "0|1 1|1 0|0 0|0 0|0", "LowQual"),
        record(3, "AT", "A", "0|1 1|1 0|0 0|0 0|0"),
        record(5, "g", "T,*,C,GA", "0|1 2|2 3|3 4|0 .|1"),
        record(6, "A", ".", "0/0 0/0 0/0 0/0 0/0"),
        record(7, "A", "G", "1/1 1/1 1/1 1/1 ./."),
    ]
    records = Records([write(HEADER + "".join(rows), "a.vcf")], NETWORK.taxa)
    (snps,) = records
    assert [each.tobytes() for each in snps.letters] == [b"ACCC--AACC", b"GT--CC-G-T"]
    assert records.passed_over == {FILTERED: 1, NO_SNP: 1, INVARIANT: 2} and records.ploidies == {1, 2, 4}


def test_packing_empty_lines_and_the_order_of_the_samples_do_not_change_the_trees(write, tmp_path):
    plain = write("".join(LINES[:400]), "http:calls.vcf")
    turned = "".join("\t".join([*(own := each.split())[:9], *own[:8:-1]]) + "\n" for each in LINES[1:400])
    others = [write(gzip.compress((LINES[0] + turned).encode()), "a.gz"), converted(plain, "wb", "b.bcf")]
    others.append(
        write("".join(["\ufeff", *LINES[:90], "\n", *LINES[90:400], "\n\n"]).replace("\n", "\r\n").encode(), "c.vcf")
    )
    wanted, *found = (
        trees_of(each, tmp_path / f"out{at}", window_bases=1000) for at, each in enumerate([plain, *others])
    )
    assert found == [wanted] * 3 and wanted[1].startswith("chr1\t1\t1000\t1000\t(")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_two_cores_read_what_one_does(pack, write, monkeypatch):
    text = "".join(vcf_lines(NETWORK, 3, 2_000, seed=1, is_phased=False, has_invariant=True))
    file = write(pack(text.encode()), "a.vcf")

    def read(jobs, stretch_bytes):
        monkeypatch.setattr("netsearch.sequences.vcf_files._STRETCH_BYTES", stretch_bytes)
        parts = list(records := Records([file], NETWORK.taxa, jobs))
        columns = [np.concatenate(each).tolist() for each in list(zip(*parts))[1:]]
        return len(parts), columns, records.passed_over, records.unphased.tolist(), records.invariant_sites

    one, two = read(1, 1 << 22), read(2, 9_000)
    assert one[1:] == two[1:] and one[0] == 3 < two[0]


def test_an_unphased_call_is_turned_by_lot_and_phase_sets_count_as_unphased(write):
    rows = "".join(record(at, "A", "C", "0/1 0|1 0/0/0/1 0|0 1") for at in range(1, 801))
    plain = Records([write(HEADER + rows, "a.vcf")], NETWORK.taxa)
    (snps,) = plain
    shares = (snps.letters == ord("C")).mean(axis=0)
    assert shares == pytest.approx(np.array([[0.5, 0.5], [0, 1], [0.25, 0.25], [0, 0], [1, 1]]), abs=0.06)
    declared = '##FORMAT=<ID=PS,Number=1,Type=Integer,Description="Phase set">\n'
    list(in_sets := Records([write(LINES[0] + declared + LINES[1] + rows, "b.vcf")], NETWORK.taxa))
    assert [(each.phased[1], each.unphased[1]) for each in (plain, in_sets)] == [(800, 0), (0, 800)]


def test_lengths_are_per_site_with_invariant_sites_and_without(write, tmp_path):
    """The outgroup is 5 coalescent units of 0.002 away, and one more goes by until two lineages meet."""
    whole = write("".join(vcf_lines(NETWORK, 6, 4_000, seed=1, has_invariant=True)), "all.vcf")
    assert trees_of(whole, tmp_path / "a") == trees_of(write("".join(LINES), "snps.vcf"), tmp_path / "b")
    loci = netsearch.read_gene_trees(tmp_path / "a", outgroup="OUT")
    distances = loci.branches.distances(*(np.array(loci.individuals) == name for name in ("A", "OUT")))
    assert np.median(distances) == pytest.approx(2 * 6 * 0.002, rel=0.15)


def test_windows_come_from_a_bed_file(write, tmp_path):
    bed = write("track name=x\nchr2\t0\t2000\nchr1\t1000\t3500\n", "windows.bed")
    rows = trees_of(write("".join(LINES), "a.vcf"), tmp_path / "out", bed=bed)
    assert [each.split("\t")[:3] for each in rows[1:]] == [["chr1", "1001", "3500"], ["chr2", "1", "2000"]]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda file: file.read_bytes()[:-3], "cut short: its last line"),
        (lambda file: gzip.compress(file.read_bytes()[:-3]), "cut short: its last line"),
        (lambda file: converted(file, "wz", "b.gz").read_bytes()[:-28], "closing block"),
        (lambda file: gzip.compress(file.read_bytes())[:-900], "cut short"),
        (lambda file: "".join([*LINES[:9], LINES[9][:-9] + "\n", *LINES[10:]]), "record 8, after chr1:"),
        (lambda file: "".join([*LINES[:900], LINES[900][:-9] + "\n", *LINES[901:]]), "record 899, after chr"),
        (lambda file: "".join([*LINES[:9], LINES[9].replace("\t", " "), *LINES[10:]]), "record 8, after chr1:"),
        (lambda file: "".join([*LINES[:20], LINES[5]]), r"chr1:\d+ is out of order"),
        (lambda file: "".join([*LINES, LINES[5]]), r"chr1:\d+ is out of order"),
        (lambda file: "".join([LINES[0], *LINES[2:]]), "header"),
        (lambda file: HEADER, "no SNP"),
    ],
)
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_damaged_file_is_refused_with_its_place(change, words, jobs, write, monkeypatch):
    monkeypatch.setattr("netsearch.sequences.vcf_files._STRETCH_BYTES", 3_000)
    with pytest.raises(InputError, match=f"bad.vcf.*{words}"):
        netsearch.build_trees(write(change(write("".join(LINES), "a.vcf")), "bad.vcf"), jobs=jobs)


def with_samples(lines):
    """F is a cross of A and D with no phase, and each species has its two haplotypes as two samples."""
    yield (
        lines[0] + "\t".join([*lines[1].split()[:9], *(name + at for name in NETWORK.taxa for at in "12"), "F"]) + "\n"
    )
    for cells in map(str.split, lines[2:]):
        alleles = dict(zip(NETWORK.taxa, (each.split("|") for each in cells[9:])))
        cross = "/".join(sorted([alleles["A"][0], alleles["D"][0]]))
        yield "\t".join([*cells[:9], *(f"{each}/{each}" for own in alleles.values() for each in own), cross]) + "\n"


@pytest.mark.slow
@pytest.mark.parametrize("program", ["veryfasttree", "iqtree"])
def test_conflicting_snps_favour_neither_sister_though_one_has_a_longer_branch(program):
    require_program(program)
    generator, carriers = np.random.default_rng(1), ["AB", "AC", "BC", "A", "B", "C", "O"]

    def leaning():
        kinds = [*generator.choice(3, 6, p=[0.4, 0.3, 0.3]), *generator.choice(4, 30, p=[0.05, 0.4, 0.1, 0.45]) + 3]
        letters = np.array([[b"AC"[tip in carriers[kind]] for kind in kinds] for tip in "ABCO"], np.uint8)
        tree = tree_of(PROGRAMS[program], Alignment("window", tuple("ABCO"), letters, span=1000))
        pair = set(re.findall("[ABCO]", re.search(r"\([^()]*\)", tree)[0]))
        return (pair in ({*"AC"}, {*"BO"})) - (pair in ({*"BC"}, {*"AO"}))

    votes = np.array([leaning() for _ in range(300)])
    assert abs(votes.sum()) < 3 * np.sqrt(np.abs(votes).sum())


def test_phasing_gives_back_two_haplotypes_from_either_side_of_the_tree():
    """The last sample has those of the second and the fifth, and each site is a change on one branch."""
    clades = [[0, 1], [0, 1, 2], [3, 4], [1], [4], [3, 4, 5]] * 5
    tips = np.array([[b"AC"[tip in clade] for tip in range(7)] for clade in clades], np.uint8)
    letters = np.concatenate([np.stack([tips, tips], axis=2), tips[:, None, [1, 4]]], axis=1)
    shuffled = np.random.default_rng(1).permuted(letters, axis=2)
    found = phased(shuffled, np.ones(8, bool))
    assert {each.tobytes() for each in found[:, -1].T} == {each.tobytes() for each in letters[:, -1].T}
    assert (phased(shuffled, np.zeros(8, bool)) == shuffled).all() and (shuffled != letters).any()


@pytest.mark.slow
def test_recent_gene_flow_from_afar_is_one_event_though_its_calls_are_unphased(write):
    far = netsearch.read_network("((((A:1,(X:0.2)#H1:0.8::0.8):2,B:3):3,((D:0.21,#H1:0.01::0.2):2.79,C:3):3):3,O:9);")
    file = write("".join(vcf_lines(far, 30, 10_000, seed=1, is_phased=False)), "calls.vcf")
    (event,) = netsearch.infer(netsearch.build_trees(file, outgroup="O", jobs=1), seed=1, jobs=1).reticulations
    assert (event.recipient, event.donor) == (("X",), ("D",)) and event.gamma == pytest.approx(0.2, abs=0.07)


def test_an_unphased_f1_joins_either_parent_and_is_named_as_is_a_mislabelled_sample(write):
    sets = "OUT1\tOutgroup\nOUT2\tOutgroup\nA1\tA\nA2\tA\nB1\txxx\nB2\txxx\nC1\tC\nC2\tC\nD1\tD\nD2\tC\nF\tF\n"
    loci = netsearch.read_gene_trees(write("".join(with_samples(LINES)), "a.vcf"), species_map=write(sets, "sets.txt"))
    named = [each for each in loci.warnings if re.match(r"\w+ (looks like|groups with)", each)]
    assert [each[:35] for each in named] == [
        "F looks like an F1 hybrid of A and ",
        "D2 groups with D, and not with its ",
    ]
    assert loci.outgroup == ("Outgroup",) and "B1" not in loci.individuals
    with_a, with_d, apart = netsearch.count(loci, trio="F,A1,D1").trios[0].loci
    assert apart <= 0.05 * len(loci) and min(with_a, with_d) > 0.3 * len(loci)


@pytest.mark.slow
def test_an_unphased_vcf_gives_the_true_event_and_its_folder_answers_further_questions(write, tmp_path):
    file, out = write("".join(vcf_lines(NETWORK, 30, 6_000, seed=2, is_phased=False)), "calls.vcf"), tmp_path / "out"
    (event,) = run_json("infer", file, "--outgroup", "OUT", "-o", out, "--seed", 1, "-j", 1)["events"]
    assert event["grade"] == "firm" and {*event["placements"][0]["donor"], *event["placements"][0]["recipient"]} <= {
        *"ABD"
    }
    assert (
        "chr" in run("tracts", out).stdout
        and "Took the gene trees" in run("scan", file, "--outgroup", "OUT", "-o", out).stderr
    )
