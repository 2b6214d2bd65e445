"""Which texts a list of files, folders, archives and lists of files stands for."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path, PurePath

from netsearch.basics import messages
from netsearch.basics.messages import Remark
from netsearch.basics.phrases import counted, readable, some
from netsearch.errors import InputError
from netsearch.formats.alignments import ALIGNMENT_ENDING, kind_of_sequences
from netsearch.formats.archives import archive_members
from netsearch.formats.built_trees import MARK, TREES
from netsearch.formats.locus_names import first_part, one_form_of_each, tree_files
from netsearch.formats.order import natural_order
from netsearch.formats.own_files import own_files
from netsearch.formats.text import (
    EmptyFile,
    PathLike,
    Source,
    decoded,
    is_literal,
    name_of,
    read_bytes,
    require_room,
    uncompressed,
)
from netsearch.formats.writing import content_of

_LONGEST_PATH, _LINES_TRIED, _FEW = 4096, 20, 3
_TREE_END = re.compile(rb"\)[^;()=]*;")
_WINDOWS = re.compile(r"\.data\.tsv(\.gz)?$")  # the table beside the trees of sliding windows


def _is_hidden(file: PurePath) -> bool:
    return any(part.startswith(".") or part == "__MACOSX" for part in file.parts)


def _files_below(folder: Path) -> Iterator[PurePath]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}.")

    seen = set()
    for top, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        is_new = os.path.realpath(top) not in seen
        seen.add(os.path.realpath(top))
        folders[:] = sorted(name for name in folders if is_new and not name.startswith("."))
        yield from (Path(top, name).relative_to(folder) for name in names if is_new)


def _netsearchs_own(files: Iterable[PurePath], read: Callable[[PurePath], bytes]) -> set[PurePath]:
    """The results of earlier runs, which are no gene trees."""
    names = defaultdict[PurePath, set[str]](set)
    for file in files:
        names[file.parent].add(file.name)

    def in_folder(folder: PurePath) -> Iterator[PurePath]:
        return (folder / name for name in own_files(names[folder], lambda name: read(folder / name), str(folder)))

    return {file for folder in names for file in in_folder(folder)}


def _alignments(files: list[PurePath], read: Callable[[PurePath], bytes]) -> dict[PurePath, None]:
    """One form of each. An ending is judged by its first file, since NEXUS may hold trees or charsets too."""

    @cache
    def is_alignment(file: PurePath) -> bool:
        return bool(
            kind_of_sequences(uncompressed(read(file), str(file)).decode("utf-8-sig", "replace").replace("\r", "\n"))
        )

    by_ending, found = defaultdict[str, list[PurePath]](list), dict[str, PurePath]()
    for file in files:
        if named := ALIGNMENT_ENDING.search(file.name):
            by_ending[named[0].lower()].append(file)
    for ending, own in sorted(by_ending.items(), key=lambda each: -len(each[1])):
        for file in own if "nex" not in ending or any(map(is_alignment, own[:_FEW])) else ():
            if not re.search(r"\.uniqueseq\.phy$|partition|charset", file.name, re.IGNORECASE):
                found.setdefault(ALIGNMENT_ENDING.sub("", str(file)), file)
    return dict.fromkeys(sorted(found.values(), key=natural_order))


@dataclass
class Inputs:
    """With `are_samples`, a folder's bootstrap or posterior samples are read in the place of its best trees.

    The files that were `found` in a folder or an archive were not named by the user.
    """

    encoding: str | None
    are_samples: bool
    remarks: list[Remark]
    takes_all: bool = False
    found: set[str] = field(default_factory=set)
    empty: list[EmptyFile] = field(default_factory=list)
    empty_names: list[str] = field(default_factory=list)
    _read: set[str] = field(default_factory=set)

    def sources(self, paths: Iterable[PathLike]) -> list[Source]:
        found = [source for path in self._named(list(paths)) for source in self._of_path(path, may_list=True)]
        if not found and self.empty:
            raise InputError(str(self.empty[0]))
        if not found:
            raise InputError("No gene trees were given. Name a file or a folder, or - for standard input.")
        if self.empty:
            self.remarks.append(
                messages.EMPTY_FILES(count=counted(len(self.empty), "empty file"), files=some(self.empty_names))
            )
        return found

    def _named(self, paths: list[PathLike]) -> list[PathLike]:
        """A shell's pattern may catch the results of an earlier run, and several forms of one locus."""
        files = {PurePath(each): each for each in paths if not is_literal(each) and os.path.isfile(each)}
        if len(files) < 2 or self.takes_all:
            return paths
        kept = self._without_own(list(files), lambda file: content_of(Path(file))) or list(files)
        chosen = set(one_form_of_each(kept, self.are_samples))
        if others := [str(file) for file in kept if file not in chosen]:
            self.remarks.append(messages.REPEATED_LOCI(count=counted(len(others), "file"), trees=some(others, 3)))
        left_out = {given for file, given in files.items() if file not in chosen}
        return [each for each in paths if each not in left_out]

    def _without_own(self, files: list[PurePath], read: Callable[[PurePath], bytes]) -> list[PurePath]:
        own = _netsearchs_own(files, read)
        if listed := [str(file) for file in files if file in own]:
            self.remarks.append(messages.OWN_FILES(files=some(listed, 3)))
        return [file for file in files if file not in own]

    def _of_path(self, path: PathLike, may_list: bool = False) -> Iterator[Source]:
        name = name_of(path)
        if not is_literal(path) and os.path.isdir(path):
            below = self._chosen(name, list(_files_below(Path(path))), lambda file: content_of(Path(path, file)))
            files = [Path(path, file) for file in below]
            self.found.update(readable(str(file)) for file in files)
            packed = (
                file for file in files if file.suffix.lower() in (".gz", ".bz2", ".xz") and os.access(file, os.R_OK)
            )
            require_room(name, ((str(file), file.read_bytes()) for file in packed))
            for file in files:
                yield from self._of_path(file)
            return
        data = read_bytes(path)
        if not is_literal(path) and self._is_repeated(name):
            return
        if (members := archive_members(name, data, self.remarks)) is not None:
            for member in self._chosen(name, list(members), lambda file: members.get(file, b"")):
                self.found.add(readable(f"{name}/{member}"))
                yield from self._decoded(f"{name}/{member}", uncompressed(members[member], f"{name}/{member}"))
            return
        for source in self._decoded(name, data):
            listed = _listed_files(source, Path(name).parent) if may_list and not is_literal(path) else []
            yield from (
                (each for file in self._named(list(listed)) for each in self._of_path(file)) if listed else [source]
            )

    def _is_repeated(self, name: str) -> bool:
        if is_repeated := os.path.realpath(name) in self._read:
            self.remarks.append(messages.FILE_GIVEN_TWICE(file=name))
        self._read.add(os.path.realpath(name))
        return is_repeated

    def _decoded(self, name: str, data: bytes) -> Iterator[Source]:
        try:
            yield decoded(name, data, self.encoding)
        except EmptyFile as error:
            self.empty.append(error)
            self.empty_names.append(name)

    def _chosen(self, folder: str, files: list[PurePath], read: Callable[[PurePath], bytes]) -> list[PurePath]:
        """Tree files directly in the folder, or else those below it, or else its alignments or whatever it has."""
        files = sorted((file for file in files if not _is_hidden(file)), key=natural_order)
        aligned = _alignments(files, read)
        if not aligned and PurePath(TREES) in files and read(PurePath(TREES)).startswith(MARK.encode()):
            return [PurePath(TREES)]
        if not (files := self._without_own(files, read)):
            raise InputError(
                f"{folder} holds no files of trees. Give the gene trees or the sequences, and a result with -n."
            )
        direct = [file for file in files if len(file.parts) == 1]
        trees = [each for each in files if each not in aligned]
        chosen = tree_files([each for each in direct if each not in aligned], self.are_samples)
        chosen = chosen or tree_files(trees, self.are_samples)
        if (
            aligned
            and len(chosen) <= _FEW
            and all(len(_TREE_END.findall(uncompressed(read(each), str(each)))) < 2 for each in chosen)
        ):
            chosen = list(aligned)  # any trees are the study's summaries
        chosen = chosen or direct or files
        stems = {(file.parent, first_part(file.name)) for file in chosen}
        windows = [
            file for file in files if _WINDOWS.search(file.name) and (file.parent, first_part(file.name)) in stems
        ]
        chosen = list(dict.fromkeys(chosen + windows))
        if others := sorted(set(files) - set(chosen), key=natural_order):
            count, passed_over = counted(len(chosen), "file"), some(map(str, others), 3)
            self.remarks.append(messages.FILES_CHOSEN(folder=folder, count=count, first=chosen[0], others=passed_over))
        return chosen


def _listed_files(source: Source, folder: Path) -> list[Path]:
    """The files that a list names, a line each, from its own folder or the present one; none if it is no such list."""
    if ";" in (top := source.text[:100_000]) or "," in top.partition("(")[2] or "((" in top:
        return []
    lines = [match for match in re.finditer(r"^[ \t]*([^#\s].*?)\s*$", source.text, re.MULTILINE)]

    def found(line: re.Match[str]) -> Path | None:
        name = os.path.expanduser(line[1].strip("\"'"))
        return next((path for path in (folder / name, Path(name)) if os.path.exists(path)), None)

    if not any(len(line[1]) < _LONGEST_PATH and found(line) for line in lines[:_LINES_TRIED]):
        return []
    files = []
    for line in lines:
        if not (file := found(line)):
            raise source.error(
                line.start(1), f"this list of files names {line[1][:200]}, which is not there. Mend the line."
            )
        files.append(file)
    return files
