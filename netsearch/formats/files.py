"""Which files a list of paths and folders stands for."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from netsearch.errors import InputError
from netsearch.formats.text import PathLike, is_literal
from netsearch.phrases import counted, some

# IQ-TREE and RAxML leave several trees for each locus beside their logs. The first kind that a folder has is read.
_KINDS = (
    r".*\.treefile",
    r".*\.raxml\.support|RAxML_bipartitions\..*",
    r".*\.raxml\.bestTree|RAxML_bestTree\..*",
    r".*\.(nwk|newick|tre|tree|trees|t|trprobs|ufboot|boottrees|contree|nex|nexus)",
    r".*",
)


def expand(paths: Iterable[PathLike], notes: list[str]) -> list[PathLike]:
    files: list[PathLike] = []
    for path in paths:
        files += _folder_files(Path(path), notes) if not is_literal(path) and os.path.isdir(path) else [path]
    if not files:
        raise InputError("No gene trees were given. Name a file or a folder, or - for standard input.")
    return files


def _folder_files(folder: Path, notes: list[str]) -> list[PathLike]:
    try:
        files = sorted((file for file in folder.iterdir() if not file.name.startswith(".")), key=_natural_order)
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}.") from None
    for kind in _KINDS:
        chosen = [
            file for file in files if file.is_file() and re.fullmatch(rf"(?:{kind})(\.gz)?", file.name, re.IGNORECASE)
        ]
        if chosen:
            if others := sorted({file.name for file in files} - {file.name for file in chosen}):
                notes.append(
                    f"{folder}: read {counted(len(chosen), 'file')} such as {chosen[0].name}, and not "
                    f"{some(others, 3)}."
                )
            return list(chosen)
    raise InputError(f"{folder} holds no files. Give the folder that has the tree files directly in it.")


def _natural_order(file: Path) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", file.name)]


def locus_name(file_name: str) -> str:
    """A file's name without what the tree program added."""
    name = re.sub(r"^RAxML_[A-Za-z]+\.", "", Path(file_name).name)
    return (
        re.sub(
            r"(\.(gz|treefile|raxml|support|bestTree|nwk|newick|tre|trees?|t|trprobs|ufboot|boottrees|contree|nex|nexus|txt))+$",
            "",
            name,
        )
        or name
    )
