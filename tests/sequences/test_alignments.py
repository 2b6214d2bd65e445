"""Alignments, as programs and people save them, give the trees of the clean files or a message that names the cause."""

import json
import os
import shutil
import textwrap

import numpy as np
import pytest

import netsearch
from benchmarks.sequences import Study, alignments_of
from netsearch import InputError, LimitError
from netsearch.formats.built_trees import origin_of
from netsearch.formats.reading import Reading
from netsearch.formats.text import decoded, read_source
from netsearch.sequences.loci_of_files import loci_of_files
from netsearch.sequences.programs import PROGRAMS
from tests.support import run, run_json, tarred, zipped

FLOW = "(OUT:5,(((A:1,(B:0.5)#H1:0.5::0.6):1,C:2):1,(D:0.51,#H1:0.01::0.4):2.49):2);"
TREE = "(OUT:12,(((A:1,B:1):1,C:2):1,D:3):9);"
LOCI = alignments_of(Study(1, 5, 1, 80, 300, rate=0.02), netsearch.read_network(FLOW))[1]
ONE, TWO = ({f"{name}_long_name": own[:130] for name, own in each.items()} for each in LOCI[:2])


def fasta(locus, width=10**6):
    return "".join(f">{name}\n" + "\n".join(textwrap.wrap(own, width)) + "\n" for name, own in locus.items())


def phylip(locus, line="{name}  {own}\n"):
    rows = (line.format(name=name, own=own, wrapped="\n".join(textwrap.wrap(own, 60))) for name, own in locus.items())
    return f" {len(locus)} {len(next(iter(locus.values())))}\n" + "".join(rows)


def interleaved(locus):
    later = "".join(f"{own[60:70]} {own[70:]}\n" for own in locus.values())
    return f"{len(locus)} 130\n" + "".join(f"{name} {own[:60]}\n" for name, own in locus.items()) + f"\n{later}"


def nexus(locus, sets=""):
    rows = "".join(f"'{name}' {own} [a remark]\n" for name, own in locus.items())
    size = f"ntax={len(locus)} nchar={len(next(iter(locus.values())))}"
    return (
        f"#NEXUS\nBEGIN DATA;\nDIMENSIONS {size};\nFORMAT DATATYPE=DNA GAP=- MISSING=?;\nMATRIX\n{rows};\nEND;\n{sets}"
    )


def with_dots(locus):
    first, *others = locus
    dotted = {name: "".join("." if a == b else a for a, b in zip(locus[name], locus[first])) for name in others}
    return fasta({first: locus[first]} | dotted)


def read(*texts, **options):
    sources = [
        decoded(f"l{at}.fa", each if isinstance(each, bytes) else each.encode(), None) for at, each in enumerate(texts)
    ]
    found = loci_of_files(sources, Reading("", **options), [])[0]
    return [{name: row.tobytes().decode() for name, row in zip(each.names, each.letters)} for each in found]


FORMS = {
    "wrapped": lambda locus: fasta(locus, 60),
    "windows": lambda locus: fasta(locus, 60).replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda locus: fasta(locus).encode("utf-16"),
    "lower case and RNA": lambda locus: fasta({name: own.lower().replace("t", "u") for name, own in locus.items()}),
    "descriptions and empty lines": lambda locus: "\n" + fasta(locus).replace("name\n", "name voucher 12\n\n"),
    "dots": with_dots,
    "relaxed": phylip,
    "tabs": lambda locus: phylip(locus, "{name}\t{own}\n\n"),
    "as PAML": lambda locus: phylip(locus, "{name}\n{wrapped}\n"),
    "interleaved": interleaved,
    "nexus": nexus,
    "nexus for MrBayes": lambda locus: nexus(locus, "begin mrbayes; lset nst=6; mcmc ngen=10; end;"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_letters(form):
    assert read(*map(FORMS[form], (ONE, TWO))) == [ONE, TWO]


def test_strict_phylip_may_have_spaces_in_its_names_and_many_alignments():
    short = [{f"Sp {name[0]}abcdef": own for name, own in each.items()} for each in (ONE, TWO)]
    wanted = [{name.replace(" ", "_"): own for name, own in each.items()} for each in short]
    assert read("".join(phylip(each, "{name}{own}\n") for each in short)) == wanted


@pytest.mark.parametrize(
    "sets",
    [
        "DNA, one = 1-130\nDNA, two = 131-260\n",
        "GTR+G, a1 = 1-130\\3\nGTR+G, a2 = 2-130\\3\nGTR+G, a3=3-130\\3\nJC, two = 131-200, 201-260\n",
        "#nexus\nbegin sets;\ncharset one = 1 - 130;\nCHARSET 'two b' = 131-.; [x = 4]\ncharset all = 1-260;\n"
        "charpartition p = 1:one, 2:two;\nend;\n",
    ],
)
def test_a_matrix_is_cut_into_its_loci(sets, write):
    matrix = {name: ONE[name] + TWO[name] for name in ONE}
    assert read(fasta(matrix), charsets=write(sets)) == [ONE, TWO]
    if "#nexus" in sets:
        assert read(nexus(matrix, sets.removeprefix("#nexus"))) == [ONE, TWO]


def test_the_blocks_of_a_maf_are_joined_along_its_reference():
    def block(start, locus):
        rows = (f"s {name}.chr2 {start} 130 + 900000 {own}\n" for name, own in locus.items())
        return "a score=0\n" + "".join(rows) + "\n"

    text = "##maf version=1\n" + block(0, ONE) + block(130, TWO) + block(500_000, TWO)
    assert read(text) == [{name: ONE[name] + TWO[name] for name in ONE}, TWO]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (fasta(ONE)[:-9], "no alignment: .*122 sites.*MAFFT"),
        (
            fasta({name: (own * 2)[7 * at :][:300] for at, (name, own) in enumerate(LOCI[0].items())}),
            "random ones.*MAFFT",
        ),
        (fasta(ONE).replace("ACG", "A3G", 1), "'3' at site"),
        (phylip(ONE)[:-20], "line 1.*promises 5 sequences of 130 sites"),
        (nexus(ONE)[:-60], "cannot be read as a NEXUS"),
        (fasta({name: own.replace("A", "L") for name, own in ONE.items()}), "amino acids, and .* has DNA"),
    ],
    ids=["cut", "unaligned", "digit", "cut phylip", "cut nexus", "mixed"],
)
def test_a_fault_is_named_with_its_file(text, words):
    with pytest.raises(InputError, match=f"l0.fa.*{words}"):
        read(text, fasta(TWO))


def files_of(loci):
    return {f"locus{at}.fasta": fasta(each).encode() for at, each in enumerate(loci)}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, flat = tmp_path_factory.mktemp("alignments"), dict.fromkeys(LOCI[0], "ACGT")
    for name, data in files_of([*LOCI[1:], LOCI[0] | {"E": "N" * 300}, flat]).items():
        (folder / name).write_bytes(data)
    (folder / "species.tre").write_text(TREE)
    out = tmp_path_factory.mktemp("out")
    return folder, out, run("infer", folder, "--outgroup", "OUT", "-o", out, "--seed", 1, "-j", 2, "--json")


def test_a_folder_of_alignments_gives_the_true_network_and_says_what_ran(study):
    assert netsearch.compare(json.loads(study[2].stdout)["best"]["network"], FLOW).same_rooted
    assert "1 empty sequence, and 1 locus with" in study[2].stderr
    assert "VeryFastTree 4" in (study[1] / "report.html").read_text()
    assert "E\t100.00" in (study[1] / "samples.tsv").read_text()


def test_later_commands_reuse_the_trees(study, monkeypatch):
    monkeypatch.setattr("netsearch.api.building.tree_of", None)
    assert "Took the gene trees" in run("date", study[0], "--outgroup", "OUT", "-n", study[1]).stderr
    assert run_json("date", study[1])["ages"] == json.loads(study[2].stdout)["ages"]
    assert "has a result from other" in run("build", study[0], "--window-bases", 99, "-o", study[1], status=2).stderr


def require_program(program):
    commands = PROGRAMS[Reading("", tree_program=program).tree_program].commands
    if commands and not any(map(shutil.which, commands)) and not os.environ.get("NETSEARCH_REQUIRE_PROGRAMS"):
        pytest.skip(f"{program} is not installed")


def trees_of(given, out, **options):
    netsearch.build_trees(given, out=out, **options)
    return (out / "trees.tsv").read_text().splitlines()[1:]


def test_archives_order_workers_and_a_kill_do_not_change_the_trees(write, tmp_path, monkeypatch):
    wanted = trees_of(write(zipped(files_of(LOCI[:6])), "a.zip"), tmp_path / "a", jobs=2)
    turned, built = write(tarred(files_of([dict(reversed(each.items())) for each in LOCI[:6]])), "b.tgz"), []

    def failing_once(program, alignment, real=netsearch.api.building.tree_of):
        built.append(alignment.name)
        if len(built) == 4:
            raise LimitError("killed")
        return real(program, alignment)

    monkeypatch.setattr("netsearch.api.building.tree_of", failing_once)
    with pytest.raises(LimitError):
        trees_of(turned, tmp_path / "b", jobs=1)
    assert trees_of(turned, tmp_path / "b", jobs=1) == wanted and len(built) == 7


@pytest.mark.parametrize("program", ["veryfasttree", "FastTree", "iq-tree"])
@pytest.mark.parametrize("letters", ["ACGT", "LEFQ"])
def test_each_program_finds_a_clear_tree_whatever_the_names(program, letters, write):
    require_program(program)
    names = ["s1", "a:b,(c)", "$(touch_x);", "it's", "Müller"]
    sites = ["AACCC"] * 15 + ["GGGTT"] * 15 + ["AAAAA", "CCCCC", "GGGGG", "TTTTT"] * 20
    locus = {name: "".join(each).translate(str.maketrans("ACGT", letters)) for name, each in zip(names, zip(*sites))}
    file = write(zipped(files_of([locus] * 2)), "loci.zip")
    loci = netsearch.read_gene_trees(file, tree_program=program, outgroup=["Müller"], locus_per_tree=True)
    assert sorted(loci.species) == sorted(names)
    assert netsearch.count(loci, trio=["s1", "$(touch_x);", "it's"]).trios[0].loci == (2, 0, 0)


def test_a_missing_program_and_an_option_of_another_kind_are_named(study, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="IQ-TREE is not on the PATH"):
        netsearch.build_trees(study[0], tree_program="iqtree")
    with pytest.raises(InputError, match="--window-snps does not apply to alignments"):
        netsearch.build_trees(study[0], window_snps=50)


@pytest.mark.parametrize(("options", "words"), [({}, "no root"), ({"outgroup": "OUP"}, "OUP.*nearest name is OUT")])
def test_a_missing_outgroup_is_named_before_any_tree_is_built(study, options, words, monkeypatch):
    monkeypatch.setattr("netsearch.api.building.tree_of", None)
    with pytest.raises(InputError, match=words):
        netsearch.read_gene_trees(study[0], **options)


@pytest.mark.slow
def test_gene_flow_that_a_drift_in_composition_imitates_is_set_aside(write, tmp_path):
    generator = np.random.default_rng(1)

    def drifted(sequence):
        is_pulled = generator.random(len(sequence)) < 0.16
        return "".join(np.where(is_pulled, list(sequence.translate({65: 71, 84: 67})), list(sequence)))

    loci = alignments_of(Study(2, 5, 0, 150, 600, rate=0.01), netsearch.read_network(TREE))[1]
    loci = [each | {name: drifted(each[name]) for name in "BC"} for each in loci]
    built = netsearch.build_trees(write(zipped(files_of(loci)), "a.zip"), outgroup="OUT", out=tmp_path / "out")
    result = netsearch.infer(built, seed=1, jobs=1)
    assert not result.events and result.weakest[0].verdict == "base composition"
    samples = origin_of(read_source(tmp_path / "out/trees.tsv")).samples
    assert sorted(samples, key=lambda name: -samples[name].departure[1])[:2] in (["B", "C"], ["C", "B"])


SHEETS = [
    "sample,species,outgroup,display name\nA,Aa,no,Alpha a\nB,Aa,,\nC,Cc,,\nD,Dd,0,\nOUT,Oo,yes,\n",
    "Our samples\r\n\r\nOutgroup;Sample ID;Ploidy;SPECIES;Display_Name;Site\r\nFALSE;A;2;Aa;Alpha a;x\r\n"
    ";B;2x;Aa;;y\r\n;;;;;\r\n;C;;Cc;;\r\n;D;2;Dd;;\r\nTRUE;OUT;2;Oo;;z\r\n",
]


@pytest.mark.parametrize("sheet", SHEETS)
def test_a_sample_sheet_gives_the_species_the_outgroup_and_the_names(sheet, write):
    loci = netsearch.read_gene_trees("((A,B),C,(D,OUT));", species_map=write(sheet, "sheet.csv"))
    assert (loci.species, loci.outgroup, loci.display_names) == (("Aa", "Cc", "Dd", "Oo"), ("Oo",), {"Aa": "Alpha a"})


def test_a_sample_sheet_gives_ploidies_and_refuses_a_doubtful_word(write):
    sheet = "sample\tspecies\tploidy\toutgroup\nA\tA\t2\t\nX\tX\t4\t\nB\tB\t2\t\nO\tO\t2\t{}\n"
    loci = netsearch.read_gene_trees("(((A,X),(B,X)),O);", species_map=write(sheet.format("x"), "sheet.tsv"))
    assert loci.ploidy.subgenomes == {"X": 2}
    lone = netsearch.read_gene_trees("(((A,X),B),O);", species_map=write(sheet.format("x"), "sheet.tsv"))
    assert not lone.ploidy and "no tree has two copies" in lone.warnings[0]
    with pytest.raises(InputError, match=r"sheet.tsv, line 5: 'maybe'"):
        netsearch.read_gene_trees("(((A,X),(B,X)),O);", species_map=write(sheet.format("maybe"), "sheet.tsv"))


def test_lengths_are_per_site_however_many_sites_are_constant(write):
    def whole_length(times):
        padded = [{name: own + "ACGT" * 75 * (times - 1) for name, own in each.items()} for each in LOCI[:4]]
        return netsearch.build_trees(write(zipped(files_of(padded)), "a.zip")).branches.length.sum()

    assert whole_length(20) == pytest.approx(whole_length(2) / 10, rel=0.1)
