"""One substation's day, cut into spans of time in which nothing changes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from feedermarket.solver.day.accounts import reserve_bids
from feedermarket.solver.day.twin import twin_clearings, twin_of
from feedermarket.solver.market.ancillary import Reserves
from feedermarket.solver.market.ancillary_feeder import Pool, pools
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.interface import AnyFeeder
from feedermarket.solver.numerics.arrays import Bools, Floats, Ints

VERDICT = {"cost": pl.Float64, "limits_broken": pl.Int32, "message": pl.String}


@dataclass(frozen=True, eq=False)
class ClearedFeeder:
    """A feeder's day. `starts` has every interval; `cases` and `clearings` only those in `has_data`."""

    feeder: AnyFeeder
    starts: pl.Series
    minutes: int
    has_data: Bools
    cases: Cases
    clearings: Clearings
    calls_s: Sequence[tuple[int, int]] | None = None
    """When the day's alerts start and end. A battery's energy must last through them all."""

    @property
    def twin(self) -> AnyFeeder:
        """Whose clearings and pools `take` gives: batteries and chargers are its last generators."""
        return twin_of(self.feeder)

    def take(self, rows: Ints) -> tuple[Clearings, tuple[Pool, Pool]]:
        cases = reserve_bids(self.feeder, self.cases, self.clearings, self._called_hours())
        clearings = twin_clearings(self.clearings.take(rows))
        return clearings, pools(self.twin, cases.take(rows), clearings)

    def _called_hours(self) -> Floats | None:
        if self.calls_s is None:
            return None
        minutes_s = self.starts.dt.epoch("s").to_numpy()[self.has_data, None] + 60 * np.arange(self.minutes)
        called = np.any(
            [(start_s <= minutes_s) & (minutes_s < end_s) for start_s, end_s in self.calls_s], axis=0
        )
        return np.asarray(called.sum(axis=1) / 60)


@dataclass(frozen=True, eq=False)
class Bids:
    """All that the substation keeps of a feeder's day. It is small, however large the feeder is."""

    start_s: Ints
    length_s: int
    row: Ints
    """Each interval's row in the feeder's clearings, or -1 where it was not cleared."""
    reserves: Floats
    """[field of `Reserves`, interval, kind]."""
    has_batteries: bool

    @classmethod
    def of(cls, day: ClearedFeeder) -> "Bids":
        rows = np.flatnonzero(day.clearings.cleared)
        intervals = np.flatnonzero(day.has_data)[rows]
        row = np.full(len(day.starts), -1)
        row[intervals] = rows
        reserves = np.zeros((3, len(row), 2))
        reserves[2] = np.nan
        for kind, pool in enumerate(day.take(rows)[1]):
            figures = pool.committed_mw.sum(axis=1), pool.spare_mw.sum(axis=1), pool.price_per_mwh
            reserves[:, intervals, kind] = figures
        return cls(
            day.starts.dt.epoch("s").to_numpy(),
            day.minutes * 60,
            row,
            reserves,
            bool(day.feeder.batteries.name),
        )


@dataclass(frozen=True, eq=False)
class Spans:
    """Times in which every feeder stays in one interval. `interval_s` and `row` are [span, feeder]."""

    names: tuple[str, ...]
    start_s: Ints
    hours: Floats
    interval_s: Ints
    row: Ints
    """The row in the feeder's clearings, or -1 where it was not cleared. It then offers nothing."""
    reserves: Reserves

    @classmethod
    def cut(cls, bids: Mapping[str, Bids], times_s: Iterable[int] = ()) -> "Spans":
        """Cut the day at every feeder's intervals, which may differ in length, and at `times_s`."""
        first_s, last_s = extent_s(bids)
        cuts = [np.array([*times_s, last_s]), *(bid.start_s for bid in bids.values())]
        edges_s = np.unique(np.clip(np.concatenate(cuts), first_s, last_s))
        found = [(bid, np.searchsorted(bid.start_s, edges_s[:-1], "right") - 1) for bid in bids.values()]
        return cls(
            names=tuple(bids),
            start_s=edges_s[:-1],
            hours=np.diff(edges_s) / 3600,
            interval_s=np.stack([bid.start_s[at] for bid, at in found], axis=1),
            row=np.stack([bid.row[at] for bid, at in found], axis=1),
            reserves=Reserves(*np.stack([bid.reserves[:, at] for bid, at in found], axis=2)),
        )

    def keys(self, feeder: int, spans: Ints) -> pl.DataFrame:
        """The columns that place rows on a feeder and in time."""
        seconds = {"interval_start": self.interval_s[spans, feeder], "span_start": self.start_s[spans]}
        return pl.DataFrame(seconds).select(
            pl.lit(self.names[feeder]).alias("feeder"),
            (pl.all() * 1_000_000).cast(pl.Datetime("us", "UTC")),
            hours=self.hours[spans],
        )

    def verdicts(self, spans: Ints, broken: Sequence[Sequence[str]]) -> pl.DataFrame:
        """The columns that tell of broken limits, and of feeders that could not be asked for help."""
        messages = []
        for span, limits in zip(spans, broken, strict=True):
            absent = [self.names[feeder] for feeder in np.flatnonzero(self.row[span] < 0)]
            notes = [f"Not cleared, so without an offer: {', '.join(absent)}"] if absent else []
            messages.append("; ".join([*limits, *notes]) or None)
        return pl.DataFrame(
            {"limits_broken": [len(limits) for limits in broken], "message": messages},
            schema={"limits_broken": pl.Int32, "message": pl.String},
        )


def extent_s(bids: Mapping[str, Bids]) -> tuple[int, int]:
    """The start and the end of the time that every feeder's intervals cover."""
    return (
        max(int(bid.start_s[0]) for bid in bids.values()),
        min(int(bid.start_s[-1]) + bid.length_s for bid in bids.values()),
    )


def table(parts: Iterable[pl.DataFrame], columns: Mapping[str, type[pl.DataType]]) -> pl.DataFrame:
    """The parts as one frame of the key columns and `columns`, in time order. NaN becomes null."""
    moment = pl.Datetime("us", "UTC")
    schema = pl.Schema(
        {"feeder": pl.String(), "interval_start": moment, "span_start": moment, "hours": pl.Float64()}
        | {name: kind() for name, kind in columns.items()}
    )
    whole = pl.concat([pl.DataFrame(schema=schema), *parts], how="diagonal_relaxed")
    return whole.cast(schema).fill_nan(None).sort("span_start", maintain_order=True)
