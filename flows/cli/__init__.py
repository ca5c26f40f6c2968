"""The `feedermarket` command. Each subcommand imports what it needs when it runs, so that it starts fast."""

import atexit
import gc
import io
import os
import sys

import typer

from feedermarket.flows.cli import feeder
from feedermarket.flows.cli.backtest import backtest
from feedermarket.flows.cli.common import error_console
from feedermarket.flows.cli.delete import delete
from feedermarket.flows.cli.ingest import ingest
from feedermarket.flows.cli.init import init
from feedermarket.flows.cli.report import report
from feedermarket.flows.cli.schedule import schedule
from feedermarket.flows.cli.sql import sql
from feedermarket.flows.cli.status import status
from feedermarket.flows.cli.sweep import sweep
from feedermarket.flows.cli.value import value
from feedermarket.flows.runtime.guest import environment, without_analytics
from feedermarket.tasks.errors import FeedermarketError

app = typer.Typer(
    help="Backtests of a retail electricity market on distribution feeders.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(backtest)
app.command()(schedule)
app.command()(ingest)
app.command()(sweep)
app.command()(value)
app.command()(init)
app.add_typer(feeder.app, name="feeder")
app.command()(report)
app.command()(sql)
app.command()(status)
app.command()(delete)


@app.callback()
def _options() -> None:
    pass


def main() -> None:
    """Run the command line, and turn every failure into a message and exit status 1."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in {"strict", "surrogateescape"}:
        # A name that the terminal cannot show is no reason to fail.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with environment(without_analytics()):
            app(prog_name="feedermarket")
    except Exception as error:
        if os.environ.get("FEEDERMARKET_DEBUG"):
            raise
        error_console.print(f"Error: {_describe(error)}")
        sys.exit(1)
    finally:
        # Python would spend longer on collecting numba's and Prefect's objects than a short run takes.
        atexit.register(gc.freeze)


def _describe(error: Exception) -> str:
    if isinstance(error, FeedermarketError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return (
        f"{type(error).__name__}: {error}\n"
        "This was not foreseen. Run again with FEEDERMARKET_DEBUG=1 to see where it happened."
    )
