import re
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

import netsearch
from netsearch.cli.options import Criterion, GeneFiles, Json, MaxLength, MaxMemory, Seed, option, reads_genes
from netsearch.cli.output import print_json, print_table, say
from netsearch.errors import InputError

if TYPE_CHECKING:
    from netsearch.report.results import Inference

_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}


def _steering(name: str, help: str, value: str | None = None) -> Any:
    return option(name, help=help, value=value, panel="Steering the search")


def _long_run(name: str, help: str, value: str | None = None) -> Any:
    return option(name, help=help, value=value, panel="Long runs")


@reads_genes
def command(
    genes: GeneFiles,
    criterion: Criterion = "ml",
    max_reticulations: Annotated[
        int | None,
        option(
            "--max-reticulations",
            "-r",
            value="N",
            help="Most reticulations. Default: until one more is not supported, at most 5.",
        ),
    ] = None,
    out: Annotated[
        str | None,
        option("--out", "-o", value="DIR", help="Write the report, figure and checkpoint here; resume if they exist."),
    ] = None,
    bootstrap: Annotated[
        int, option("--bootstrap", value="N", help="Search N resamples of the loci, for support.")
    ] = 0,
    choose: Annotated[
        str | None,
        option("--choose", value="bic|aic|cv|score", help="How many reticulations. Default: bic for ml, otherwise cv."),
    ] = None,
    folds: Annotated[int, option("--folds", value="N", help="Folds for --choose cv. Default: 5.")] = 5,
    seed: Seed = None,
    jobs: Annotated[
        int | None, option("--jobs", "-j", value="N", help="Worker processes. Default: all usable cores.")
    ] = None,
    max_length: MaxLength = 10.0,
    max_memory: MaxMemory = None,
    as_json: Json = False,
    effort: Annotated[
        str, _steering("--effort", "How wide to search. Default: normal.", "quick|normal|thorough")
    ] = "normal",
    start: Annotated[str | None, _steering("--start", "Start from these trees or networks.", "FILE")] = None,
    fix_tree: Annotated[bool, _steering("--fix-tree", "The result must display the tree given as --start.")] = False,
    hybrids: Annotated[
        str | None, _steering("--hybrids", "Only these species may descend from a reticulation.", "A,B")
    ] = None,
    max_level: Annotated[
        int | None, _steering("--max-level", "Most reticulations in one set of overlapping cycles.", "N")
    ] = None,
    top: Annotated[int, _steering("--top", "Report N networks for each number of reticulations.", "N")] = 1,
    time_limit: Annotated[
        str | None, _long_run("--time-limit", "Stop with the best so far, after 90s, 30m, 12h or 1:30:00.", "TIME")
    ] = None,
    redo: Annotated[bool, _long_run("--redo", "Start afresh, overwriting the run in --out.")] = False,
    scheduler: Annotated[
        str | None, _long_run("--scheduler", "Run on the Dask cluster at this address.", "ADDRESS")
    ] = None,
) -> None:
    """Infer a species network from gene trees."""
    seconds, loci = _seconds(time_limit), genes.loci()
    starts = genes.networks(start, loci) if start else None
    try:
        result = netsearch.infer(
            loci, criterion=criterion, max_reticulations=max_reticulations, seed=seed, jobs=jobs, out=out,
            choose=choose, folds=folds, bootstrap=bootstrap, effort=effort, start=starts,
            fix_tree=fix_tree, hybrids=hybrids, max_level=max_level, max_length=max_length, top=top,
            max_memory=max_memory, time_limit=seconds, redo=redo, scheduler=scheduler, progress=True,
        )  # fmt: skip
    except netsearch.Interrupted as stop:
        if stop.result is None:
            say("Stopped before any network was scored.")
            raise typer.Exit(130) from None
        result = stop.result
    _summarize(result, top, out)
    if as_json:
        print_json(result.to_dict())
    else:
        print(result.best.network)
    if not result.finished:
        raise typer.Exit(130)


def _seconds(text: str | None) -> float | None:
    if text is None:
        return None
    if clock := re.fullmatch(r"(\d+):(\d\d):(\d\d)", text):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
    if amount := re.fullmatch(r"(\d+(?:\.\d+)?)([smhd]?)", text.lower()):
        return float(amount[1]) * _SECONDS[amount[2]]
    raise InputError(f"--time-limit {text}: write it as 90s, 30m, 12h, 2d or hours:minutes:seconds.")


def _summarize(result: "Inference", top: int, out: str | None) -> None:
    from netsearch.report import words

    say()
    print_table(*words.level_table(result), sys.stderr)
    if top > 1:
        rows = [
            [str(level), words.score_text(result.criterion, entry.score), str(entry.network)]
            for level, found in enumerate(result.top)
            for entry in found
        ]
        say()
        print_table(["reticulations", words.SCORE_NAMES[result.criterion], "network"], rows, sys.stderr, left=(0, 2))
    say(f"\n{result.reason}")
    for event in result.reticulations:
        say(words.event_sentence(event))
        if evidence := words.evidence_sentence(result.criterion, event):
            say(f"    {evidence}")
    for remark in [*words.remarks(result), *([words.fit_sentence(result.fit)] if result.fit else [])]:
        say(remark)
    if not result.finished:
        say("UNFINISHED. " + ("Run the same command to go on." if out else "With -o DIR a stopped run can be resumed."))
    elif out:
        say(f"Open {out.rstrip('/')}/report.html to see the result.")
