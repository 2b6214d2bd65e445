"""The programs that build a gene tree. They see only numbered sequences, and never a user's text."""

import math
import os
import re
import shutil
import subprocess
import tempfile
import zlib
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from typing import NamedTuple

import numpy as np

from netsearch.basics.phrases import quoted
from netsearch.errors import InputError, LimitError
from netsearch.sequences.alignment import BASES, Alignment, varies

_CONSTANT_SITES, _FEWEST_CONSTANT = 4, 200  # for each site that varies, and in all
_QUIET = "-quiet -nopr"
_CURE = "Install FastTree or IQ-TREE, which conda-forge has, and add --tree-program fasttree or --tree-program iqtree."


class Model(NamedTuple):
    """One that `corrects` its lengths allows for several changes at a site."""

    options: str
    name: str
    corrects: bool = True


class Program(NamedTuple):
    """Its `models` are for DNA, for amino acids and for SNPs alone."""

    title: str
    citation: str
    commands: tuple[str, ...]
    for_version: str
    options: str
    models: tuple[Model, Model, Model]
    writes_file: bool = False
    merges_sites: bool = False

    def model(self, alignment: Alignment) -> Model:
        return self.models[2 if alignment.span else alignment.alphabet != BASES]


_THINNED = f", from all variable sites and up to {_CONSTANT_SITES} times as many constant ones, with lengths per site"
# A window's SNPs may conflict. A likelihood then sides with the longer branches, which passes for gene flow.
_FASTTREE_MODELS = (
    Model("-nt -gtr", f"the model GTR+CAT{_THINNED}"),
    Model("-lg", f"the model LG+CAT{_THINNED}"),
    Model("-nt -noml -rawdist", "minimum evolution on uncorrected distances, with negative lengths set to 0", False),
)
PROGRAMS = {
    "veryfasttree": Program(
        "VeryFastTree", "Piñeiro et al. 2020", (), "-help", f"{_QUIET} -double-precision -threads 1", _FASTTREE_MODELS
    ),
    "fasttree": Program(
        "FastTree", "Price et al. 2010", ("FastTree", "fasttree", "FastTreeDbl"), "-help", _QUIET, _FASTTREE_MODELS
    ),
    "iqtree": Program(
        "IQ-TREE",
        "Minh et al. 2020",
        ("iqtree3", "iqtree2", "iqtree"),
        "--version",
        "-alrt 1000 -keep-ident -nt 1 -seed {seed} -quiet -s",
        (
            Model("-st DNA -m GTR+G -fast", "the model GTR+G"),
            Model("-st AA -m LG+G -fast", "the model LG+G"),
            Model("-st DNA -m JC -t PARS -n 0", "parsimony, with lengths and supports from the model JC"),
        ),
        writes_file=True,
        merges_sites=True,
    ),
}


def _executable(program: Program) -> str:
    if program.commands:
        if found := next(filter(None, map(shutil.which, program.commands)), None):
            return found
        raise InputError(f"--tree-program: {program.title} is not on the PATH. Install it; conda-forge has it.")
    try:
        # The plainest build, since those for other processors give other trees.
        name = "veryfasttree/bin/VeryFastTree-sse2" + ".exe" * (os.name == "nt")
        return str(distribution("veryfasttree").locate_file(name))
    except PackageNotFoundError:
        raise InputError(f"VeryFastTree is not installed, as it has no build for Macs on Arm. {_CURE}") from None


def command_for(program: Program, alignment: Alignment, file: Path) -> list[str]:
    """The seed goes by the letters, since one for all loci would break every tie the same way."""
    options = program.options.format(seed=zlib.crc32(alignment.letters.tobytes()) >> 1)
    return [_executable(program), *program.model(alignment).options.split(), *options.split(), str(file)]


def fasta_of(letters: np.ndarray) -> bytes:
    """With numbers for names, since the programs cut or change some."""
    return b"".join(b">s%d\n%b\n" % (at, row.tobytes()) for at, row in enumerate(letters))


def _run(program: Program, command: list[str]) -> subprocess.CompletedProcess[str]:
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    try:
        return subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", env=environment
        )
    except OSError as error:
        raise InputError(f"{program.title} cannot be started here: {error.strerror}. {_CURE}") from None


def version_of(program: Program) -> str:
    done = _run(program, [_executable(program), program.for_version])
    if not (found := re.search(r"Tree\D{0,30}(\d+(\.\d+)+)", done.stdout + done.stderr, re.IGNORECASE)):
        raise InputError(f"{program.title} does not run here: {done.stderr.strip()[-200:]}. {_CURE}")
    return found[1]


def _needed_columns(program: Program, alignment: Alignment) -> np.ndarray:
    """Constant sites tell nothing of the topology, but FastTree takes as long over each as over any other."""
    letters = alignment.letters
    is_kept = varies(letters)
    constant, wanted = np.flatnonzero(~is_kept), max(_CONSTANT_SITES * int(is_kept.sum()), _FEWEST_CONSTANT)
    if program.merges_sites or len(constant) <= wanted:
        return letters
    is_kept[constant[np.arange(wanted) * len(constant) // wanted]] = True
    return letters[:, is_kept]


def _per_site(length: float, program: Program, alignment: Alignment, columns: int) -> float:
    """Among SNPs alone a model sees hidden changes that are not there, so its correction is undone."""
    is_corrected = alignment.span and program.model(alignment).corrects
    return (-0.75 * math.expm1(-length / 0.75) if is_corrected else max(length, 0)) * columns / alignment.sites


def tree_of(program: Program, alignment: Alignment) -> str:
    """Newick, with lengths in substitutions a site."""
    letters = _needed_columns(program, alignment)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "locus.fasta")
        file.write_bytes(fasta_of(letters))
        done, written = _run(program, command_for(program, alignment, file)), Path(f"{file}.treefile")
        text = (written.read_text() if program.writes_file and written.exists() else done.stdout).strip()
    if done.returncode or not re.fullmatch(r"\(.*\);", text):
        said = " ".join(done.stderr.split())[-300:] or f"it ended with status {done.returncode}"
        raise LimitError(f"{program.title} failed on {alignment.name}: {said}. Try another --tree-program.")
    text = re.sub(
        r":([\d.eE+-]+)", lambda found: f":{_per_site(float(found[1]), program, alignment, letters.shape[1]):.5g}", text
    )
    return re.sub(r"s(\d+)", lambda found: quoted(alignment.names[int(found[1])]), text)
