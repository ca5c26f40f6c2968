"""Excel workbooks and Parquet files as grids of text, so that they are read as CSV files are."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import fastexcel
import polars as pl
import pyarrow
import pyarrow.parquet

from tasks.errors import FeedermarketError
from tasks.reading.delimited import MAX_CELLS
from tasks.reading.files import MAX_UNZIPPED_BYTES, check_size
from tasks.reading.table import ROW, Grid, tidy_cells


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
    grids = {}
    with _opening(source, "a workbook"):
        workbook = fastexcel.read_excel(data)
        for name in workbook.sheet_names:
            cells = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            grids[name] = _grid(cells, f"{source}, sheet {name!r}")
    return grids


def parquet_grid(data: bytes, source: str) -> Grid:
    """The column names as row 1, then the rows."""
    with _opening(source, "Parquet"):
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        unpacked_bytes = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        check_size(unpacked_bytes, f"{source} (unpacked)", MAX_UNZIPPED_BYTES)
        if about.num_rows * about.num_columns > MAX_CELLS:
            raise FeedermarketError(f"{source}: has more than the limit of {MAX_CELLS:,} cells.")
        typed = pl.DataFrame(file.read())
        columns = [
            pl.concat([pl.Series(column.name, [column.name]), column.cast(pl.String)])
            for column in typed
            if not column.dtype.is_nested() and column.dtype not in {pl.Binary, pl.Duration}
        ]
        return _grid(pl.DataFrame(columns), source)


def _grid(cells: pl.DataFrame, source: str) -> Grid:
    placed = pl.DataFrame([column.alias(f"c{at}") for at, column in enumerate(cells)])
    return Grid(source, tidy_cells(placed.with_row_index(ROW, 1).cast({ROW: pl.Int64})))
