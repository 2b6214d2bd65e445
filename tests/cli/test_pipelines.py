"""What pipelines write, and what their users type. Each command runs in its folder of tests/data/cases."""

import bz2
import lzma
import shlex

import pytest

import netsearch
from tests.support import ESTIMATED, EXAMPLE, ROOT, run, tarred, zipped

CASES = ROOT / "tests/data/cases"
CLEAN, NETWORK = (CASES / "csv-tree-column" / name for name in ("clean.nwk", "net.nwk"))
SIX_LOCI = "-9.163585"


def command(folder, line):
    """All that a command says, with its error if it has one."""
    done = run(*shlex.split(line), cwd=CASES / folder, status=None)
    return done.stderr + done.stdout


SAID = [
    (
        "astral-root-fix-tree",
        "infer genes.nwk --outgroup O --start astral.tre --fix-tree -r 1 -j 1",
        "-313.99",
        "Chose 0",
    ),
    ("astral-root-score", "score clean.nwk -n astral.tre --outgroup D --optimize", "-5.205606", "not as written"),
    (
        "per-locus-labels",
        "infer genes.nwk -r 0",
        "Error: The gene trees fall into 6 groups",
        "--species-pattern '^(.+?)@'",
    ),
    ("per-locus-labels", "infer genes.nwk -r 0 -j 1 --species-pattern '^(.+?)@'", "4 species", "Chose 0"),
    ("mafft-R-prefix", "infer genes.nwk -r 0 -j 1", "4 species", "Dropped _R_"),
    ("map-species-case", "infer genes.nwk --map map.csv -r 0 -j 1", '"Aa" and "aa"'),
    ("species-in-no-tree", "infer genes.nwk --outgroup O -r 0 -j 1", "Left out E", "C):10.0,O);"),
    ("folder-double-count", "score loci -n net.nwk", SIX_LOCI, "all.treefile"),
    ("two-runs", "score loci --locus-per-file --outgroup O -n net.nwk", "Read 2 loci"),
    (
        "trprobs-burnin",
        "score locus1.trprobs --locus-per-file --rooted --burnin 0.25 -n net.nwk",
        "-0.676635",
        "No burn-in",
    ),
    ("topology-counts", "score counts.tsv -n net.nwk", "Error", "add --counts"),
    ("topology-counts", "score counts.tsv -n net.nwk --counts", SIX_LOCI),
    ("outgroup-twice", "infer genes.nwk --outgroup D --outgroup E -r 0 -j 1", "rooted on D, E"),
    ("outgroup-twice", "infer genes.nwk -r 0 -r 1", "Error: --max-reticulations is given 2 times"),
    ("mcmc-output-first-sample", "compare mcmc.out '((A,B),C);'", "same rooted topology:        yes"),
    ("na-lines-locus-numbers", "reconcile windows.trees -n net.nwk", "\n2\t-0.58", "\n4\t-2.54", "\n7\t-2.31"),
    ("subfolder-per-locus", "reconcile loci -n net.nwk", "\ng1\t-0.58", "\ng6\t-2.31"),
    ("csv-tree-column", "score windows.csv -n net.nwk", SIX_LOCI),
    ("csv-tree-column", "reconcile windows.csv -n net.nwk", "locus\trow\tchromosome\tstart", "\t6\tchr1\t600\t-2.31"),
    ("list-of-files", "score list.txt -n net.nwk", SIX_LOCI),
    ("empty-tree", "score genes.nwk -n net.nwk", SIX_LOCI, "line 3"),
    ("empty-file-in-folder", "score loci -n net.nwk", SIX_LOCI, "g06.treefile"),
    ("partial-map", "score genes.nwk --map map.csv -n net.nwk", "-3.131910", "does not list B, C"),
    ("taxa-with-short-map", "score genes.nwk --map map.txt --taxa A,B --taxa C -n net.nwk", "-0.869037"),
    ("repeated-tip-names", "score genes.nwk -n net.nwk", "Error", "--repeats-as-individuals", "--paralogs"),
    ("repeated-tip-names", "score genes.nwk -n net.nwk --repeats-as-individuals", "-3.131910"),
    ("snaq-out-later-run", "convert net1.out --outgroup O", "network 2", "left out", "#H1"),
    ("maxparsimony-out", "convert mp.out", "(A,((B,(C)#H1:::0.6),(D,#H1:::0.4)));"),
    ("mixed-support-scales", "score genes.nwk -n net.nwk --min-support 50", "Error: The gene trees mix two scales"),
    ("mixed-support-scales", "score genes.nwk -n net.nwk --min-support 0.5", "Error: The gene trees mix two scales"),
    ("en-dash-switch", "run s.nex", "Total log probability: -7.45"),
    ("cf-table", "infer cf.csv", "Error", "--criterion quartet"),
    ("run-echo-no-newline", "run s.nex", "0 -pl 1\n"),
    ("table-separator", "score semi.csv --outgroup OUT -n net.nwk", "-315.201024"),
    ("table-separator", "score plain.csv --outgroup OUT -n net.nwk", "-315.201024"),
    ("count-with-thousands", "score commas.csv --outgroup OUT -n net.nwk", "total weight 2412", "-11224.749536"),
    ("count-with-thousands", "score plain.csv --outgroup OUT -n net.nwk", "total weight 2412", "-11224.749536"),
    ("zip-backslashes", "score loci.zip -n '((((Ash,Box),Cedar),Elm),Yew);' --optimize", "Read 3 loci"),
    ("zip-same-name", "score dupname.zip --outgroup OUT -n net.nwk", "Read 100 loci", "All of them are read"),
    ("zip-parent-folder", "score dotdot.zip --outgroup OUT -n ../zip-same-name/net.nwk", "Read 100 loci"),
    ("bpp-network", "convert bpp.nwk", "((((Ash,(Box)#H1:::0.7),(Cedar,#H1:::0.3)),Elm),Yew);"),
    ("treemix-treeout", "convert m1.treeout", "(((Ash,#H1:::0.31),(Box,Cedar)),((Elm)#H1:::0.69,Yew));"),
    ("astral4-lengths", "score genes.nwk -n astral4.tre --criterion quartet", "-503.872936"),
    ("camus-csv", "score genes.nwk -n camus.csv --optimize", "\n1                   0", "\n2                   1"),
    ("mscquartets-table", "infer counts.csv --criterion quartet -j 1", "from 200 genes", "Chose 0", "(Ash,Box)"),
    ("wastral-nan-start", "infer genes.nwk --outgroup Yew --start wastral.tre -r 0 -j 1", "-233.87"),
    ("script-bare-word", "run job.nex", "Total log probability: -59.23", "po is no switch"),
    ("snaq-quoted-names", "convert net.nwk --to snaq", "O'Hara as O_Hara", "((Box)#H1:::0.7,Pinus_alba)"),
    ("snaq-taxon-named-h1", "convert net.nwk --to snaq", "((H1,(H2)#H4:::0.7):0.4,(H3,#H4:::0.3):0.6);"),
    ("ape-two-minor-edges", "convert net.nwk", "((Ash)#H1:::0.3,#H2:::0.3)"),
    ("ape-two-minor-edges", "convert net.nwk --to ape", "((Ash:1.0)#H1:1.0,#H2:1.0):1.0"),
]


@pytest.mark.parametrize("case", SAID, ids=lambda case: case[0])
def test_a_command_gives_the_right_value_or_names_the_cause(case):
    folder, line, *expected = case
    said = command(folder, line)
    assert [part for part in expected if part not in said] == [], said
    assert ("Error:" in said) == any("Error" in part for part in expected), said


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archive_is_a_folder(pack, write):
    files = {f"loci/g{number}.tre": line for number, line in enumerate(CLEAN.read_bytes().splitlines(), 1)}
    loci = netsearch.read_gene_trees(write(pack(files | {"__MACOSX/loci/._g1.tre": b"\0\5"}), "packed"))
    assert loci.names == tuple(f"g{number}" for number in range(1, 7))
    assert loci.digest == netsearch.read_gene_trees(CLEAN).digest


@pytest.mark.parametrize("pack", [bz2.compress, lzma.compress])
def test_compression_is_told_from_the_content(pack, write):
    assert f"{netsearch.score(write(pack(CLEAN.read_bytes())), NETWORK)[0].score:.6f}" == SIX_LOCI


@pytest.mark.parametrize(
    ("label", "pattern"), [("{}|OG{}", "^(.+?)\\|"), ("{}_locus{}", "^(.+)_"), ("{}@{}", "^(.+?)@")]
)
def test_labels_with_the_names_of_genes_are_noticed_and_the_cure_works(label, pattern, write):
    trees = CLEAN.read_text().splitlines()
    genes = write(
        "".join(
            tree.translate({ord(name): label.format(name, row) for name in "ABCD"}) for row, tree in enumerate(trees)
        )
    )
    with pytest.raises(netsearch.InputError, match="--species-pattern '") as refusal:
        netsearch.infer(genes, max_reticulations=0)
    for each in (pattern, str(refusal.value).split("--species-pattern '")[1].split("'")[0]):
        (entry,) = netsearch.score(netsearch.read_gene_trees(genes, species_pattern=each), NETWORK)
        assert f"{entry.score:.6f}" == SIX_LOCI


@pytest.mark.parametrize(
    "text",
    [
        ">A\nACGT\n>B\nACGA\n",
        " 2 8\nA         ACGTACGT\nB         ACGAACGT\n",
        "CLUSTAL W (1.83) multiple sequence alignment\n\nA ACGT\nB ACGA\n",
        "# STOCKHOLM 1.0\nA ACGT\n//\n",
        "#NEXUS\nbegin data; dimensions ntax=2 nchar=4; matrix\nA ACGT\nB ACGA\n;\nend;\n",
    ],
    ids=["fasta", "phylip", "clustal", "stockholm", "nexus"],
)
def test_an_alignment_is_called_one(text, write):
    with pytest.raises(netsearch.InputError, match=r"alignment|sequences"):
        netsearch.read_gene_trees(write(text))


def test_roots_that_stray_are_forgotten(write):
    """Each estimated tree is written from one of its leaves, as a program that roots at the midpoint might."""
    import dendropy

    trees = dendropy.TreeList.get(path=str(ESTIMATED), schema="newick")
    for row, tree in enumerate(trees):
        edge = sorted(tree.leaf_nodes(), key=lambda leaf: leaf.taxon.label)[row % 4].edge
        tree.reroot_at_edge(edge, edge.length / 2, edge.length / 2)
    strayed = netsearch.read_gene_trees(write(trees.as_string("newick", suppress_rooting=True)))
    assert (
        "the root wanders" in " ".join(strayed.warnings)
        and strayed.unrooted.all()
        and not netsearch.read_gene_trees(EXAMPLE).warnings
    )


def test_lengths_in_other_units_are_refused(write):
    summary = write("(((A[&height=0]:1,B:1)[&height=1,height_95%_HPD={0.5,2}]:1,C:2):1,D:3);", "summary.tree")
    with pytest.raises(netsearch.InputError, match=r"not in coalescent units.*--optimize.*--coalescent-units"):
        netsearch.score(CLEAN, summary)
    (fitted,), (given,) = (netsearch.score(CLEAN, summary, **{cure: True}) for cure in ("optimize", "coalescent_units"))
    assert fitted.score > given.score == netsearch.score(CLEAN, "(((A,B):1,C):1,D);")[0].score


def test_short_lengths_are_refused_only_where_the_gene_trees_belie_them():
    rapid = "(((A:0.01,B:0.01):0.01,C:0.02):0.01,D:0.03);"
    assert netsearch.score(netsearch.simulate(rapid, 200, seed=1), rapid)[0].score < 0
    with pytest.raises(netsearch.InputError, match="substitutions"):
        netsearch.score(netsearch.simulate("(((A,B):2,C):2,D);", 200, seed=1), rapid)


def test_the_outgroup_roots_a_network_that_is_given_as_an_object():
    loci, astral = netsearch.read_gene_trees(CLEAN, outgroup="D"), netsearch.read_network("(A,(B,(C,D):1));")
    assert netsearch.score(loci, astral, optimize=True)[0].score == pytest.approx(-5.205606, abs=1e-5)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("500 10.001 1.200.000", [500, 10001, 1200000]),
        ("1,000 2,500 3", [1000, 2500, 3]),
        ("0.5 1.250 2", [0.5, 1.25, 2]),
    ],
)
def test_positions_may_have_marks_for_thousands_or_decimals(written, expected, write):
    table = write("chrom\tstart\ttree\n" + "".join(f"c1\t{start}\t(((A,B),C),D);\n" for start in written.split()))
    assert [row["start"] for row in netsearch.reconcile_loci(table, NETWORK).loci] == expected


@pytest.mark.parametrize(("cell", "start"), [("5kb", 5000), ("0.2 Mb", 200_000), ("NA", None), (".", None), ("", None)])
def test_a_position_may_have_a_unit_or_be_missing_and_any_other_text_stops_the_run(cell, start, write):
    rows = "chrom\tstart\ttree\nc1\t1\t(((A,B),C),D);\nc1\t{}\t(((A,B),C),D);\n"
    assert [row["start"] for row in netsearch.reconcile_loci(write(rows.format(cell)), NETWORK).loci] == [1, start]
    with pytest.raises(netsearch.InputError, match=r"line 3.*is not a number"):
        netsearch.read_gene_trees(write(rows.format(f"about {cell}")))


def test_names_of_files_that_are_not_unicode_reach_the_report(tmp_path):
    command("latin1-file-names", f"infer bytes.tar --outgroup OUT -r 0 -j 1 -o {tmp_path}")
    assert "100 loci" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_roots_are_judged_before_taxa_are_dropped():
    line = "score genes.nwk -n '((((Ash,Box),Cedar),Elm),Fir);' --taxa Ash,Box,Cedar,Elm,Fir --optimize"
    said = command("root-warning-after-taxa", line)
    assert "Read 90 loci" in said and "wanders" not in said


@pytest.mark.parametrize(
    "text", ["(((A,(B)h),(C,h)),D);", "(((A,B),C),D);\nC -> B 0.3\n"], ids=["a name twice", "a line of gene flow"]
)
def test_a_network_in_an_unknown_notation_is_not_read_as_a_tree(text, write):
    with pytest.raises(netsearch.InputError, match="notation"):
        netsearch.read_network(write(text))


def test_a_migration_may_join_clades(write):
    text = "(((A:1,B:1):1,C:1):1,((D:1,E:1):1,F:1):1);\n0.2 0.2 0.01 1e-9 (A:1,B:1):1 (D:1,E:1):1\n"
    right = "((((A,B),#H1:::0.2),C),(((D,E))#H1:::0.8,F));"
    assert str(netsearch.read_network(write(text))) == right


def test_a_count_that_may_be_a_decimal_is_refused(write):
    with pytest.raises(netsearch.InputError, match=r"may be 1200 or 1\.200"):
        netsearch.read_gene_trees(write('tree;count\n"((A,B),C)";1,200\n"((A,C),B)";2,5\n'), counts=True)


def test_a_script_writes_its_networks_to_nexus_out(tmp_path):
    trees = "".join(f"Tree g{at} = {tree}\n" for at, tree in enumerate(CLEAN.read_text().split()))
    commands = f'Nexus_Out "{tmp_path}/out.nex";\nInferNetwork_MP (all) 0;\n'
    printed = netsearch.run_script(f"#NEXUS\nBEGIN TREES;\n{trees}END;\nBEGIN PHYLONET;\n{commands}END;\n")
    found = printed.split("Inferred Network #1:")[1].split()[0]
    assert netsearch.read_network(tmp_path / "out.nex") == netsearch.read_network(found)
