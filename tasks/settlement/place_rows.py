"""Cleared intervals as rows by bus and by resource, which the views `dlmps`, `schedules` and others show."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from feedermarket.solver.day.accounts import on_arrival_mw
from feedermarket.solver.day.twin import device_prices
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings, PhasedClearings
from feedermarket.solver.network.phased.feeder import AnyFeeder
from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.tasks.cases.timeline import timestamps
from feedermarket.tasks.clearing.market import FeederMarket

_PRICE_COLUMNS = ("dlmp_p", "dlmp_q", "voltage_pu", "energy", "loss", "voltage", "congestion")


class _Kind(NamedTuple):
    """The figures of one kind of place, by column. Each is [interval, place], or broadcasts to that."""

    kind: str
    figures: dict[str, Floats]


def place_rows(
    market: FeederMarket, starts: Ints, hours: float, cases: Cases, clearings: Clearings
) -> dict[str, pl.DataFrame]:
    """`starts` has the minute at which each interval begins."""
    parts_sum = pl.col("energy") + pl.col("loss") + pl.col("voltage") + pl.col("congestion")
    derivable = (parts_sum == pl.col("dlmp_p")) & parts_sum.is_not_nan()
    buses = _long(market, starts, _buses(clearings))
    resources = _long(market, starts, _resources(market.feeder, cases, clearings))
    return {
        "bus_rows": buses.with_columns(dlmp_p=pl.when(~derivable).then("dlmp_p")),
        "resource_rows": resources.with_columns(hours=hours),
    }


def _buses(clearings: Clearings) -> Iterator[_Kind]:
    yield _Kind("bus", {name: getattr(clearings, name) for name in (*_PRICE_COLUMNS, "voltage_drop_price")})
    if isinstance(clearings, PhasedClearings):
        yield _Kind("phase", {name: getattr(clearings, f"phase_{name}") for name in _PRICE_COLUMNS})


def _resources(feeder: AnyFeeder, cases: Cases, clearings: Clearings) -> Iterator[_Kind]:
    # A generator's unit is 0, so any scale gives its baseline, and α repeated takes no room.
    alpha = cases.alpha[:, None]
    prices = clearings.resource_prices(feeder)
    yield _Kind(
        "load",
        {
            "scale": alpha if cases.load_scale is None else cases.load_scale,
            "p_mw": clearings.load_p_mw,
            "q_mvar": clearings.load_q_mvar,
            "dlmp_p": prices.load_p,
            "dlmp_q": prices.load_q,
        },
    )
    yield _Kind(
        "generator",
        {
            "scale": alpha,
            "p_mw": clearings.generator_p_mw,
            "q_mvar": clearings.generator_q_mvar,
            "dlmp_p": prices.generator_p,
            "dlmp_q": prices.generator_q,
        },
    )
    if feeder.has_devices:
        yield from _devices(feeder, cases, clearings)


def _devices(feeder: AnyFeeder, cases: Cases, clearings: Clearings) -> Iterator[_Kind]:
    real, reactive = (
        np.split(each, [len(feeder.batteries.name)], axis=1) for each in device_prices(feeder, clearings)
    )
    none = np.zeros((1, 1))
    battery = {"scale": none, "p_mw": clearings.battery_p_mw, "stored_mwh": clearings.battery_stored_mwh}
    charger = {"scale": on_arrival_mw(feeder, cases, clearings), "p_mw": clearings.charger_p_mw}
    for k, (kind, figures) in enumerate({"battery": battery, "charger": charger}.items()):
        yield _Kind(kind, {**figures, "q_mvar": none, "dlmp_p": real[k], "dlmp_q": reactive[k]})


def _long(market: FeederMarket, starts: Ints, kinds: Iterable[_Kind]) -> pl.DataFrame:
    """A row for each interval and place. A column that a kind lacks is NaN."""
    groups = [(market.places[kind], figures) for kind, figures in kinds]
    places = np.concatenate([numbers for numbers, _ in groups]).astype(np.int32)

    def column(name: str) -> Floats:
        tables = [
            np.broadcast_to(figures.get(name, np.nan), (len(starts), len(numbers)))
            for numbers, figures in groups
        ]
        return np.hstack(tables).ravel()

    return pl.DataFrame(
        {
            "place": np.tile(places, len(starts)),
            "interval_start": timestamps(starts).gather(np.arange(len(starts)).repeat(len(places))),
            **{name: column(name) for name in dict.fromkeys(key for _, each in groups for key in each)},
        }
    )
