"""An option is declared once, and programs written against the first release keep working."""

import inspect
import re

import pytest
import typer
from typer.testing import CliRunner

import netsearch
from netsearch.api.requests import InferRequest
from netsearch.cli.main import app
from netsearch.criteria.table import CRITERIA, criterion_class
from tests.support import ONE_HYBRID

RELEASED = {
    "infer": "genes, *, criterion='ml', max_reticulations=None, seed=None, jobs=None, out=None, choose=None, folds=5, "
    "bootstrap=0, effort='normal', start=None, fix_tree=False, hybrids=None, max_level=None, max_length=10.0, top=1, "
    "max_memory=None, time_limit=None, redo=False, scheduler=None, progress=False",
    "score": "genes, networks, *, criterion='ml', optimize=False, max_length=10.0, max_memory=None",
    "reconcile_loci": "genes, network, *, criterion='ml', optimize=False, max_memory=None",
    "check": "genes, network, *, simulations=199, seed=None, max_memory=None",
    "read_gene_trees": "files, *, species_map=None, outgroup=None, rooted=False, unrooted=False, min_support=None, "
    "min_length=None, taxa=None, locus_per_file=False, burnin=0.0, encoding=None",
}
READING = "--map --outgroup --rooted --unrooted --min-support --min-length --taxa --locus-per-file --burnin --encoding"
RELEASED_FLAGS = {
    "infer": "--criterion -r --max-reticulations -o --out --bootstrap --choose --folds --seed -j --jobs --max-length "
    "--effort --start --fix-tree --hybrids --max-level --top --time-limit --redo --scheduler",
    "score": "-n --network --criterion --optimize --max-length",
    "reconcile": "-n --network --criterion --optimize",
    "check": "-n --network --simulations --seed",
}


@pytest.mark.parametrize("name", RELEASED)
def test_released_signatures_stand(name):
    function, released = getattr(netsearch, name), inspect.signature(eval(f"lambda {RELEASED[name]}: 0")).parameters
    now = inspect.signature(function).parameters
    assert [now[each].replace(annotation=inspect.Parameter.empty) for each in released] == list(released.values())
    assert all(f"{each}:" in function.__doc__ for each in now if now[each].kind == inspect.Parameter.KEYWORD_ONLY)


@pytest.mark.parametrize("name", RELEASED_FLAGS)
def test_released_flags_stand(name):
    flags = {flag for parameter in typer.main.get_command(app).commands[name].params for flag in parameter.opts}
    assert flags >= {*RELEASED_FLAGS[name].split(), *READING.split(), "--json", "--max-memory"}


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
        keys = result.to_dict().keys() - {"format", "clades", "partition"}
        assert type(result) is kind and [key for key in keys if not hasattr(result, key)] == []


def test_a_run_is_identified_by_what_changes_its_search():
    identity = InferRequest("", criterion="Parsimony", start=[], hybrids="B,A", jobs=3, top=4).identity()
    assert (identity["--criterion"], identity["--hybrids"], identity["--start"]) == ("mp", ["A", "B"], None)
    assert not {"--jobs", "--top", "--max-reticulations", "--bootstrap"} & identity.keys()


def test_each_row_of_the_table_names_its_criterion():
    assert [criterion_class(name).name for name in CRITERIA] == list(CRITERIA)
