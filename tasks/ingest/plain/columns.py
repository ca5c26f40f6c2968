"""Finds a plain series' header and columns, and turns a column for each hour into a row for each."""

import re
from dataclasses import replace

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import UNIT_DIGITS, Job
from feedermarket.tasks.ingest.options import ReadOptions
from feedermarket.tasks.ingest.outcome import Kind
from feedermarket.tasks.ingest.plain.sheet import Sheet
from feedermarket.tasks.reading.headings import meanings
from feedermarket.tasks.reading.headings.units import currencies, load_units, price_factors
from feedermarket.tasks.reading.spelling import did_you_mean
from feedermarket.tasks.reading.table import ROW, Grid, Table, column_key, quoted

_UNNAMED = re.compile(r"(?:unnamed:_(\d+))?")
_CLOCK = r"\d{1,4}(?:[:.h]\d\d){0,2}(?: ?[ap]m)?時?"
_TIME_OF_DAY = re.compile(
    rf"(?i)(?:1899-12-3\d |1900-01-01 |(?:he|hb|hr?|hour(?: ending| beginning)?|p|sp|period)[ _]?)?"
    rf"{_CLOCK}(?:\s*[-–~～〜]\s*{_CLOCK})?(?: ?(?:[abx*]|dst))?(?: ?q[1-4])?"
)
_FEWEST_TIMES = 3
_HOUR, _FIGURE = "time of day", "figure"


def figure_columns(options: ReadOptions) -> dict[Kind, str]:
    return {
        "price": column_key(options.price_column or "price_per_mwh"),
        "load": column_key(options.load_column or "load_mw"),
    }


def named_columns(options: ReadOptions) -> list[str]:
    """Those that must be in the header. A column with no heading is not among them."""
    names = [options.time_column, options.date_column, options.price_column, options.load_column]
    names += [options.region_column, *(column for column, _ in options.where)]
    return [column_key(name) for name in names if name and not _UNNAMED.fullmatch(column_key(name))]


def times_of_day(cells: list[str]) -> list[int]:
    """The places of the headings that are hours or times, if there are enough to be a day's."""
    found = [at for at, cell in enumerate(cells) if _TIME_OF_DAY.fullmatch(cell)]
    return found if len(found) >= _FEWEST_TIMES else []


def find_sheet(grid: Grid, job: Job) -> Sheet | None:
    options, figures = job.options, figure_columns(job.options)
    required = {*named_columns(options)}
    if options.time_column is None and not options.wide:
        required.add("interval_start")

    def is_header(keys: list[str]) -> bool:
        has_figures = times_of_day(keys) if options.wide else {*figures.values()} & {*keys}
        return required <= {*keys} and bool(has_figures)

    header = grid.find_header(is_header)
    if header is None:
        return None
    *above, names = grid.head(header + 1)
    under = next(iter([*grid.head(header + 2)][header + 1 :]), names)
    date = _column(options.date_column, names, grid) if options.date_column or "" in names else None
    usual = not options.time_column and "interval_start" in map(column_key, names)
    time = "interval_start" if usual else _column(options.time_column, names, grid)
    # Times of day may repeat, as 02:00 does, so they are known by their places.
    hours = {f"#{at}": names[at] for at in times_of_day(names)} if options.wide else {}
    keys = [f"#{at}" if f"#{at}" in hours else column_key(name) for at, name in enumerate(names)]
    table = _chosen_rows(job.table(_with_header(grid, header, keys), header), options)
    is_units = not re.search(r"\d", re.sub(UNIT_DIGITS, "", " ".join(under)))
    labels = (
        [f"{name} {unit}".strip() for name, unit in zip(names, under, strict=True)] if is_units else names
    )
    sheet = Sheet(
        table,
        time or _HOUR,
        date,
        {kind: column for kind, column in figures.items() if column in table.columns},
        headings={key: label for key, label in zip(keys, labels, strict=True) if key and key not in hours},
        over=dict(zip(keys[1:], above[-1][1:], strict=True)) if above else {},
        titles=[" ".join(filter(None, cells)) for cells in above],
        used={*required, "region", "minutes"},
    )
    _take_markets_date_order(sheet, job)
    _set_units_apart(sheet)
    return _as_rows(sheet, hours, options.wide, job) if options.wide else sheet


def _take_markets_date_order(sheet: Sheet, job: Job) -> None:
    """A spreadsheet may have rewritten the dates, so a doubtful order is noted."""
    if (market := sheet.market) is None or job.options.date_order:
        return
    sheet.table = replace(sheet.table, usual_date_order=market.date_order)
    column = sheet.table.first_of(sheet.date or sheet.time)
    if column and sheet.table.frame[column].str.contains(r"^((0?[1-9]|1[0-2])[/-]){2}").all():
        order = "month" if market.date_order == "mdy" else "day"
        job.notes.append(
            f"Unclear dates are read {order}-first, as {market.name} writes them. See --date-order."
        )


def _set_units_apart(sheet: Sheet) -> None:
    """`61.5 EUR` and `410 kW` become a figure and a column of units."""
    for kind, column in sheet.figures.items():
        cells = sheet.table.frame[column]
        unit = cells.str.extract(r"\d\s+([\p{L}€$£/]{2,12})$")
        texts = unit.drop_nulls().unique().head(20)
        known = load_units if kind == "load" else lambda text: currencies(text) or price_factors(text)
        if len(texts) and all(map(known, texts)):
            name = f"unit of {kind}"
            bare = cells.str.strip_suffix(unit.fill_null("")).str.strip_chars()
            sheet.table = sheet.table.with_columns(bare, unit.alias(name))
            sheet.headings[name] = name


def _column(asked: str | None, names: list[str], grid: Grid) -> str | None:
    """`""` is the first column with no heading, and `Unnamed: 2` is as pandas calls it. It gets that name."""
    if asked is None:
        return None
    key = column_key(asked)
    if (unnamed := _UNNAMED.fullmatch(key)) is None or (key and key in map(column_key, names)):
        return key
    for at, name in enumerate(names):
        if not name and unnamed[1] in {None, str(at)}:
            names[at] = f"Unnamed: {at}"
            return column_key(names[at])
    raise FeedermarketError(
        f"{grid.source}: has no column without a heading there. It has {', '.join(map(quoted, names[:12]))}."
    )


def _with_header(grid: Grid, header: int, keys: list[str]) -> Grid:
    """The grid under those names, without the repeats of its header that joined files have."""
    places, (_, *written) = grid.frame.columns[1:], grid.frame.row(header)
    if keys == [column_key(cell or "") for cell in written]:
        return grid
    same = (pl.col(place).eq_missing(cell) for place, cell in zip(places, written, strict=True))
    names = grid.frame[header].with_columns(
        pl.lit(key or None, pl.String).alias(place) for place, key in zip(places, keys, strict=True)
    )
    body = grid.frame[header + 1 :].filter(~pl.all_horizontal(same))
    return replace(grid, frame=pl.concat([grid.frame[:header], names, body]))


def _chosen_rows(table: Table, options: ReadOptions) -> Table:
    for column, wanted in options.where:
        cells = table.frame[column_key(column)]
        table = table.filter(cells.str.to_lowercase().fill_null("") == wanted.strip().lower())
        if table.frame.is_empty():
            there = cells.drop_nulls().unique(maintain_order=True).head(10_000).to_list()
            hint = did_you_mean(wanted, there) or f" It has {', '.join(map(quoted, there[:5])) or 'none'}."
            raise FeedermarketError(f"{table.source}: no row has {column} {quoted(wanted)}.{hint}")
    return table


def _as_rows(sheet: Sheet, hours: dict[str, str], kind: Kind, job: Job) -> Sheet:
    if sheet.date is None:
        raise FeedermarketError(
            f"{job.source}: a row for each day needs its date. Use {job.command(date_column='NAME')}."
        )
    frame = sheet.table.frame
    cells = frame.unpivot(list(hours), index=[ROW, *sheet.headings], variable_name=_HOUR, value_name=_FIGURE)
    cells = cells.with_columns(pl.col(_HOUR).replace(hours)).sort(ROW, maintain_order=True)
    # The column of the hour that repeats is empty on every other day.
    spare = pl.col(_HOUR).str.contains(r"(?i)[bx*]( ?q\d)?$|dst") | pl.struct(ROW, _HOUR).is_duplicated()
    cells = cells.filter(pl.col(_FIGURE).is_not_null() | ~spare)
    first = next(iter(hours.values()))
    # No column is the figures' own, so any heading may hold their unit.
    shared = " ".join(name for name in sheet.headings.values() if re.search(r"[(\[]", name))
    headings = sheet.headings | {_HOUR: first if meanings.edges(first) else _HOUR, _FIGURE: shared}
    return replace(
        sheet, table=replace(sheet.table, frame=cells), time=_HOUR, figures={kind: _FIGURE}, headings=headings
    )
