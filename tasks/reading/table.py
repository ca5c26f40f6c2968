"""Grids of text cells, and the tables found in them under a header."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import polars as pl

from feedermarket.tasks.errors import FeedermarketError

ROW = "#row"
"""The column that holds each row's number in its file, as an editor or a spreadsheet shows it."""
HEADER_SEARCH_ROWS = 100

DecimalMark = Literal[".", ","]
DateOrder = Literal["dmy", "mdy"]


@dataclass(frozen=True)
class Fault:
    """A cell that cannot be read. The message names the file, the row, the column and the cause."""

    row: int
    message: str


def column_key(name: str) -> str:
    """A header as we compare it: `Interval Start` and `ＩＮＴＥＲＶＡＬ-START` are both `interval_start`."""
    key = re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).strip().lower())
    return key.replace("_(", "(")


def quoted(text: str) -> str:
    """A user's text, shortened and with control characters escaped, for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


@dataclass(frozen=True)
class Table:
    """Trimmed text cells (null where empty) under `column_key` names, with the ROW column."""

    source: str
    frame: pl.DataFrame
    separator: str | None = None
    """None where the cells come from a workbook or another typed source."""
    decimal: DecimalMark | None = None
    """Settles numbers such as 1,234 where nothing in the table does."""
    date_order: DateOrder | None = None
    """The user's word on dates such as 01/02/2024."""
    usual_date_order: DateOrder | None = None
    """The publisher's order, which gives way to a column that shows another."""
    takes_options: bool = False
    """A refusal may offer the options of `feedermarket ingest`."""

    @property
    def columns(self) -> list[str]:
        return [name for name in self.frame.columns if name != ROW]

    @property
    def rows(self) -> pl.Series:
        return self.frame[ROW]

    def first_of(self, *names: str) -> str | None:
        return next((name for name in names if name in self.frame.columns), None)

    def filter(self, keep: pl.Expr | pl.Series) -> "Table":
        return replace(self, frame=self.frame.filter(keep))

    def with_columns(self, *columns: pl.Expr | pl.Series) -> "Table":
        return replace(self, frame=self.frame.with_columns(*columns))

    def reject(self, bad: pl.Series, column: str, cause: str, faults: list[Fault] | None = None) -> None:
        """Refuse the first cell marked bad, or add every one of them to `faults`."""
        cells = self.frame.filter(bad).select(ROW, column)
        found = [
            Fault(
                row,
                f"{self.source}, row {row}: {column} "
                + ("is empty." if text is None else f"{quoted(text)} {cause}."),
            )
            for row, text in (cells if faults is not None else cells.head(1)).iter_rows()
        ]
        if faults is not None:
            faults.extend(found)
        elif found:
            others = f" {cells.height:,} rows are affected." if cells.height > 1 else ""
            raise FeedermarketError(found[0].message + others)


@dataclass(frozen=True)
class Grid:
    """Every row of a file or sheet that is not empty: the ROW column, then the cells by position."""

    source: str
    frame: pl.DataFrame
    separator: str | None = None
    ends_mid_line: bool = False
    """The text has no final line end, which is harmless unless the last row is also incomplete."""
    ends_mid_row: bool = False
    """The text has no final line end, and its last row has fewer cells than the one before."""

    @property
    def last_row(self) -> int:
        return int(self.frame[ROW][-1])

    def head(self, rows: int = HEADER_SEARCH_ROWS) -> Iterator[list[str]]:
        for cells in self.frame.head(rows).drop(ROW).iter_rows():
            yield [cell or "" for cell in cells]

    def find_header(self, matches: Callable[[list[str]], bool]) -> int | None:
        """The index of the first row near the top whose column keys match."""
        keyed = ([column_key(cell) for cell in cells] for cells in self.head())
        return next((index for index, keys in enumerate(keyed) if matches(keys)), None)

    def header_with(self, *names: str) -> int | None:
        return self.find_header(lambda keys: set(names) <= set(keys))

    def table(self, header: int, *, end: int | None = None, unnamed_cells: bool = False) -> Table:
        """The rows under the header at that index, up to index `end`.

        Cells beyond the last named column are refused unless `unnamed_cells` allows them: they mean
        that a separator inside a value has shifted the row.
        """
        positions = self.frame.columns[1:]
        row, *cells = self.frame.row(header)
        named = {place: column_key(cell) for place, cell in zip(positions, cells, strict=True) if cell}
        self._refuse_repeats([ROW, *named.values()], row)
        body = self.frame[header + 1 : end]
        # Files joined end to end repeat their header.
        body = body.filter(
            ~pl.all_horizontal(pl.col(place).eq_missing(cells[positions.index(place)]) for place in named)
        )
        beyond = positions[positions.index(list(named)[-1]) + 1 :]
        if beyond and not unnamed_cells:
            long_rows = body.filter(pl.any_horizontal(pl.col(beyond).is_not_null()))
            if long_rows.height:
                raise FeedermarketError(
                    f"{self.source}, row {long_rows[ROW][0]}: has more cells than the header on row {row} "
                    "has names. Name every column, and put quotes round any value that holds the separator, "
                    "such as a number with a comma."
                )
        columns = (pl.col(place).alias(name) for place, name in named.items())
        return Table(self.source, body.select(ROW, *columns), self.separator)

    def table_with(self, required: Collection[str]) -> Table:
        """The table under the first header that has all the required columns."""
        header = self.header_with(*required)
        if header is not None:
            return self.table(header)
        if self.frame.is_empty():
            raise FeedermarketError(f"{self.source}: is empty. It needs the columns {', '.join(required)}.")
        rows = [[column_key(cell) for cell in cells if cell] for cells in self.head()]
        nearest = max(rows, key=lambda keys: len(set(keys) & set(required)))
        missing = [name for name in required if name not in nearest]
        raise FeedermarketError(
            f"{self.source}, row {self.frame[ROW][rows.index(nearest)]}: the header has no column "
            f"{', '.join(missing)}. It has {', '.join(map(quoted, nearest[:20]))}."
        )

    def _refuse_repeats(self, names: Sequence[str], row: int) -> None:
        for name in names:
            if names.count(name) > 1:
                raise FeedermarketError(f"{self.source}, row {row}: two columns are named {quoted(name)}.")


def tidy_cells(cells: pl.DataFrame) -> pl.DataFrame:
    """Trim the cells of a frame that starts with ROW, make empty ones null, and drop empty rows."""
    if cells.width == 1:
        return cells.clear()
    text = pl.exclude(ROW)
    # ="007" is how exports stop a spreadsheet from turning text into a number.
    trimmed = text.str.strip_chars().str.strip_chars("\u200b").str.replace(r'^="(.*)"$', "${1}")
    return cells.with_columns(trimmed.replace("", None)).filter(pl.any_horizontal(text.is_not_null()))
