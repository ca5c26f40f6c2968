"""What every layout is given, and what it gives back."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import PurePath
from typing import Literal

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.options import Default, Defaults, ReadOptions
from feedermarket.tasks.ingest.outcome import WARNING, Holding, Kind
from feedermarket.tasks.reading.numbers import marks_as_gaps, numbers
from feedermarket.tasks.reading.table import ROW, Grid, Table, quoted
from feedermarket.tasks.regions import known_region

Status = Literal["final", "unstated", "preliminary"]

PLAIN = "plain series"
STEPS = [minutes for minutes in range(1, 61) if 60 % minutes == 0]
UNIT_DIGITS = r"(?i)1[0,^*]*\d? ?[kmg]w|(?:utc|gmt) ?[+-][\d:]+"
"""The digits that a row of units may have: `10 MW`, `UTC+1`."""

_SUMMARY = r"^(?:(?:grand )?totals?|sum|average|mean|min(?:imum)?|max(?:imum)?|合計|平均):?$"
_MARGIN_ROWS = 5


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
    earlier: Sequence[Holding] = ()
    """What an earlier release stored from these same bytes, with these same options."""
    zone: str | None = None
    """The zone in which the times were read, where no option gave it."""
    unread: dict[str, Table] = field(default_factory=dict)
    """The other columns of each table, which may explain two values for one time."""

    @property
    def name(self) -> str:
        return PurePath(self.source).name

    def name_words(self, *, with_folder: bool = False) -> list[str]:
        path = PurePath(self.source)
        return re.findall(r"[a-z]+", f"{path.stem} {path.parent.name if with_folder else ''}".lower())

    def default(self, key: Default) -> str | None:
        self.assumed[key] = self.defaults.get(key)
        return self.assumed[key]

    def command(self, **changes: object) -> str:
        """The whole command that would read the file with these changes, for a message."""
        return f"`{' '.join(['feedermarket ingest FILE', *self.options.model_copy(update=changes).flags()])}`"

    def warn(self, sentence: str) -> None:
        self.notes.append(WARNING + sentence)

    def overrule(self, option: str, evidence: str) -> None:
        """An option wins over what the file says, but never in silence."""
        if evidence:
            self.warn(f"{option} is used, against {evidence}.")

    def confirm(self, finding: str, fix: str) -> None:
        """Refuse until an option confirms what the file says, unless the file was accepted before."""
        if not self.earlier:
            raise FeedermarketError(f"{self.source}: {finding}. {fix}.")
        self.notes.append(f"It is now read as it says: {finding}.")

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
            f"{self.source}: {what} {problem}. Name {fix} with {self.command(region='REGION')}."
        )

    def table(self, grid: Grid, header: int, *, end: int | None = None) -> Table:
        refuse_cut_row(grid)
        return self.series_rows(grid.table(header, end=end))

    def series_rows(self, table: Table) -> Table:
        """Without units above and totals or remarks below, and with the user's word on dates and numbers."""
        frame = table.frame
        cells = pl.exclude(ROW)
        worded = ~pl.any_horizontal(cells.str.replace_all(UNIT_DIGITS, "").str.contains(r"\d")).fill_null(
            False
        )
        # A region may be called Total, but then its rows have times.
        timed = pl.any_horizontal(cells.str.contains(r"\d[:/-]\d"))
        first = pl.coalesce(cells).str.to_lowercase()
        summary = (first.str.contains(_SUMMARY) & ~timed.fill_null(False)) | first.str.starts_with("source:")
        closing = worded | summary.fill_null(False)
        above = frame.head(_MARGIN_ROWS).filter(worded.cum_min())
        below = frame[above.height :].tail(_MARGIN_ROWS).filter(closing.cum_min(reverse=True))
        for row, *texts in (*above.rows(), *below.rows()):
            shown = quoted(", ".join(filter(None, texts)))
            self.notes.append(f"Row {row} is not part of the series, and is left out: {shown}.")
        frame = frame[above.height : frame.height - below.height]
        decimal, order = self.options.decimal, self.options.date_order
        return replace(table, frame=frame, decimal=decimal, date_order=order, takes_options=True)


def cut_off(source: str, sign: str) -> FeedermarketError:
    return FeedermarketError(f"{source}: is a cut-off download or copy: {sign}. Fetch it again.")


def refuse_cut_row(grid: Grid) -> None:
    if grid.ends_mid_row:
        raise cut_off(grid.source, f"its last row, {grid.last_row}, stops short")


def check_last_figure(grid: Grid, table: Table, values: pl.Series, kind: Kind, job: Job) -> None:
    """Where a figure ends a file that has no last line end, a cut shows only as lost digits."""
    column, cells = values.name, table.frame[values.name]
    if not grid.ends_mid_line or column != table.columns[-1] or table.rows[-1:].to_list() != [grid.last_row]:
        return
    shortest = cells[:-1].str.len_chars().min()
    if not isinstance(shortest, int) or len(cells[-1] or "") >= shortest:
        return
    before, last = values.tail(2)
    if kind == "load" and before and last and last < before / 5:
        raise cut_off(grid.source, "its last figure stops short")
    if last:
        job.notes.append(
            f"Its last figure, {quoted(cells[-1])}, is shorter than any other and has no line end after it. "
            "Check that the file is not cut off."
        )


def figures(table: Table, column: str) -> pl.Series:
    """A column of prices or loads, null where it is empty or holds a mark such as N/A."""
    return numbers(marks_as_gaps(table, column), column)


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
