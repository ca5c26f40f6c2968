"""Loads' own shapes: the columns of shapes.csv, by timestamp or by time of day. A gap stays a gap."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.columns import MAX_PROFILE_ROWS, MAX_SHAPES
from feedermarket.tasks.feeders.faults import Findings, some
from feedermarket.tasks.feeders.profiles import CLOCK, STAMP, Profile, time_column, timed_profile
from feedermarket.tasks.feeders.rows import Row, find_file, read_grid, read_shares
from feedermarket.tasks.reading.numbers import marks_as_gaps, shows_decimal_point
from feedermarket.tasks.reading.spelling import did_you_mean
from feedermarket.tasks.reading.table import ROW, DecimalMark, Fault, Table, column_key

SHAPES_FILE = "shapes.csv"
_LARGEST = 1e9
_FAULTS_PER_SHAPE = 3
_SUGGESTIONS = 20
# Outside this range a shape's peak is no multiplier of a peak load, and probably meter readings.
_USUAL_PEAK = 0.1, 3.0


@dataclass(frozen=True, eq=False)
class Shapes:
    profile: Profile
    """Its shares are [row, shape], and hold only the shapes that some load follows."""
    column: Ints
    """For each load, its shape, or -1 if it follows α."""

    @property
    def identity(self) -> tuple[list[bool], str]:
        """Which loads have a shape, and the values of a daily file. A timestamped one is a day's input."""
        own = self.column >= 0
        if not self.profile.daily:
            return own.tolist(), "by timestamp"
        order = np.argsort(self.profile.seconds(None))
        return own.tolist(), hashlib.sha256(
            self.profile.shares[order][:, self.column[own]].tobytes()
        ).hexdigest()

    def scale(self, alpha: Floats, starts: pl.Series, minutes: int, timezone: str) -> Floats:
        """What multiplies each load's `p_mw`, [interval, load]. NaN where its shape has a gap."""
        return np.column_stack([self.profile.mean(starts, minutes, timezone), alpha])[:, self.column]


def read_shapes(folder: Path, loads: Sequence[Row], findings: Findings) -> Shapes | None:
    """None if no load has a shape, or if there are faults."""
    shaped, path = [row for row in loads if row["shape"] is not None], find_file(folder, SHAPES_FILE)
    if not shaped:
        if path and loads:
            findings.notes.append(f"{path.name} is not read, because no load names a shape in loads.csv")
        return None
    if path is None:
        findings.faults.append(
            f"{shaped[0].place}: shape {shaped[0]['shape']!r} needs {SHAPES_FILE} beside the tables. "
            "If shape is a column of your own, name it 'note_shape'"
        )
        return None
    try:
        table = _table(path)
        names = _names_followed(table, shaped, findings)
        profile = timed_profile(path, table, _values(table, names, findings))
    except FeedermarketError as error:
        findings.faults.append(str(error))
        return None
    position = {name: at for at, name in enumerate(names)}
    column = [-1 if row["shape"] is None else position.get(column_key(row["shape"]), -1) for row in loads]
    return Shapes(profile, np.array(column, dtype=np.int64))


def _table(path: Path) -> Table:
    grid = read_grid(path, MAX_PROFILE_ROWS, MAX_SHAPES + 1)
    if (when := time_column(grid)) is None:
        raise FeedermarketError(f"{path.name}: needs the column {CLOCK} or {STAMP}, then one for each shape")
    table = grid.table_with([when])
    if grid.ends_mid_row:
        raise FeedermarketError(
            f"{path.name}, row {grid.last_row}: is short and has no line end, as in a cut-off file. "
            "If it is whole, press Enter after it"
        )
    return table


def _names_followed(table: Table, shaped: Sequence[Row], findings: Findings) -> list[str]:
    known = dict.fromkeys(name for name in table.columns if name not in (STAMP, CLOCK))
    unknown = [row for row in shaped if column_key(row["shape"]) not in known]
    for count, row in enumerate(unknown):
        hint = did_you_mean(row["shape"], known) if count < _SUGGESTIONS else ""
        findings.faults.append(f"{row.place}: shape {row['shape']!r} is no column of {table.source}.{hint}")
    followed = {column_key(row["shape"]) for row in shaped}
    if unused := [name for name in known if name not in followed and not name.startswith("note")]:
        findings.notes.append(f"{table.source}: no load follows {some(unused)}")
    return [name for name in known if name in followed]


def _values(table: Table, names: Sequence[str], findings: Findings) -> Floats:
    table = replace(table, decimal=_decimal_mark(table, names))
    values = np.empty((table.frame.height, len(names)))
    for at, name in enumerate(names):
        faults: list[Fault] = []
        values[:, at] = _shape(table, name, faults).to_numpy() + 0.0
        findings.faults += [fault.message for fault in faults[:_FAULTS_PER_SHAPE]]
    if gappy := [name for name, shape in zip(names, values.T, strict=True) if np.isnan(shape).any()]:
        findings.notes.append(
            f"{table.source}: a missing figure is a gap, and its intervals are not cleared: {some(gappy)}"
        )
    peaks = np.fmax.reduce(np.abs(values), axis=0, initial=0.0)
    low, high = _USUAL_PEAK
    if odd := [
        f"{name} ({peak:.3g})" for name, peak in zip(names, peaks, strict=True) if not low <= peak <= high
    ]:
        findings.notes.append(
            f"{table.source}: a shape multiplies p_mw, which stands for the load's peak and is the most that "
            f"a flexible load may rise to. These peak far from 1: {some(odd)}"
        )
    return values


def _decimal_mark(table: Table, names: Sequence[str]) -> DecimalMark | None:
    """Found once for the file, since each of thousands of columns would otherwise ask all the others."""
    if not names:
        return None
    cells = pl.concat([table.frame[name].gather_every(table.frame.height // 50 + 1) for name in names])
    point = shows_decimal_point(cells)
    comma = shows_decimal_point(cells.filter(cells.str.contains(",")).str.replace(",", "."))
    return None if point == comma else "." if point else ","


def _shape(table: Table, name: str, faults: list[Fault]) -> pl.Series:
    cells = table.frame[name]
    values = cells.cast(pl.Float64, strict=False)
    if table.decimal == "." and not values.null_count() and (values.abs() <= _LARGEST).all():
        return values
    daily = STAMP not in table.frame
    if table.decimal:
        table = replace(table, frame=pl.DataFrame([table.frame[ROW], cells]))
    values = read_shares(table if daily else marks_as_gaps(table, name), name, faults)
    table.reject(values.abs() > _LARGEST, name, "is too large for a shape", faults)
    if daily:
        table.reject(cells.is_null(), name, "is empty", faults)
    return values
