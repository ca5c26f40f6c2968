"""What every layout is given, and what it gives back."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import PurePath
from typing import Literal

import polars as pl

from tasks.errors import FeedermarketError
from tasks.ingest.options import Default, Defaults, ReadOptions
from tasks.ingest.outcome import Kind
from tasks.reading.numbers import numbers
from tasks.reading.table import ROW, Grid, Table
from tasks.regions import known_region

Status = Literal["final", "unstated", "preliminary"]

_NO_FIGURE = ["-", "--", "―", "－", "—", "ー", "na", "n/a", "#n/a", "nan", "null", "none"]


class NoDataError(FeedermarketError):
    """A publisher's well-formed answer that it has nothing for the period."""


@dataclass(frozen=True)
class Found:
    layout: str
    records: Sequence[pl.DataFrame]
    issued: datetime | None = None
    """When the publisher made the file, if the file says."""


@dataclass
class Job:
    """The reading of one file."""

    source: str
    options: ReadOptions
    defaults: Defaults
    assumed: Defaults
    """The defaults that the reading asked for, so that it is reused only where they are the same."""
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return PurePath(self.source).name

    def name_words(self, *, with_folder: bool = False) -> list[str]:
        path = PurePath(self.source)
        return re.findall(r"[a-z]+", f"{path.stem} {path.parent.name if with_folder else ''}".lower())

    def default(self, key: Default) -> str | None:
        self.assumed[key] = self.defaults.get(key)
        return self.assumed[key]

    def given_region(self, what: str, *, among: Sequence[str] = (), loads_only: bool = False) -> str:
        """The region of a file that names none: from --region, or else from the study that lists the file."""
        name = self.options.region or self.default("load_region" if loads_only else "region")
        region = known_region(name) if name else None
        name = region.name if region else name
        if name and (not among or name in among):
            return name
        problem = f"cannot be {name}" if name else "does not say which region it is for"
        fix = f"one of {', '.join(among)}" if among else "the region"
        raise FeedermarketError(
            f"{self.source}: {what} {problem}. Name {fix} with `feedermarket ingest FILE --region REGION`."
        )

    def table(self, grid: Grid, header: int, *, end: int | None = None, unnamed_cells: bool = False) -> Table:
        """The grid's table, with the user's word on ambiguous dates and numbers."""
        refuse_cut_row(grid)
        table = grid.table(header, end=end, unnamed_cells=unnamed_cells)
        return replace(table, decimal=self.options.decimal, date_order=self.options.date_order)


def cut_off(source: str, sign: str) -> FeedermarketError:
    return FeedermarketError(f"{source}: is a cut-off download or copy: {sign}. Fetch it again.")


def refuse_cut_row(grid: Grid) -> None:
    if grid.ends_mid_row:
        raise cut_off(grid.source, f"its last row, {grid.frame[ROW][-1]}, stops short")


def figures(table: Table, column: str) -> pl.Series:
    """A column of prices or loads, null where it is empty or holds a mark such as N/A."""
    cells = pl.col(column)
    return numbers(
        table.with_columns(pl.when(~cells.str.to_lowercase().is_in(_NO_FIGURE)).then(cells)), column
    )


def records(
    table: Table,
    kind: Kind,
    region: str | pl.Series,
    starts: pl.Series,
    minutes: int | pl.Series,
    values: pl.Series,
    *,
    product: str | pl.Series | None = None,
    status: Status | pl.Series = "final",
) -> pl.DataFrame:
    """One series in the form that all layouts share: UTC starts, and values per MWh or in MW."""
    return pl.DataFrame({"row": table.rows, "interval_start": starts, "value": values}).with_columns(
        place=pl.lit(table.source),
        kind=pl.lit(kind),
        region=pl.lit(region).cast(pl.String),
        product=pl.lit(product).cast(pl.String),
        minutes=pl.lit(minutes).cast(pl.Int64),
        status=pl.lit(status).cast(pl.String),
        currency=pl.lit(None, pl.String),
    )
