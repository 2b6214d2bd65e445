"""A study with polyploids gets what one of diploids does. Yew has a subgenome from Ash's side and one from Elm's."""

import re

import pytest

import netsearch
from tests.assess.test_verdicts import genealogies
from tests.support import ROOT, run, run_json

CASES = ROOT / "tests/data/cases"
STUDY = ["genes.nwk", "--outgroup", "OUT", "--polyploids", "Yew", "-j", 1]
OPTIONS = CASES / "polyploid-options"


def parents(result):
    return [each["relatives"] for each in result["polyploidies"][0]["parents"]]


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ("--forbid Yew:Cedar --hybrids Yew", [["Ash"], ["Elm"]]),
        ("--start start.nwk", [["Ash"], ["Elm"]]),
        ("--start (((((Ash,Yew),Box),(Elm,Fir)),(Cedar,Yew)),OUT); --fix-tree", [["Ash"], ["Cedar"]]),
        ("--backbone ((Ash,Box),(Elm,Cedar));", [["Ash"], ["Elm"]]),
    ],
)
def test_constraints_and_starts_steer_the_search(options, wanted):
    result = run_json("infer", *STUDY, "-r", 0, "--seed", 1, *options.split(), cwd=OPTIONS)
    assert parents(result) == wanted
    if "--backbone" in options:
        assert netsearch.compare(
            re.sub(r"Yew/", "Y", result["subgenome_network"]), "((Ash,Box),(Elm,Cedar));"
        ).same_rooted


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--require Yew:Cedar", "Yew/1 and Yew/2"),
        ("--forbid Ash:Yew", "receives no gene flow"),
        ("--fix-tree", "needs the tree to keep"),
        ("--backbone ((Ash,Bux),Elm);", "Bux"),
    ],
)
def test_what_cannot_be_is_refused_before_the_search(options, words):
    said = run("infer", *STUDY, *options.split(), cwd=OPTIONS, status=2).stderr
    assert words in said and "subgenomes apart" not in said


@pytest.mark.parametrize(
    ("given", "verdict"), [("Ash,Elm", "supported"), ("Elm", "supported"), ("Box,Elm", "not supported")]
)
def test_the_parents_of_a_polyploid_are_tested(given, verdict):
    found = run_json("test", *STUDY, "--hybrid", "Yew", "--parents", given, cwd=OPTIONS)
    assert (found["verdict"], found["polyploid"]) == (verdict, "allopolyploid")


def test_an_autopolyploid_is_not_called_an_allopolyploid():
    text = netsearch.simulate("((((A:1,(X1:0,X2:0):1):1,B:2):1,C:3):2,O:5);", 150, seed=1).to_newick()
    loci = netsearch.read_gene_trees(re.sub(r"X\d", "X", text), outgroup="O", polyploids="X")
    found = netsearch.test(loci, hybrid="X", jobs=1, seed=1)
    assert found.polyploid != "allopolyploid" and found.verdict != "supported"


def test_the_other_questions_take_each_subgenome_for_a_species():
    assert run_json("scan", *STUDY, cwd=OPTIONS)["signals"] == []
    assert run_json("check", *STUDY, "-n", "start.nwk", "--seed", 1, cwd=OPTIONS)["p_value"] > 0.01
    rows = run_json("jackknife", *STUDY, "-n", "start.nwk", cwd=OPTIONS)["rows"]
    assert {each["name"] for each in rows if each["outcome"] != "stays"} == {"Yew"}


def test_a_polyploidy_is_dated_by_its_younger_subgenome():
    text = "\n".join(genealogies("(((((A:1,X:1):2,B:3):1,(C:2,Y:2):2):1,D:5):2,O:7);", 300)).replace("Y", "X")
    loci = netsearch.read_gene_trees(text, outgroup="O", polyploids="X")
    (age,) = netsearch.date(loci, "(((((A,X),B),(C,X)),D),O);", jobs=1).ages
    assert age.reticulation == "P1" and age.age == pytest.approx(1 / 4, abs=0.07)


@pytest.mark.parametrize(
    ("case", "line"),
    [
        ("second-plant", "genes.nwk --map map.txt --polyploids Yew:4"),
        ("taxa", "five-firs.nwk --polyploids auto --taxa Ash,Box,Cedar,Elm,Yew,OUT"),
        ("taxa", "labelled.nwk --map map.txt --polyploids Yew --taxa Ash,Box,Cedar,Elm,Fir,OUT,Yew_a,Yew_b"),
    ],
)
def test_other_plants_and_taxa_leave_the_parents_as_they_are(case, line):
    result = run_json("infer", *line.split(), "--outgroup", "OUT", "-r", 0, "-j", 1, cwd=CASES / f"polyploid-{case}")
    assert parents(result) == [["Ash"], ["Elm"]]


def test_a_polyploid_that_is_left_out_needs_no_option():
    loci = netsearch.read_gene_trees(OPTIONS / "genes.nwk", outgroup="OUT", taxa="Ash,Box,Elm,OUT")
    assert loci.species == ("Ash", "Box", "Elm", "OUT") and "Yew" in loci.dropped


def test_weak_support_is_in_the_text_and_the_figure_alike(tmp_path):
    said = run("infer", *STUDY, "--seed", 1, "-o", tmp_path, cwd=CASES / "polyploid-weak-support").stderr
    (support,) = re.findall(r"Ash and Yew/1 \((\d+)%\)", said)
    assert f"a relative of Ash (support {support}%; or of" in said
    for options in ({}, {"multree": True}):
        assert support in [each.get_text() for each in netsearch.plot(tmp_path, **options).axes[0].texts]
    assert "7 species is a network with 1 polyploidy and no gene flow" in (tmp_path / "report.html").read_text()


def test_a_pattern_that_is_advised_keeps_the_names():
    said = run("infer", *STUDY[:4], "auto", cwd=CASES / "pattern-hint", status=2).stderr
    assert "takes Ash_1 as Ash" in said
