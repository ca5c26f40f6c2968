"""Charts over local time. A value holds for its whole step, and nothing is drawn across a gap."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import polars as pl

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.report import formats
from feedermarket.tasks.report.charts.canvas import PALE, Canvas
from feedermarket.tasks.report.results import Results

_TICK_SECONDS = {
    f"{count}{unit}": count * length
    for unit, length, counts in (
        ("m", 60, (1, 5, 15, 30)),
        ("h", 3600, (1, 2, 4, 6, 12)),
        ("d", 86400, (1, 2, 3)),
        ("w", 7 * 86400, (1, 2)),
        ("mo", 30.5 * 86400, (1, 2, 3, 6)),
        ("y", 365.25 * 86400, (1, 2, 5)),
    )
    for count in counts
}


class TimeChart(Canvas):
    """`steps` has a row for each step, with `step_start`, `step_end` and `hours_left_out`."""

    def __init__(
        self, unit: str, results: Results, steps: pl.DataFrame, names_step: bool = True, **sizes: int
    ):
        super().__init__(unit, **sizes)
        self._steps = steps
        self.starts, self.ends = seconds(steps["step_start"]), seconds(steps["step_end"])
        self._joined = np.append(self.starts[1:] <= self.ends[:-1], True)
        self._x = self._trace(self.starts, self.ends)
        self._label_time(results.scope.timezone)
        if results.scope.is_averaged and names_step:
            self.note(f"Each step is {_step_name(results.scope.step_minutes)}.")

    def line(self, column: str, label: str, colour: str, *, dashed: bool = False, thin: bool = False) -> None:
        is_dense = len(self._steps) > 300
        dashed = dashed and not is_dense
        style, width = (0, (3, 1.5)) if dashed else "-", 0.8 if thin or is_dense else 1.6
        self.axes.plot(self._x, self._y(column), color=colour, linestyle=style, linewidth=width, zorder=3)
        self.key(label, colour, "dashed" if dashed else "line")

    def band(self, low: str, high: str, label: str, colour: str) -> None:
        self.axes.fill_between(self._x, self._y(low), self._y(high), color=colour, linewidth=0.6, zorder=2)
        self.key(label, colour, "area")

    def stack(self, layers: Sequence[tuple[str, str, str]]) -> None:
        """Each layer is a column, a label and a colour. What is negative stacks down from zero."""
        above, below = np.zeros_like(self._x), np.zeros_like(self._x)
        for column, label, colour in layers:
            values = self._y(column)
            for edge, part in ((above, np.maximum(values, 0)), (below, np.minimum(values, 0))):
                if np.any(np.abs(part) > 1e-9):
                    self.axes.fill_between(self._x, edge, edge + part, color=colour, linewidth=0, zorder=2)
                    edge += np.nan_to_num(part)
            self.key(label, colour, "area")

    def shade_left_out(self) -> None:
        short = self._steps["hours_left_out"].to_numpy() > 0
        starts = np.concatenate([self.starts[short], self.ends[~self._joined]])
        ends = np.concatenate([self.ends[short], self.starts[1:][~self._joined[:-1]]])
        if len(starts):
            spans = list(zip(starts, ends - starts, strict=True))
            transform = self.axes.get_xaxis_transform()
            limits = self.axes.dataLim.frozen(), self.axes.get_ylim()
            self.axes.broken_barh(spans, (0, 1), transform=transform, color=PALE, linewidth=0.3, zorder=0)
            self.axes.dataLim.set(limits[0])
            self.axes.set_ylim(limits[1])
            self.key("Has hours left out", PALE, "area")

    def close(self, *spike_columns: str, from_zero: bool = True) -> None:
        values = self._steps.select(spike_columns).to_numpy().ravel() if spike_columns else None
        self.value_axis(spikes_in=values, from_zero=from_zero)
        self.shade_left_out()

    def _y(self, column: str) -> Floats:
        values = self._steps[column].cast(pl.Float64).to_numpy()
        return self._trace(values, values)

    def _trace(self, at_start: Floats, at_end: Floats) -> Floats:
        """Two points for each step, and a NaN that lifts the pen where the next step does not follow on."""
        points = np.column_stack([at_start, at_end, np.full(len(at_start), np.nan)])
        kept = np.ones(points.shape, dtype=bool)
        kept[:, 2] = ~self._joined
        return np.asarray(points[kept])

    def _label_time(self, timezone: str) -> None:
        first, last = self.starts[0], self.ends[-1]
        ticks = _round_times(self._steps["step_start"][0], self._steps["step_end"][-1], timezone)
        self.axes.set_xticks(seconds(ticks), _time_labels(ticks.to_list()))
        self.axes.set_xlim(first, last)


def seconds(times: pl.Series) -> Floats:
    """The x axis is true time, so a day on which the clocks change is 23 or 25 hours wide."""
    return times.dt.epoch("s").cast(pl.Float64).to_numpy()


def _round_times(first: datetime, last: datetime, timezone: str) -> pl.Series:
    """Up to seven times that are round on the local clock."""
    span = (last - first).total_seconds()
    every = next((every for every, length in _TICK_SECONDS.items() if span / length < 6.5), "10y")
    clock = pl.Series([first, last]).dt.convert_time_zone(timezone).dt.replace_time_zone(None)
    times = pl.datetime_range(clock.dt.truncate(every)[0], clock[1], every, eager=True)
    times = times.dt.replace_time_zone(timezone, ambiguous="earliest", non_existent="null")
    return times.filter(times.dt.epoch("s") >= first.timestamp())


def _time_labels(times: list[datetime]) -> list[str]:
    """A second line gives the day, or the year, wherever it changes."""
    if any(time.hour or time.minute for time in times):
        pairs = [(f"{time:%H:%M}", f"{time.day} {time:%b}") for time in times]
    elif any(time.day != 1 for time in times):
        pairs = [(f"{time.day} {time:%b}", str(time.year)) for time in times]
    else:
        pairs = [(f"{time:%b}", str(time.year)) for time in times]
    previous = [None, *(coarse for _, coarse in pairs)]
    return [
        fine if coarse == before else f"{fine}\n{coarse}"
        for (fine, coarse), before in zip(pairs, previous, strict=False)
    ]


def _step_name(minutes: int) -> str:
    size, noun = next(pair for pair in ((1440, "day"), (60, "hour"), (1, "minute")) if minutes % pair[0] == 0)
    return formats.count(minutes // size, noun)
