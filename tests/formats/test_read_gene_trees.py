import gzip

import pytest

from netsearch import InputError, read_gene_trees
from tests.support import ONE_HYBRID, run, run_json

CLEAN = "((A,B),(C,D));\n(((A,C),B),D);\n"


def read(text, **options):
    return read_gene_trees(text + "\n", **options)


def trees(text, **options):
    return read(text, **options).to_newick()


def nexus(body):
    return f"#NEXUS\n[a comment; with (brackets]\nbegin taxa; dimensions ntax=4; end;\nBEGIN TREES;\n{body}\nEND;\n"


SAME_TREES = {
    "mark": b"\xef\xbb\xbf" + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "blank lines": "\n\n" + CLEAN.replace("\n", "\n \n"),
    "title": "Gene trees (IQ-TREE, 2024)\n" + CLEAN,
    "wrapped": "((A,\n B),\n(C,D))\n;(((A,C)\n,B),D);",
    "one line": CLEAN.replace("\n", ""),
    "no semicolons": CLEAN.replace(";", ""),
    "names": "one ((A,B),(C,D));\ntwo\t(((A,C),B),D)",
    "quotes": "(('A',\"B\"),(C,D));\n(((A,C),B),D);",
    "comments": "# made by hand\n[first]((A[x,y],B)[&a={1,2}],(C,D));\n(((A,C),B),D)[;];",
    "lone brackets": "((((A),B),(C,D)));\n((((A,C)),B),D);",
    "lengths": "((A:1e-06,B:0.1)88.1/97:1.5E+2,(C:-0.0,D:3)0.9:1):0.0;\n(((A:1,C:1):1[95],B:1):1:80,D:1)root;",
    "ms": "ms 4 2 -T\n1 2 3\n\n//\n((A:1,B:1):1,(C:1,D:1):1);\n\n//\n(((A:1,C:1):1,B:1):1,D:1);\n",
    "nexus": nexus("tree one = [&R] ((A,B),(C,D));\nTREE * 'the second' = (((A,C),B),D);"),
    "translate": nexus(
        "translate 1 A, 2 'B',\n3 C, 4 D;\ntree a [&lnP=-3,x=1] = [&R] ((1[&rate=1]:1,2),(3,4));tree b=(((1,3),2),4);"
    ),
    "figtree": nexus("tree a = ((A,B),(C,D));tree b = (((A,C),B),D);") + "begin figtree;\nset a.b=#-1;\nend;",
}


@pytest.mark.parametrize("form", SAME_TREES)
def test_an_ordinary_file_reads_as_the_clean_one(form, write):
    assert read_gene_trees(write(SAME_TREES[form])).to_newick() == CLEAN


def test_names_may_be_quoted_or_outside_ascii_in_any_code_page(write):
    text = "(('Homo sapiens (L.)',Müller),'O''Brien');"
    for content in (text, text.encode("cp1252"), text.replace("ü", "u\u0308")):
        assert read_gene_trees(write(content)).species == ("Homo sapiens (L.)", "Müller", "O'Brien")
    assert "Windows-1252" in read_gene_trees(write(text.encode("cp1252"))).warnings[0]
    assert "Ёж" in read_gene_trees(write("((A,B),Ёж);".encode("cp1251")), encoding="cp1251").species


def test_a_folder_gives_its_trees_in_natural_order_and_names_the_loci(write, tmp_path):
    for name, content in [
        ("gene10.treefile", "(((A,C),B),D);"),
        ("gene2.treefile", "((A,B),(C,D));"),
        ("gene2.log", "x"),
    ]:
        write(content, name)
    loci = read_gene_trees(tmp_path)
    assert (loci.names, loci.to_newick()) == (("gene2", "gene10"), CLEAN)
    assert "gene2.log" in " ".join(loci.notes)


def test_standard_input():
    assert len(run_json("score", "-", "-n", ONE_HYBRID, input="((A,B),C);((B,C),A);")["networks"][0]["per_locus"]) == 2


def test_a_name_before_a_tree_names_the_locus():
    assert read("locus7 ((A,B),(C,D));").names == ("locus7",)


def test_trees_may_have_different_taxa():
    loci = read("((A,B),(C,D));\n((A,B),(C,E));")
    assert (len(loci), len(loci.species)) == (2, 5) and "2 with missing taxa" in loci.notes[1]


@pytest.mark.parametrize("label", ["{}:1", ":1:{}", ":1[{}]", "88.1/{}:1", "[&posterior={}]:1"])
def test_weak_edges_collapse_wherever_the_support_is_written(label):
    text = f"(((A:1,B:1){label.format(95)},C:1){label.format(40)},D:1);"
    assert trees(text, min_support=50) == "((A,B),C,D);\n"


def test_a_tree_whose_only_supports_are_tiny_does_not_change_the_scale():
    assert trees("(((A,B)1,C)0,D);\n(((A,B)90,C)80,D);", min_support=50) == "(A,B,C,D);\n(((A,B),C),D);\n"


def test_short_edges_collapse_before_rooting():
    assert trees("((O:1,A:1):1e-6,B:1,(C:1,D:1):1);", min_length=1e-5, outgroup="O") == "(((C,D),A,B),O);\n"


def test_an_outgroup_may_be_several_taxa_scattered_or_absent():
    loci = read("(A,B,(C,(O,P)));\n((A,O),B,(C,P));\n(A,B,C);\n(P,A,(B,C));", outgroup="O,P")
    assert loci.to_newick() == "(((A,B),C),(O,P));\n((((C,P),B),A),O);\n(((B,C),A),P);\n"
    said = " ".join(loci.warnings)
    assert "1 of 4 trees lack the outgroup" in said and "In 1 of 4 trees the outgroup is not a clade" in said


def test_loci_that_are_left_out_keep_their_place_in_the_scores(write):
    genes = write("(A,B,C);\n(A,B);\n(B,C,A);")
    first, lacking, last = run_json("score", genes, "--outgroup", "C", "-n", ONE_HYBRID)["networks"][0]["per_locus"]
    assert lacking is None and first == last


def test_taxa_keeps_a_subset_after_rooting():
    assert trees("(A,B,(C,(D,O)));", outgroup="O", taxa="A,C,D") == "((A,C),D);\n"


def test_a_file_of_samples_is_one_locus_after_its_burn_in(write):
    sample = write(nexus("".join(f"tree gen.{i} = {tree}" for i, tree in enumerate(CLEAN.split() * 2))), "its.t")
    loci = read_gene_trees(sample, locus_per_file=True, burnin=0.25)
    assert loci.names == ("its",) and sorted(loci.samples.weight) == pytest.approx([1 / 3, 2 / 3])
    with pytest.raises(InputError, match="--locus-per-file"):
        read_gene_trees(sample)


def test_weights_count():
    assert read(nexus("tree a = [&W 1/4] [&R] ((A,B),C); tree b = [&W 7] ((A,C),B);")).weights.tolist() == [0.25, 7]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("((A,B),C);\n(((A,B),(C,D));", {}, r"genes.nwk, line 2, column 1: .*never closed"),
        ("((A,B),C));", {}, r"line 1, column 10"),
        ("((A,B:x),C);", {}, r'column 5: "x" is not a number'),
        ("((A,),C);", {}, "no name"),
        ("((A,B),(C,A));", {}, r"A is in this tree twice, as leaves 1 and 4.*--polyploids"),
        (">one\nACGT\n>two\nACGT\n", {}, "Trees from sequences have no root"),
        (" \n", {}, "is empty"),
        (b"PK\x03\x04abc", {}, "zip archive"),
        # The bytes name the test, and parallel workers must agree on names, so they carry no time.
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "gzip data is damaged"),
        (ONE_HYBRID, {}, "swapped"),
        ("(A,B,(C,D));", {}, "look unrooted.*--outgroup.*--unrooted.*--rooted"),
        (nexus("tree a = [&U] ((A,B),(C,D));"), {}, "look unrooted"),
        ("(((A,B)0.9,C)1.0,D);", {"min_support": 50}, "scale of 0 to 1.*--min-support 0.5"),
        ("(((A,B)90,C)40,D);", {"min_support": 0.7}, "scale of 0 to 100.*--min-support 70"),
        (
            "(((A,B)90,C)40,D);\n(((A,B)0.9,C)0.85,D);",
            {"min_support": 50},
            "two scales.*0 to 1 at .*line 2.*0 to 100 at .*line 1",
        ),
        ("(((A,B)1,C)1,D);", {"min_support": 50}, "scale of 0 to 1"),
        (nexus("tree a = [&R] (A,B,(C,D));"), {}, "look unrooted"),
        (nexus("tree tree_1 [p = 0.5, P = 0.5] = [&W 0.5] ((A,B),C);" * 2), {}, "--locus-per-file"),
        (CLEAN, {"min_support": 50}, "no tree has support"),
        ("((Aus,Bus),Cus);", {"outgroup": "cus"}, "nearest name is Cus"),
        (
            "((a1,a2),b1);\n((a1,b1),b_2);",
            {"species_map": {"A": ["a1", "a2"], "B": ["b1", "b2"]}},
            "tree 2.*b_2.*is b2",
        ),
    ],
)
def test_bad_input_names_its_cause(text, options, message, write):
    with pytest.raises(InputError, match=message):
        read_gene_trees(write(text), **options)


def test_rooted_overrides_the_refusal_with_a_warning():
    assert "look unrooted" in read("(A,B,(C,D));", rooted=True).warnings[0]


def test_warnings_of_what_looks_wrong():
    assert "differ only in case" in read("((A,B),C);\n((a,B),C);").warnings[0]
    assert "very few trees: D (1 of 41)" in read("((A,B),C);" * 40 + "((A,B),D);").warnings[0]
    assert "root wanders" in read("(A,(B,(C,(D,E))));" * 20 + "(E,(D,(C,(A,B))));" * 20).warnings[0]
    assert not read("(A,(B,(C,(D,E))));" * 20 + "((A,B),(C,(D,E)));" * 20).warnings


def test_a_run_opens_with_what_was_read(write):
    said = run("score", write("((A,B),C);((A,B),C);(A,B);(A,B,C);"), "-n", ONE_HYBRID).stderr
    assert "4 loci: 3 distinct topologies, 3 species, 3 individuals" in said
    assert "rooted as written; 1 with missing taxa, 1 with polytomies" in said
