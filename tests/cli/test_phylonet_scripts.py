import math
import re

import pytest

import netsearch
from netsearch.api.phylonet import script_output
from tests.support import EXAMPLE, EXAMPLE_NETWORK, ONE_HYBRID, per_locus, run

TREES = "Tree gt1 = ((A,B),C); Tree gt2 = [&W 0.5] ((B,C),A); Tree gt3 = ((A,C),B);"
EXAMPLE_TREES = "".join(f"Tree gt{index} = {line}\n" for index, line in enumerate(EXAMPLE.read_text().split()))


def script(commands, trees=TREES, network=ONE_HYBRID):
    blocks = {"NETWORKS": f"Network net = {network}", "TREES": trees, "PHYLONET": commands}
    return "#NEXUS\n" + "".join(f"BEGIN {name};\n{body}\nEND;\n" for name, body in blocks.items())


def output(*arguments, **options):
    return netsearch.run_script(script(*arguments, **options))


def totals(text):
    return [
        float(value) for value in re.findall(r"^Total (?:log probability|number of extra lineages): (.+)$", text, re.M)
    ]


def networks(text):
    return [netsearch.read_network(line) for line in re.findall(r"^Inferred Network #\d+:\n(.+)$", text, re.M)]


def test_lists_ranges_sets_and_weights():
    ab, bc, ac = per_locus([(("A", "B"), "C"), (("B", "C"), "A"), (("A", "C"), "B")], ONE_HYBRID)
    printed = output(
        "CalGTProb net (all); calgtprob net (gt3,gt1-gt2) -m ac; CalGTProb net ({gt1,gt2},{gt3});"
        "DeepCoalCount_network net (all); CalGTProb net (gt1) -pseudo;"
    )
    mean = math.log((math.exp(ab) + 0.5 * math.exp(bc)) / 1.5)
    assert totals(printed) == pytest.approx([ab + bc / 2 + ac, ab + bc / 2 + ac, mean + ac, 1, ab])
    assert "\nSpecies Network:\n((A:1.0," in printed


def test_the_pseudo_likelihood_of_a_set_is_the_logarithm_of_the_mean_as_in_phylonet():
    ab, bc, ac = per_locus([(("A", "B"), "C"), (("B", "C"), "A"), (("A", "C"), "B")], ONE_HYBRID)
    printed = output("CalGTProb net ({gt1,gt2},{gt3}) -pseudo; InferNetwork_MPL ({gt1,gt2},{gt1,gt3}) 0 -n 1;")
    # The best tree makes gt1 all but certain, and gt1 has two thirds of the first set and half of the second.
    assert totals(printed) == pytest.approx(
        [math.log((math.exp(ab) + 0.5 * math.exp(bc)) / 1.5) + ac, math.log(2 / 3 / 2)], abs=1e-3
    )


def test_maps_support_and_unrooted_trees():
    trees = "Tree weak = (((a1,a2):1:90,b):1:20,c); Tree loose = [&U] ((A,B),C);"
    printed = output(
        "CalGTProb net (weak) -a <A:a1,a2; B:b; C:c> -b 50; CalGTProb net (loose);", trees, "((A:40,B:1):1,C:1);"
    )
    assert totals(printed) == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "criterion", "count"),
    [
        ("InferNetwork_ML (all) 1 -po -di", "ml", 1),
        ("InferNetwork_MP (all) 1 -n 3 -h {hybrid}", "mp", 3),
        ("InferNetwork_MPL (all) 1 -l 6", "mpl", 5),
        ("InferNetwork_MPL (all) 1 -po -n 2", "ml", 2),
        ("InferNetwork_ML_CV (all) 2 -cv 3", "ml", 1),
    ],
)
def test_searches_print_networks_that_read_back_to_their_scores(command, criterion, count):
    printed = output(f"{command} -rs 1 -pl 1;", EXAMPLE_TREES)
    found = networks(printed)
    assert len(found) == count and netsearch.compare(found[0], EXAMPLE_NETWORK).same_rooted
    assert totals(printed) == pytest.approx(
        [each.score for each in netsearch.score(EXAMPLE, found, criterion=criterion)]
    )
    assert ("Visualize in Dendroscope : (" in printed) == ("-di" in command)


def test_a_fixed_start_tree_is_kept():
    printed = output("InferNetwork_MP (gt1) 0 -s net -fs;", network="((A,C),B);")
    assert networks(printed)[0].key == netsearch.read_network("((A,C),B);").key


@pytest.mark.slow
def test_a_result_file_and_the_notes(write, tmp_path):
    done = run("run", write(script("InferNetwork_MP (all) 1 -x 9 -f 3 -di out.txt;"), "s.nex"), cwd=tmp_path)
    assert f"Writing output to {tmp_path / 'out.txt'}" in done.stdout
    assert (tmp_path / "out.txt").read_text().startswith("\nInferred Network #1:\n(")
    assert (
        done.stderr.count("switches that tune") == 1 and "netsearch infer GENES --rooted --criterion mp" in done.stderr
    )


def test_trees_that_look_unrooted_are_used_as_written_with_a_warning(caplog):
    assert totals(output("CalGTProb net (all);", "Tree a = (A,B,C);")) == pytest.approx([0], abs=1e-12)
    assert "look unrooted" in caplog.text


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("InferNetwork_ML (all) 1 -bl;", "-bl is a likelihood.*--lengths"),
        ("MCMC_GT (all);", "cannot run MCMC_GT"),
        ("InferNetwork_ML (all) 1 -zz;", "no switch -zz"),
        ("CalGTProb net (gt1-gt9);", "no tree or network is named gt4"),
        ("InferNetwork_ML (all) 1 -h {Z};", "-h names Z"),
        ("InferNetwork_ML_CV (all) 1;", "at least 5 loci"),
        ("InferNetwork_ML (all) 0 -s net;", "1 reticulation, more than"),
    ],
)
def test_what_cannot_be_done_is_refused_before_anything_runs(command, message):
    with pytest.raises(netsearch.InputError, match=f"line 10.*{message}"):
        next(script_output(script(f"CalGTProb net (all);\n{command}")))


@pytest.mark.slow
def test_errors_exit_with_2(write):
    assert run("run", write(script("SimGTinNetwork net 5;"), "s.nex"), status=2).stdout == ""
