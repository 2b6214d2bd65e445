import pytest

from netsearch import InputError, read_gene_trees

TREES = "((a1,a2),(b1,c1));\n"
MAPS = [
    "A:a1,a2\nB:b1\nC:c1",
    "\ufeffA:a1,a2,\r\nB:b1\r\nC:c1\r\n",
    "<A:a1,a2; B:b1;\n C:c1>",
    "A 2 a1 a2\nB 1 b1\nC 1 c1",
    "a1 A\na2 A\nb1 B\nc1 C\nunused D",
    "A\ta1\nA\ta2\nB\tb1\nC\tc1",
    "species,individual\nA,a1\nA,a2\nB,b1\nC,c1",
    '"sample";"species";"site"\n"a1";"A";"x"\n"a2";"A";"y"\n"b1";"B";"x"\n"c1";"C";"x"\n;;\n',
    "sep=,\nwho,what\na1,A\na2,A\nb1,B\nc1,C",
    "a1\tA\r\na2\tA\r\nb1\tB\r\nc1\tC\r\n".encode("utf-16"),
]


@pytest.mark.parametrize("content", MAPS)
def test_every_layout_gives_the_same_species(content, write):
    loci = read_gene_trees(TREES, species_map=write(content, "map"))
    assert (loci.species, loci.species_of) == (("A", "B", "C"), (0, 0, 1, 2))


def test_species_names_may_have_spaces(write):
    loci = read_gene_trees(TREES, species_map=write("a1,Aus bus\na2,Aus bus\nb1,B\nc1,C", "map"))
    assert loci.species == ("Aus bus", "B", "C")


@pytest.mark.parametrize(
    ("content", "message"),
    [("A:a1,a2\nB:b1,a2\nC:c1", "line 2: a2 is in both A and B"), ("X:x1,x2", "for none of the gene trees' leaves")],
)
def test_a_bad_map_names_its_fault(content, message, write):
    with pytest.raises(InputError, match=message):
        read_gene_trees(TREES, species_map=write(content, "map"))
