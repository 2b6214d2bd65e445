import hashlib
import json
import os
import re
import shutil
import subprocess
from urllib.parse import unquote

import pytest

import netsearch
from tests.support import EXAMPLE, run

pytestmark = pytest.mark.slow

HOSTILE = "<img src=x onerror=document.title=1>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    lines = EXAMPLE.read_text().replace("hybrid", f"'{HOSTILE}'").splitlines()
    (folder / "genes.nwk").write_text("".join(f"'<b>{index}</b>' {line}\n" for index, line in enumerate(lines)))
    run("infer", "genes.nwk", "-o", "out", "-r", 1, "--seed", 4, "--bootstrap", 3, cwd=folder)
    return folder / "out"


def test_the_result_says_how_it_was_made(folder):
    result = json.loads((folder / "result.json").read_text())
    assert (result["format"], result["seed"], result["versions"]["netsearch"]) == (1, 4, netsearch.__version__)
    assert result["command"].startswith("netsearch infer genes.nwk")
    assert result["inputs"] == {"genes.nwk": hashlib.sha256((folder.parent / "genes.nwk").read_bytes()).hexdigest()}
    assert str(netsearch.read_network(folder)) == result["best"]["network"] == (folder / "best.nwk").read_text().strip()
    assert len(netsearch.read_networks(folder / "bootstrap.nwk")) == 3
    assert len((folder / "loci.tsv").read_text().splitlines()) == 301


def test_the_page_renders_in_a_browser_with_names_as_text(folder, tmp_path):
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not browser and not os.environ.get("NETSEARCH_REQUIRE_BROWSER"):
        pytest.skip("chromium is not installed")
    # The page forbids scripts, so the copy that measures itself goes without that rule: a name that ran would show.
    page = re.sub(r"<meta http-equiv[^>]*>", "", (folder / "report.html").read_text())
    probe = """<script>const width = document.querySelector("#best svg").getBoundingClientRect().width;
    const found = {width, title: document.title, text: document.body.innerText,
      names: [...document.querySelectorAll("#best text")].map(each => each.textContent),
      foreign: document.querySelectorAll("img, link, iframe, [src], b b").length,
      overflow: document.documentElement.scrollWidth - innerWidth};
    document.body.textContent = encodeURIComponent(JSON.stringify(found));</script>"""
    (tmp_path / "page.html").write_text(page.replace("</body>", probe + "</body>"))
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --dump-dom"
    flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "page.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    found = json.loads(unquote(re.search(r"%7B\S*%7D", dom)[0]))
    assert found["width"] > 200 and found["overflow"] <= 0 and found["foreign"] == 0
    assert found["title"] == "netsearch report" and HOSTILE in found["names"]
    assert f"H1: {HOSTILE} received" in found["text"] and re.search(r"<b>\d+</b>", found["text"])
    for heading in ("What was read", "How many reticulations", "Support", "Fit", "introgressed", "Caveats", "Methods"):
        assert heading in found["text"]
