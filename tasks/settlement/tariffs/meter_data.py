"""Monthly bills straight from a table of meter data, with no feeder or market."""

import warnings
from collections.abc import Sequence
from datetime import date
from itertools import pairwise, starmap
from pathlib import Path

import numpy as np
import polars as pl

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.settlement.tariffs.billing import bill_year, month_shares
from feedermarket.tasks.settlement.tariffs.readings import READ, Readings, metered, read_meters, span_starts
from feedermarket.tasks.settlement.tariffs.tariff import Clock, Terms
from feedermarket.tasks.settlement.tariffs.urdb import read_tariff

_START = "interval_start"
_METERS_IN_CACHE = 8


def bill(tariff: str | Path, use_kw: pl.DataFrame, generation_kw: pl.DataFrame | None = None) -> pl.DataFrame:
    """Each meter's bill for each month, under a tariff of the Utility Rate Database.

    `use_kw` has `interval_start`, in local time and evenly spaced, and a column of mean kW for each meter.
    `generation_kw` has the same times, and a column for each meter that generates.
    """
    read = read_tariff(Path(tariff))
    for note in read.warnings + read.cautions:
        warnings.warn(f"{Path(tariff).name}: {note}", stacklevel=2)
    use_kw, generation_kw = _frame(use_kw), None if generation_kw is None else _frame(generation_kw)
    starts, use = _starts(use_kw), _columns(use_kw)
    generation = {} if generation_kw is None else _columns(generation_kw)
    if generation_kw is not None and (
        not _starts(generation_kw).equals(starts) or set(generation) - set(use)
    ):
        raise FeedermarketError("generation_kw must have the times of use_kw, and no other meters.")
    nothing, minutes = np.zeros(len(starts)), starts.diff().dt.total_minutes()[1]
    edges = np.flatnonzero(np.diff(starts.dt.year().to_numpy(), prepend=0, append=0)).tolist()
    years = []
    for rows in starmap(slice, pairwise(edges)):
        power = [(kw[rows], generation.get(meter, nothing)[rows]) for meter, kw in use.items()]
        years.append(_year(read.terms, starts[rows], minutes, list(use), power))
    return pl.concat(years)


def _frame(data: object) -> pl.DataFrame:
    if not isinstance(data, pl.DataFrame):
        raise FeedermarketError("Meter data must be a polars frame. From pandas, use polars.from_pandas.")
    return data


def _starts(frame: pl.DataFrame) -> pl.Series:
    if not isinstance(frame.schema.get(_START), pl.Datetime):
        raise FeedermarketError(f"Meter data need a column of datetimes named {_START}.")
    steps = frame[_START].diff().dt.total_seconds().slice(1).unique().to_list()
    if len(steps) != 1 or (steps[0] or 0) <= 0 or steps[0] % 60 or 3600 % steps[0]:
        raise FeedermarketError(
            f"{_START} must rise in equal steps that divide an hour. If clocks change, give it a time zone."
        )
    return frame[_START]


def _columns(frame: pl.DataFrame) -> dict[str, Floats]:
    meters = [column for column in frame.get_columns() if column.name != _START]
    if not meters:
        raise FeedermarketError(f"Meter data need a column for each meter beside {_START}.")
    columns = {
        each.name: (each if each.dtype == pl.Float64 else each.cast(pl.Float64, strict=False)).to_numpy()
        for each in meters
    }
    if lacking := [name for name, kw in columns.items() if not np.isfinite(kw.sum())]:
        raise FeedermarketError(f"Meter data need a number in every interval, but {lacking[0]!r} lacks one.")
    return columns


def _read(terms: Terms, clock: Clock, minutes: int, power: Sequence[tuple[Floats, Floats]]) -> Readings:
    first, parts = span_starts(terms, clock), []
    for at in range(0, len(power), _METERS_IN_CACHE):
        use_kw, generation_kw = (
            np.array(kw).T for kw in zip(*power[at : at + _METERS_IN_CACHE], strict=True)
        )
        parts.append(read_meters(terms, clock, minutes, first, *metered(terms, use_kw, generation_kw)))
    return Readings(clock.take(first), *(np.hstack([getattr(part, name) for part in parts]) for name in READ))


def _year(
    terms: Terms, starts: pl.Series, minutes: int, meters: list[str], power: Sequence[tuple[Floats, Floats]]
) -> pl.DataFrame:
    """`power` has each meter's use and generation."""
    clock, year, midnight = Clock.of(starts), starts[0].year, starts.dt.truncate("1d")
    day_minutes = (midnight.dt.offset_by("1d") - midnight).dt.total_minutes().to_numpy()
    days = np.bincount(clock.month, minutes / day_minutes, minlength=12).round(9).astype(np.float64)
    bills = bill_year(terms, _read(terms, clock, minutes, power), year, days)
    months = np.flatnonzero(days)
    each_month = months.repeat(len(meters))
    parts = {f"{name}_charge": getattr(bills, name) for name in ("energy", "demand", "fixed", "minimum")}
    return pl.DataFrame(
        {
            "month": pl.Series([date(year, month, 1) for month in range(1, 13)]).gather(each_month),
            "meter": meters * len(months),
            **{name: values[months].ravel() for name, values in {"bill": bills.total, **parts}.items()},
            "month_share": month_shares(year, days)[each_month],
        }
    )
