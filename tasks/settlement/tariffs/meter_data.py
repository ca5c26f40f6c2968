"""Monthly bills straight from a table of meter data, with no feeder or market."""

import calendar
import warnings
from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.settlement.tariffs.billing import bill_year
from feedermarket.tasks.settlement.tariffs.readings import metered, read_meters
from feedermarket.tasks.settlement.tariffs.tariff import Clock, Terms
from feedermarket.tasks.settlement.tariffs.urdb import read_tariff

_START = "interval_start"


def bill(tariff: str | Path, use_kw: pl.DataFrame, generation_kw: pl.DataFrame | None = None) -> pl.DataFrame:
    """Each meter's bill for each month, under a tariff of the Utility Rate Database.

    `use_kw` has `interval_start`, in local time and evenly spaced, and a column of mean kW for each meter.
    `generation_kw` has the same times, and a column for each meter that generates.
    """
    read = read_tariff(Path(tariff))
    for note in read.warnings + read.cautions:
        warnings.warn(f"{Path(tariff).name}: {note}", stacklevel=2)
    starts, meters = _starts(use_kw), [name for name in use_kw.columns if name != _START]
    use = _power(use_kw, meters)
    generation = np.zeros_like(use)
    if generation_kw is not None:
        names = [name for name in generation_kw.columns if name != _START]
        if not _starts(generation_kw).equals(starts) or set(names) - set(meters):
            raise FeedermarketError("generation_kw must have the times of use_kw, and no other meters.")
        generation[:, [meters.index(name) for name in names]] = _power(generation_kw, names)
    years = starts.dt.year().to_numpy()
    edges = np.flatnonzero(np.diff(years, prepend=0, append=0))
    minutes = starts.diff().dt.total_minutes()[1]
    return pl.concat(
        _year(read.terms, starts[first:last], minutes, meters, use[first:last], generation[first:last])
        for first, last in pairwise(edges.tolist())
    )


def _starts(frame: pl.DataFrame) -> pl.Series:
    if not isinstance(frame.schema.get(_START), pl.Datetime):
        raise FeedermarketError(f"Meter data need a column of datetimes named {_START}.")
    steps = frame[_START].diff().dt.total_seconds().slice(1).unique().to_list()
    if len(steps) != 1 or (steps[0] or 0) <= 0 or steps[0] % 60 or 3600 % steps[0]:
        raise FeedermarketError(
            f"{_START} must rise in equal steps that divide an hour. If clocks change, give it a time zone."
        )
    return frame[_START]


def _power(frame: pl.DataFrame, meters: list[str]) -> Floats:
    kw = np.ascontiguousarray(frame.select(meters).cast(pl.Float64, strict=False).to_numpy())
    if not meters or not np.isfinite(kw).all():
        lacking = f", but {meters[np.isfinite(kw).all(axis=0).argmin()]!r} lacks one" if meters else ""
        raise FeedermarketError(f"Meter data need a number for each meter and interval{lacking}.")
    return kw


def _year(
    terms: Terms, starts: pl.Series, minutes: int, meters: list[str], use: Floats, generation: Floats
) -> pl.DataFrame:
    clock, year, midnight = Clock.of(starts), starts[0].year, starts.dt.truncate("1d")
    day_minutes = (midnight.dt.offset_by("1d") - midnight).dt.total_minutes().to_numpy()
    days = np.bincount(clock.month, minutes / day_minutes, minlength=12).round(9).astype(np.float64)
    bills = bill_year(
        terms, read_meters(terms, clock, minutes, *metered(terms, use, generation))[1], year, days
    )
    figures = {f"{name}_charge": getattr(bills, name) for name in ("energy", "demand", "fixed", "minimum")}
    figures["bill"] = bills.total
    return pl.concat(
        pl.DataFrame({"meter": meters, **{name: values[at] for name, values in figures.items()}}).select(
            pl.lit(date(year, at + 1, 1)).alias("month"),
            pl.all(),
            month_share=days[at] / calendar.monthrange(year, at + 1)[1],
        )
        for at in np.flatnonzero(days).tolist()
    )
