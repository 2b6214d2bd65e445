import os
import re
import subprocess
import sys

import pytest

import netsearch
from tests.support import EXAMPLE, EXAMPLE_NETWORK, ONE_HYBRID, run, run_json, run_process

pytestmark = pytest.mark.slow

COMMANDS = [
    "infer",
    "scan",
    "test",
    "tracts",
    "date",
    "score",
    "reconcile",
    "check",
    "plot",
    "compare",
    "convert",
    "simulate",
    "run",
]


def test_infer_prints_one_network_and_writes_nothing(tmp_path):
    done = run_process("infer", "--criterion", "ml", EXAMPLE, cwd=tmp_path)
    (line,) = done.stdout.splitlines()
    assert netsearch.compare(line, EXAMPLE_NETWORK).same_rooted and not list(tmp_path.iterdir())
    assert re.search(r"^Seed: \d+$", done.stderr, re.M) and "\r" not in done.stderr
    assert re.search(r"^\[\d{4}-.*Searching with 1 reticulation.*best -", done.stderr, re.M)
    assert re.search(r"^Firm \(H1, support 100%\): hybrid received \d\d% of its genome .* alpine\.$", done.stderr, re.M)


def test_the_json_of_infer_keeps_its_contract():
    result = run_json("infer", EXAMPLE, "--criterion", "parsimony", "-r", 1, "--seed", 7)
    assert (result["format"], result["criterion"], result["seed"]) == (2, "mp", 7)
    assert [entry["reticulations"] for entry in result["by_reticulations"]] == [0, 1]
    assert result["best"] == result["by_reticulations"][1] and {"network", "score"} <= result["best"].keys()


def test_score_keeps_the_order_in_json_and_ranks_the_table(write):
    genes, networks = write("((A,B),C);" * 3 + "((A,C),B);"), write("((B,C),A);\n((A,B),C);\n", "networks.nwk")
    worse, better = run_json("score", genes, "-n", networks, "--optimize")["networks"]
    assert worse["score"] == pytest.approx(-4 * 1.0986123) and sum(better["per_locus"]) == pytest.approx(
        better["score"]
    )
    assert better["per_locus"][0] == pytest.approx(-0.287682, abs=1e-5)  # the fit makes it the observed 3 in 4
    assert [row[0] for row in run("score", genes, "-n", networks, "--optimize").stdout.splitlines()[1:]] == ["2", "1"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["infer", "absent.nwk"], "no such file"),
        (["infer", EXAMPLE, "--colour"], "No such option"),
        (["infer", EXAMPLE, "--time-limit", "soon"], "90s"),
        (["score", EXAMPLE_NETWORK, "-n", EXAMPLE], "swapped"),
        (["score", EXAMPLE, "-n", ONE_HYBRID], "which the network lacks"),
        (["plot", ONE_HYBRID, "-o", "figure.jpg"], ".svg, .pdf or .png"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(arguments, message):
    done = run_process(*arguments, status=2)
    assert message in done.stderr and not done.stdout


def test_help_does_not_import_numba():
    program = (
        "import sys; from netsearch.cli.main import app\n"
        f"for command in {COMMANDS}: app([command, '--help'], standalone_mode=False)\n"
        "sys.exit('numba' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout.count("Usage:") == len(COMMANDS)


def test_a_cache_that_cannot_be_written_only_costs_a_compilation(write):
    environment = os.environ | {"NETSEARCH_CACHE": str(write("", "file") / "cache")}
    done = run_process("score", "((A,B),C);", "-n", ONE_HYBRID, "--criterion", "mpl", env=environment)
    assert done.stderr.count("Compiling") == 1 and "NETSEARCH_CACHE" in done.stderr and "-0.8" in done.stdout


def test_each_kernel_is_compiled_for_one_signature():
    program = (
        "import gc, numba, netsearch\n"
        f"loci = netsearch.read_gene_trees({str(EXAMPLE)!r})\n"
        "for name in ('ml', 'mp'): netsearch.reconcile_loci(loci, "
        "netsearch.infer(loci, criterion=name, max_reticulations=1, jobs=1).best.network, criterion=name)\n"
        "kernels = [each for each in gc.get_objects() if type(each) is numba.core.registry.CPUDispatcher]\n"
        "print({len(each.signatures) for each in kernels if each.targetoptions.get('nogil') and each.signatures})"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "{1}\n"
