"""The public API's plain forms of the commands, which take paths as users write them."""

from datetime import date
from pathlib import Path

import polars as pl

from feedermarket.solver.network.phased.feeder import AnyFeeder
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.tables import read_feeder
from feedermarket.tasks.store.query import query_table
from feedermarket.tasks.workspace import Workspace


def load_feeder(folder: str | Path) -> AnyFeeder:
    """Read and check a folder of feeder tables."""
    return read_feeder(Path(folder).expanduser()).feeder


def query(sql: str, *parameters: object, workspace: str | Path = ".") -> pl.DataFrame:
    """Run a read-only query, with a parameter for each `?`. It holds the database only while it runs."""
    return pl.DataFrame(query_table(Workspace(Path(workspace).expanduser()), sql, parameters))


def report(
    *scenarios: str,
    workspace: str | Path = ".",
    start: date | str | None = None,
    end: date | str | None = None,
) -> Path:
    """Write one scenario's report, or the comparison of several, and give the page's path."""
    from feedermarket.tasks.report.run import write_report

    return write_report(Workspace(Path(workspace).expanduser()), scenarios, _date(start), _date(end))


def _date(day: date | str | None) -> date | None:
    try:
        return date.fromisoformat(day) if isinstance(day, str) else day
    except ValueError:
        raise FeedermarketError(f"{day!r} is not a date such as 2019-05-14.") from None
