"""The `shallowrs` command. Each subcommand imports what it needs when it is called, so that `--help` is quick."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

import shallowrs
from shallowrs.cli import catalog, jobs, operations, products
from shallowrs.cli.inspect import inspect
from shallowrs.cli.search import search
from shallowrs.errors import InputError, ServiceError, explain
from shallowrs.gates.judge import judge

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich would double the time that help takes
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
_COMMANDS: tuple[Callable[..., None], ...] = (
    *(jobs.init, jobs.demo, inspect, jobs.validate, search, jobs.run),
    *(operations.ingest, operations.serve, operations.login),
    *(operations.dashboard, operations.status, operations.dismiss),
    *(products.export, products.stac, products.verify, products.withdraw, products.prune),
)
for _command in _COMMANDS:
    app.command()(_command)
app.add_typer(catalog.app, name="catalog")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"shallowrs {shallowrs.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """A spec goes in; a gated, catalogued, reproducible product comes out."""


def main() -> None:
    """Exit 0: done. 2: bad spec or input. 3: a gate failed. 1: anything else."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a polite kill also tidies up
    # Our libraries make millions of objects as they are imported. Looking through them for garbage costs seconds.
    gc.set_threshold(50_000, 20, 50)
    atexit.register(gc.freeze)
    # Dask shares out the work. On a busy machine, OpenBLAS's own threads make a small product a hundred times slower.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with judge.apart():
            app(prog_name="shallowrs")
    except Exception as error:
        if os.environ.get("SHALLOWRS_DEBUG"):
            raise
        from shallowrs.cli.terminal import printable

        print(printable(f"Error: {explain(error)}"), file=sys.stderr)
        if not isinstance(error, InputError | ServiceError | OSError):
            print("This is a fault in shallowrs. Set SHALLOWRS_DEBUG=1 to see where.", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
