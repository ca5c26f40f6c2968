"""A model's load shapes and generation profiles, and how they become shapes.csv and profile files."""

import calendar
import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path

import numpy as np
import polars as pl

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.outcome import Notes, Options
from feedermarket.tasks.feeders.profiles import CLOCK, STAMP, WALL_CLOCK_FILE
from feedermarket.tasks.feeders.shapes import SHAPES_FILE

PROFILES_FOLDER = "profiles"
DAY_SECONDS, HOUR_SECONDS = 86_400, 3600
# With about 8 bytes a value, this keeps shapes.csv within the size that a table may have.
_MOST_VALUES = 25_000_000
_COARSER_SECONDS = (60, 300, 900, 1800, HOUR_SECONDS)


@dataclass(frozen=True, eq=False)
class Curve:
    """Each value holds for one step. Without a start, the first is at midnight and they repeat."""

    values: Floats
    step_seconds: float
    start: np.datetime64 | None = None
    """On a clock that never changes."""

    @property
    def seconds(self) -> float:
        return len(self.values) * self.step_seconds

    @property
    def daily(self) -> bool:
        repeats = DAY_SECONDS / self.seconds
        return self.start is None and math.isclose(repeats, round(repeats), rel_tol=1e-4)

    def means(self, axis: "Axis") -> Floats:
        """The mean over each step of the axis, NaN where a dated curve has no value."""
        edges = np.arange(axis.count + 1.0) * axis.step_seconds
        if self.start is not None and axis.start is not None:
            edges += (axis.start - self.start) / np.timedelta64(1, "s")
        turns, within = np.divmod(edges / self.step_seconds, len(self.values))

        def mean(values: Floats) -> Floats:
            total = np.r_[0.0, np.cumsum(values)]
            area = turns * total[-1] + np.interp(within, np.arange(len(total)), total)
            return np.asarray(np.diff(area) * (self.step_seconds / axis.step_seconds))

        absent = mean(np.isnan(self.values) + 0.0) > 1e-9
        if self.start is not None:
            absent |= (edges[:-1] < 0) | (edges[1:] > self.seconds)
        return np.where(absent, np.nan, mean(np.nan_to_num(self.values)))


CONSTANT = Curve(np.ones(1), HOUR_SECONDS)


@dataclass(frozen=True)
class Axis:
    start: np.datetime64 | None
    """None for the times of one day."""
    step_seconds: int
    count: int

    def column(self) -> pl.Series:
        first = np.datetime64(0, "s") if self.start is None else self.start
        times = pl.Series(
            (first + np.arange(self.count) * np.timedelta64(self.step_seconds, "s")).astype("datetime64[ms]")
        )
        name, form = (CLOCK, "%H:%M") if self.start is None else (STAMP, "%Y-%m-%d %H:%M")
        return times.dt.to_string(form).alias(name)


@dataclass
class Series:
    year: int | None = None
    shapes: dict[str, Curve] = field(default_factory=dict)
    """By column of shapes.csv."""
    profiles: dict[str, Curve] = field(default_factory=dict)
    """By file, relative to the feeder's folder."""
    _named: dict[tuple[str, str, bytes], str] = field(default_factory=dict)

    def add_shape(self, name: str, curve: Curve) -> str:
        """Gives the cell for loads.csv."""
        stem = _plain(name)
        stem = f"shape_{stem}" if stem.startswith(("note", STAMP, CLOCK)) else stem
        return self._add(self.shapes, stem, "", curve)

    def add_profile(self, name: str, curve: Curve) -> str:
        """Gives the cell for generators.csv."""
        return self._add(self.profiles, f"{PROFILES_FOLDER}/{_plain(name)}", ".csv", curve)

    def _add(self, curves: dict[str, Curve], stem: str, suffix: str, curve: Curve) -> str:
        key = (stem, f"{curve.start} {curve.step_seconds}", sha256(curve.values.round(9).tobytes()).digest())
        if key not in self._named:
            name, count = stem + suffix, 1
            while name in curves:
                count += 1
                name = f"{stem}_{count}{suffix}"
            self._named[key], curves[name] = name, curve
        return self._named[key]

    def review(self, notes: Notes, options: Options) -> None:
        """Refuses shapes that need a year and have none, and notes what dating them does."""
        self.year, curves = options.year, self.shapes | self.profiles
        if options.shapes and not curves:
            notes.note("Found no shapes or profiles to bring")
        if dated := [name for name, curve in curves.items() if curve.start is not None and options.year]:
            notes.note("Kept the dates of shapes that have their own, whatever --year says", *dated)
        for name, curve in curves.items():
            if curve.start is not None or curve.daily:
                continue
            if options.year is None:
                raise FeedermarketError(
                    f"the shape {name} covers {curve.seconds / HOUR_SECONDS:,.6g} hours and has no dates. "
                    "Add --year with the year that you will study, such as --year 2019"
                )
            notes.note(f"Shapes without dates begin at 00:00 on 1 January {options.year}", name)
            if (spare := _year_seconds(options.year) - curve.seconds) > 1:
                notes.note("Shapes shorter than that year begin again at their end, as in OpenDSS", name)
            elif spare < -1:
                notes.note("Cut off shapes that are longer than that year", name)
        if not all(curve.daily for curve in curves.values()):
            notes.note(
                f"Dated shapes follow the study's local clock, also in summer, as {WALL_CLOCK_FILE} says"
            )
        if self.shapes and (step := self.axis(self.shapes.values()).step_seconds) > min(
            curve.step_seconds for curve in self.shapes.values()
        ):
            notes.note(f"Averaged load shapes over {step // 60} minutes")

    def axis(self, curves: Collection[Curve]) -> Axis:
        """The times of one file that holds these curves."""
        spans = [
            (c.start, c.start + np.timedelta64(round(c.seconds), "s")) for c in curves if c.start is not None
        ]
        if any(curve.start is None and not curve.daily for curve in curves):
            spans.append((np.datetime64(f"{self.year}", "s"), np.datetime64(f"{(self.year or 0) + 1}", "s")))
        start = min((first for first, _ in spans), default=None)
        seconds = max((int(np.asarray(end - start).astype(int)) for _, end in spans), default=DAY_SECONDS)
        finest = math.gcd(HOUR_SECONDS, *(round(curve.step_seconds) or 1 for curve in curves))
        # A market clears no finer than five minutes, so a year needs no more.
        fitting = (
            step
            for step in (finest, *_COARSER_SECONDS)
            if step >= max(finest, 300 if spans else 60)
            and step % 60 == 0
            and seconds // step * len(curves) <= _MOST_VALUES
        )
        step = next(fitting, HOUR_SECONDS)
        return Axis(start, step, seconds // step)


def write_series(folder: Path, series: Series) -> None:
    files = {name: {"availability": curve} for name, curve in series.profiles.items()}
    for name, curves in (files | ({SHAPES_FILE: series.shapes} if series.shapes else {})).items():
        axis = series.axis(curves.values())
        columns = [pl.Series(column, curve.means(axis), nan_to_null=True) for column, curve in curves.items()]
        frame = pl.DataFrame([axis.column(), *(column.round(7) + 0.0 for column in columns)])
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        frame.write_csv(folder / name, float_scientific=False)
        if axis.start is not None:
            with (folder / name).with_name(WALL_CLOCK_FILE).open("a", encoding="utf-8") as listing:
                listing.write(f"{Path(name).name}\n")


def _plain(name: str) -> str:
    """A name that is the same as a column's key and is safe as a file's."""
    return re.sub(r"[\W_]+", "_", name.lower()).strip("_")[:80] or "shape"


def _year_seconds(year: int) -> int:
    return (365 + calendar.isleap(year)) * DAY_SECONDS
