"""Marginal value and hosting capacity for every bus of a feeder, from its stored prices and schedule."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.solver.value.hosting import COLLAPSE, OUT_OF_REACH, Held, Hosting
from feedermarket.solver.value.marginal import injected_mwh
from feedermarket.solver.value.probe import Probe, probe_of
from feedermarket.solver.value.resource import Resource, possible_buses
from feedermarket.tasks.cases.timeline import timestamps
from feedermarket.tasks.value.stored import PARTS, Stored

FIGURES = ("marginal_value", *PARTS)
# A battery may be called on at any time, to give or to draw.
_DIRECTIONS = {"generator": (1.0,), "load": (-1.0,), "battery": (1.0, -1.0)}


@dataclass(frozen=True, eq=False)
class Survey:
    sites: pl.DataFrame
    """A row for each bus."""
    by_hour: Floats
    """The `FIGURES` by local hour: [figure, hour of the day, bus]."""

    def hours_of(self, bus: str) -> pl.DataFrame:
        figures = self.by_hour[:, :, self.sites["bus"].to_list().index(bus)]
        return pl.DataFrame({"hour": np.arange(24), **dict(zip(FIGURES, figures, strict=True))})


def survey(stored: Stored, name: str, resource: Resource, shares: Floats) -> Survey:
    """`shares` has the resource's shape in each of the feeder's cleared intervals."""
    feeder = stored.feeder(name)
    buses = possible_buses(feeder, resource.phase)
    names = [feeder.buses.name[bus] for bus in buses]
    probe = probe_of(feeder, buses, resource.phase, may_export=stored.prepared.study.market.export != "none")
    hosting, by_hour = Hosting.unlimited(probe), np.zeros((len(FIGURES), 24, len(buses)))
    for span in stored.spans(name):
        rows, minutes, hours, clock_hour = (
            span.intervals[column].to_numpy() for column in ("row", "minute", "hours", "clock_hour")
        )
        prices, days = span.prices(names, resource.phase), span.intervals["local_date"].to_physical()
        money = prices * injected_mwh(resource, prices[0], hours, shares[rows], days.to_numpy())
        for hour in range(24):
            by_hour[:, hour] += money[:, clock_hour == hour].sum(axis=1)
        held = Held(probe, span.injection_mva(), span.control_state(), minutes)
        for direction in _DIRECTIONS[resource.kind]:
            held.lower(hosting, direction * shares[rows])
    totals = dict(zip(FIGURES, by_hour.sum(axis=1), strict=True))
    sites = pl.DataFrame({"feeder": name, "bus": names, **totals, **_hosting_columns(probe, hosting)})
    if not len(shares):
        sites = sites.with_columns(pl.col(FIGURES) * np.nan, hosting_status=pl.lit("no cleared interval"))
    return Survey(sites.fill_nan(None), by_hour)


def _hosting_columns(probe: Probe, hosting: Hosting) -> dict[str, pl.Series]:
    unlimited = hosting.limit == OUT_OF_REACH
    kinds, elements = _limit_names(probe, hosting.limit)
    status = np.select([unlimited, hosting.mw == 0], ["no limit in reach", "already reached"], "limited")
    return {
        "hosting_mw": pl.Series(np.where(unlimited, np.nan, hosting.mw)),
        "hosting_status": pl.Series(status),
        "limit_kind": pl.Series(kinds, dtype=pl.String),
        "limit_element": pl.Series(elements, dtype=pl.String),
        "limit_interval": timestamps(hosting.interval).scatter(np.flatnonzero(unlimited), None),
    }


def _limit_names(probe: Probe, limits: Ints) -> tuple[list[str | None], list[str | None]]:
    kinds = [probe.limits[k].kind if k >= 0 else "collapse" if k == COLLAPSE else None for k in limits]
    return kinds, [probe.limits[k].element if k >= 0 else None for k in limits]
