"""Running a PhyloNet script through the public verbs, and printing PhyloNet's result blocks."""

import logging
import os
import shlex
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from netsearch.api.inference import infer
from netsearch.api.reading import announce, matched
from netsearch.api.scoring import score
from netsearch.api.search_options import check_options, plan_search
from netsearch.errors import NetsearchError
from netsearch.formats.gene_trees import Gatherer, Reading
from netsearch.formats.networks import parse_network
from netsearch.formats.outgroup import require_known
from netsearch.formats.script import Command, parse_script
from netsearch.formats.text import PathLike, Source, read_source
from netsearch.formats.writing import write_atomically
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.parameters import require_parameters
from netsearch.reconcile.schedule import lineage_capacities
from netsearch.reconcile.triples import triple_capacities
from netsearch.report.results import Score

log = logging.getLogger("netsearch")

_OPTION_OF = {"-h": "hybrids", "-n": "top", "-pl": "jobs", "-rs": "seed", "-cv": "folds", "-l": "max_length"}


@dataclass(frozen=True)
class _Job:
    command: Command
    loci: Loci
    network: Network | None
    options: dict[str, Any]


def run_script(script: PathLike) -> str:
    """Run a PhyloNet script, write its result files, and return what PhyloNet would print."""
    return "".join(script_output(script))


def script_output(script: PathLike) -> Iterator[str]:
    """What PhyloNet would print, piece by piece. Every command is checked before the first runs."""
    source = read_source(script)
    jobs = [_prepare(source, command) for command in parse_script(source)]
    if tuning := dict.fromkeys(switch for job in jobs for switch in job.command.tuning):
        log.info(f"Note: {', '.join(tuning)} only tune PhyloNet's own search or optimiser, and have no effect here.")
    for job in jobs:
        yield f"\n{job.command.echo}"
        announce(job.loci)
        log.info(f"The same in netsearch: {_equivalent(job)}")
        block = _scoring_block(job) if job.command.reticulations is None else _search_block(job)
        if job.command.result_file:
            write_atomically(Path(job.command.result_file), block)
            block = f"\nWriting output to {os.path.abspath(job.command.result_file)}\n"
        yield block


def _prepare(source: Source, command: Command) -> _Job:
    switches = command.switches
    criterion = "mpl" if "-pseudo" in switches else command.criterion
    options: dict[str, Any] = {"criterion": criterion} | {
        name: switches[s] for s, name in _OPTION_OF.items() if s in switches
    }
    entry = command.network or switches.get("-s")
    try:
        loci = _loci(source, command, criterion)
        network = matched(parse_network(entry), loci) if entry else None
        if command.reticulations is not None:
            options |= _search_options(command, options, loci)
            starts, hybrids = [network] if network else [], options.get("hybrids", [])
            plan_search(loci, starts, options["choose"], command.reticulations, "fix_tree" in options, hybrids)
        else:
            options = {name: value for name, value in options.items() if name != "jobs"} | {
                "optimize": "-o" in switches
            }
            if network and criterion != "mp" and "-o" not in switches:
                capacities = triple_capacities(network) if criterion == "mpl" else lineage_capacities(network, loci)
                require_parameters(network, capacities, "Add it, or give -o to estimate all lengths and probabilities.")
    except NetsearchError as error:
        raise command.error(str(error)) from None
    if command.result_file and (
        os.path.isdir(command.result_file) or not os.access(Path(command.result_file).parent, os.W_OK)
    ):
        raise command.error(
            f"the result file {command.result_file} cannot be written. Make its folder, or choose another name."
        )
    return _Job(command, loci, network, options)


def _search_options(command: Command, given: dict[str, Any], loci: Loci) -> dict[str, Any]:
    """PhyloNet's defaults: the best score within the bound, five networks for MPL, and ten folds."""
    options: dict[str, Any] = {"max_reticulations": command.reticulations, "choose": "score"}
    if command.name.endswith("_CV"):
        options |= {"choose": "cv", "folds": given.get("folds", 10)}
    if command.criterion == "mpl":
        options["top"] = given.get("top", 5)
    if "-fs" in command.switches and "-s" in command.switches:
        options["fix_tree"] = True
    elif "-fs" in command.switches:
        log.warning(f"{command.place}: -fs has no effect without -s, here as in PhyloNet.")
    require_known(given.get("hybrids", ()), loci.species, "-h", "the species of the gene trees")
    check_options(given | options)
    return options


def _loci(source: Source, command: Command, criterion: str) -> Loci:
    threshold = command.switches.get("-b", 100)
    obey_tags = criterion == "ml" and not command.name.endswith("_CV")
    reading = Reading(
        command.switches.get("-a"), rooted=True, min_support=threshold if threshold < 100 else None, obey_tags=obey_tags
    )
    gatherer = Gatherer(reading, checksums={source.name: source.checksum})
    for entries in command.loci:
        # Under parsimony PhyloNet gives each tree of a set its weight over the set's size.
        weight = sum(entry.weight for entry in entries) / len(entries) if criterion == "mp" else 1.0
        gatherer.add_locus(entries[0].name, entries, command.has_sets, weight)
    return gatherer.finish()


def _equivalent(job: _Job) -> str:
    command, searches = job.command, job.command.reticulations is not None
    words = [
        "netsearch",
        "infer" if searches else "score",
        *(["SAMPLE_FILES", "--locus-per-file"] if command.has_sets else ["GENES"]),
    ]
    words += ["--unrooted" if job.loci.unrooted.any() else "--rooted"] + ["--map", "MAP"] * ("-a" in command.switches)
    words += ["--start" if searches else "--network", "NETWORK"] * bool(job.network)
    words += ["--min-support", f"{command.switches['-b']:g}"] if command.switches.get("-b", 100) < 100 else []
    for name, value in job.options.items():
        if value is not False:
            words += [f"--{name.replace('_', '-')}"] + [",".join(value) if isinstance(value, list) else str(value)] * (
                value is not True
            )
    refit = searches and command.criterion == "mpl" and "-po" in command.switches
    return shlex.join(words) + ", then netsearch score --optimize on its networks" * refit


def _printed(network: Network, criterion: str) -> str:
    """PhyloNet writes 1.0 for a length that cannot be estimated."""
    if criterion != "mp":
        network = network.with_parameters(
            [1.0 if edge.length is None else edge.length for edge in network.edges],
            [edge.gamma for edge in network.edges],
        )
    return str(network)


def _total(entry: Score, criterion: str) -> str:
    return f"Total {'number of extra lineages' if criterion == 'mp' else 'log probability'}: {float(entry.score)!r}\n"


def _scoring_block(job: _Job) -> str:
    assert job.network
    (entry,), criterion = score(job.loci, job.network, **job.options), job.options["criterion"]
    return (
        "\n"
        + f"Species Network:\n{_printed(entry.network, criterion)}\n" * (criterion != "mp")
        + _total(entry, criterion)
    )


def _search_block(job: _Job) -> str:
    command, started = job.command, time.monotonic()
    result = infer(job.loci, start=job.network, progress=True, **job.options)
    sign, others = (
        1 if command.criterion == "mp" else -1,
        [entry for level in result.top for entry in level if entry is not result.best],
    )
    entries = [result.best, *sorted(others, key=lambda entry: sign * entry.score)][: job.options.get("top", 1)]
    if command.criterion == "mpl" and "-po" in command.switches:
        refitted = score(
            job.loci,
            [entry.network for entry in entries],
            optimize=True,
            max_length=job.options.get("max_length", 10.0),
        )
        entries = sorted(refitted, key=lambda entry: -entry.score)
    block = "\n"
    for number, entry in enumerate(entries, 1):
        block += f"Inferred Network #{number}:\n{_printed(entry.network, command.criterion)}\n"
        block += _total(entry, command.criterion)
        block += f"Visualize in Dendroscope : {entry.network.to_newick('dendroscope')}\n" * ("-di" in command.switches)
    return block + f"Running time:{(time.monotonic() - started) / 60:.5f}\n" * (command.name == "InferNetwork_ML")
