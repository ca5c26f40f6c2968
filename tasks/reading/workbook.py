"""Excel workbooks and Parquet files as grids of text, so that they are read as CSV files are."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import fastexcel
import polars as pl
import pyarrow
import pyarrow.parquet

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading.files import MAX_UNZIPPED_BYTES, check_size, open_zip, unpacking
from feedermarket.tasks.reading.limits import MAX_CELLS, check_cells, check_room
from feedermarket.tasks.reading.numbers import shows_decimal_point
from feedermarket.tasks.reading.table import ROW, Grid, tidy_cells

_LIKE_THOUSANDS = r"^-?[1-9]\d{0,2}\.\d{3}$"


@contextmanager
def _opening(source: str, kind: str) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # Each Rust library reports a panic as its own PanicException, which is not an Exception.
        expected = fastexcel.FastExcelError | pl.exceptions.PolarsError | pyarrow.ArrowException | OSError
        if not isinstance(error, expected | ValueError) and type(error).__name__ != "PanicException":
            raise
        cause = str(error).partition("\n")[0]
        raise FeedermarketError(
            f"{source}: cannot be opened as {kind} ({cause}). It may be cut off, damaged or encrypted."
        ) from error


def workbook_grids(data: bytes, source: str) -> dict[str, Grid]:
    """Every sheet by name. Dates and times come as ISO text, and numbers with a decimal point."""
    if data.startswith(b"PK"):
        _refuse_far_cells(data, source)
    grids = {}
    with _opening(source, "a workbook"):
        workbook = fastexcel.read_excel(data)
        for name in workbook.sheet_names:
            cells = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            if any(
                each.str.contains(_LIKE_THOUSANDS).any() and not shows_decimal_point(each) for each in cells
            ):
                # Read as booleans, number cells have a value and text cells have none.
                flags = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="boolean").to_polars()
                cells = cells.with_columns(
                    _surely_decimal(column).zip_with(flags[column.name].is_not_null(), column)
                    for column in cells
                )
            grids[name] = _grid(cells, f"{source}, sheet {name!r}")
    return grids


def _surely_decimal(cells: pl.Series) -> pl.Series:
    """A true number's 1.234 becomes 1.2340, which cannot be taken for a thousand and more."""
    return cells.str.replace(_LIKE_THOUSANDS, "${0}0")


def _refuse_far_cells(data: bytes, source: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell in a far corner could exhaust memory."""
    archive = open_zip(data, source)
    for member in archive.infolist():
        if not member.filename.startswith("xl/worksheets/"):
            continue
        check_size(member.file_size, f"{source} (a sheet, unzipped)")
        with unpacking(source):
            xml = archive.read(member)
        check_room(xml.count(b"<row "), xml.count(b"<c "), source)
        if re.search(rb'<c r="(?:[A-Z]{3}|[A-Z]+\d{6})', xml):
            filled = re.findall(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>/]*>', xml) or [(b"A", b"1")]
            last = max((letters for letters, _ in filled), key=lambda letters: (len(letters), letters))
            width = sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(last)))
            height = max(int(row) for _, row in filled)
            if width * height > MAX_CELLS:
                raise FeedermarketError(
                    f"{source}: a sheet reaches column {last.decode()} and row {height:,}, which is over the "
                    f"limit of {MAX_CELLS:,} cells. Clear any stray cells."
                )
            check_room(0, width * height, source)


def parquet_grid(data: bytes, source: str, check: Callable[[dict[str, int]], None] | None = None) -> Grid:
    """The column names as row 1, then the rows. `check` first sees how many values each column has."""
    with _opening(source, "Parquet"):
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        unpacked_bytes = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        check_size(unpacked_bytes, f"{source} (unpacked)", MAX_UNZIPPED_BYTES)
        check_cells(about.num_rows * about.num_columns, source)
        if check:
            check(_value_counts(about))
        check_room(about.num_rows, about.num_rows * about.num_columns, source)
        typed = pl.DataFrame(file.read())
        columns = [
            pl.concat([pl.Series(column.name, [column.name]), _as_text(column)])
            for column in typed
            if not column.dtype.is_nested() and column.dtype not in {pl.Binary, pl.Duration}
        ]
        return _grid(pl.DataFrame(columns), source)


def _value_counts(about: pyarrow.parquet.FileMetaData) -> dict[str, int]:
    counts = dict.fromkeys(about.schema.names, about.num_rows)
    for group in map(about.row_group, range(about.num_row_groups)):
        for column in map(group.column, range(about.num_columns)):
            if column.path_in_schema in counts and column.statistics:
                counts[column.path_in_schema] -= column.statistics.null_count or 0
    return counts


def _as_text(column: pl.Series) -> pl.Series:
    text = column.cast(pl.String)
    return _surely_decimal(text) if column.dtype.is_numeric() else text


def _grid(cells: pl.DataFrame, source: str) -> Grid:
    placed = pl.DataFrame([column.alias(f"c{at}") for at, column in enumerate(cells)])
    return Grid(source, tidy_cells(placed.with_row_index(ROW, 1).cast({ROW: pl.Int64})))
