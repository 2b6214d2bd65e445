"""The manual's `sh` and `python` blocks are run. Its `bash` blocks install things or need a cluster."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from string import Template

import pytest

import netsearch
from tests.support import ROOT, run

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def printed_by(line, variables):
    """netsearch runs in this process, and whatever else in a shell."""
    if setting := re.fullmatch(r'(\w+)="(.*)"', line):
        variables[setting[1]] = setting[2]
        return ""
    line = Template(line).safe_substitute(variables)
    if not line.startswith("netsearch ") or "|" in line:
        environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        done = subprocess.run(["sh", "-ec", line], env=environment, capture_output=True, text=True, check=True)
        return done.stderr + done.stdout
    words, _, file = line.partition(" > ")
    done = run(*shlex.split(words, comments=True)[1:])
    if file:
        Path(file.strip()).write_text(done.stdout)
    return done.stderr + done.stdout * (not file)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    lines = (line for block in blocks(page, "sh") for line in block.replace("\\\n", " ").splitlines())
    printed = "".join(map(partial(printed_by, variables={}), lines))
    for block in blocks(page, "python"):
        exec(block, {})
    printed += capsys.readouterr().out
    # The last digits of a fit may differ between processors.
    for shown in blocks(page, "text"):
        assert re.sub(r"\.\d+", "", shown.rstrip()) in re.sub(r"\.\d+", "", printed)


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
