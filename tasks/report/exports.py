"""The files of a report's folder. Each appears whole or not at all."""

import io
import uuid
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from feedermarket.tasks.report.results import Results
from feedermarket.tasks.store.csv_text import write_csv


def export_tables(folder: Path, reported: Sequence[Results]) -> None:
    """Each query's SQL, and its answer as CSV and Parquet. Several scenarios share each file."""
    for query in reported[0].tables:
        statements = [results.scope.standalone_sql(query) for results in reported]
        replace_file(folder / "queries" / f"{query}.sql", ";\n\n".join(statements).encode())

        text, binary = io.StringIO(newline=""), io.BytesIO()
        local = pl.concat(
            [_in_local_time(results.tables[query], results.scope.timezone) for results in reported]
        )
        write_csv(text, local.columns, local.iter_rows())
        pl.concat([results.tables[query] for results in reported]).write_parquet(binary)
        # Without the byte-order mark, Excel reads Japanese names in the machine's own code page.
        replace_file(folder / "tables" / f"{query}.csv", text.getvalue().encode("utf-8-sig"))
        replace_file(folder / "tables" / f"{query}.parquet", binary.getvalue())


def replace_file(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _in_local_time(table: pl.DataFrame, timezone: str) -> pl.DataFrame:
    times = pl.selectors.datetime()
    return table.with_columns(times.dt.convert_time_zone(timezone).dt.to_string("%Y-%m-%d %H:%M:%S%:z"))
