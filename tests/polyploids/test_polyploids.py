"""Polyploids and gene families: reading copies, the sum over their assignments, folding, and whole inferences."""

import functools
import json
import math
import re
from itertools import permutations, product

import pytest
from hypothesis import given, settings

import netsearch
from benchmarks.copies import as_folded
from netsearch import InputError
from netsearch.criteria.table import criterion_class
from netsearch.moves.folding import folded, polyploidies_in, unfolded
from netsearch.polyploids import multree
from netsearch.polyploids.subgenomes import ways
from netsearch.regions.individuals import few_individuals
from tests.support import newick, random_tree, randoms, run, run_json

# X and Y come from one event, between relatives of A and of C.
TRUE = "((((A:2,(X/1:1,Y/1:1):1):1,B:3):1,((C:2,(X/2:1,Y/2:1):1):1,D:3):1):3,O:7);"
NETWORK = "((((A,((X,Y):0)#P1:1::1):1,B):1,((C,#P1:1::1):1,D):1):3,O);"


def simulated(network, count=200, seed=1, **options):
    return netsearch.simulate(network, count, seed=seed, **options).to_newick()


def unlabelled(text):
    return re.sub(r"/\d", "", text)


def read(text, **options):
    return netsearch.read_gene_trees(text, **{"outgroup": "O", "polyploids": "auto"} | options)


def infer(loci, **options):
    return netsearch.infer(loci, seed=1, jobs=1, **options)


def is_true(result, truth):
    return netsearch.compare(as_folded(result.polyploidy.multree), as_folded(truth)).same_rooted


def plain_sum(tree, subgenomes, network, criterion, **options):
    """Every way to give each species' copies different subgenomes, each scored as an ordinary gene tree."""
    copies = {name: len(re.findall(name, tree)) for name in subgenomes}
    labelled = []
    for chosen in product(*(permutations(range(1, subgenomes[name] + 1), copies[name]) for name in subgenomes)):
        numbers = dict(zip(subgenomes, map(iter, chosen)))
        labelled.append(re.sub("[XY]", lambda found: f"{found[0]}/{next(numbers[found[0]])}", tree))  # noqa: B023
    taxa = netsearch.read_network(network).taxa
    loci = netsearch.read_gene_trees("\n".join([*labelled, f"({','.join(taxa)});"]), **options)
    scores = netsearch.score(loci, network, criterion=criterion)[0].per_locus[:-1]
    return min(scores) if criterion == "mp" else math.log(sum(map(math.exp, scores)) / len(scores))


@settings(max_examples=15)
@given(randoms)
def test_the_score_is_the_plain_sum_over_all_assignments(rng):
    network = "(((A,(X/1,Y/1):0.7):0.4,X/3):0.3,(B,(X/2,Y/2):0.7):0.9);"
    leaves = ["A", "B", "X", "X", "X", "Y", "Y"]
    trees = [newick(random_tree(rng, own, widest=3)) + ";" for own in (leaves, rng.sample(leaves, 5))]
    criterion, rooting = rng.choice(["ml", "ml", "mp"]), {rng.choice(["rooted", "unrooted"]): True}
    loci = netsearch.read_gene_trees("\n".join(trees), polyploids={"X": 6, "Y": 4}, **rooting)
    (found,) = netsearch.score(loci, unlabelled(network), criterion=criterion, jobs=1)
    wanted = [plain_sum(tree, {"X": 3, "Y": 2}, network, criterion, **rooting) for tree in trees]
    assert found.per_locus == pytest.approx(wanted, abs=1e-8) and found.estimate_error is None


def test_the_ways_of_several_individuals_are_those_of_drawing_their_slots():
    assert ways((0, 1), 1, 1) == {(0,): 0.5, (1,): 0.5}
    assert ways((0, 1), 2, 2) == pytest.approx({(0, 0): 1 / 6, (0, 1): 1 / 3, (1, 0): 1 / 3, (1, 1): 1 / 6})


def test_following_the_best_assignments_finds_nearly_the_whole_sum(monkeypatch):
    twice = netsearch.simulate(TRUE, 40, individuals={"X/1": 2, "X/2": 2, "Y/1": 2, "Y/2": 2}, seed=2).to_newick()
    individuals = {name: [f"{name}_{at}" for at in (1, 2)] for name in "XYABCDO"}
    loci = read(unlabelled(twice), species_map=individuals)
    network = re.sub(r"/\d", "", TRUE)
    (whole,) = netsearch.score(loci, network, jobs=1)
    monkeypatch.setattr("netsearch.polyploids.scoring._LISTED_SYMBOLS", 0)
    monkeypatch.setattr("netsearch.polyploids.scoring.LISTED_IN_SEARCH", 1)
    (followed,) = netsearch.score(loci, network, jobs=1)
    assert whole.estimate_error is None and followed.estimate_error
    assert whole.score - 0.5 < followed.score < whole.score


@pytest.mark.parametrize(
    ("tree", "events"),
    [
        (TRUE, 1),
        ("((((A,X/1),Y/1),((B,X/2),Y/2)),O);", 2),
        ("((((A,(X/1,H/1)),(B,(X/2,H/2))),(C,H/3)),O);", 2),
        ("(((A,H/1),((B,H/2),H/3)),O);", 2),
        ("((A,(X/1,X/2)),O);", 1),
    ],
)
def test_folding_counts_the_events_and_loses_nothing(tree, events):
    tree = netsearch.read_network(tree)
    species = [name[0] for name in tree.taxa]
    network = folded(tree, species)
    assert polyploidies_in(tree, species) == len(network.polyploidies) == network.reticulations == events
    again = netsearch.read_network(str(network))
    back, _ = unfolded(again, again.polyploidies)
    assert len(back.taxa) == len(tree.taxa) and str(folded(back, [name[0] for name in back.taxa])) == str(network)


@pytest.fixture(scope="module")
def labelled():
    return simulated(TRUE)


@pytest.mark.parametrize("options", [{}, {"criterion": "mp"}])
def test_one_allopolyploidy_is_found_with_its_parents_and_marked_as_no_share(labelled, options):
    loci = read(unlabelled(labelled))
    result = infer(loci, **options)
    (origin,) = result.polyploidy.origins
    assert is_true(result, TRUE) and not result.reticulations and str(result.best.network).count("#P1") == 2
    assert (origin.species, origin.kind, origin.support) == (("X", "Y"), "allopolyploid", 100)
    assert [(each.relatives, each.is_sampled) for each in origin.parents] == [(("A",), True), (("C",), True)]
    assert netsearch.score(loci, result.best.network, jobs=1, **options)[0].score == pytest.approx(result.best.score)


def test_labels_are_not_used_to_guess_subgenomes_and_sure_copies_are_right(labelled):
    def phased(text):
        return infer(read(text, species_pattern="^([A-Z])"), max_reticulations=0).polyploidy.phasing

    sure = [each for each in phased(labelled) if each.probability >= 0.95]
    assert len(sure) > 600 and sum(each.label == each.subgenome for each in sure) > 0.97 * len(sure)
    sisters = simulated("(((A:2,(X/1:1,X/2:1):1):1,B:3):1,O:4);", 100)
    assert all(each.probability < 0.7 for each in phased(sisters))


def test_parsimony_gives_its_copies_the_probabilities_of_the_likelihood():
    text = simulated("((((A:1,X/1:1):0.3,B:1):0.3,((C:1,X/2:1):0.3,D:1):0.3):3,O:7);", 400)
    loci = read(text, species_pattern="^([A-Z])")
    phasing = infer(loci, criterion="mp", max_reticulations=0).polyploidy.phasing
    right = sum(each.label == each.subgenome for each in phasing)
    assert right == pytest.approx(sum(each.probability for each in phasing), abs=0.04 * len(phasing))


@pytest.mark.parametrize("criterion", ["ml", "mp"])
def test_many_individuals_of_the_diploids_are_thinned_and_every_copy_is_still_phased(criterion):
    text = simulated(TRUE, 40, individuals=dict.fromkeys("ABCD", 30))
    loci = read(unlabelled(text), species_pattern="^([A-Z])", polyploids="X:4,Y:4")
    thinned = few_individuals(loci, criterion_class(criterion))
    assert thinned.sampling.tolist() == [[2, 2, 2, 2, 1, 2, 2]] and "of each diploid" in thinned.warnings[-1]
    result = infer(loci, criterion=criterion, max_reticulations=0)
    assert is_true(result, TRUE) and len(result.polyploidy.phasing) == 160


def test_two_copies_in_a_family_may_be_paralogs_of_one_subgenome():
    usual = simulated("((((A:2,X/1:2):1,B:3):1,((C:2,X/2:2):1,D:3):1):3,O:7);", 150)
    doubled = simulated("((((A:2,(X/1:1,X/3:1):0.3):1,B:3):1,(C:3,D:3):1):3,O:7);", 50, 2).replace("X/3", "X/1")
    loci = read(usual + doubled, species_pattern="^([A-Z])", polyploids="X:4", paralogs=True)
    phasing = infer(loci, max_reticulations=0).polyploidy.phasing
    assert sum(each.label == each.subgenome for each in phasing[300:]) >= 95
    sure = [each for each in phasing if each.probability >= 0.95]
    assert len(sure) > 200 and sum(each.label == each.subgenome for each in sure) >= 0.97 * len(sure)


def test_two_origins_and_an_unsampled_parent_are_told_from_unrooted_trees_with_lost_copies():
    truth = "(((((A:1,X/1:1):1,B:2):1,X/2:3):1,(((C:1,Y/1:1):1,(D:1,Y/2:1):1):1,E:3):1):2,O:6);"
    trees = simulated(truth, 300).split()
    kept = [
        netsearch.read_gene_trees(tree, rooted=True, taxa=set(re.findall(r"[\w/]+", tree)) - {lost}).to_newick()
        for tree, lost in zip(trees, ["X/1", "X/2", "Y/1", "Y/2", ""] * 60)
    ]
    result = infer(read(unlabelled("".join(kept)), outgroup=None, unrooted=True), max_reticulations=0)
    assert netsearch.compare(result.best.network, as_folded(truth)).same_semidirected
    assert [[each.is_sampled for each in origin.parents].count(False) for origin in result.polyploidy.origins] == [1, 0]


def test_an_autopolyploid_is_told_only_with_several_individuals():
    tree = "((((A:2,X:2):1,B:3):1,C:4):2,O:6);"
    one = re.sub(r"_\d", "", simulated(tree, individuals={"X": 2}))
    assert infer(read(one), max_reticulations=0).polyploidy.origins[0].kind == "undetermined"
    three = re.sub(r"_\d", "", simulated("((((A:2,X:0.3):1,B:3):1,C:4):2,O:6);", individuals={"X": 6}))
    loci = read(three, polyploids="X:4", repeats_as_individuals=True)
    assert infer(loci, max_reticulations=0).polyploidy.origins[0].kind == "autopolyploid"


def test_gene_flow_among_the_diploids_is_found_beside_a_polyploidy():
    truth = "((((A:2,X/1:2):1,((B:1)#H1:1::0.7,E:2):1):1,((C:2,X/2:2):1,(D:1,#H1:0::0.3):2):1):3,O:7);"
    result = infer(read(unlabelled(simulated(truth, 300))))
    assert [(each.name, each.donor, each.recipient) for each in result.reticulations] == [("H1", ("D",), ("B",))]
    assert re.search(r"\(B\)#H1.*", str(result.best.network)) and len(result.best.network.polyploidies) == 1


def test_a_result_has_its_files_and_both_figures_and_can_be_scored_and_reconciled(labelled, tmp_path):
    (tmp_path / "genes").write_text(unlabelled(labelled))
    (tmp_path / "ploidy").write_text("species\tploidy\nX\t4\nY\ttetraploid\n")
    given = ["genes", "--outgroup", "O", "--polyploids", "ploidy", "-j", 1]
    result = run_json("infer", *given, "-r", 0, "--seed", 1, "-o", "out", cwd=tmp_path)
    assert result["multree"].count("X") == 2 and result == run_json("infer", *given, "-r", 0, "-o", "out", cwd=tmp_path)
    assert json.loads((tmp_path / "out/result.json").read_text())["polyploidies"][0]["kind"] == "allopolyploid"
    assert "is an allopolyploid" in (tmp_path / "out/report.html").read_text()
    assert len((tmp_path / "out/phasing.tsv").read_text().splitlines()) == 801
    for is_multree, shown in ((False, "polyploidy: a whole genome"), (True, "X/2")):
        netsearch.plot(tmp_path / "out", tmp_path / "figure.svg", multree=is_multree)
        assert shown in (tmp_path / "figure.svg").read_text()
    scored = run_json("score", *given, "-n", "out/multree.nwk", cwd=tmp_path)["networks"][0]
    assert scored["score"] == pytest.approx(result["best"]["score"])
    rows = run("reconcile", *given, "-n", "out", cwd=tmp_path).stdout.splitlines()
    assert len(rows) == 801 and {"subgenome", "probability", "log_probability"} <= set(rows[0].split("\t"))


def test_a_run_that_is_stopped_among_the_subgenomes_repeats_no_finished_turn(labelled, tmp_path, monkeypatch):
    loci, searched, turns = read(unlabelled(labelled)), multree._searched, []

    @functools.wraps(multree._searched)
    def counted(*arguments):
        turns.append(None)
        if len(turns) == 2:
            raise KeyboardInterrupt
        return searched(*arguments)

    def inferred(**options):
        before = len(turns)
        return infer(loci, max_reticulations=0, **options).to_dict(), len(turns) - before

    monkeypatch.setattr(multree, "_searched", counted)
    with pytest.raises(netsearch.Interrupted):
        inferred(out=tmp_path)
    with pytest.raises(InputError, match="holds another run: --effort was normal"):
        inferred(out=tmp_path, effort="quick")
    with pytest.raises(InputError, match="holds another run"):
        netsearch.infer(labelled, out=tmp_path)
    unbroken, all_turns = inferred(out=tmp_path / "unbroken")
    assert inferred(out=tmp_path) == (unbroken, all_turns - 1) and inferred(out=tmp_path) == (unbroken, 0)


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (
            lambda text: read(text + "(((X,X),(X,A)),O);"),
            r"line 201.*locus 201 has 3 copies of X, and 1 tetraploid can have 2.*--paralogs",
        ),
        (lambda text: read(text, polyploids="X"), "2 copies of Y, and 1 diploid can have 1"),
        (lambda text: read(text, polyploids="X,Z"), "--polyploids names Z"),
        (lambda text: read(text, polyploids="X:9,Y"), "9 is not from 2 to 8"),
        (lambda text: infer(read(text), criterion="mpl"), "Use --criterion ml or mp"),
        (lambda text: netsearch.score(read(text), "((((A,X),Y),B),((C,D),O));"), "gives X 1 subgenome"),
        (lambda text: netsearch.simulate(NETWORK, 1), "has the polyploidy P1"),
    ],
)
def test_what_cannot_be_is_refused_with_its_cure(labelled, act, message):
    with pytest.raises(InputError, match=message):
        act(unlabelled(labelled))


@pytest.mark.parametrize(
    ("trees", "option"),
    [
        (["((A,X),(B,(C,X)));"] * 9, "--polyploids X"),
        (["(((A,A),(B,B)),(C,C));"] * 9, "--repeats-as-individuals"),
        (["((A,A),(B,C));", "((A,B),(C,(B,B)));", "(A,(B,(C,C)));", *["(A,(B,C));"] * 6], "--paralogs"),
    ],
)
def test_the_refusal_of_repeated_names_says_which_option_fits(trees, option):
    with pytest.raises(InputError, match=f"so add {option}\\."):
        netsearch.read_gene_trees("\n".join(trees))


@pytest.mark.parametrize(
    "text",
    [
        "X 4\nY: 4",
        '"species","ploidy"\n"X",4\n"Y",4\n',
        "sep=;\nspecies;ploidy\nX;4.0\n;\nY;4x\n",
        "X\t4\r\nY\ttetraploid",
    ],
)
def test_a_file_of_ploidies_is_read_as_r_and_spreadsheets_write_it(text, labelled, tmp_path):
    (tmp_path / "ploidy.csv").write_text(text)
    assert read(unlabelled(labelled), polyploids=tmp_path / "ploidy.csv").ploidy.subgenomes == {"X": 2, "Y": 2}


def pieces(family, **options):
    loci = netsearch.read_gene_trees(family, paralogs=True, rooted=True, **options)
    return sorted(re.sub(r"__\d", "", loci.to_newick()).split()), loci.blocks.tolist()


def test_a_family_is_rooted_and_cut_at_its_duplications_into_one_block():
    rooted_amiss = "(A,(B,(C,(D,(((A,C),B),(D,D))))));"
    assert pieces(f"{rooted_amiss}\n(((A,B),C),(D,D));") == (
        ["(((A,B),C),D);", "(((A,B),C),D);", "(((A,C),B),D);"],
        [0, 0, 1],
    )


def test_the_subgenomes_of_a_family_stay_together_and_a_duplicate_of_one_goes():
    family = "(((A:1,(X:0.1,X:0.1):1):1,(B:1,X:1):1):1,(C:1,D:1):1);"
    (tree,), _ = pieces(family, polyploids="X:4")
    assert "(A,X)" in tree and "(B,X)" in tree
    assert [each.count("X") for each in pieces(family)[0]] == [1]


def test_run_takes_phylonets_command_for_allopolyploids(labelled):
    trees = "".join(f"Tree g{at} = {tree.replace('/', '')}\n" for at, tree in enumerate(labelled.split()[:60]))
    members = "A:A;B:B;C:C;D:D;O:O;X:X1,X2;Y:Y1,Y2"
    command = f"InferNetwork_MP_Allopp (all) 1 -a <{members}> -h {{X,Y}};"
    script = f"#NEXUS\nBEGIN TREES;\n{trees}END;\nBEGIN PHYLONET;\n{command}\nEND;\n"
    printed = netsearch.run_script(script)
    network = re.search(r"Inferred Network #1:\n(\S+)\nTotal number of extra lineages: \d+\.0", printed)[1]
    assert "#H1" in network and netsearch.compare(network, as_folded(TRUE)).same_rooted


def test_a_bound_on_the_polyploidies_joins_origins_that_the_data_would_part():
    loci = read(unlabelled(simulated("((((A:1,X/1:1):1,Y/1:2):1,((B:1,X/2:1):1,Y/2:2):1):2,O:5);")))
    free, bound = (infer(loci, max_reticulations=0, max_polyploidies=most).polyploidy for most in (None, 1))
    assert (len(free.origins), len(bound.origins)) == (2, 1) and free.p_fewer_origins < 1e-3
