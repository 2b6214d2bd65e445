"""One table in the forms in which people save it, and text that must not be passed over."""

import csv
import io

import pytest

import netsearch
from netsearch import InputError, read_gene_trees
from netsearch.formats.display_names import read_display_names

AB, AC = "(((A,B),C),D);", "(((A,C),B),D);"
COPIES = "(((A,X),B),(C,X));"
TABLES = {
    "map": (
        [["site", "species", "sample"], ["x", "One", "A"], ["y", "One", "B"], ["x", "Two", "C"], ["x", "Two", "D"]],
        lambda file: read_gene_trees(AB, species_map=file).species_of,
        (0, 0, 1, 1),
    ),
    "windows": (
        [["window", "chrom", "start", "end", "tree"], [1, "c1", 1, 5000, AB], [2, "c2", 1, 5000, AC]],
        lambda file: [each[1:4] for each in read_gene_trees(file).positions],
        [("c1", 1, 5000), ("c2", 1, 5000)],
    ),
    "counts": ([["tree", "count"], [AB, 2400], [AC, 7]], lambda file: list(read_gene_trees(file).weights), [2400, 7]),
    "clades": (
        [["sampled", "clade", "species"], ["yes", "Left", "A"], ["no", "Left", "B"], ["no", "", "C"]],
        lambda file: read_gene_trees(AB, clades=file).clades,
        (("Left", ("A", "B")),),
    ),
    "ploidies": (
        [["ploidy", "species", "note"], [2, "A", "wild"], [4, "X", "crop"]],
        lambda file: read_gene_trees(COPIES, polyploids=file).ploidy.subgenomes,
        {"X": 2},
    ),
    "names": (
        [["species", "name", "note"], ["A", "Abies", "x"], ["B", "Betula", "y"]],
        lambda file: read_display_names(file, "AB"),
        {"A": "Abies", "B": "Betula"},
    ),
}


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("separator", "\t,;|")
@pytest.mark.parametrize("form", ["plain", "title", "padded title", "empty rows", "capitals", "commented"])
def test_a_table_reads_alike_however_it_was_saved(kind, separator, form, write):
    (heading, *rows), read, expected = TABLES[kind]
    empty, title = [""] * len(heading), ["Table S1. Our study (2024)"]
    lines = {
        "plain": [heading, *rows],
        "title": [title, [], heading, *rows],
        "padded title": [title + empty[1:], empty, heading, *rows],
        "empty rows": [heading, rows[0], empty, [], *rows[1:], empty],
        "capitals": [[f"{each.upper()} " for each in heading], *rows],
        "commented": [[f"#{heading[0]}", *heading[1:]], *rows],
    }[form]
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(lines)
    assert read(write(text.getvalue(), "table.csv")) == expected


@pytest.mark.parametrize(
    ("separator", "cells", "counts"),
    [
        (";", ["2.400", "700"], None),
        ("\t", ["2.400", "700"], None),
        (";", ["2,400", "700"], None),
        (";", ["2.400", "1.200.000"], [2400, 1_200_000]),
        (";", ["2.400", "0.5"], [2.4, 0.5]),
        (";", ["2,4", "7"], [2.4, 7]),
        ("\t", ["2,400", "1 200"], [2400, 1200]),
        (",", ["2.400", "7"], [2.4, 7]),
    ],
)
def test_a_count_is_read_rightly_or_refused(separator, cells, counts):
    text = f"count{separator}tree\n" + "".join(f'{cell}{separator}"{tree}"\n' for cell, tree in zip(cells, (AB, AC)))
    if counts:
        assert list(read_gene_trees(text).weights) == counts
    else:
        with pytest.raises(InputError, match=r"line 2.*may be 2400 or 2\.4"):
            read_gene_trees(text)


def windows(heading, rows):
    return "\t".join(heading) + "\n" + "".join("\t".join(map(str, row)) + f"\t{AB}\n" for row in rows)


def test_chromosomes_are_found_under_any_heading_and_missed_under_none():
    rows = [(name, 1000 * at + 1) for name in ("one", "two") for at in range(12)]
    assert {each.chromosome for each in read_gene_trees(windows(["Molecule", "from", "tree"], rows)).positions} == {
        "one",
        "two",
    }
    with pytest.raises(InputError, match=r"line 14.*start again"):
        read_gene_trees(windows(["start", "tree"], [row[1:] for row in rows]))


def test_a_heading_may_give_the_unit():
    assert read_gene_trees(windows(["Chr", "Position (Mb)", "Tree"], [("c", "1.250")])).positions[0].start == 1_250_000


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (f"one\n{AB}\ntwo\n{AC}\n", ("one", "two")),
        (f"A title\n>one\n{AB}\n>two\n{AC}\nTwo trees in all\n", ("one", "two")),
        (f"{AB} one\n{AC} two\n", ("one", "two")),
        (f"A title\n{AB}\nA title\n{AC}\n", ("1", "2")),
        (f"ms 4 2 -T\n1 2 3\n//\n{AB}\nsegsites: 2\npositions: 0.1 0.2\n01\n10\n//\n{AC}\n", ("1", "2")),
    ],
)
def test_text_beside_the_trees_names_them_or_is_known_to_be_harmless(text, names):
    assert read_gene_trees(text).names == names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{AB}\n{AB}\nchr2\n{AC}\n", "line 3.*no tree"),
        (f"{AB}\n{AC}\nA:0.1,B:0.2,C\n", "line 3.*no tree"),
        (f"{AB} 70\n{AC} 30\n", "add --counts"),
        (f"id\tml\tnj\ng1\t{AB}\t{AC}\n", "several trees"),
    ],
)
def test_text_that_may_hold_data_stops_the_run(text, message):
    with pytest.raises(InputError, match=message):
        read_gene_trees(text)


def test_names_that_are_places_give_the_loci_their_positions():
    loci = read_gene_trees(f"chr2:1-500 {AB}\nchrX:501-900 {AC}\n")
    assert [each[1:4] for each in loci.positions] == [("chr2", 1, 500), ("chrX", 501, 900)]


def test_a_sample_of_unknown_species_is_no_species(write):
    with pytest.raises(InputError, match="Write xxx"):
        read_gene_trees(AB, species_map=write("A,One\nB,NA\nC,Two\nD,NA\n", "map"))


@pytest.mark.parametrize(("threshold", "cure"), [(0.1, 0.4), (10, 0.4), (90, 0.9)])
def test_a_threshold_is_advised_on_the_scale_of_abayes(threshold, cure):
    text = "(((A,B)88.1/0.97,C)0/0.333,D);"
    with pytest.raises(InputError, match=f"aBayes.*--min-support {cure}"):
        read_gene_trees(text, min_support=threshold)
    assert read_gene_trees(text, min_support=cure).to_newick() == "((A,B),C,D);\n"


def test_a_network_with_three_branches_at_its_top_is_refused_until_its_root_is_known():
    unrooted, genes = "((A,B):1,C,D);", f"{AB}\n"
    with pytest.raises(InputError, match=r"--outgroup.*--rooted"):
        netsearch.score(genes, unrooted)
    as_written, rooted = (read_gene_trees(genes, **cure) for cure in ({"rooted": True}, {"outgroup": "D"}))
    found = [netsearch.score(each, unrooted, optimize=True)[0] for each in (as_written, rooted)]
    assert found[0].score < found[1].score and netsearch.compare(found[1].network, AB).same_rooted


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("names", [("A", "é", "Ø"), ("Abies×alba", "Müller", "Æsculus")])
def test_names_survive_any_usual_encoding(encoding, names, write):
    assert set(read_gene_trees(write("(({},{}),{});".format(*names).encode(encoding))).species) == set(names)


@pytest.mark.parametrize(("units", "start"), [("-\t-\t-\t", 2), ("\tkb\tkb\tNewick text", 2000)])
def test_a_row_of_units_belongs_to_the_heading(units, start):
    loci = read_gene_trees(f"chromosome\tstart\tend\ttree\n{units}\n1\t2\t3\t{AB}\n1\t4\t5\t{AC}\n")
    assert len(loci) == 2 and loci.positions[0].start == start


def test_a_spreadsheets_error_is_no_comment():
    assert read_gene_trees(f"locus\ttree\n#NAME?\t{AC}\na\t{AB}\n#b\t{AC}\n").names == ("#NAME?", "a")


def test_an_empty_column_of_species_is_not_made_up_for_by_another(write):
    with pytest.raises(InputError, match='"species" is empty'):
        read_gene_trees(AB, species_map=write("sample,site,species\nA,x,\nB,x,\nC,y,\nD,y,\n", "map.csv"))
