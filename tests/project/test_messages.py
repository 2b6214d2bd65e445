"""Every note and warning is declared in one place. Each cure names an option, and that option turns it off."""

import re
import shlex
import shutil

import pytest
import typer

from netsearch.basics import messages
from netsearch.basics.messages import Kind, Message
from netsearch.cli.main import app
from tests.assess.test_verdicts import TREE, genealogies, mixed
from tests.parts.test_parts import with_an_odd_chromosome, with_an_odd_sample
from tests.support import EXAMPLE, ROOT, run

DECLARED = {name: each for name, each in vars(messages).items() if isinstance(each, Message)}
SOURCES = {file: file.read_text() for file in (ROOT / "netsearch").rglob("*.py") if file.name != "messages.py"}
FLAGS = {flag for each in typer.main.get_command(app).commands.values() for own in each.params for flag in own.opts}
INFER, SCORE = "-r 0 -j 1 --criterion mp", "--outgroup OUT -n net.nwk --criterion mp"
PAIR = "-n '((A,B),C);' -n '((A,C),B);' --criterion mp"

# For each cure: a folder of tests/data or the gene trees, a command that calls for it, and any value of its option.
CURES = {
    "CODE_PAGE": ("((Müller,B),C);".encode("cp1252"), f"infer genes {INFER}", "cp1252"),
    "SUMMARY_TREES": ("cases/iqtree-concat", f"score iqtree {SCORE}", ""),
    "JOINED_FILE": ("cases/folder-double-count", "score loci -n net.nwk", ""),
    "REPEATED_LOCI": ("cases/mrbayes-two-trees", f"score mrbayes.tar.gz {SCORE}", ""),
    "SAMPLES_POOLED": ("cases/mbsum", f"score mbsum.tar.gz {SCORE}", ""),
    "GENOME_BLOCKS": ("cases/window-column", f"infer plain.tsv {INFER}", ""),
    "ORDER_BLOCKS": ("cases/linked-windows", f"infer windows.nwk --outgroup OUT {INFER}", ""),
    "SERIES_REPEATS": (EXAMPLE.read_bytes() * 2, f"infer genes {INFER}", ""),
    "MIXED_LOCI": (None, "infer genes --outgroup O -r 1 -j 1 --seed 1 --criterion mpl", ""),
    "ODD_CHROMOSOME": (with_an_odd_chromosome().encode(), f"infer genes --outgroup O {INFER}", ""),
    "ODD_SAMPLE": (with_an_odd_sample().encode(), f"infer genes --outgroup O --species-pattern '^(.)' {INFER}", ""),
    "SPELLINGS_JOINED": (b"((A,B),C);((a,C),B);", f"infer genes {INFER}", ""),
    "ROOTS_WANDER": ("cases/wandering-root", f"infer genes.nwk {INFER}", ""),
    "SOME_UNROOTED": (b"(((A,B),C),D);(((A,B),C),D);(A,B,(C,D));", f"infer genes {INFER}", ""),
    "SCRIPT_UNROOTED": ("cases/script-unrooted", "run job.nex", ""),
    "OUTGROUP_LACKING": (b"((A,B),C);(A,B);", f"score genes --outgroup C {PAIR}", ""),
    "SISTER_COPIES": (
        "cases/auto-ploidy",
        f"infer genes.nwk --outgroup OUT --paralogs --polyploids auto {INFER}",
        "Box",
    ),
    "STORED_AS_TRUE": ("format1", "infer genes.nwk -r 1 -j 1 -o .", ""),
    "TREE_ERROR_OF_RESULT": (b"((A,B),C);((A,C),B);", "score genes -n out", ""),
}


def test_nothing_else_speaks_to_the_user():
    assert [
        file.name for file, text in SOURCES.items() if re.search(r"log\.(info|warn|log)|warnings\.warn\(", text)
    ] == []


@pytest.mark.parametrize("name", DECLARED)
def test_a_message_is_used_and_says_what_its_kind_asks(name):
    message = DECLARED[name]
    assert any(re.search(rf"messages\.{name}\b", text) for text in SOURCES.values())
    assert set(re.findall(r"--[a-z-]+", message.text + (message.undone_by or ""))) <= FLAGS
    assert (message.kind is Kind.CURE) == ("{off}" in message.text) == (name in CURES)
    if message.kind is not Kind.CURE:  # it has no cure to give that it could have applied
        assert not re.search(r"\b(add|give|use) --", message.text, re.IGNORECASE)


@pytest.mark.parametrize("name", CURES)
def test_a_cure_is_applied_by_default_and_its_option_turns_it_off(name, tmp_path):
    (given, line, value), message = CURES[name], DECLARED[name]
    if isinstance(given, str):
        shutil.copytree(ROOT / "tests/data" / given, tmp_path, dirs_exist_ok=True)
    else:
        (tmp_path / "genes").write_bytes(given or "\n".join(mixed(genealogies(TREE, 200), 0.2)).encode())
    if "-n out" in line:
        run("infer", "genes", "--tree-error", "fit", "-r", 0, "-j", 1, "-o", "out", cwd=tmp_path)
    words = max(re.split(r"\{.*?\}", message.text), key=len)
    assert words in run(*shlex.split(line), cwd=tmp_path).stderr
    undone = f"{line.replace('--polyploids auto', '')} {message.undone_by} {value}"
    assert words not in run(*shlex.split(undone), cwd=tmp_path).stderr
