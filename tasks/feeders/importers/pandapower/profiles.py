"""The profiles that SimBench keeps in a pandapower network: `net.profiles`, named in a `profile` column."""

from typing import Any

import numpy as np
import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.network import Network
from feedermarket.tasks.feeders.importers.pandapower.elements import Row
from feedermarket.tasks.feeders.importers.series import HOUR_SECONDS, Curve

_MOST_STEPS = 6_000_000


class Profiles:
    def __init__(self, net: Any, network: Network, wanted: bool) -> None:
        held = net.get("profiles")
        self._tables = held if isinstance(held, dict) else {}
        self._network, self._wanted = network, wanted
        self._curves: dict[str, Curve] = {}
        self._times: dict[str, Any] = {}
        if not wanted and (names := [name for name, table in self._tables.items() if len(table)]):
            network.note("Left out the tables of profiles, which --shapes brings", *names)

    def of(self, element: str, row: Row, is_load: bool) -> tuple[str, Curve] | None:
        if not isinstance(name := row.get("profile"), str) or not name:
            return None
        if not self._wanted:
            self._network.note("Left out profiles, which --shapes brings", f"{name} of {element}")
            return None
        columns = (f"{name}_pload", name) if is_load else (name,)
        for table in ("load",) if is_load else ("renewables", "powerplants"):
            for column in (each for each in columns if each in self._tables.get(table, ())):
                if f"{name}_qload" in self._tables[table]:
                    self._network.note("Left out reactive profiles. Reactive power follows the real", name)
                if (key := f"{table}.{column}") not in self._curves:
                    self._curves[key] = self._curve(table, column)
                return name, self._curves[key]
        self._network.warn("Found no such profiles in net.profiles", f"{name} of {element}")
        return None

    def _curve(self, table: str, column: str) -> Curve:
        """On an even clock. SimBench's own skips and repeats an hour, on Germany's dates."""
        if table not in self._times:
            self._times[table] = _times(table, self._tables[table])
        times = self._times[table]
        seconds = (times - times.min()).astype(np.int64)
        step = int(np.gcd.reduce(seconds)) or HOUR_SECONDS
        if seconds.max() // step > _MOST_STEPS:
            raise FeedermarketError(f"the times of net.profiles[{table!r}] are not on even steps")
        counts = np.bincount(seconds // step)
        values = np.bincount(seconds // step, self._tables[table][column].to_numpy(np.float64)) / counts
        hour, absent = HOUR_SECONDS // step, np.flatnonzero(counts == 0)
        clocks = (times.min() + absent * np.timedelta64(step, "s")).tolist()
        skipped = absent[[(at.month, at.weekday(), at.hour) == (3, 6, 2) for at in clocks]]
        values[skipped] = values[skipped - hour]
        if len(skipped) or counts.max() > 1:
            self._network.note(
                "Profiles keep their clock times. The hour that their clock skips repeats the one before, "
                "and the hour that it repeats is the mean of the two"
            )
        return Curve(values, step, times.min())


def _times(name: str, table: Any) -> Any:
    written = pl.Series(table.get("time", table.index).astype(str).tolist()).str.head(16)
    for form in ("%d.%m.%Y %H:%M", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M"):
        if not (times := written.str.to_datetime(form, strict=False)).null_count():
            return times.to_numpy().astype("datetime64[s]")
    raise FeedermarketError(
        f"net.profiles[{name!r}] needs a column `time`, written as 01.01.2016 00:00 or 2016-01-01 00:00"
    )
