"""Generators' availability, by timestamp or by time of day. A gap stays a gap."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import polars as pl

from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.columns import MAX_PROFILE_ROWS
from feedermarket.tasks.feeders.faults import Findings, some
from feedermarket.tasks.feeders.rows import Row, find_file, read_grid, read_shares
from feedermarket.tasks.reading import times
from feedermarket.tasks.reading.files import read_bytes
from feedermarket.tasks.reading.table import ROW, Fault, Grid, Table
from feedermarket.tasks.reading.text import read_text

_DAY_SECONDS = 86_400
_SHARE, STAMP, CLOCK = "availability", "interval_start", "time_of_day"
WALL_CLOCK_FILE = "wall-clock.txt"


@dataclass(frozen=True, eq=False)
class Profile:
    """Each share holds from its row's time for one step, the shortest time between two rows."""

    path: Path
    sha256: str
    """Of the file."""
    table: Table
    shares: Floats
    """A row for each of the table's, with one value or several. NaN where the cell is empty."""
    wall_clock: bool = False
    """Whether its stamps know no change of clocks, so that each holds whenever the local clock shows it."""
    _by_zone: dict[str, tuple[Ints, Floats, int]] = field(default_factory=dict, repr=False)

    @property
    def daily(self) -> bool:
        return STAMP not in self.table.columns

    @property
    def identity(self) -> list[tuple[int, float]] | str:
        """What makes a feeder another feeder when it changes. See `FeederTables.sha256`."""
        if not self.daily:
            return "by timestamp"
        return sorted(zip(self.seconds(None).tolist(), self.shares.tolist(), strict=True))

    def seconds(self, timezone: str | None) -> Ints:
        """Each row's start, after midnight or since 1970. Times without an offset are in `timezone`."""
        if self.daily:
            return times.seconds_of_day(self.table, CLOCK).to_numpy()
        timezone = "UTC" if self.wall_clock else timezone
        return times.instants(self.table, STAMP, timezone, notes=[]).dt.epoch("s").to_numpy()

    def _in_order(self, timezone: str) -> tuple[Ints, Floats, int]:
        """Starts, shares and the step. Kept, because a backtest asks for each day in turn."""
        if timezone not in self._by_zone:
            seconds = self.seconds(timezone)
            order = np.argsort(seconds)
            step = _step(self.table, seconds, self.daily)
            shares = self.shares if np.all(np.diff(order) > 0) else self.shares[order]
            self._by_zone[timezone] = seconds[order], shares, step
        return self._by_zone[timezone]

    def step_seconds(self, timezone: str) -> int:
        return self._in_order(timezone)[2]

    def mean(self, starts: pl.Series, minutes: int, timezone: str) -> Floats:
        """The mean share over each interval, NaN unless the profile covers all of it."""
        if self.daily or self.wall_clock:
            starts = starts.dt.convert_time_zone(timezone).dt.replace_time_zone(None)
        first = starts.dt.epoch("s").to_numpy()
        first = first % _DAY_SECONDS if self.daily else first
        begins, shares, step = self._in_order(timezone)
        low = np.searchsorted(begins, first - step, side="right")
        high = np.searchsorted(begins, first + 60 * minutes, side="left")
        means = np.full((len(first), *shares.shape[1:]), np.nan)
        for at, (start, rows) in enumerate(zip(first, map(slice, low, high), strict=True)):
            overlap = np.minimum(begins[rows] + step, start + 60 * minutes) - np.maximum(begins[rows], start)
            if overlap.sum() == 60 * minutes:
                means[at] = (overlap / (60 * minutes)) @ shares[rows]
        return means


def read_profiles(folder: Path, generators: Sequence[Row], findings: Findings) -> tuple[Profile | None, ...]:
    """Each generator's profile. Generators that name one file share one object."""
    profiles: dict[str, Profile | None] = {}
    for row in generators:
        if (name := row["profile"]) is None or name in profiles:
            continue
        profiles[name] = None
        if (path := find_file(folder, name) or find_file(folder, f"{name}.csv")) is None:
            findings.faults.append(f"{row.place}: profile {name!r} names no CSV file beside the tables")
            continue
        try:
            profiles[name] = _read_profile(path, findings)
        except FeedermarketError as error:
            findings.faults.append(str(error))
    return tuple(profiles.get(row["profile"]) for row in generators)


def _read_profile(path: Path, findings: Findings) -> Profile:
    grid = read_grid(path, MAX_PROFILE_ROWS)
    if (when := time_column(grid)) is None:
        raise FeedermarketError(f"{path.name}: a profile needs the columns {_SHARE}, and {CLOCK} or {STAMP}")
    table = grid.table_with([_SHARE, when])
    faults: list[Fault] = []
    shares = read_shares(table, _SHARE, faults)
    table.reject((shares < 0) | (shares > 1), _SHARE, "is not a share from 0 to 1", faults)
    if when == CLOCK:
        table.reject(table.frame[_SHARE].is_null(), _SHARE, "is empty", faults)
    elif empty := table.frame[_SHARE].null_count():
        findings.notes.append(f"{path.name}: {empty:,} rows have no availability, so their times are gaps")
    findings.faults += [fault.message for fault in faults]
    return timed_profile(path, table, shares.to_numpy())


def time_column(grid: Grid) -> str | None:
    return next((name for name in (STAMP, CLOCK) if grid.header_with(name) is not None), None)


def timed_profile(path: Path, table: Table, shares: Floats) -> Profile:
    """The values with their times, which are checked. Of the file's text, only the times are kept."""
    if table.frame.height < 2:
        raise FeedermarketError(f"{path.name}: a profile needs two rows or more, to show its step")
    table = replace(table, frame=table.frame.select(ROW, STAMP if STAMP in table.frame else CLOCK))
    profile = Profile(path, hashlib.sha256(read_bytes(path)).hexdigest(), table, shares)
    if profile.daily:
        _check_whole_day(table, profile.seconds(None))
    else:
        # Only a study gives the zone. Until then, any repeat in the small hours may be a change of clocks.
        written = times.stamps(table, STAMP)
        unsure = written["offset_minutes"].is_null() & (written["clock"].dt.hour().is_in([23, 0, 1, 2, 3]))
        keep = ~unsure | written["clock"].is_first_distinct()
        _step(table.filter(keep), profile.seconds("UTC")[keep.to_numpy()], daily=False)
        if _is_listed(path) and written["offset_minutes"].is_null().all() and keep.all():
            return replace(profile, wall_clock=True)
    return profile


def _is_listed(path: Path) -> bool:
    listing = find_file(path.parent, WALL_CLOCK_FILE)
    return listing is not None and path.name.lower() in read_text(listing).lower().splitlines()


def _step(table: Table, seconds: Ints, daily: bool) -> int:
    table.reject(~pl.Series(seconds).is_first_distinct(), CLOCK if daily else STAMP, "is repeated")
    step = int(np.diff(np.sort(seconds)).min(initial=_DAY_SECONDS))
    if not daily and step > 3600:
        raise FeedermarketError(f"{table.source}: its rows are over an hour apart. Give at least each hour")
    return step


def _check_whole_day(table: Table, seconds: Ints) -> None:
    table.reject(pl.Series(seconds >= _DAY_SECONDS), CLOCK, "ends the day. Label each row by its start")
    step = int(np.gcd(_step(table, seconds, daily=True), _DAY_SECONDS))
    table.reject(
        pl.Series(seconds % step != 0), CLOCK, f"is off the steps of {step / 60:g} minutes from 00:00"
    )
    if missing := sorted(set(range(0, _DAY_SECONDS, step)) - set(seconds.tolist())):
        clocks = some(f"{second // 3600:02}:{second // 60 % 60:02}" for second in missing)
        raise FeedermarketError(
            f"{table.source}: has steps of {step / 60:g} minutes, but no row for {clocks}. "
            "Gaps are never filled: write 0 where nothing is available"
        )
