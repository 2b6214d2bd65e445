"""Running a PhyloNet script through the public verbs, and printing PhyloNet's result blocks."""

import logging
import os
import re
import shlex
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from netsearch.api.constraining import constraints_of
from netsearch.api.inference import run_inference
from netsearch.api.planning import check_search, starts_of
from netsearch.api.reading import announce, matched
from netsearch.api.requests import InferRequest, ScoreRequest
from netsearch.api.scoring import lone_budget, score, scores_under
from netsearch.basics.phrases import require_known
from netsearch.criteria.base import Criterion
from netsearch.criteria.mixed_pseudo_likelihood import MixedPseudoLikelihood
from netsearch.criteria.pseudo_likelihood import PseudoLikelihood
from netsearch.criteria.table import criterion_class
from netsearch.errors import InputError, NetsearchError
from netsearch.formats.gatherer import Gatherer, Locus
from netsearch.formats.networks import parse_network
from netsearch.formats.ploidy import AUTO
from netsearch.formats.reading import Reading
from netsearch.formats.script import Command, parse_script
from netsearch.formats.text import PathLike, Source, read_source
from netsearch.formats.writing import write_atomically
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.parameters import require_parameters
from netsearch.report.results import Score

log = logging.getLogger("netsearch")

_OPTION_OF = {"-h": "hybrids", "-n": "top", "-pl": "jobs", "-rs": "seed", "-cv": "folds", "-l": "max_length"}


@dataclass(frozen=True)
class _Job:
    command: Command
    criterion: type[Criterion]
    loci: Loci
    network: Network | None
    options: dict[str, Any]


def run_script(script: PathLike) -> str:
    """Run a PhyloNet script, write its result files, and return what PhyloNet would print.

    Args:
        script: A NEXUS file with a PHYLONET block, or its text.
    """
    return "".join(script_output(script))


def script_output(script: PathLike) -> Iterator[str]:
    """What PhyloNet would print, piece by piece. Every command is checked before the first runs."""
    source = read_source(script)
    jobs = [_prepare(source, command) for command in parse_script(source)]
    if tuning := dict.fromkeys(switch for job in jobs for switch in job.command.tuning):
        log.info(
            f"Note: switches that tune PhyloNet's own search or optimiser have no effect here: {', '.join(tuning)}."
        )
    inferred: list[str] = []
    for job in jobs:
        yield f"\n{job.command.echo}\n"
        announce(job.loci)
        log.info(f"The same in netsearch: {_equivalent(job)}")
        block = _scoring_block(job) if job.command.reticulations is None else _search_block(job)
        inferred += re.findall(r"^Inferred Network #\d+:\n(.*)", block, re.MULTILINE)
        if job.command.nexus_file:
            rows = "".join(f"Network net{number} = {text}\n" for number, text in enumerate(inferred, 1))
            write_atomically(Path(job.command.nexus_file), f"#NEXUS\n\nBEGIN NETWORKS;\n{rows}END;\n")
        if job.command.result_file:
            write_atomically(Path(job.command.result_file), block)
            block = f"\nWriting output to {os.path.abspath(job.command.result_file)}\n"
        yield block.removeprefix("\n")


def _prepare(source: Source, command: Command) -> _Job:
    switches = command.switches
    criterion = criterion_class("mpl" if "-pseudo" in switches else command.form.criterion)
    if command.has_sets and criterion is PseudoLikelihood:
        criterion = MixedPseudoLikelihood
    options: dict[str, Any] = {"criterion": criterion.name}
    options |= {name: switches[switch] for switch, name in _OPTION_OF.items() if switch in switches}
    entry = command.network or switches.get("-s")
    try:
        loci = _loci(source, command, criterion)
        network = matched(parse_network(entry), loci) if entry else None
        if command.reticulations is not None:
            options = _search_options(command, options, loci)
            request, given = InferRequest(loci, **options), [network] if network else []
            check_search(request, loci)
            starts_of(given, constraints_of(request, loci, given)[0], request.max_reticulations, loci.has_root)
        else:
            options["optimize"] = "-o" in switches
            if network and criterion.fits_parameters and "-o" not in switches:
                cure = "Add it, or give -o to estimate all lengths and probabilities."
                require_parameters(network, criterion(loci).capacities(network), cure)
    except NetsearchError as error:
        raise command.error(str(error)) from None
    for file in filter(None, (command.result_file, command.nexus_file)):
        if os.path.isdir(file) or not os.access(Path(file).parent, os.W_OK):
            raise command.error(f"the result file {file} cannot be written. Make its folder, or choose another name.")
    return _Job(command, criterion, loci, network, options)


def _search_options(command: Command, given: dict[str, Any], loci: Loci) -> dict[str, Any]:
    """PhyloNet takes the best score within the bound, unless its command says otherwise."""
    options = (
        given
        | {"max_reticulations": command.reticulations, "choose": "score", "tree_error": "none"}
        | command.form.defaults
        | given
    )
    if command.form.has_polyploids:
        options.pop("hybrids", None)
        options |= {"max_reticulations": 0, "max_polyploidies": command.reticulations}
    if "-fs" in command.switches and "-s" in command.switches:
        options["fix_tree"] = True
    elif "-fs" in command.switches:
        log.warning(f"{command.place}: -fs has no effect without -s, here as in PhyloNet.")
    require_known(given.get("hybrids", ()), loci.species, "-h", "the species of the gene trees")
    return options


def _loci(source: Source, command: Command, criterion: type[Criterion]) -> Loci:
    threshold = command.switches.get("-b", 100)
    reading = Reading(
        (), species_map=command.switches.get("-a"), rooted=True, min_support=threshold if threshold < 100 else None
    )
    if command.form.has_polyploids:
        if command.has_sets:
            raise InputError("polyploids need one tree for each locus. List the trees without braces.")
        reading = replace(reading, polyploids=command.switches.get("-h") or AUTO)
    obey_tags = command.form.sums_rootings and criterion.is_likelihood
    gatherer = Gatherer(reading, obey_tags, checksums={source.name: source.checksum})
    for entries in command.loci:
        # Under parsimony PhyloNet gives each tree of a set its weight over the set's size.
        weight = 1.0 if criterion.fits_parameters else sum(entry.weight for entry in entries) / len(entries)
        gatherer.add_loci([Locus(entries[0].name, entries, command.has_sets, weight)])
    return gatherer.finish()


def _equivalent(job: _Job) -> str:
    command, searches = job.command, job.command.reticulations is not None
    words = [
        "netsearch",
        "infer" if searches else "score",
        *(["SAMPLE_FILES", "--locus-per-file"] if command.has_sets else ["GENES"]),
    ]
    words += ["--unrooted" if job.loci.unrooted.any() else "--rooted"] + ["--map", "MAP"] * ("-a" in command.switches)
    words += ["--polyploids", ",".join(job.loci.ploidy.subgenomes)] if job.loci.ploidy else []
    words += ["--start" if searches else "--network", "NETWORK"] * bool(job.network)
    words += ["--min-support", f"{command.switches['-b']:g}"] if command.switches.get("-b", 100) < 100 else []
    for name, value in job.options.items():
        if value is not False:
            words += [f"--{name.replace('_', '-')}"] + [",".join(value) if isinstance(value, list) else str(value)] * (
                value is not True
            )
    refit = command.form.po_refits and "-po" in command.switches
    text = shlex.join(words) + ", then netsearch score --optimize on its networks" * refit
    return text + ", which takes the mean of a locus's logarithms instead" * (job.criterion is MixedPseudoLikelihood)


def _printed(network: Network, criterion: type[Criterion]) -> str:
    """PhyloNet writes 1.0 for a length that cannot be estimated. It has no mark for a polyploidy."""
    if network.polyploidies:
        network = network.with_parameters(*[[None] * len(network.edges)] * 2)
    if criterion.fits_parameters:
        network = network.with_parameters(
            [1.0 if edge.length is None else edge.length for edge in network.edges],
            [edge.gamma for edge in network.edges],
        )
    return str(network)


def _total(entry: Score, criterion: type[Criterion]) -> str:
    kind = "log probability" if criterion.fits_parameters else f"number of {criterion.words.score_name}"
    return f"Total {kind}: {float(entry.score)!r}\n"


def _scoring_block(job: _Job) -> str:
    assert job.network
    request, criterion = ScoreRequest(job.loci, job.network, **job.options), job.criterion
    (entry,) = scores_under(
        criterion(job.loci, request.max_length), [job.network], request.optimize, lone_budget(None, request.jobs)
    )
    network = f"Species Network:\n{_printed(entry.network, criterion)}\n" if criterion.fits_parameters else ""
    return "\n" + network + _total(entry, criterion)


def _search_block(job: _Job) -> str:
    command, criterion, started = job.command, job.criterion, time.monotonic()
    request = InferRequest(job.loci, start=job.network, progress=True, **job.options)
    result = run_inference(request, version=criterion)
    others = [entry for found in result.top for entry in found if entry is not result.best]
    entries = [result.best, *sorted(others, key=lambda entry: -criterion.sign * entry.score)][: request.top]
    if command.form.po_refits and "-po" in command.switches:
        refitted = score(
            job.loci, [entry.network for entry in entries], optimize=True, evidence=False, max_length=request.max_length
        )
        entries = sorted(refitted, key=lambda entry: -entry.score)
    block = "\n"
    for number, entry in enumerate(entries, 1):
        block += f"Inferred Network #{number}:\n{_printed(entry.network, criterion)}\n{_total(entry, criterion)}"
        block += f"Visualize in Dendroscope : {entry.network.to_newick('dendroscope')}\n" * ("-di" in command.switches)
    return block + f"Running time:{(time.monotonic() - started) / 60:.5f}\n" * command.form.prints_time
