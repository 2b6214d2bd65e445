"""Putting declared options on the command line, and the arguments that commands share."""

import functools
import inspect
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from netsearch.basics.cores import using_cores
from netsearch.basics.options import Declared, declared
from netsearch.cli.output import say
from netsearch.errors import InputError
from netsearch.formats.reading import Reading

if TYPE_CHECKING:
    from netsearch.loci import Loci

Command = Callable[..., None]
_PARSED_BY_TYPER = (bool, bool | None, int, float, int | None, float | None)
_NETWORK_HELP = "Extended Newick, another program's output, or a result folder."


def option(*names: str, help: str, value: str | None = None, panel: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=value or " ", rich_help_panel=panel, show_default=False)


GenesArgument = Annotated[
    list[str],
    typer.Argument(
        metavar="GENES",
        help="Gene trees, alignments or a VCF: files or folders, or - for standard input.",
        show_default=False,
    ),
]
NetworkFile = Annotated[str, option("--network", "-n", value="FILE", help=_NETWORK_HELP)]
NetworkOrResult = Annotated[
    str | None, option("--network", "-n", value="FILE", help=f"{_NETWORK_HELP} Default: the result that has the trees.")
]
NetworkArgument = Annotated[str, typer.Argument(metavar="NETWORK", help=_NETWORK_HELP, show_default=False)]
NetworkFiles = Annotated[list[str], option("--network", "-n", value="FILE", help=_NETWORK_HELP)]
NetworkOutgroup = Annotated[
    list[str] | None, option("--outgroup", value="A[,B]", help="Root the network on these taxa.")
]
CladesFile = Annotated[str | None, option("--clades", value="FILE", help="Names for groups of species.")]
Json = Annotated[bool, option("--json", help="Print one JSON object.")]


def _read_in_time(reading: Reading, options: dict[str, Any], network: Any) -> "Loci":
    """The time that it takes is taken from any time limit among the options."""
    from netsearch.api.gathering import gathered
    from netsearch.api.progress import Progress
    from netsearch.api.reading import announce, needs_roots
    from netsearch.api.stopping import Deadline
    from netsearch.api.workplace import Workplace

    reading.name_idle_options()
    started, limit = time.monotonic(), options.get("time_limit")
    with closing(Progress(shown=True)) as progress:
        progress.enter("Reading the gene trees")
        try:
            with using_cores(options.get("jobs")), Deadline(limit).enforced():
                shared = {name: options[name] for name in Workplace._fields if name in options}
                work = Workplace(
                    **shared, results=network if isinstance(network, list) else [network], progress=progress
                )
                genes = announce(gathered(reading, needs_roots(options.get("criterion")), work))
        except KeyboardInterrupt:
            say("Stopped while the gene trees were read or built, before any network was scored.")
            raise
    if limit is not None:
        options["time_limit"] = max(limit - (time.monotonic() - started), 0)
    return genes


def _parameter(name: str, annotation: Any, default: Any = inspect.Parameter.empty) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def _flag(each: Declared) -> inspect.Parameter:
    kind = each.type if each.type in _PARSED_BY_TYPER and not each.option.from_text else str | None
    kind = list[str] | None if each.option.joined else kind
    shown = option(*each.flags, help=each.help, value=each.option.value, panel=each.option.panel)
    return _parameter(each.name, Annotated[kind, shown], each.default)


def _take(options: list[Declared], given: dict[str, Any]) -> dict[str, Any]:
    values = {}
    for each in options:
        value, from_text = given.pop(each.name), each.option.from_text or each.option.joined
        values[each.name] = from_text(value) if from_text and value is not None else value
    return values


def _with_signature(wrapper: Command, command: Command, options: list[Declared]) -> Command:
    others = list(inspect.signature(command).parameters.values())[2:]
    parameters = [
        _parameter("files", GenesArgument),
        *(_parameter(each.name, each.annotation, each.default) for each in others),
        *map(_flag, options),
    ]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def with_options_of(request: type) -> Callable[[Command], Command]:
    """Give a command the options of a request and those for reading gene trees.

    Its first two parameters then get the `Loci`, and the request's options by name.
    """
    own, reading = [each for each in declared(request) if not each.option.python_only], list(declared(Reading))

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_options(files: list[str], **given: Any) -> None:
            from netsearch.api.stopping import within_memory

            options = _take(own, given)
            with within_memory(options["max_memory"]):
                genes = _read_in_time(Reading(files, **_take(reading, given)), options, given.get("network"))
                command(genes, options, **given)

        return _with_signature(with_options, command, own + reading)

    return decorate


def with_reading_options_of(request: type[Reading]) -> Callable[[Command], Command]:
    """For a command that reads for itself. Its first two parameters get the files, and the options by name."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_options(files: list[str], **given: Any) -> None:
            command(files, _take(list(declared(request)), given))

        return _with_signature(with_options, command, list(declared(request)))

    return decorate


def network_or_result(network: str | None, genes: "Loci") -> str:
    """Without -n, the result beside the table of trees that was read."""
    beside = (Path(each).parent for each in genes.checksums if Path(each).name == "trees.tsv")
    if found := network or next((str(each) for each in beside if (each / "result.json").is_file()), None):
        return found
    raise InputError("Give the network, or the folder of a result, with --network.")
