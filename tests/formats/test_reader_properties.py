import bz2
import gzip
import lzma
import re

import dendropy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsearch
from netsearch.basics import limits
from netsearch.basics.phrases import quoted
from netsearch.formats import archives
from netsearch.formats import text as text_module
from netsearch.formats.script import parse_script
from netsearch.graph.dialects import DIALECTS
from netsearch.network import assemble_named
from tests.support import (
    STACKED,
    clusters,
    loci_of,
    newick,
    random_network,
    random_tree,
    randoms,
    rootings,
    tarred,
    zipped,
)

names = st.lists(
    st.text("abAB1_ '()[]:;,#=&<.-é漢", min_size=1, max_size=6).filter(lambda name: name == name.strip()),
    min_size=6,
    max_size=6,
    unique=True,
)


def edge_values(network):
    keys = network.node_keys
    return sorted(
        (keys[edge.parent], keys[edge.child], edge.length, round(edge.gamma or 0, 12)) for edge in network.edges
    )


@pytest.mark.parametrize("dialect", DIALECTS)
@given(rng=randoms, names=names)
def test_every_dialect_reads_back(dialect, rng, names):
    plain = random_network(rng, reticulations=(0, 4))
    network = assemble_named(plain.edges, dict(zip(range(len(plain.taxa)), names)))
    if dialect in ("snaq", "ape"):  # they have no quotes, so they change odd names
        network = plain
    back = netsearch.read_network(network.to_newick(dialect))
    assert (back.taxa, back.key) == (network.taxa, network.key)
    assert dialect in ("dendroscope", "ape") or edge_values(back) == edge_values(network)


@given(randoms)
def test_networkx_reads_back(rng):
    network = random_network(rng)
    assert edge_values(netsearch.Network.from_networkx(network.to_networkx())) == edge_values(network)


@given(randoms, names)
def test_gene_trees_read_back_and_agree_with_dendropy(rng, names):
    text = newick(random_tree(rng, map(quoted, names), widest=4))
    text = re.sub(r"\)(?=[,)]*$)", lambda _: f"){rng.randint(0, 100)}:{rng.random():e}[note]", text, count=1) + ";"
    loci = netsearch.read_gene_trees(text, rooted=True)
    assert netsearch.read_gene_trees(loci.to_newick(), rooted=True).digest == loci.digest

    def groups(source):
        space = dendropy.TaxonNamespace(is_case_sensitive=True)
        options = {"preserve_underscores": True, "case_sensitive_taxon_labels": True, "taxon_namespace": space}
        tree = dendropy.Tree.get(data=source, schema="newick", **options)
        return {frozenset(leaf.taxon.label for leaf in node.leaf_iter()) for node in tree}

    # DendroPy takes a quoted name that is one punctuation mark for the mark itself.
    if not set(names) & set("(),:;"):
        assert groups(loci.to_newick()) == groups(text) and set(loci.species) == max(groups(text), key=len)


@given(randoms)
def test_rooting_on_a_clade_gives_the_one_rooting_that_has_it_at_the_top(rng):
    tree = random_tree(rng, "ABCDEF")
    outgroup = rng.choice(sorted(map(sorted, clusters(tree) - {frozenset("ABCDEF")})))
    expected = next(
        each for each in rootings(tree) if {frozenset(outgroup), frozenset("ABCDEF") - set(outgroup)} <= clusters(each)
    )
    assert loci_of([tree], outgroup=outgroup).trees == loci_of([expected]).trees


@given(randoms, st.sampled_from([None, "A", "A,B"]))
def test_a_tree_reads_the_same_once_its_labels_are_known(rng, outgroup):
    text = re.sub(r"\w", lambda leaf: rng.choice(["{}", "({})"]).format(leaf[0]), newick(random_tree(rng, "ABCDEF", 3)))
    first, again = netsearch.read_gene_trees(f"{text};{text};", rooted=True, outgroup=outgroup).to_newick().split()
    assert first == again


@pytest.mark.parametrize(
    "text", ["((A,B),C));", "((A,B),(C,A));", "(A,B),(C);", "(A,B)(C);", "((A,B),,C);", "(A,(B,C);"]
)
def test_a_broken_tree_is_refused_though_its_labels_are_known(text):
    with pytest.raises(netsearch.InputError, match="line 2"):
        netsearch.read_gene_trees(f"((A,B),C);\n{text}")


SAMPLES = [
    "one ((A:1,'B b':2)95:1e-3,(C,D)[&posterior=1]:1);\n[&W 1/2] (((A,C),B),D);",
    "#NEXUS\nbegin trees;\ntranslate 1 A, 2 B, 3 C;\ntree a = [&R] ((1,2),3);\nend;\n"
    "begin networks; network n = ((A,B):1,C); end; begin phylonet; CalGTProb n (all) -a <A:A; B:B,C> -b 5 out;end;",
    STACKED,
    '{"format": 1, "networks": [{"network": "((A,B),C);"}]}',
    "species,individual\nX,A\nX,B\nY:C",
    'chrom,start,end,tree\nc1,1,10,"((A,B),C);"\nc1,11,20,NA\nc2,1,10,"((A,C),_R_B);"',
    "count\ttree\n3\t((A@1,B@1),C@1);\n2\t((A@2,A@2),B@2);\n;\n",
    "t1,t2,t3,t4,CF12_34,CF13_24,CF14_23,ngenes\nA,B,C,D,0.5,0.3,0.2,10\nA,B,C,E,1,0,0,4",
    "Iteration;  Posterior;\n1; -9;\n[0.02]((A:1,C:1):1,B:2);\nOverall MAP = -8\n[0.02]((A:1,B:1):1,C:2);",
    "(A,(B,(O,#H1:::0.2)),(C)#H1:::0.8); -Ploglik = 2.5\nMaxNet is (A,B,(C,O));",
]
edits = st.lists(
    st.tuples(st.integers(0, 300), st.integers(0, 3), st.text("()[]{}<>,:;'\"#H1-.e& =\n\0", max_size=3)), max_size=4
)


@settings(max_examples=1000)
@given(st.sampled_from(SAMPLES), edits)
def test_mangled_text_gives_a_netsearch_error_and_nothing_else(text, changes):
    for place, cut, inserted in changes:
        place %= len(text) + 1
        text = text[:place] + inserted + text[place + cut :]
    for read in (
        lambda: netsearch.read_gene_trees(text + "\n", outgroup="A").species,
        lambda: netsearch.read_gene_trees(text + "\n", unrooted=True, min_support=50).species,
        lambda: (
            netsearch.read_gene_trees(
                text + "\n", species_pattern="^(.)", repeats_as_individuals=True, counts=True
            ).species
        ),
        lambda: netsearch.read_gene_trees(text + "\n", locus_per_file=True, burnin=0.5, taxa="A,B,C").species,
        lambda: netsearch.read_networks(text + "\n", outgroup="A"),
        lambda: netsearch.read_gene_trees("((A,B),C);", species_map=text + "\n").species,
        lambda: [str(network) for network in netsearch.read_networks(text + "\n")],
        lambda: parse_script(text_module.read_source(text + "\n")),
    ):
        try:
            assert read()
        except netsearch.NetsearchError as error:
            assert len(str(error)) > 20


TREES = {"a/g1.tre": b"((A,B),C);", "b/g2.tre.gz": gzip.compress(b"((A,C),B);", mtime=0), "list.txt": b"a/g1.tre\n"}
PACKED = [zipped(TREES), tarred(TREES), tarred(TREES, "w"), bz2.compress(b"((A,B),C);"), lzma.compress(b"((A,B),C);")]


@settings(max_examples=600)
@given(st.sampled_from(PACKED), st.lists(st.tuples(st.integers(0, 2000), st.binary(max_size=2)), max_size=3))
def test_a_mangled_archive_gives_a_netsearch_error_and_nothing_else(tmp_path_factory, data, changes):
    for place, inserted in changes:
        data = data[: place % len(data)] + inserted + data[place % len(data) + 1 :]
    (file := tmp_path_factory.getbasetemp() / "packed").write_bytes(data)
    try:
        assert netsearch.read_gene_trees(file).species
    except netsearch.NetsearchError as error:
        assert len(str(error)) > 20


def test_the_size_limit_holds_for_an_archive(write, monkeypatch):
    monkeypatch.setattr(archives, "MAX_FILE_BYTES", 1 << 20)
    with pytest.raises(netsearch.LimitError):
        netsearch.read_gene_trees(write(zipped({"many.tre": b"((A,B),C);\n" * 100_000})))


def ladder(depth):
    return "(" * depth + "t" + "".join(f",t{index})" for index in range(depth)) + ";"


def test_nesting_up_to_the_limit_needs_no_recursion():
    loci = netsearch.read_gene_trees(ladder(limits.MAX_NESTING), outgroup="t")
    assert len(loci.species) == len(netsearch.read_network(ladder(limits.MAX_NESTING)).taxa) == limits.MAX_NESTING + 1
    with pytest.raises(netsearch.LimitError, match="limit for scoring is 1,024"):
        netsearch.score(loci, ladder(limits.MAX_NESTING), criterion="mp")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ladder(limits.MAX_NESTING + 1), "nested past the limit"),
        ("(" * 10**6, "past the limit"),
        ("(" + ",".join(map(str, range(limits.MAX_LEAVES_READ + 1))) + ");", "limit of 20,000 leaves"),
        ("(" + ",".join(f"(t{i})#H{i},#H{i}" for i in range(201)) + ");", "limit of 200 reticulations"),
    ],
    ids=["nesting", "brackets", "leaves", "reticulations"],
)
def test_input_past_a_limit_is_refused(text, message, write):
    with pytest.raises(netsearch.LimitError, match=message):
        netsearch.read_network(write(text))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_holds_after_decompression_too(pack, write, monkeypatch):
    monkeypatch.setattr(text_module, "MAX_FILE_BYTES", 1 << 20)
    with pytest.raises(netsearch.LimitError, match="more than 1 MiB"):
        netsearch.read_gene_trees(write(pack(b"((A,B),C);\n" * 100_000)))
