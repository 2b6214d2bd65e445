"""The manual's `sh` and `python` blocks are run. Its `bash` blocks install things or need a cluster."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import netsearch
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = ""
    for language, interpreter in (("sh", ["sh", "-ec"]), ("python", [sys.executable, "-c"])):
        for block in blocks(page, language):
            done = subprocess.run([*interpreter, block], cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            printed += done.stderr + done.stdout
    # The last digits of a fit may differ between processors.
    for shown in blocks(page, "text"):
        assert re.sub(r"\.\d+", "", shown) in re.sub(r"\.\d+", "", printed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            assert anchor in [
                re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
                for title in re.findall(r"^#+ (.*)", target.read_text(), re.M)
            ]


def test_every_public_name_is_documented():
    manual, reference = (ROOT / "docs/python.md").read_text().split("## Reference")
    assert sorted(re.findall(r"^::: netsearch\.(\w+)", reference, re.M)) == sorted(netsearch.__all__)
    assert all(getattr(netsearch, name) and re.search(rf"`{name}\b", manual) for name in netsearch.__all__)
