"""Reads one feeder table into typed rows, by its declared columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.columns import MAX_ROWS, Column, Value
from feedermarket.tasks.feeders.encoding import encoding_notes, table_text
from feedermarket.tasks.feeders.faults import Findings, some
from feedermarket.tasks.reading.delimited import MAX_COLUMNS, parse_grid
from feedermarket.tasks.reading.numbers import numbers
from feedermarket.tasks.reading.spelling import nearest
from feedermarket.tasks.reading.table import Fault, Grid, Table

_FLAGS = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "1,0", "wahr", "vrai", "verdadero"), True)
_FLAGS |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "0,0", "falsch", "faux", "falso"), False)
_LARGEST = 1e15


@dataclass(frozen=True, eq=False)
class Row:
    """An empty cell holds its column's default, and a cell with a fault holds None."""

    file: str
    number: int
    values: dict[str, Value]
    filled: frozenset[str]

    def __getitem__(self, column: str) -> Any:
        return self.values[column]

    @property
    def place(self) -> str:
        return f"{self.file}, row {self.number}"


def find_file(folder: Path, name: str) -> Path | None:
    """The file of that name, in any letter case as on Windows, where either slash parts folders."""
    path = folder
    try:
        for part in Path(name.replace("\\", "/")).parts:
            if not (path / part).exists():
                part = min(other.name for other in path.iterdir() if other.name.lower() == part.lower())
            path /= part
        return path if path.is_file() else None
    except (OSError, ValueError):
        return None


def read_grid(path: Path, most_rows: int, most_columns: int = MAX_COLUMNS) -> Grid:
    text = table_text(path)
    # Counted before parsing, so that a file far past the limit is refused at once.
    if text.count("\n") > most_rows and len(re.findall(r"\w.*", text)) > most_rows + 1:
        raise FeedermarketError(f"{path.name} has more than the limit of {most_rows:,} rows")
    return parse_grid(text, path.name, most_columns)


def read_shares(table: Table, column: str, faults: list[Fault]) -> pl.Series:
    """A column of shares. A spreadsheet saves 0.25 as 25% where it shows it so."""
    percent = table.frame[column].str.contains(r"\d\s*%$").fill_null(False)
    bare = table.frame[column].str.replace(r"(\d)\s*%$", "${1}")
    values = numbers(table.with_columns(bare), column, faults)
    return (values / 100).round(15).zip_with(percent, values)


def read_rows(path: Path, columns: Sequence[Column], findings: Findings) -> list[Row] | None:
    """None if the file is no such table at all."""
    try:
        grid = read_grid(path, MAX_ROWS)
        table = grid.table_with([column.name for column in columns if column.required])
    except FeedermarketError as error:
        findings.faults.append(str(error))
        return None
    findings.notes += encoding_notes(path)
    _check_header(table, columns, findings)
    faults: list[Fault] = []
    if grid.ends_mid_row and table.frame.height:
        cause = "is short and has no line end, as in a cut-off file. If it is whole, press Enter after it"
        faults.append(Fault(table.rows[-1], f"{path.name}, row {table.rows[-1]}: {cause}"))
    present = [column for column in columns if column.name in table.columns]
    cells = {column.name: _values(table, column, faults) for column in present}
    findings.faults += [fault.message for fault in sorted(faults, key=lambda fault: fault.row)]
    defaults = {column.name: column.default for column in columns}
    rows = []
    for at, (number, texts) in enumerate(
        zip(table.rows, table.frame.select(*cells).iter_rows(), strict=True)
    ):
        filled = frozenset(name for name, text in zip(cells, texts, strict=True) if text is not None)
        rows.append(Row(path.name, number, defaults | {name: cells[name][at] for name in filled}, filled))
    return rows


def _values(table: Table, column: Column, faults: list[Fault]) -> list[Value]:
    name, cells = column.name, table.frame[column.name]
    if column.required:
        table.reject(cells.is_null(), name, "is empty", faults)
    if column.kind == "text":
        table.reject(
            cells.str.contains(r"[\x00-\x1f]"), name, "holds a line break or control character", faults
        )
        # macOS stores an accent apart from its letter, and pasted text has no-break spaces.
        return cells.str.normalize("NFC").str.replace_all("[\u00a0\u202f]", " ").to_list()
    if column.kind == "flag":
        flags = [_FLAGS.get(text.lower()) if text else None for text in cells]
        table.reject(~cells.str.to_lowercase().is_in(list(_FLAGS)), name, "is neither true nor false", faults)
        return list(flags)
    values = (read_shares if column.kind == "share" else numbers)(table, name, faults)
    least, most = max(column.least, -_LARGEST), min(column.most, _LARGEST)
    if column.positive:
        low, cause = values < 1 / _LARGEST, "must be above 0"
    else:
        low, cause = values < least, f"must be at least {least:g}" if least else "must not be negative"
    table.reject(low, name, cause, faults)
    table.reject(values > most, name, f"must be at most {most:g} {column.unit}".strip(), faults)
    if column.whole:
        table.reject(values % 1 != 0, name, "must be a whole number", faults)
    return (values + 0.0).set((low | (values > most)).fill_null(False), None).to_list()


def _check_header(table: Table, columns: Sequence[Column], findings: Findings) -> None:
    """A column that we do not know is the user's own, unless it looks like one of ours that is absent."""
    absent = [column for column in columns if column.name not in table.columns]
    unread = []
    for name in table.columns:
        if name.startswith("note") or any(name == column.name for column in columns):
            continue
        if meant := _meant(name, [column for column in absent if not column.lenient]):
            findings.faults.append(
                f"{table.source}: {name!r} is not a column of this table. Did you mean {meant!r}? "
                f"If it is a column of your own, name it {'note_' + name!r}"
            )
        elif meant := _meant(name, absent):
            findings.notes.append(f"{table.source}: {name!r} is not read. Did you mean {meant!r}?")
        else:
            unread.append(name)
    if unread:
        findings.notes.append(f"{table.source}: these columns are not read: {some(unread)}")


def _meant(name: str, absent: Sequence[Column]) -> str | None:
    letters = re.sub(r"[\W_]+", "", name)
    spelt = {column.name.replace("_", ""): column.name for column in absent}
    if close := nearest(letters, spelt, cutoff=0.7):
        return spelt[close]
    for column in absent:
        if letters.startswith(column.mistaken) or sorted(letters) == sorted(column.name):
            return column.name
    return None
