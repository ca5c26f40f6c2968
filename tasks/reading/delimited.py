"""Delimited text as a grid, whatever its separator."""

import csv
import re
from collections.abc import Iterator
from itertools import islice, zip_longest

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading.limits import MAX_CELLS, check_cells, check_room
from feedermarket.tasks.reading.table import ROW, Grid, tidy_cells

MAX_COLUMNS = 1000
_BATCH_ROWS = 20_000
_BATCH_CHARACTERS = 12_000_000
_SAMPLE_CHARACTERS = 30_000
_QUOTED_ROW = re.compile(r'^"((?:[^"\n]|"")*+)"$', re.MULTILINE)
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)


def parse_grid(text: str, source: str, most_columns: int = MAX_COLUMNS) -> Grid:
    text = _without_row_quotes(text)
    if declared := _DECLARED_SEPARATOR.match(text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _likeliest_separator(text)
    _check_counts(text, separator, source)
    rows = _numbered_rows(text, separator, source, most_columns)
    # Each cell of a batch is a Python object, so long rows come fewer at a time.
    batch_rows = min(_BATCH_ROWS, 1 + _BATCH_CHARACTERS * (text.count("\n") + 1) // (len(text) + 1))
    frames = [pl.DataFrame(schema={ROW: pl.Int64})]
    last_widths: list[int] = []
    height = 0
    while batch := list(islice(rows, batch_rows)):
        numbers, cells = zip(*batch, strict=True)
        height += len(batch)
        last_widths = [*last_widths, *map(len, cells[-2:])][-2:]
        columns = [pl.Series(f"c{at}", column, pl.String) for at, column in enumerate(zip_longest(*cells))]
        frames.append(tidy_cells(pl.DataFrame([pl.Series(ROW, numbers, pl.Int64), *columns])))
        # Short rows are filled out to the longest, which the first count does not see.
        check_cells(height * (max(frame.width for frame in frames) - 1), source)
    mid_line = not text.rstrip(" \t").endswith("\n")
    mid_row = mid_line and len(last_widths) == 2 and last_widths[1] < last_widths[0]
    return Grid(source, pl.concat(frames, how="diagonal", rechunk=True), separator, mid_line, mid_row)


def _check_counts(text: str, separator: str, source: str) -> None:
    lines = text.count("\n") + (not text.endswith("\n"))
    cells = lines + text.count(separator)
    if cells > MAX_CELLS and '"' in text:
        cells -= sum(
            match[0].count(separator)
            for match in re.finditer(rf'"[^"\n{re.escape(separator)}]++{re.escape(separator)}[^"\n]*+"', text)
        )
    check_cells(cells, source)
    check_room(lines, cells, source)


def _without_row_quotes(text: str) -> str:
    """A spreadsheet that expects another separator holds each row in one cell, and saves it in quotes."""
    first = _QUOTED_ROW.match(text)
    if not first or not re.search(r"[,;\t|]", first[1]):
        return text
    if _QUOTED_ROW.sub("", text).strip():
        return text
    return _QUOTED_ROW.sub(lambda row: row[1].replace('""', '"'), text)


def _numbered_rows(
    text: str, separator: str, source: str, most_columns: int
) -> Iterator[tuple[int, list[str]]]:
    # Strict parsing notices a quote that never closes, but also refuses padding after one that does.
    if '" ' in text:
        text = re.sub(rf'" +(?={re.escape(separator)}|\n|\Z)', '"', text)
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    row = 1
    try:
        for cells in reader:
            if len(cells) > most_columns:
                raise FeedermarketError(f"{source}, row {row}: has over the limit of {most_columns} columns.")
            if cells:
                yield row, cells
            row = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise FeedermarketError(
            f"{source}, row {row}: is not valid CSV ({error}). A quote is out of place, "
            "or this is a cut-off download."
        ) from error


def _likeliest_separator(text: str) -> str:
    """The separator that splits the most lines, not counting commas that look like decimal marks."""
    sample = re.sub(r'"[^"\n]*"', "q", text[:_SAMPLE_CHARACTERS])
    lines = [line.strip() for line in sample.split("\n")]
    splits = {mark: sum(mark in line for line in lines) for mark in "\t;|"}
    splits[","] = sum(
        "," in (re.sub(r"(?<=\d),(?=\d)", "", line) if re.search(r"[\t;|]", line) else line) for line in lines
    )
    best = max(splits, key=lambda mark: splits[mark])
    return best if splits[best] else ","
