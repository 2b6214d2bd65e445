import hashlib
import json
import os
import re
import shutil

import pytest

import netsearch
from netsearch.moves.edits import apply
from netsearch.moves.neighbours import local_moves
from netsearch.report.rivals import described
from netsearch.results.support import Plausible
from tests.support import ESTIMATED, ONE_HYBRID, run

pytestmark = pytest.mark.slow

HOSTILE = "<img src=x onerror=document.title=1>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    trees = re.sub(r"\bhybrid\b", f"'{HOSTILE}'", ESTIMATED.read_text()).splitlines()
    rows = [f"<b>{row}</b>\t<i>{row // 100}\t{row % 100 * 500}\t{tree}\n" for row, tree in enumerate(trees)]
    (folder / "genes.tsv").write_text("locus\tchromosome\tstart\ttree\n" + "".join(rows))
    run("infer", "genes.tsv", "--outgroup", "outgroup", "-o", "out", "-r", 1, "--seed", 4, "--bootstrap", 3, cwd=folder)
    return folder / "out"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not program and not os.environ.get("NETSEARCH_REQUIRE_PROGRAMS"):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def opened(browser, folder, width=1000):
    """The page forbids scripts, and that rule is lifted here, so that a name that ran would show."""
    page, requests = browser.new_page(viewport={"width": width, "height": 800}, bypass_csp=True), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address := (folder / "report.html").as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert [each for each in requests if not each.startswith("data:")] == [address]
    assert page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0
    return page


def test_the_result_says_how_it_was_made(folder):
    result = json.loads((folder / "result.json").read_text())
    assert (result["format"], result["seed"], result["versions"]["netsearch"]) == (2, 4, netsearch.__version__)
    assert result["command"].startswith("netsearch infer genes.tsv")
    assert result["inputs"] == {"genes.tsv": hashlib.sha256((folder.parent / "genes.tsv").read_bytes()).hexdigest()}
    assert str(netsearch.read_network(folder)) == result["best"]["network"] == (folder / "best.nwk").read_text().strip()
    assert len(netsearch.read_networks(folder / "bootstrap.nwk")) == 3
    assert len((folder / "loci.tsv").read_text().splitlines()) == 301


def test_the_page_has_its_answer_and_its_charts_with_names_as_text(browser, folder):
    opened(browser, folder, width=380)
    page = opened(browser, folder)
    assert page.title() == "netsearch report" and page.locator("img, link, iframe, script, b b, i").count() == 0
    assert HOSTILE in page.locator("#best text").all_text_contents()
    assert "<i>2" in page.locator("#genome text").all_text_contents()
    assert re.search(r"<b>\d+</b>", page.inner_text("body"))
    found, flow, doubt = re.split(r"(?<=\.) ", page.inner_text("#answer"))
    assert (
        "300 loci" in found
        and "1 reticulation" in found
        and f"{HOSTILE} received" in flow
        and flow.startswith("Firm")
        and "every branch of the tree is firm" in doubt
    )
    for chart in ("#best", ".profile", "#scores", "#noise", "#frequencies", "#genome"):
        assert page.locator(f"{chart} svg").bounding_box()["width"] > 250


def test_what_is_not_settled_is_said_and_drawn(browser, tmp_path):
    netsearch.infer(netsearch.simulate(ONE_HYBRID, 1000, seed=1), max_reticulations=1, seed=1, jobs=1, out=tmp_path)
    page = opened(browser, tmp_path)
    assert "the place of H1 is not settled" in page.inner_text("#answer")
    assert any("not settled" in each for each in page.locator("#best text").all_text_contents())
    assert {"rival 1", "rival 2"} <= set(page.locator("#rivals text").all_text_contents())
    for options in ([], ["--rivals"], ["--no-rivals"]):
        run("plot", tmp_path, "-o", tmp_path / "again.svg", *options)
        assert ("not settled" in (tmp_path / "again.svg").read_text()) == (options != ["--no-rivals"])


def test_the_methods_name_every_choice(tmp_path):
    kept = "outgroup,hybrid,river,alpine,coastal,forest"
    loci = netsearch.read_gene_trees(ESTIMATED, outgroup="outgroup", taxa=kept, min_support=20)
    steering = {"hybrids": "hybrid", "max_level": 1, "forbid": "river:hybrid", "max_reticulations": 1}
    netsearch.infer(loci, criterion="mpl", block=3, seed=1, jobs=1, out=tmp_path, **steering)
    methods = (tmp_path / "report.html").read_text().partition("<h2>Methods</h2>")[2]
    choices = ["The outgroup was outgroup", "left out 2 species: dune, meadow", "support under 20", "in 100 blocks"]
    choices += ["Only hybrid could", "level of the network was limited to 1", "--forbid river:hybrid"]
    assert [each for each in [*choices, "reticulations was limited to 1"] if each not in methods] == []


def test_a_rival_with_another_root_is_told_as_one_change():
    best, rival = map(netsearch.read_network, ["((A,B),(C,(D,(E,F))));", "(F,(E,(D,(C,(A,B)))));"])
    (told,) = described(best, [Plausible(rival, 1, 1, 0.5, 1, False)])
    assert told.differences == ("the root parts F from the rest",)


def test_no_two_rivals_are_described_in_the_same_words():
    best = netsearch.random_network(6, 3, seed=3)
    moved = filter(None, (apply(best, move) for move in local_moves(best, 3, 3)))
    others = {each.key: each for each in moved if each.reticulations == 3 and each.key != best.key}
    words = [
        each.differences for each in described(best, (Plausible(each, 1, 1, 0.5, 1, False) for each in others.values()))
    ]
    assert len(set(words)) == len(others) > 20 and all(words)
