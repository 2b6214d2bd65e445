"""Trees from sequences: where they are built, where they are kept, and when those of an earlier run will do."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from netsearch.api.progress import Progress
from netsearch.api.workplace import Workplace
from netsearch.basics import messages
from netsearch.basics.cores import usable_cores
from netsearch.basics.fingerprints import checksum
from netsearch.basics.messages import Remark
from netsearch.basics.options import name_list
from netsearch.basics.phrases import require_known, some
from netsearch.errors import InputError
from netsearch.formats.built_trees import MARK, SAMPLES, TREES, Origin, origin_of, samples_text, table_text
from netsearch.formats.clades import read_clades, spelt_out
from netsearch.formats.gatherer import Gatherer
from netsearch.formats.maps import LEFT_OUT, Leaf
from netsearch.formats.reading import Reading
from netsearch.formats.renaming import reversed_names, species_in
from netsearch.formats.text import Source, decoded, read_source
from netsearch.formats.writing import Writer, content_of
from netsearch.search.problem import task
from netsearch.search.runner import Workers
from netsearch.sequences.alignment import FEWEST_SEQUENCES, Alignment
from netsearch.sequences.building import Builder
from netsearch.sequences.journal import Journal
from netsearch.sequences.programs import PROGRAMS, Program, tree_of
from netsearch.sequences.vcf_files import samples_in

_COMMAND = "build"
_LOCI_AT_ONCE, _LETTERS_AT_ONCE = 500, 50_000_000


def _on_threads(program: Program, jobs: int, loci: Iterator[Alignment]) -> Iterator[tuple[int, str]]:
    """The work is in other processes."""
    from joblib import Parallel, delayed

    parallel = Parallel(jobs, backend="threading", return_as="generator_unordered")
    yield from parallel(delayed(lambda at, locus: (at, tree_of(program, locus)))(*each) for each in enumerate(loci))


def _on_cluster(cluster: Workers, loci: Iterator[Alignment]) -> Iterator[tuple[int, str]]:
    done = 0
    for first in loci:
        batch = [first, *islice(loci, min(_LOCI_AT_ONCE, _LETTERS_AT_ONCE // first.letters.size))]
        yield from ((done + at, tree) for at, tree in cluster.run([task(tree_of, each) for each in batch]))
        done += len(batch)


def _builder(options: Reading, work: Workplace, journal: Journal, stack: ExitStack) -> Builder:
    program, progress = PROGRAMS[options.tree_program], work.progress or Progress(shown=False)
    jobs = work.jobs or usable_cores()
    progress.begin("Reading the sequences")

    def tell(done: int) -> None:
        progress.stage = f"Building the gene trees: {done:,} done"

    if not work.scheduler:
        return Builder(program, partial(_on_threads, program, jobs), journal, tell, jobs)
    from netsearch.search.cluster import ClusterWorkers

    cluster = stack.enter_context(closing(ClusterWorkers(program, work.scheduler)))
    return Builder(program, partial(_on_cluster, cluster), journal, tell, jobs)


def _species_of(paths: Sequence[Path], options: Reading, remarks: list[Remark]) -> dict[str, str]:
    """Of the samples that are wanted."""
    pattern, gatherer = options.species_pattern, Gatherer(options)
    leaves = {
        name: Leaf((pattern and species_in(pattern, name)) or name, lambda: str(paths[0])) for name in samples_in(paths)
    }
    found = gatherer.mapped(leaves) if leaves else {}
    remarks += [each for each in gatherer.remarks if LEFT_OUT in each.text]
    known = found | {each: each for each in found.values()}
    clades = read_clades(options.clades, known, options.encoding)
    outgroup, taxa = (spelt_out(name_list(each), clades) for each in (options.outgroup, options.taxa))
    for flag, names in (("--outgroup", outgroup), ("--taxa", taxa)):
        require_known(names, known, flag, str(paths[0]))
    found = {
        name: own for name, own in found.items() if own != LEFT_OUT and (not taxa or {name, own} & {*taxa, *outgroup})
    }
    if len(set(found.values())) < FEWEST_SEQUENCES:
        raise InputError(f"{paths[0]} has genotypes of fewer than four species, and a tree needs so many. Give more.")
    return found


def _of_aligned(names: list[str], where: str, options: Reading) -> dict[str, str]:
    """The species that a map gives. Labels that carry more than a sample's name are left for the reader of trees."""
    if options.species_pattern or options.clades:
        return {}
    plain = [name for name in names if name not in reversed_names(set(names))]
    found = Gatherer(options).mapped({name: Leaf(name, lambda: where) for name in plain})
    strangers = [each for each in name_list(options.outgroup) if not any(each in name for name in plain)]
    require_known(strangers, {*plain, *found.values()}, "--outgroup", "the alignments")
    return found


def _checksum_of(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _fingerprint(inputs: Iterable[str], species_of: dict[str, str], options: Reading) -> str:
    files = (each and read_source(each, options.encoding).checksum for each in (options.bed, options.charsets))
    return checksum(
        json.dumps([*inputs, species_of, *files, options.window_snps, options.window_bases, options.tree_program])
    )


def _stored(folder: Any) -> tuple[Source, Origin] | None:
    data = content_of(Path(folder, TREES)) if isinstance(folder, str | os.PathLike) and os.path.isdir(folder) else b""
    source = decoded(str(Path(folder, TREES)), data, None) if data.startswith(MARK.encode()) else None
    return (source, origin) if source and (origin := origin_of(source)) else None


def _for_later(options: Reading, species_of: dict[str, str]) -> dict[str, Any]:
    """The options with which the table is read if it is given alone."""
    members = {each: [name for name, own in species_of.items() if own == each] for each in species_of.values()}
    is_mapped = options.species_map is not None and species_of
    found = {"species_map": members if is_mapped else None, "outgroup": name_list(options.outgroup)}
    return {name: value for name, value in (found | {"species_pattern": options.species_pattern}).items() if value}


def _require_same_trees(writer: Writer, fingerprint: str, redo: bool) -> None:
    stored = _stored(writer.folder)
    if (
        not redo
        and {"result.json", "checkpoint.json"} & {*writer.own}
        and not (stored and stored[1].fingerprint == fingerprint)
    ):
        raise InputError(
            f"{writer.folder} has a result from other sequences, samples or windows. Choose another folder, or start "
            "afresh with infer --redo."
        )


def table_of(given: list[Path] | list[Source], options: Reading, work: Workplace, said: list[Remark]) -> Source:
    """Of the trees of VCF files, or of the texts of alignments. `said` are the remarks on finding those."""
    paths, sources = (
        [each for each in given if isinstance(each, Path)],
        [each for each in given if isinstance(each, Source)],
    )
    inputs = {str(each): _checksum_of(each) for each in paths} | {each.name: each.checksum for each in sources}
    species_of = _species_of(paths, options, said) if paths else {}
    fingerprint = _fingerprint(inputs.values(), species_of, options)
    writer = None if work.out is None else Writer(work.out, _COMMAND, inputs)
    stored = filter(None, map(_stored, (work.out, *work.results)))
    if not work.redo and (found := next((each for each, origin in stored if origin.fingerprint == fingerprint), None)):
        messages.TREES_REUSED.say(file=found.name)
        return found
    if writer:
        writer.claim([TREES, SAMPLES])
        _require_same_trees(writer, fingerprint, work.redo)
    with ExitStack() as stack:
        builder = _builder(options, work, Journal(writer.folder if writer else None), stack)
        trees, samples, remarks = (
            builder.of_vcf(paths, species_of, options)
            if paths
            else builder.of_alignments(
                sources, options, lambda names: species_of.update(_of_aligned(names, sources[0].name, options))
            )
        )
    text = table_text(trees, Origin(fingerprint, inputs, _for_later(options, species_of), samples, [*said, *remarks]))
    if writer:
        writer.write(TREES, text)
        writer.write(SAMPLES, samples_text(samples.items()))
    builder.journal.remove()
    return decoded(str(writer.folder / TREES) if writer else f"the trees of {some(inputs, 1)}", text.encode(), None)
