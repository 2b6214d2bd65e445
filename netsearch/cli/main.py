"""The entry point: commands, messages and exit statuses."""

import atexit
import gc
import logging
import signal
import sys
from typing import Annotated

import typer

import netsearch
from netsearch.cli import check, compare, convert, infer, plot, reconcile, run, score, simulate
from netsearch.errors import NetsearchError
from netsearch.process import tune_process

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in (infer, score, reconcile, check, plot, compare, convert, simulate, run):
    app.command(module.__name__.rpartition(".")[2])(module.command)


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

    Start with: netsearch infer genes.nwk --outgroup NAME -o result
    """


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print("Warning: " * (record.levelno >= logging.WARNING) + record.getMessage(), file=sys.stderr, flush=True)


def main() -> None:
    tune_process()
    atexit.register(gc.freeze)  # or the compiler's objects would be swept at exit
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    log = logging.getLogger("netsearch")
    log.handlers, log.propagate = [_Messages()], False
    log.setLevel(logging.INFO)
    # A queue's SIGTERM is a Ctrl-C, and a background job hears both.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        app(prog_name="netsearch")
    except NetsearchError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print("Error: out of memory. Lower --max-memory or --jobs, or keep fewer taxa with --taxa.", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
