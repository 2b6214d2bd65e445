"""Files of other programs, and runs that once went wrong by default. Each is in its folder of tests/data/cases."""

import json
import re
import shlex
import shutil

import pytest

import netsearch
from tests.support import ROOT, run, run_json

CASES = ROOT / "tests/data/cases"
ON_NET, QUICK = "--outgroup OUT -n net.nwk", "--outgroup OUT --seed 1 -j 1"
TWO_TRACTS = "chr1\t200000\t450000", "chr2\t600000\t860000", "H1 has 2 tracts, with 26%", "50 blocks"
ALLOPOLYPLOID = "((((Ash,(Yew)#H1),(Elm,#H1)),Cedar),OUT);"

SAID = [
    ("linked-windows", f"infer windows.nwk {QUICK} -r 2", "8 blocks of up to 128", "Chose 0"),
    ("linked-windows", f"infer windows.nwk {QUICK} -r 1 --block 1", "Chose 1"),
    ("wandering-root", "infer genes.nwk -r 1 --seed 1 -j 1", "taken as unrooted", "Chose 0", ",OUT);", "Elm):"),
    ("wandering-root", "infer genes.nwk --criterion mpl", "Error", "--rooted"),
    ("bootstrap-files", f"infer loci.tar.gz {QUICK} -r 1", "Read 30 loci", "Chose 0"),
    ("score-units", "score genes.nwk --outgroup OUT -n both.nwk", "Error: Network 1", "--optimize"),
    ("score-units", "score genes.nwk --outgroup OUT -n both-reversed.nwk", "Error: Network 2", "--optimize"),
    ("script-unrooted", "run job.nex", "sums over their rootings", ",OUT:1.0);"),
    ("script-unrooted", "run job.nex --rooted", "taken as rooted as written"),
    ("allopp-allele-map", "run two-alleles.nex", "Taking Yew as", ALLOPOLYPLOID, "lineages: 32.0"),
    ("allopp-allele-map", "run two-plants.nex", ALLOPOLYPLOID, "lineages: 62.0"),
    ("allopp-switches", "run plain.nex", "lineages: 24.0"),
    ("allopp-switches", "run start.nex", "Error", "PhyloNet's -s and -fs"),
    ("allopp-switches", "run zero.nex", "((((Ash,Box),((Elm,Fir),Yew)),Cedar),OUT);"),
    ("scan-polytomy", "scan genes.nwk --outgroup OUT -n polytomy.nwk -j 1", "no signal", "Ash, Box and Cedar"),
    ("dsuite-sets", "infer genes.nwk --map SETS.txt --outgroup Outgroup -r 0 -j 1", "6 species", "-1815.16", "Ash3"),
    ("window-column", f"tracts numbered.tsv {ON_NET}", *TWO_TRACTS),
    ("seqnames-column", f"tracts granges.csv {ON_NET}", *TWO_TRACTS),
    ("bed-starts", f"tracts loci.bed {ON_NET}", "chr1\t201526\t", "chr2\t600141\t"),
    ("twisst-two-files", f"tracts run.trees.gz run.data.tsv {ON_NET}", *TWO_TRACTS),
    ("twisst-two-files", f"tracts run.data.tsv {ON_NET}", "Error", "200 windows and no trees"),
    ("counts-after-trees", f"score foundTrees.txt {ON_NET}", "Error", "add --counts"),
    ("counts-after-trees", f"score foundTrees.txt {ON_NET} --counts", "-6322.68"),
    ("counts-after-trees", f"score headed.tsv {ON_NET} --counts", "-6322.68"),
    ("hybpiper-suffixes", f"infer genes.nwk {QUICK}", "Error", "gives 7 species"),
    ("auto-ploidy", f"infer genes.nwk {QUICK} -r 0 --paralogs --polyploids auto", "no species as", "Box in 31 of 120"),
    ("triploid", f"infer genes.nwk {QUICK} --polyploids auto", "as triploid", "Yew is an allopolyploid"),
    ("triploid", f"infer genes.nwk {QUICK} --polyploids Yew:3", "Yew/1 from a relative of Ash", "relative of Elm"),
    ("triploid", f"infer genes.nwk {QUICK} -r 0 --polyploids Yew:6", "as hexaploid", "Yew is an allopolyploid"),
    ("triploid", f"infer genes.nwk {QUICK} --polyploids Yew:4", "Error", "Yew:3 or Yew:6"),
    *(
        (
            "grampa-multree",
            f"score genes.nwk --species-pattern '_(.+)' --polyploids Yew --outgroup OUT -n {file} --criterion mp",
            "\n1                   1              24  ",
        )
        for file in ("marked.nwk", "scores.txt")
    ),
    ("grampa-multree", "convert marked.nwk", "(((((Ash,(Yew)#P1:::1.0),Box),((Elm,#P1:::1.0),Fir)),Cedar),OUT);"),
    ("treemix-noss", "convert noss.treeout", "((((Ash,(Box)#H1:::0.73),Cedar),((Elm,#H1:::0.27),Fir)),OUT);"),
    ("bpp-output", "convert run.txt", "(((Ash,(Box)#H1:::0.655838),(Cedar,#H1:::0.344162)),OUT);"),
    ("bpp-output", "convert thetas.nwk", "(((Ash,(Box)#H1:::0.655838),(Cedar,#H1:::0.344162)),OUT);"),
    ("pargenes-twice", f"score supports_run.tar.gz {ON_NET}", "Read 100 loci", "-443.70", "gene1_fasta.support.tbe"),
    ("mrbayes-two-trees", f"score mrbayes.tar.gz {ON_NET}", "Read 100 loci", "-514.27", "they have support values"),
    ("mrbayes-two-trees", f"infer mrbayes.tar.gz {QUICK} -r 1", "-479.22", "too weak", "Chose 0"),
    ("genus-and-epithet", "infer genes.nwk --map samples.csv --outgroup S09 -r 0 -j 1", "-693.96", "Fir_alba"),
    ("tskit-nexus", f"infer chr1.nex.gz --map map.txt {QUICK} -r 1", "31 blocks", "-902.79", "too weak", "Chose 0"),
    ("mbsum", "infer mbsum.tar.gz --locus-per-file --criterion quartet -r 1 --seed 1 -j 1", "-1658.23", "3.65"),
    ("mbsum", f"score mbsum.tar.gz --locus-per-file {ON_NET}", "Read 60 loci", "-265.67"),
    ("mbsum", f"score mbsum.tar.gz {ON_NET}", "Read 60 loci", "-265.67"),
    ("astral-bootstrap", f"infer genes.nwk {QUICK} -r 0 --backbone astral.tre", "-422.4", "costs nothing"),
    ("astral-bootstrap", f"infer genes.nwk {QUICK} -r 0 --start astral.tre --fix-tree", "-422.4"),
    ("astral-bootstrap", "compare plain.tre astral.tre", "same rooted topology:        yes"),
    ("astral-bootstrap", "compare plain.tre genes.nwk", "Error", "100 trees"),
    ("raxml-support-suffix", f"score raxml.tar.gz {ON_NET} --min-support 50", "Collapsed 78", "-446.73"),
    ("iqtree-concat", f"score iqtree {ON_NET}", "Read 100 loci", "-548.38", "Passed over iqtree/concat.treefile"),
    ("ete-root-support", "score genes.nwk -n net.nwk --min-support 50", "Collapsed 47", "-426.87", "rooted as written"),
    ("backbone-top-polytomy", f"infer genes.nwk {QUICK} --backbone backbone.nwk", "Error", "Elm,Fir),OUT);'"),
    ("interval-rounding", f"infer counted.nwk --counts {QUICK} -r 1", "0.3% of its genome (95% interval 0.2-0.4%)"),
    ("date-reason", f"date samples.zip --locus-per-file {ON_NET}", "a sample of trees"),
    ("date-reason", "date genes.nwk --outgroup OUT -n sisters.nwk", "Elm and Fir are sisters"),
    ("date-some-lengths", f"date mixed.nwk {ON_NET}", "H1 lies 2", "67 of 200"),
    ("dot-for-missing", f"tracts dots.tsv {ON_NET} --partition rate", "p = 0.85"),
]


@pytest.mark.parametrize("case", SAID, ids=lambda case: case[0])
def test_a_command_gives_the_right_value_or_names_the_cause(case):
    folder, line, *expected = case
    done = run(*shlex.split(line), cwd=CASES / folder, status=2 * any("Error" in part for part in expected))
    assert [part for part in expected if part not in done.stderr + done.stdout] == [], done.stderr + done.stdout


@pytest.mark.parametrize(
    ("folder", "line", "expected"),
    [
        ("hybpiper-suffixes", f"infer genes.nwk {QUICK} -r 0 --paralogs", "-420.80"),
        ("orthofinder-labels", "infer Resolved_Gene_Trees.txt --paralogs --rooted -r 0 -j 1", "(Elm_major,Elm_rubra)"),
        ("captus-copies", f"score genes.nwk --paralogs {ON_NET}", "-448.2"),
        ("grampa-multree", f"infer genes.nwk {QUICK} --polyploids auto -r 0 --criterion mp", "Yew as tetraploid"),
    ],
)
def test_the_pattern_that_is_advised_works_when_it_is_pasted(folder, line, expected):
    said = run(*shlex.split(line), cwd=CASES / folder, status=2).stderr
    cure = re.search(r"Add (--species-pattern '.+?'),.* gives 7 species", said)[1]
    done = run(*shlex.split(f"{line} {cure}"), cwd=CASES / folder)
    assert "7 species" in done.stderr and expected in done.stderr + done.stdout


@pytest.mark.parametrize("file", ["chr-dot.tsv", "units.tsv", "start_bp.tsv"])
def test_headings_may_be_spelt_in_any_way(file):
    own, plain = (netsearch.read_gene_trees(CASES / "window-headings" / name) for name in (file, "plain.tsv"))
    assert [each[:4] for each in own.positions] == [each[:4] for each in plain.positions] and own.digest == plain.digest


@pytest.mark.parametrize(
    ("file", "clades"),
    [
        ("clades.csv", {"Coast": ("Ash", "Box"), "Hills": ("Fir", "Yew")}),
        ("case.csv", {"Coast": ("Ash", "Box")}),
    ],
)
def test_the_heading_says_which_column_has_the_clades(file, clades):
    loci = netsearch.read_gene_trees("((Ash,Box),((Fir,Yew),Elm));", clades=CASES / "clades-third-column" / file)
    assert dict(loci.clades) == clades


def test_score_allows_for_errors_by_default_and_gives_the_exact_score_beside_that():
    given = ["score", "genes.nwk", "--outgroup", "OUT", "-n", "true.nwk", "-n", "hybrid.nwk", "--no-evidence"]
    tree, hybrid = run_json(*given, "--optimize", cwd=CASES / "score-default")["networks"]
    assert tree["bic"] < hybrid["bic"] and abs(tree["score"] - hybrid["score"]) < 0.1 < tree["p_value"]
    fitted, as_true = (run_json(*given, *more, cwd=CASES / "score-default") for more in ([], ["--tree-error", "none"]))
    assert [each["score_as_true"] for each in fitted["networks"]] == [each["score"] for each in as_true["networks"]]


def test_dsuites_outgroup_roots_the_trees(write):
    sets = write("a\tA\nb\tB\nc\tC\no\tOutgroup\n", "SETS.txt")
    assert netsearch.read_gene_trees("(a,b,(c,o));", species_map=sets).outgroup == ("Outgroup",)


def test_users_text_stays_text_in_every_table(tmp_path):
    run("scan", CASES / "formula-names/genes.nwk", "--outgroup", "OUT", "-o", tmp_path / "scan", "-j", 1)
    options = [*shlex.split(QUICK), "--polyploids", "auto", "-r", 0, "-o", tmp_path / "run"]
    run("infer", CASES / "formula-names/polyploid.nwk", *options)
    for table, guarded in (("scan/scan.tsv", "'=Elm"), ("run/phasing.tsv", "'@Yew/1"), ("run/loci.tsv", "'-L1")):
        cells = (tmp_path / table).read_text().split()
        assert guarded in cells and not [each for each in cells if re.match(r"[=@+]|-\D", each)]


def test_a_report_keeps_the_answers_about_its_own_trees_and_takes_no_others(tmp_path):
    folder = shutil.copytree(CASES / "other-trees-in-report", tmp_path / "study")

    def ask(line, status=0):
        return run(*shlex.split(f"{line} --outgroup OUT -j 1 -o out"), cwd=folder, status=status).stderr

    def sections():
        return re.findall(r'<section id="([\w-]+)"', (folder / "out/report.html").read_text())

    ask("scan genes.nwk")
    ask("infer genes.nwk --seed 1 -r 1")
    ask("test genes.nwk --hybrid Box --parents Ash,Elm --seed 1")
    assert "networks" not in ask("date genes.nwk -n out")
    for line in ("test other.nwk --hybrid Box --parents Ash", "scan other.nwk", "date other.nwk -n out"):
        assert "other gene trees" in ask(line, status=2)
    before = sections()
    ask("infer genes.nwk --seed 1 -r 1")
    assert sorted(sections()) == sorted(before) == ["ages", "concordance", "scan", "test-Box-Ash-Elm", "unexplained"]
    ask("infer other.nwk --seed 1 -r 0 --redo")
    assert sections() == ["concordance", "unexplained"] and json.loads(
        (folder / "out/test-Box-Ash-Elm.json").read_text()
    )
