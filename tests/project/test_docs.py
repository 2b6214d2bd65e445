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

NUMBER = r"\d+(?:\.\d+)?"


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


def is_printed(shown, printed):
    """The last digit of a fit may differ between processors, and so may the padding of a table."""
    words, numbers = (each(NUMBER, shown.strip()) for each in (re.split, re.findall))
    pattern = f"({NUMBER})".join(r"\s+".join(map(re.escape, re.split(r"\s+", each))) for each in words)
    steps = [1.01 * 10.0 ** -len(each.partition(".")[2]) for each in numbers]
    return any(
        all(
            float(own) == pytest.approx(float(wanted), rel=1e-4, abs=step)
            for own, wanted, step in zip(found.groups(), numbers, steps)
        )
        for found in re.finditer(pattern, printed)
    )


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
    for shown in blocks(page, "text"):
        assert is_printed(shown, printed), shown


def test_a_shown_number_must_be_near_the_printed_one():
    assert is_printed("z = 8.8 (39%)", "so z = 8.9  (39%).") and not is_printed("share 0.39", "share 0.61")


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
