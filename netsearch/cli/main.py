"""The entry point: commands, messages and exit statuses."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
from collections import Counter
from contextlib import suppress
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand, TyperGroup

import netsearch
from netsearch.basics.process import tune_process
from netsearch.cli import (
    build,
    check,
    compare,
    convert,
    count,
    date,
    infer,
    jackknife,
    plot,
    reconcile,
    run,
    scan,
    score,
    simulate,
    test,
    tracts,
)
from netsearch.errors import InputError, NetsearchError


def _without_types(parameters: list[Any]) -> list[Any]:
    """Typer would show Python's types for the arguments and the switches."""
    for parameter in parameters:
        if parameter.param_type_name == "argument" or parameter.is_flag:
            parameter.display_type_rich = lambda ctx: None
    return parameters


class _Commands(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Otherwise the last of two values would count, and the first be dropped in silence."""
        for option, times in Counter(self.make_parser(ctx).parse_args(list(args))[2]).items():
            if times > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                raise InputError(
                    f"{max(option.opts, key=len)} is given {times} times, but takes one value. Give it once."
                )
        return super().parse_args(ctx, args)


app = typer.Typer(
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_QUESTIONS = (scan, test, tracts, date, count, jackknife)
for module in (infer, build, *_QUESTIONS, score, reconcile, check, plot, compare, convert, simulate, run):
    app.command(module.__name__.rpartition(".")[2], cls=_Command)(module.command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"netsearch {netsearch.__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Species networks from gene trees, under hybridization and incomplete lineage sorting.

    Example: netsearch infer genes.treefile --outgroup NAME -o result
    """


class Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print("Warning: " * (record.levelno >= logging.WARNING) + record.getMessage(), file=sys.stderr, flush=True)


def main() -> None:
    tune_process()
    atexit.register(gc.freeze)  # or the compiler's objects would be swept at exit
    if isinstance(getattr(sys.stdout, "buffer", None), io.RawIOBase):  # unbuffered, it would drop what does not fit
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(sys.stdout.buffer), line_buffering=True)  # type: ignore[type-var]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    log = logging.getLogger("netsearch")
    log.handlers, log.propagate = [Messages()], False
    log.setLevel(logging.INFO)
    # A queue's SIGTERM is a Ctrl-C, and a background job hears both.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        try:
            app(prog_name="netsearch")
        finally:
            sys.stdout.flush()
    except NetsearchError as error:
        _fail(str(error))
    except MemoryError:
        _fail("out of memory. Lower --max-memory or --jobs, or keep fewer taxa with --taxa.")
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it ends
        if isinstance(error, BrokenPipeError):
            sys.exit(1)
        what = f"use {error.filename}" if error.filename else "write the output"
        _fail(f"cannot {what}: {error.strerror or error}. Mend this and run the command again; -o DIR keeps a search.")
    except KeyboardInterrupt:
        sys.exit(130)


def _fail(message: str) -> NoReturn:
    with suppress(OSError):
        print(f"Error: {message}", file=sys.stderr, flush=True)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
    sys.exit(2)
