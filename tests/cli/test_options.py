"""An option is declared once, and one that has no effect is named."""

import inspect
import re

import pytest
import typer
from typer.testing import CliRunner

import netsearch
from netsearch.api.requests import InferRequest
from netsearch.cli.main import app
from netsearch.criteria.table import CRITERIA, criterion_class
from tests.support import ONE_HYBRID, run


@pytest.mark.parametrize("name", ["", *typer.main.get_command(app).commands])
def test_help_opens_with_an_example_and_shows_no_types(name):
    text = CliRunner().invoke(app, [*name.split(), "--help"], env={"COLUMNS": "120"}).output
    assert 0 < text.index(f"Example: netsearch {name}") < text.index("--help") and not re.search(r"<\w+", text)


@pytest.mark.parametrize("name", [name for name in netsearch.__all__ if name.islower()])
def test_every_argument_is_documented(name):
    function = getattr(netsearch, name)
    documented = re.findall(r"^    (\w+): \S", inspect.getdoc(function).partition("Args:")[2], re.MULTILINE)
    assert documented == list(inspect.signature(function).parameters)


def test_results_have_their_public_types_and_the_keys_of_their_json():
    loci = netsearch.simulate(ONE_HYBRID, 50, seed=1)
    results = {
        netsearch.Score: netsearch.score(loci, [ONE_HYBRID] * 2)[0],
        netsearch.Fit: netsearch.check(loci, ONE_HYBRID, simulations=1, seed=1),
        netsearch.Comparison: netsearch.compare(ONE_HYBRID, ONE_HYBRID),
        netsearch.Reconciliation: netsearch.reconcile_loci(loci, ONE_HYBRID),
        netsearch.Inference: netsearch.infer(loci, max_reticulations=0, jobs=1),
    }
    for kind, result in results.items():
        keys = result.to_dict().keys() - {"format", "clades", "partition", "topologies"}
        assert type(result) is kind and [key for key in keys if not hasattr(result, key)] == []


def test_a_run_is_identified_by_what_changes_its_search():
    identity = InferRequest("", criterion="Parsimony", start=[], hybrids="B,A", jobs=3, top=4).identity()
    assert (identity["--criterion"], identity["--hybrids"], identity["--start"]) == ("mp", ["A", "B"], None)
    assert not {"--jobs", "--top", "--max-reticulations", "--bootstrap"} & identity.keys()


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("infer GENES -r 1 --max-polyploidies 1 --folds 3", "--max-polyploidies --folds"),
        ("infer GENES -r 1 --criterion mp --max-length 2 --folds 3 --redo", "--max-length --redo"),
        (
            "infer GENES -r 0 --hybrids B --max-level 1 --forbid A:B --choose bic",
            "--hybrids --max-level --forbid --choose",
        ),
        ("infer GENES -r 1 --choose cv --folds 3 --max-length 2", ""),
        ("score GENES -n NET --max-length 2 --block 2 --rooted --outgroup C", "--max-length --block --rooted"),
        ("score GENES -n ((A,B),C); --optimize --coalescent-units --evidence", "--coalescent-units --evidence"),
        ("scan GENES --criterion mp", "--criterion"),
        ("simulate --species 4 --loci 5 --individuals 2", "--loci --individuals"),
        ("simulate NET --loci 5 -r 1", "--reticulations"),
    ],
)
def test_an_option_with_no_effect_is_named(line, named, write):
    given = {"GENES": write(netsearch.simulate(ONE_HYBRID, 30, seed=1).to_newick()), "NET": "((A:1,B:1):1,C:1);"}
    said = run(*(given.get(word, word) for word in line.split())).stderr
    assert set(re.findall(r"(--[\w-]+) has no effect", said)) == set(named.split())


def test_each_row_of_the_table_names_its_criterion():
    assert [criterion_class(name).name for name in CRITERIA] == list(CRITERIA)
