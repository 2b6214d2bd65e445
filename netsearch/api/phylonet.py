"""Running a PhyloNet script through the public verbs, and printing PhyloNet's result blocks."""

import os
import re
import shlex
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from statistics import mean
from typing import Any

from netsearch.api.constraining import constraints_of
from netsearch.api.inference import run_inference
from netsearch.api.planning import check_search, starts_of
from netsearch.api.reading import announce, input_files, matched
from netsearch.api.requests import InferRequest, ScoreRequest
from netsearch.api.scoring import lone_budget, score, scores_under
from netsearch.basics import messages
from netsearch.basics.phrases import require_known
from netsearch.criteria.base import Criterion
from netsearch.criteria.mixed_pseudo_likelihood import MixedPseudoLikelihood
from netsearch.criteria.pseudo_likelihood import PseudoLikelihood
from netsearch.criteria.table import criterion_class
from netsearch.errors import InputError, NetsearchError, TooManyOrigins
from netsearch.formats.gatherer import Gatherer, Locus
from netsearch.formats.labelled_trees import parsed
from netsearch.formats.maps import species_of_members
from netsearch.formats.networks import parse_network
from netsearch.formats.ploidy import places_of_copies
from netsearch.formats.reading import Reading
from netsearch.formats.script import Command, parse_script
from netsearch.formats.text import PathLike, Source, read_source
from netsearch.formats.writing import Content, claimed_file
from netsearch.loci import Loci
from netsearch.network import Network
from netsearch.reconcile.parameters import require_parameters
from netsearch.results.inference import Inference
from netsearch.results.score import Score

_OPTION_OF = {"-h": "hybrids", "-n": "top", "-pl": "jobs", "-rs": "seed", "-cv": "folds", "-l": "max_length"}


@dataclass(frozen=True)
class _Job:
    command: Command
    criterion: type[Criterion]
    loci: Loci
    network: Network | None
    options: dict[str, Any]
    reading: Reading


def run_script(script: PathLike, *, rooted: bool = False, locus_per_tree: bool = False) -> str:
    """Run a PhyloNet script, write its result files, and return what PhyloNet would print.

    Args:
        script: A NEXUS file with a PHYLONET block, or its text.
        rooted: A search takes the roots as written, as PhyloNet does, even if the trees look unrooted.
        locus_per_tree: A search counts every tree, as PhyloNet does, even one that is there twice.
    """
    return "".join(script_output(script, rooted, locus_per_tree))


def script_output(script: PathLike, rooted: bool = False, locus_per_tree: bool = False) -> Iterator[str]:
    """What PhyloNet would print, piece by piece. Every command is checked before the first runs."""
    source = read_source(script)
    reading = Reading(script, rooted=rooted, locus_per_tree=locus_per_tree)
    jobs = [_prepare(source, command, reading) for command in parse_script(source)]
    writers = _claimed_files([job.command for job in jobs], script)
    if tuning := dict.fromkeys(switch for job in jobs for switch in job.command.tuning):
        messages.TUNING_SWITCHES.say(switches=", ".join(tuning))
    inferred: list[str] = []
    for job in jobs:
        yield f"\n{job.command.echo}\n"
        announce(job.loci)
        messages.EQUIVALENT_COMMAND.say(command=_equivalent(job))
        block = _scoring_block(job) if job.command.reticulations is None else _search_block(source, job)
        inferred += re.findall(r"^Inferred Network #\d+:\n(.*)", block, re.MULTILINE)
        if job.command.nexus_file:
            rows = "".join(f"Network net{number} = {text}\n" for number, text in enumerate(inferred, 1))
            writers[job.command.nexus_file](f"#NEXUS\n\nBEGIN NETWORKS;\n{rows}END;\n")
        if job.command.result_file:
            writers[job.command.result_file](block)
            block = f"\nWriting output to {os.path.abspath(job.command.result_file)}\n"
        yield block.removeprefix("\n")


def _claimed_files(commands: list[Command], script: PathLike) -> dict[str, Callable[[Content], None]]:
    writers = {}
    for command in commands:
        for file in filter(None, (command.result_file, command.nexus_file)):
            try:
                writers[file] = claimed_file(file, "run", input_files(None, script))
            except InputError as error:
                raise command.error(str(error)) from None
    return writers


def _prepare(source: Source, command: Command, reading: Reading) -> _Job:
    switches = command.switches
    criterion = criterion_class("mpl" if "-pseudo" in switches else command.form.criterion)
    if command.has_sets and criterion is PseudoLikelihood:
        criterion = MixedPseudoLikelihood
    options: dict[str, Any] = {"criterion": criterion.name}
    options |= {name: switches[switch] for switch, name in _OPTION_OF.items() if switch in switches}
    entry = command.network or switches.get("-s")
    try:
        loci = _loci(source, command, criterion, reading := _reading(command, reading))
        network = matched(parse_network(entry), loci) if entry else None
        if command.reticulations is not None:
            options = _search_options(command, options, loci)
            request, given = InferRequest(loci, **options), [network] if network else []
            check_search(request, loci)
            starts_of(given, constraints_of(request, loci, given)[0], request.max_reticulations, loci.has_root)
        else:
            options |= {"optimize": "-o" in switches, "tree_error": "none"}
            if network and criterion.fits_parameters and "-o" not in switches:
                cure = "Add it, or give -o to estimate all lengths and probabilities."
                require_parameters(network, criterion(loci).capacities(network), cure)
    except NetsearchError as error:
        raise command.error(str(error)) from None
    return _Job(command, criterion, loci, network, options, reading)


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
        options |= {"max_reticulations": 0} | ({"max_polyploidies": command.reticulations} if loci.ploidy else {})
    if "-fs" in command.switches and "-s" in command.switches:
        options["fix_tree"] = True
    elif "-fs" in command.switches:
        messages.IDLE_OPTION.say(option=f"{command.place}: -fs", why="without -s, here as in PhyloNet")
    require_known(given.get("hybrids", ()), loci.species, "-h", "the species of the gene trees")
    return options


def _likely_polyploids(command: Command) -> list[str]:
    """PhyloNet's -a only names alleles. Those of a polyploid mostly lie apart, and the surest polyploid comes first."""
    trees, listed = [parsed(entries[0]) for entries in command.loci], species_of_members(command.switches.get("-a", {}))
    labels = [[leaf.label for leaf in tree.leaves()] for tree in trees]
    species_of, apart = {label: listed.get(label, label) for own in labels for label in own}, defaultdict(list)
    for tree, own in zip(trees, labels):
        for species in (each for each, copies in Counter(map(species_of.__getitem__, own)).items() if copies > 1):
            apart[species].append(places_of_copies(tree, species_of, species) > 1)
    return sorted((each for each in apart if mean(apart[each]) > 0.5), key=lambda each: (-mean(apart[each]), each))


def _reading(command: Command, given: Reading) -> Reading:
    """A score is PhyloNet's, of the trees as they are written. A search takes them as `infer` does."""
    threshold, is_score = command.switches.get("-b", 100), command.reticulations is None
    reading = replace(
        given,
        species_map=command.switches.get("-a"),
        min_support=threshold if threshold < 100 else None,
        rooted=given.rooted or is_score,
        locus_per_tree=given.locus_per_tree or is_score,
        exact_names=True,
    )
    if not (command.form.has_polyploids and command.reticulations):
        return reading
    if command.has_sets:
        raise InputError("polyploids need one tree for each locus. List the trees without braces.")
    if "-s" in command.switches:
        raise InputError(
            "PhyloNet's -s and -fs are not yet followed in a search for polyploids, so nothing was run. Take them out."
        )
    return replace(
        reading,
        polyploids=command.switches.get("-h") or _likely_polyploids(command) or None,
        repeats_as_individuals=True,
    )


def _loci(source: Source, command: Command, criterion: type[Criterion], reading: Reading) -> Loci:
    obey_tags = command.form.sums_rootings and criterion.is_likelihood
    gatherer = Gatherer(reading, obey_tags, may_unroot=True, checksums={source.name: source.checksum})
    for entries in command.loci:
        # Under parsimony PhyloNet gives each tree of a set its weight over the set's size.
        weight = 1.0 if criterion.fits_parameters else sum(entry.weight for entry in entries) / len(entries)
        gatherer.add_loci([Locus(entries[0].name, entries, command.has_sets, weight)])
    if (loci := gatherer.finish()).unrooted.any() and criterion.subtree_taxa:
        raise InputError(
            "the gene trees look unrooted, or their roots wander, and this command counts rooted triples. Root them, "
            "or give the script to netsearch infer with --criterion mpl --outgroup NAME. If the roots are real, use "
            "run --rooted."
        )
    return loci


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
    text = shlex.join(words) + ", then netsearch score --optimize --tree-error none on its networks" * refit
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


def _searched(source: Source, job: _Job) -> Inference:
    """Without -h it is the search that says who is polyploid, so the least likely gives way to the bound."""
    try:
        return run_inference(
            InferRequest(job.loci, start=job.network, progress=True, **job.options), version=job.criterion
        )
    except TooManyOrigins:
        if "-h" in job.command.switches or not isinstance(likely := job.reading.polyploids, list) or not likely[1:]:
            raise
        reading = replace(job.reading, polyploids=likely[:-1])
        return _searched(
            source, replace(job, reading=reading, loci=announce(_loci(source, job.command, job.criterion, reading)))
        )


def _search_block(source: Source, job: _Job) -> str:
    command, criterion, started = job.command, job.criterion, time.monotonic()
    request, result = InferRequest(job.loci, **job.options), _searched(source, job)
    others = [entry for found in result.top for entry in found if entry is not result.best]
    entries = [result.best, *sorted(others, key=lambda entry: -criterion.sign * entry.score)][: request.top]
    if command.form.po_refits and "-po" in command.switches:
        refitted = score(
            job.loci,
            [entry.network for entry in entries],
            tree_error="none",
            optimize=True,
            evidence=False,
            max_length=request.max_length,
        )
        entries = sorted(refitted, key=lambda entry: -entry.score)
    block = "\n"
    for number, entry in enumerate(entries, 1):
        block += f"Inferred Network #{number}:\n{_printed(entry.network, criterion)}\n{_total(entry, criterion)}"
        block += f"Visualize in Dendroscope : {entry.network.to_newick('dendroscope')}\n" * ("-di" in command.switches)
    return block + f"Running time:{(time.monotonic() - started) / 60:.5f}\n" * command.form.prints_time
