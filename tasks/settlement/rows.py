"""One feeder's settled day as rows of the result tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from feedermarket.solver.market.cases import Offers, offers
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.market.settlement import Settlement
from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.tasks.cases.feeder_day import FeederDay
from feedermarket.tasks.cases.timeline import HOUR, means, timestamps
from feedermarket.tasks.study.model import StudyFeeder


@dataclass(frozen=True, eq=False)
class SettledFeeder:
    """`clearings` and `settlement` have a row for each of the day's cases."""

    day: FeederDay
    clearings: Clearings
    settlement: Settlement


def result_rows(
    entry: StudyFeeder, feeder: Feeder, settled: SettledFeeder, alerts: pl.DataFrame | None
) -> dict[str, pl.DataFrame]:
    """Frames by table name. Only cleared intervals have prices, schedules and money."""
    day, money = settled.day, settled.settlement
    rows = np.flatnonzero(settled.clearings.cleared)
    clearings, offered = settled.clearings.take(rows), offers(feeder, day.cases.take(rows))
    starts = timestamps(day.timeline.starts[day.has_data][rows])
    intervals = _intervals(feeder, settled)
    loads = feeder.loads
    frames = {
        "intervals": intervals,
        "wholesale_exchange": _wholesale_exchange(day, intervals, entry.substation),
        "dlmps": _long(
            starts,
            {"bus": feeder.buses.name},
            {
                name: getattr(clearings, name)
                for name in ("dlmp_p", "dlmp_q", "voltage_pu", "energy", "loss", "voltage", "congestion")
            },
        ),
        "schedules": _schedules(starts, feeder, clearings, offered),
        "binding_limits": _binding_limits(starts, feeder, clearings),
        "dso_revenue": _dso_revenue(starts, day.timeline.hours, money, rows, alerts),
        "consumer_savings": _long(
            starts,
            {"resource": loads.name, "bus": [feeder.buses.name[bus] for bus in loads.bus]},
            {
                "energy_mwh": money.load_energy_mwh[rows],
                "saving": money.saving[rows],
                "flex_payment": money.flex_payment[rows],
            },
        ),
    }
    return {table: frame.with_columns(feeder=pl.lit(entry.name)) for table, frame in frames.items()}


def _long(
    starts: pl.Series, labels: Mapping[str, Sequence[str]], values: Mapping[str, Floats]
) -> pl.DataFrame:
    """A row for each cell of the [interval, item] arrays."""
    items = pl.DataFrame({name: pl.Series(texts, dtype=pl.String) for name, texts in labels.items()})
    interval, item = np.indices((len(starts), len(items))).reshape(2, -1)
    return pl.DataFrame(
        {
            "interval_start": starts.gather(interval),
            **{column.name: column.gather(item) for column in items},
            **{name: cells.ravel() for name, cells in values.items()},
        }
    )


def _intervals(feeder: Feeder, settled: SettledFeeder) -> pl.DataFrame:
    day, clearings = settled.day, settled.clearings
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
        "load_mw": total(clearings.load_p_mw),
        "baseline_load_mw": total(offers(feeder, day.cases).load_p_mw.baseline),
        "generation_mw": total(clearings.generator_p_mw),
        "grid_only_import_mw": settled.settlement.grid_only_import_mw,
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
        }
    )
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
        pl.col("message").fill_null(pl.Series(day.gap.tolist(), dtype=pl.String)),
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


def _schedules(starts: pl.Series, feeder: Feeder, clearings: Clearings, offered: Offers) -> pl.DataFrame:
    loads, generators = feeder.loads, feeder.generators
    return _long(
        starts,
        {
            "resource": loads.name + generators.name,
            "kind": ["load"] * len(loads.name) + ["generator"] * len(generators.name),
            "bus": [feeder.buses.name[bus] for bus in (*loads.bus, *generators.bus)],
        },
        {
            "p_mw": np.hstack([clearings.load_p_mw, clearings.generator_p_mw]),
            "q_mvar": np.hstack([clearings.load_q_mvar, clearings.generator_q_mvar]),
            "baseline_p_mw": np.hstack([offered.load_p_mw.baseline, offered.generator_p_mw.baseline]),
            "baseline_q_mvar": np.hstack([offered.load_q_mvar.baseline, offered.generator_q_mvar.baseline]),
        },
    )


def _binding_limits(starts: pl.Series, feeder: Feeder, clearings: Clearings) -> pl.DataFrame:
    buses, lines = feeder.buses, feeder.lines
    limits = {
        "v_min": (-clearings.voltage_limit_price, buses.v_min_pu),
        "v_max": (clearings.voltage_limit_price, buses.v_max_pu),
        "rating_mva": (clearings.rating_mva_price, lines.rating_mva),
        "rating_ka": (clearings.rating_ka_price, lines.rating_ka),
    }
    prices, values = (np.stack(each) for each in zip(*limits.values(), strict=True))
    kind, interval, bus = np.nonzero(prices > 0)
    kinds = pl.Series(list(limits)).gather(kind)
    elements = [
        buses.name[at] if name.startswith("v_") else feeder.line_name(at)
        for name, at in zip(kinds, bus.tolist(), strict=True)
    ]
    return pl.DataFrame(
        {
            "interval_start": starts.gather(interval),
            "kind": kinds,
            "bus": pl.Series(buses.name, dtype=pl.String).gather(bus),
            "element": pl.Series(elements, dtype=pl.String),
            "limit_value": values[kind, bus],
            "shadow_price": prices[kind, interval, bus],
        }
    )


def _dso_revenue(
    starts: pl.Series, hours: float, money: Settlement, rows: Ints, alerts: pl.DataFrame | None
) -> pl.DataFrame:
    per_interval = {
        name: values[rows]
        for name, values in vars(money).items()
        if values.ndim == 1 and name != "grid_only_import_mw"
    }
    revenue = pl.DataFrame({"interval_start": starts, **per_interval}).with_columns(hours=hours)
    if alerts is None:
        return revenue.with_columns(ancillary_cost=0.0)
    costs = alerts.group_by("interval_start").agg(ancillary_cost=pl.col("cost").sum())
    return revenue.join(costs, "interval_start", "left").with_columns(pl.col("ancillary_cost").fill_null(0.0))
