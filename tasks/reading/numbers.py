"""Numbers as people write them, with either decimal mark and with thousands separators."""

import polars as pl

from feedermarket.tasks.reading.table import ROW, DecimalMark, Fault, Table

_NO_FIGURE = ["n/e", "-", "--", "―", "－", "—", "ー", "na", "n/a", "#n/a", "nan", "null", "none"]
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_SPELLING = {
    ".": rf"^[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:,\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}$",
    ",": rf"^[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\.\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}$",
}


def numbers(table: Table, column: str, faults: list[Fault] | None = None) -> pl.Series:
    """The column as finite floats, null where a cell is empty.

    A bad cell is refused; if `faults` is given, it is added there and left null instead.
    """
    cells = table.frame[column]
    values = cells.cast(pl.Float64, strict=False)
    if shows_decimal_point(cells) and values.null_count() == cells.null_count():
        table.reject(~values.is_finite(), column, "is not a number", faults)
    else:
        values = _spelled_numbers(table, column, faults)
    return values.set(~values.is_finite().fill_null(True), None)


def shows_decimal_point(cells: pl.Series) -> bool:
    """Whether some cell, such as 0.5 or 12.25, has a point that cannot be a thousands separator."""
    return cells.str.contains(r"^-?(0\.\d+|\d+\.(\d\d?|\d{4,})|\d{4,}\.\d+)$").any()


def _spelled_numbers(table: Table, column: str, faults: list[Fault] | None) -> pl.Series:
    cells = _plain_digits(table.frame[column])
    as_point, as_comma = _read_with(cells, "."), _read_with(cells, ",")
    marks = _marks_shown(cells)
    unclear = (as_point != as_comma).fill_null(False)
    if not marks and unclear.any():
        marks = _marks_elsewhere(table, cells)
        if len(marks) != 1:
            cause = (
                "could have a decimal mark or a thousands separator, and nothing else in the file tells "
                "which. Save it with decimal points and no thousands separators, or add a decimal place"
            )
            if table.takes_options:
                cause += ". Or give `ingest` the decimal mark, as `--decimal .` or `--decimal ,`"
            table.reject(unclear, column, cause, faults)
            table = table.with_columns(table.frame[column].set(unclear, None))
            as_point = as_point.set(unclear, None)
    # Where a column mixes both marks, the rarer spelling is the one to refuse.
    comma = marks == {","} or (len(marks) == 2 and as_comma.null_count() < as_point.null_count())
    values = as_comma if comma else as_point
    bad = table.frame[column].is_not_null() & ~values.is_finite().fill_null(False)
    mixed = bad & (as_point if comma else as_comma).is_finite().fill_null(False)
    table.reject(bad & ~mixed, column, "is not a number", faults)
    table.reject(mixed, column, "has a different decimal mark from the rest of its column", faults)
    return values


def _marks_elsewhere(table: Table, cells: pl.Series) -> set[DecimalMark]:
    if table.decimal:
        return {table.decimal}
    marks = {mark for other in table.frame.drop(ROW) for mark in _marks_shown(_plain_digits(other))}
    # A semicolon suggests a country where 1.234 is over a thousand, and a comma between cells does not.
    no_objection = table.separator == "," if len(marks) == 2 else not marks and table.separator != ";"
    if no_objection and not cells.str.contains(",", literal=True).any():
        return {"."}
    return marks


def _plain_digits(cells: pl.Series) -> pl.Series:
    """Undo the currency signs, digit-group spaces and accounting formats that spreadsheets add."""
    return (
        cells.str.normalize("NFKC")
        .str.replace_all("[\u2212\u2013]", "-")
        .str.replace(r"^[$€£¥]\s*-$|^-\s*[$€£¥]$", "0")
        .str.replace(r"^([(+-]?)\s*[$€£¥]\s*|\s*[$€£¥]$", "${1}")
        .str.replace(r"^\(\s*([\d.,][^()]*)\)$", "-${1}")
        .str.replace(r"^([\d.,][^-]*)-$", "-${1}")
        .str.replace_all(r"[ '’](\d{3})\b", "${1}")
    )


def _read_with(cells: pl.Series, mark: DecimalMark) -> pl.Series:
    digits = cells.str.replace_all("," if mark == "." else ".", "", literal=True)
    values = digits.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return values.set(~cells.str.contains(_SPELLING[mark]).fill_null(False), None)


def _marks_shown(cells: pl.Series) -> set[DecimalMark]:
    """The decimal marks that some cell cannot be read without."""
    point, comma = cells.str.contains(_SPELLING["."]), cells.str.contains(_SPELLING[","])
    shown: dict[DecimalMark, pl.Series] = {".": point & ~comma, ",": comma & ~point}
    return {mark for mark, cells_showing in shown.items() if cells_showing.any()}


def marks_as_gaps(table: Table, column: str) -> Table:
    """The table with that column's cells emptied where they say that there is no figure."""
    cells = pl.col(column)
    return table.with_columns(pl.when(~cells.str.to_lowercase().is_in(_NO_FIGURE)).then(cells))
