"""A locus counts once, a root that wanders is forgotten, and sound loci are left as they are."""

import random
import re
from collections import defaultdict

import pytest

import netsearch
from netsearch import InputError, read_gene_trees
from netsearch.api.reading import in_blocks
from netsearch.basics.messages import Kind
from netsearch.reconcile.resampling import Units
from tests.support import ESTIMATED, EXAMPLE, newick, random_network, rootings

LINES, BARE = ESTIMATED.read_text().split()[:120], EXAMPLE.read_text().split()


def read(trees, **options):
    return read_gene_trees("\n".join(trees) + "\n", **options)


def units(loci):
    return Units(in_blocks(loci, None)).count


def shuffled(trees, seed=1):
    return random.Random(seed).sample(trees, len(trees))


def without_supports(tree):
    return re.sub(r"\)[\d./]+", ")", tree)


def estimated_anew(tree, lot=random.Random(1)):  # noqa: B008
    return re.sub(r":([\d.]+)", lambda length: f":{float(length[1]) * lot.uniform(0.8, 1.2):.7f}", tree)


@pytest.mark.parametrize(
    "trees",
    [
        LINES * 2,
        shuffled(LINES * 3),
        [*LINES, *LINES[:7]],
        [each for tree in LINES for each in (without_supports(tree), tree)],
    ],
    ids=["joined", "shuffled", "a few", "without supports"],
)
def test_trees_that_are_there_twice_count_once(trees):
    loci, clean = read(trees, outgroup="outgroup"), read(LINES, outgroup="outgroup")
    assert sorted(loci.to_newick().split()) == sorted(clean.to_newick().split()) and "counts once" in loci.warnings[0]
    assert sorted(loci.branches.support[loci.branches.support >= 0]) == sorted(
        clean.branches.support[clean.branches.support >= 0]
    )
    assert len(read(trees, outgroup="outgroup", locus_per_tree=True)) == len(trees)


@pytest.mark.parametrize(
    "paths", [("{}.treefile", "{}.contree"), ("one/{}.tre", "other/{}.tre"), ("{}.a.tre", "{}.b.tre")]
)
def test_two_estimates_of_each_locus_count_once(paths, write):
    files = [
        write(own, path.format(f"g{at}"))
        for at, tree in enumerate(LINES)
        for path, own in zip(paths, (tree, estimated_anew(tree)))
    ]
    assert len(read_gene_trees(files, outgroup="outgroup")) == len(LINES)


def test_two_files_with_a_tree_for_each_locus_count_once_and_two_batches_do_not(write):
    first, again, more = (
        write("\n".join(each), name)
        for name, each in {"a": LINES[:60], "b": map(estimated_anew, LINES[:60]), "c": LINES[60:]}.items()
    )
    assert [len(read_gene_trees(files, outgroup="outgroup")) for files in ([first, again], [first, more])] == [60, 120]


def samples(count, share=0.6):
    """That share of each sample is its locus's own tree."""
    lot = random.Random(1)
    return [[own if lot.random() < share else lot.choice(BARE) for _ in range(30)] for own in BARE[:count]]


def test_samples_are_known_by_their_trees_under_any_name(write):
    files = [write("\n".join(own), f"locus{at}.txt") for at, own in enumerate(samples(20))]
    pooled, told = read_gene_trees(files), read_gene_trees(files, locus_per_file=True)
    assert (pooled.digest, pooled.names) == (told.digest, told.names) and len(pooled) == 20
    assert len(read([f"locus{at} {tree}" for at, own in enumerate(samples(20)) for tree in own])) == 20
    assert len(read([tree for own in samples(40, 0.85) for tree in own])) == 40
    with pytest.raises(InputError, match=r"--locus-per-file.*--locus-per-tree"):
        read_gene_trees(files[:4])


@pytest.mark.parametrize(
    ("trees", "most"),
    [
        (BARE * 2, len(BARE)),
        ([each for tree in BARE for each in (tree, tree)], len(BARE)),
        ([tree for at, own in enumerate(samples(20)) for tree in own[at % 3 :]], 20),
    ],
    ids=["joined", "each twice", "uneven samples joined"],
)
def test_bare_topologies_all_stay_but_their_repeats_are_one_unit(trees, most):
    assert len(loci := read(trees)) == len(trees) and units(loci) <= most
    assert Units(in_blocks(loci, 1)).count == len(trees)


def test_windows_that_were_shuffled_are_known_by_their_names():
    linked = [f"chr1_{at} {tree}" for at, tree in enumerate(tree for tree in BARE[:60] for _ in range(7))]
    unlinked = [f"chr1_{at} {tree}" for at, tree in enumerate(BARE)]
    assert units(read(shuffled(linked))) == units(read(linked)) <= 60 and units(read(shuffled(unlinked))) == len(BARE)


def by_topology(trees):
    groups = defaultdict(list)
    for tree in trees:
        groups[tree].append(tree)
    return [tree for group in groups.values() for tree in group]


@pytest.mark.parametrize("order", [list, sorted, by_topology, lambda trees: sorted(trees, reverse=True)])
@pytest.mark.parametrize("seed", range(8))
def test_true_unlinked_trees_are_left_as_they_are_in_any_order(seed, order):
    network = random_network(random.Random(seed), (4, 14), lengths=(0.1, 0.5, 1, 2.5))
    loci = in_blocks(read(order(netsearch.simulate(network, 300, seed=seed).to_newick().split())), None)
    assert loci.blocks is None and len(loci) == 300 and not [each for each in loci.remarks if each.kind is Kind.CURE]


@pytest.mark.parametrize("seed", range(10))
def test_batches_of_loci_that_differ_are_no_samples(seed):
    lot = random.Random(seed)
    odd = [tree.replace("alpine", "x").replace("dune", "alpine").replace("x", "dune") for tree in lot.sample(BARE, 40)]
    assert len(read(odd + lot.sample(BARE, 160))) == 200


def test_short_alignments_may_give_equal_lengths_by_chance():
    lot, shapes = random.Random(1), ["((A:{},B:{}):{},C:{},D:{});", "((A:{},C:{}):{},B:{},D:{});"]
    trees = [
        lot.choice(shapes).format(*lot.choices([1e-8, 0.005018739, 0.010065584], [6, 3, 1], k=5)) for _ in range(300)
    ]
    assert len(set(trees)) < 200 and len(read(trees, outgroup="D")) == 300


def test_one_window_with_two_trees_is_refused():
    with pytest.raises(InputError, match=r"line 3.*same place"):
        read(["chrom\tstart\ttree", *(f"c1\t1\t{tree}" for tree in ("((A,B),C);", "((A,C),B);"))])


def test_bare_trees_with_roots_at_random_are_taken_as_unrooted():
    every = [f"{newick(each)};" for each in rootings((((("A", "B"), "C"), ("D", "E")), "F"))]
    assert read(shuffled(every * 40)).unrooted.all() and not read(shuffled(every * 40), rooted=True).unrooted.any()


ON_OUT, ON_OTHER = "((((A:.1,B:.2):.1,C:.3):.1,O2:.6):.4,OUT:.4);", "(((A:.1,B:.2):.1,C:.3):.35,O2:.35);"


@pytest.mark.parametrize(
    ("other", "wanders"),
    [
        ("(A:.05,(B:.2,(C:.3,(O2:.6,OUT:.8):.1):.1):.05);", True),
        ("(A:.1,(B:.2,(C:.3,(O2:.6,OUT:.8):.1):.1):0);", True),
        ("((A:.9,B:.2):.1,(C:.3,(O2:.1,OUT:.2):.1):.7);", True),
        (ON_OTHER, False),
        ("(((A:.1,B:.2):.1,C:.3):.3,(O2:.6,OUT:.8):.1);", False),
    ],
    ids=["an edge was halved", "no length", "midpoint", "on a second outgroup", "with lengths of its own"],
)
def test_roots_that_a_program_put_in_count_only_on_an_outgroup(other, wanders):
    assert read(shuffled([ON_OUT] * 80 + [other] * 20)).unrooted.all() == wanders


def test_unrooted_trees_among_rooted_ones_are_taken_as_unrooted_and_polytomies_are_not():
    rooted = ["(((A,B),C),D);"] * 6
    assert read([*rooted, "(A,B,(C,D));"]).unrooted.tolist() == [False, True]
    assert not read([*rooted, "((A,B),C,D);", "((A,B,C),D);"]).unrooted.any()


def test_spellings_of_one_name_are_joined_unless_they_meet():
    trees = ["((A_b,C),D);", "(('a b',D),C);"]
    assert [len(read(*own).species) for own in ([trees], [[*trees, "((A_b,'a b'),C);"]])] == [3, 4]
    assert len(read(trees, exact_names=True).species) == 4


def test_several_labels_of_a_species_are_individuals_only_if_they_recur():
    def trees(label):
        return [f"(((A@{label(at)},A@x{label(at)}),B@1),C@1);" for at in range(9)]

    assert len(read(trees(lambda _: 1), species_pattern="^(.)@").individuals) == 4
    with pytest.raises(InputError, match="--paralogs"):
        read(trees(str), species_pattern="^(.)@")
