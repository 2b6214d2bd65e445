"""No command replaces or removes an input, or a file that netsearch did not write."""

import shlex
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsearch
from netsearch.formats.own_files import LIST
from netsearch.formats.writing import Writer
from netsearch.report.folder import RESULT_FILES
from netsearch.report.question_files import answer_key
from tests.support import ONE_HYBRID, run, zipped

TREES = netsearch.simulate(ONE_HYBRID, 12, seed=1).to_newick()
WINDOWS = "chrom\tstart\ttree\n" + "".join(f"c\t{at}\t{tree}\n" for at, tree in enumerate(TREES.split(), 1))
SCRIPT = "#NEXUS\nbegin trees; tree a = ((A,B),C); end; begin phylonet; InferNetwork_MP (all) 0 out.txt; end;"
ANSWERS = [f"{key}.{kind}" for key in ("scan", "tracts", "ages", "test-B-C") for kind in ("json", "html")]
NAMES = [*RESULT_FILES, *ANSWERS, "checkpoint.json", "best_so_far.nwk", "scan.tsv", "scan.svg", "out.txt", "f.svg"]
NAMES += [".lock", ".writable", LIST]
COMMANDS = [
    "infer {genes} -r 0 --seed 1 -j 1 -o .",
    "infer {genes} -r 0 --seed 1 -j 1 -o . --redo --bootstrap 1 --start {network} --criterion mp",
    "scan {genes} -j 1 -o .",
    "test {genes} --hybrid B --parents C --seed 1 -j 1 -o .",
    "tracts {genes} -n {network} -j 1 -o .",
    "date {genes} -n {network} -j 1 -o .",
    "compare {network} {network} -o .",
    "plot {network} -o f.svg",
    "simulate {network} --loci 2 --map-out out.txt",
    "run {script}",
]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda line: line.split()[0])
@settings(max_examples=4)
@given(names=st.permutations(NAMES), others=st.sampled_from([0, 2, 8, len(NAMES)]), is_used=st.booleans())
def test_no_command_changes_its_inputs_or_the_users_files(command, names, others, is_used, tmp_path_factory):
    folder, files = tmp_path_factory.mktemp("study"), dict(zip(("genes", "network", "script"), names))
    texts = [WINDOWS, "((A:1,B:1):1,C:1);", SCRIPT, *["((my,own),tree);\n"] * others]
    if is_used:
        for name in names[3:]:
            Writer(folder, "infer").write(name, "{}") if name not in (LIST, "checkpoint.json") else None
    for name, text in zip(names, texts):
        (folder / name).write_text(text)
    run(*shlex.split(command.format(**files)), cwd=folder, status=None)
    assert [(folder / name).read_text() for name in names[: len(texts)]] == texts[: len(names)]


def infer(genes, folder, **options):
    return netsearch.infer(genes, max_reticulations=0, seed=1, jobs=1, out=folder, **options)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    for number, tree in enumerate(TREES.split()):
        (folder / f"gene{number}.nwk").write_text(tree)
    infer(folder, folder, bootstrap=1)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


@pytest.mark.parametrize("has_list", [True, False])
def test_results_are_not_read_as_gene_trees(has_list, folder, write):
    if not has_list:
        (folder / LIST).unlink()
    archive = write(zipped({file.name: file.read_bytes() for file in folder.iterdir()}), "run.zip")
    assert [len(netsearch.read_gene_trees(each)) for each in (folder, sorted(folder.glob("*.nwk")), archive)] == [
        12
    ] * 3


def test_only_its_own_stale_files_go(folder):
    (folder / "tracts.bed").write_text("mine")
    assert (folder / "bootstrap.nwk").exists() and infer(folder, folder, redo=True).finished
    assert (folder / "tracts.bed").read_text() == "mine" and not (folder / "bootstrap.nwk").exists()


@pytest.mark.parametrize(
    ("options", "message"), [({}, "best.nwk was not written by netsearch"), ({"start": "best.nwk"}, "is an input")]
)
def test_a_file_in_the_way_is_named_before_any_work(options, message, folder, monkeypatch):
    monkeypatch.chdir(folder)
    (folder / "best.nwk").write_text("((B,C),A);")
    before = (folder / "checkpoint.json").read_bytes()
    with pytest.raises(netsearch.InputError, match=message):
        infer(sorted(folder.glob("gene*.nwk")), folder, redo=True, **options)
    assert (folder / "checkpoint.json").read_bytes() == before


def test_a_figure_can_be_drawn_again_unless_it_was_edited(tmp_path):
    for colour in ("red", "blue"):
        netsearch.plot(ONE_HYBRID, tmp_path / "f.svg", colours=colour)
    (tmp_path / "f.svg").write_text((tmp_path / "f.svg").read_text().replace("#0000ff", "#0000fe"))
    with pytest.raises(netsearch.InputError, match="changed since"):
        netsearch.plot(ONE_HYBRID, tmp_path / "f.svg")


def test_somebody_elses_report_is_left_alone(write):
    report = write(b"<p>caf\xe9</p>", "report.html")
    netsearch.compare(ONE_HYBRID, ONE_HYBRID, out=report.parent)
    assert report.read_bytes() == b"<p>caf\xe9</p>" and list(report.parent.glob("compare-*.html"))


def test_two_answers_never_share_a_file():
    hypotheses = [["A" * 50 + "x", "B"], ["A" * 50 + "y", "B"], ["A-B", "C"], ["A_B", "C"], ["A", "B_C"]]
    assert len({answer_key("test", names, names) for names in hypotheses}) == len(hypotheses)
