"""One feeder's settled day as rows of the result tables."""

import numpy as np
import polars as pl

from feedermarket.solver.day.accounts import on_arrival_mw
from feedermarket.solver.market.binding import binding_limits
from feedermarket.solver.market.cases import offers
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.market.settlement import Settlement
from feedermarket.solver.network.phased.feeder import AnyFeeder
from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.tasks.cases.feeder_day import FeederDay
from feedermarket.tasks.cases.timeline import HOUR, means, timestamps
from feedermarket.tasks.clearing.market import FeederMarket
from feedermarket.tasks.settlement.phase_rows import control_rows, worst_unbalance
from feedermarket.tasks.settlement.place_rows import place_rows
from feedermarket.tasks.store.inserts import Frames


def result_rows(market: FeederMarket, day: FeederDay, clearings: Clearings, money: Settlement) -> Frames:
    """`clearings` and `money` have a row for each case. Only cleared intervals get prices and money."""
    feeder, hours = market.feeder, day.timeline.hours
    intervals = _intervals(feeder, day, clearings, money)
    rows = np.flatnonzero(clearings.cleared)
    starts, cases = day.timeline.starts[day.has_data][rows], day.cases
    if len(rows) < len(clearings):
        cases, clearings = cases.take(rows), clearings.take(rows)
    named = {
        "intervals": intervals,
        "wholesale_exchange": _wholesale_exchange(day, intervals, market.substation),
        "binding_limits": _binding_limits(timestamps(starts), feeder, clearings),
        "dso_revenue": _dso_revenue(timestamps(starts), hours, money, rows),
        **control_rows(timestamps(starts), feeder, clearings),
    }
    return {
        **{table: frame.with_columns(feeder=pl.lit(market.name)) for table, frame in named.items()},
        **place_rows(market, starts, hours, cases, clearings),
    }


def with_ancillary_cost(rows: Frames, alerts: pl.DataFrame) -> Frames:
    """A feeder's rows, charged with the alerts that it raised."""
    costs = alerts.group_by("interval_start").agg(ancillary_cost=pl.col("cost").sum())
    revenue = rows["dso_revenue"].drop("ancillary_cost").join(costs, "interval_start", "left")
    return {**rows, "dso_revenue": revenue.with_columns(pl.col("ancillary_cost").fill_null(0.0))}


def _intervals(feeder: AnyFeeder, day: FeederDay, clearings: Clearings, money: Settlement) -> pl.DataFrame:
    has_data, hours = day.has_data, day.timeline.hours

    def total(per_resource: Floats) -> Floats:
        # A sum over no resource is 0, which an interval that was not cleared must not show.
        return np.where(clearings.cleared, per_resource.sum(axis=1), np.nan)

    figures = {
        "import_mw": clearings.import_mw,
        "import_mvar": clearings.import_mvar,
        "losses_mw": clearings.losses_mw,
        "objective": clearings.cost_per_h * hours,
        "relaxed_objective": clearings.relaxed_cost_per_h * hours,
        "voltage_residual_pu": clearings.voltage_residual_pu,
        "import_residual_mw": clearings.import_residual_mw,
        "price_residual_per_mwh": clearings.price_residual_per_mwh,
        "load_mw": total(clearings.load_p_mw) + total(clearings.charger_p_mw),
        "baseline_load_mw": total(offers(feeder, day.cases).load_p_mw.baseline)
        + total(on_arrival_mw(feeder, day.cases, clearings)),
        "generation_mw": total(clearings.generator_p_mw) + total(clearings.battery_p_mw),
        "grid_only_import_mw": money.grid_only_import_mw,
    }
    texts = {"status": clearings.status, "solver": clearings.solver, "message": clearings.message}
    solved = pl.DataFrame(
        {
            "interval_start": timestamps(day.timeline.starts[has_data]),
            "iterations": clearings.iterations,
            **{
                name: pl.Series([text or None for text in column], dtype=pl.String)
                for name, column in texts.items()
            },
            **figures,
            **worst_unbalance(feeder, clearings),
        }
    )
    rest = ". Batteries and chargers rest in this interval" if feeder.has_devices else ""
    every = pl.DataFrame(
        {
            "interval_start": timestamps(day.timeline.starts),
            "alpha": day.alpha,
            "lmp": day.lmp,
            "price_is_preliminary": day.price_is_preliminary,
            "load_is_preliminary": day.load_is_preliminary,
        }
    )
    return every.join(solved, "interval_start", "left", maintain_order="left").with_columns(
        pl.col("status").fill_null("no_data"),
        pl.col("message").fill_null(pl.Series(day.gap.tolist(), dtype=pl.String) + rest),
        hours=hours,
    )


def _wholesale_exchange(day: FeederDay, intervals: pl.DataFrame, substation: str) -> pl.DataFrame:
    """The mean import of each wholesale period. It is not known unless all its clearings are."""
    count = day.timeline.clearings_per_period
    return pl.DataFrame(
        {
            "interval_start": timestamps(day.timeline.starts[::count]),
            "lmp": day.lmp[::count],
            "import_mw": means(intervals["import_mw"].to_numpy(), count),
        }
    ).with_columns(substation=pl.lit(substation), hours=day.timeline.wholesale_minutes / HOUR)


def _binding_limits(starts: pl.Series, feeder: AnyFeeder, clearings: Clearings) -> pl.DataFrame:
    binding = binding_limits(feeder, clearings)
    return pl.DataFrame(
        {
            "interval_start": starts.gather(binding.row),
            "kind": pl.Series(binding.kind.tolist(), dtype=pl.String),
            "bus": pl.Series(feeder.buses.name, dtype=pl.String).gather(binding.bus),
            "element": pl.Series(binding.element.tolist(), dtype=pl.String),
            "limit_value": binding.limit_value,
            "shadow_price": binding.shadow_price,
        }
    )


def _dso_revenue(starts: pl.Series, hours: float, money: Settlement, rows: Ints) -> pl.DataFrame:
    per_interval = {
        name: values[rows]
        for name, values in vars(money).items()
        if values.ndim == 1 and name != "grid_only_import_mw"
    }
    return pl.DataFrame({"interval_start": starts, **per_interval}).with_columns(
        hours=hours, ancillary_cost=0.0
    )
