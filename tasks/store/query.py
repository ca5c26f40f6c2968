"""Running a user's query so that it can change neither the database nor any file."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import IO, TYPE_CHECKING, Any, Literal

import duckdb

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.connection import Connection, reading
from feedermarket.tasks.store.csv_text import write_csv
from feedermarket.tasks.store.text_table import table_lines
from feedermarket.tasks.workspace import Workspace

if TYPE_CHECKING:
    import pyarrow

Format = Literal["table", "csv", "json"]
Rows = Iterator[tuple[Any, ...]]

_TABLE_ROWS = 10_000
# SHOW, DESCRIBE and SUMMARIZE count as SELECT, and PIVOT as MULTI.
_READING = ("SELECT", "EXPLAIN", "MULTI", "PRAGMA", "CALL")
# These last as long as the connection, which is read-only to all but temporary objects.
_SESSION = ("SET", "VARIABLE_SET", "CREATE", "CREATE_FUNC", "INSERT", "UPDATE", "DELETE", "DROP")
_GUARD = (
    "SET enable_external_access = false; SET allowed_configs = ['TimeZone']; SET lock_configuration = true"
)
_NUMERIC = re.compile(r"u?(tiny|small|big|huge)?int(eger)?|float|double|decimal")


def run_query(workspace: Workspace, query: str, output_format: Format, stream: IO[str]) -> None:
    with _guarded(workspace, "`sql`") as connection:
        _refuse_writes(connection, query, "`sql`", "redirect it: --format csv > FILE")
        result = connection.sql(_one_query(connection, query))
        if result is not None:
            _write(result, output_format, stream)


def query_table(workspace: Workspace, query: str, parameters: Sequence[object]) -> "pyarrow.Table | None":
    """The result of the last statement. Those before it may set the time zone or make temporary tables."""
    with _guarded(workspace, "`query`") as connection:
        _refuse_writes(connection, query, "`query`", "use the frame's write_csv or write_parquet", _SESSION)
        result = connection.sql(query, params=parameters)
        return None if result is None else result.to_arrow_table()


@contextmanager
def _guarded(workspace: Workspace, caller: str) -> Iterator[Connection]:
    with reading(workspace) as connection:
        connection.execute(_GUARD)
        try:
            yield connection
        except duckdb.PermissionException as error:
            raise FeedermarketError(
                f"{caller} reads the database alone, and no other file or address. {error}"
            ) from error
        except duckdb.Error as error:
            raise FeedermarketError(f"The query failed. {error}") from error


def _refuse_writes(
    connection: Connection, text: str, caller: str, to_save: str, also: Sequence[str] = ()
) -> None:
    """The connection is what stops a write. This only explains the plain cases better."""
    for statement in connection.extract_statements(text):
        if statement.type.name not in (*_READING, *also):
            raise FeedermarketError(
                f"{caller} is read-only, so it does not run {statement.type.name}. "
                f"To save a result, {to_save}."
            )


def _one_query(connection: Connection, text: str) -> str:
    statements = connection.extract_statements(text)
    if len(statements) != 1:
        raise FeedermarketError(f"Give one query at a time. This text holds {len(statements)}.")
    # The query becomes a subquery, in which DuckDB cannot parse a semicolon before a comment.
    query = statements[0].query.encode()
    ends = [place for place, _ in duckdb.tokenize(statements[0].query) if query[place : place + 1] == b";"]
    return query[: min(ends, default=None)].decode()


def _write(result: duckdb.DuckDBPyRelation, output_format: Format, stream: IO[str]) -> None:
    if output_format == "json":
        _write_json(stream, result.columns, _rows(result, "to_json(#{})::VARCHAR"))
    elif output_format == "csv":
        write_csv(stream, result.columns, _rows(result, "#{}::VARCHAR"))
    elif result.columns == ["explain_key", "explain_value"]:
        stream.writelines(f"{plan}\n" for _, plan in result.fetchall())
    else:
        numeric = [bool(_NUMERIC.fullmatch(kind.id)) for kind in result.types]
        _write_table(stream, result.columns, _rows(result, "#{}::VARCHAR"), numeric)


def _rows(result: duckdb.DuckDBPyRelation, as_text: str) -> Rows:
    """DuckDB spells the values, so nothing is rounded on a trip through Python's types."""
    text = result.project(", ".join(as_text.format(place + 1) for place in range(len(result.columns))))
    return text.iter_rows()


def _write_table(stream: IO[str], header: Sequence[str], rows: Rows, numeric: Sequence[bool]) -> None:
    shown = [["NULL" if cell is None else cell for cell in row] for row in islice(rows, _TABLE_ROWS)]
    stream.writelines(f"{line}\n" for line in table_lines(header, shown, numeric))
    if next(rows, None) is not None:
        stream.write(f"Only the first {_TABLE_ROWS:,} rows are shown. --format csv gives them all.\n")


def _write_json(stream: IO[str], header: Sequence[str], rows: Rows) -> None:
    names: list[str] = []
    for name in header:
        while name in names:
            name += "_1"
        names.append(name)
    keys = [json.dumps(name, ensure_ascii=False) for name in names]
    stream.write("[")
    separator = "\n"
    for row in rows:
        pairs = ", ".join(f"{key}: {_strict(cell)}" for key, cell in zip(keys, row, strict=True))
        stream.write(f"{separator}{{{pairs}}}")
        separator = ",\n"
    stream.write("\n]\n")


def _strict(cell: str | None) -> str:
    """JSON has no NaN or Infinity, so they become text."""
    if cell is None:
        return "null"
    if "NaN" in cell or "Infinity" in cell:
        return json.dumps(json.loads(cell, parse_constant=str), ensure_ascii=False)
    return cell
