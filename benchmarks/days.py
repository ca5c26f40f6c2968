"""The feeders and the day that the solver's benchmarks clear."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import polars as pl

from feedermarket.solver.market.cases import Cases
from feedermarket.solver.network.feeder import Buses, Feeder, Generators, Lines, Loads
from feedermarket.solver.numerics.arrays import Ints
from feedermarket.tasks.feeders.importers.run import import_feeder
from feedermarket.tasks.feeders.tables import read_feeder
from feedermarket.tasks.study.catalogue import BUILTIN
from feedermarket.tasks.study.load import load_study
from tests.solver.feeders import base_flow, changed, deep_chain, random_generators

INTERVALS = 288
Table = TypeVar("Table", Buses, Lines, Loads, Generators)


def five_minute_day(price_factor: float = 1.0) -> Cases:
    """14 May 2019 at the hub, interpolated, with seeded noise so that no two intervals are alike."""
    hours = pl.read_csv(BUILTIN / "new-england" / "isone-hub-2019-05-14.csv")
    random, times = np.random.default_rng(0), np.arange(INTERVALS) / 12 - 0.5
    load_mw, price = (np.interp(times, np.arange(24), hours[name]) for name in ("load_mw", "price_per_mwh"))
    return Cases(
        alpha=load_mw / 24_000 * random.normal(1, 0.003, INTERVALS),
        price_per_mwh=price_factor * price * random.normal(1, 0.08, INTERVALS),
        reactive_price_per_mvarh=1.0,
    )


def tokyo_at_seven() -> tuple[Feeder, Cases]:
    study = load_study("paper-tokyo")
    (entry,), market = study.feeders, study.market
    means = pl.read_csv(study.data[0]).filter(pl.col("interval_start").str.contains("T19:00"))
    alpha, price = means["load_mw"].drop_nulls() / entry.peak_load_mw, means["price_per_mwh"].drop_nulls()
    cases = Cases(alpha, price, market.reactive_price, market.loss_weight, market.export)
    return read_feeder(entry.path).feeder, cases


def chain_at_its_limit() -> tuple[Feeder, Cases]:
    """500 buses in a row, on a day of heavy load and cheap power, so that the lower voltage limit binds."""
    day = five_minute_day(0.2)
    return deep_chain(), replace(day, alpha=0.85 + 0.2 * day.alpha)


def imported_market(path: Path) -> Feeder:
    """The model with flexible loads and five seeded generators. As published, it has nothing to decide."""
    with tempfile.TemporaryDirectory() as folder:
        import_feeder(path, Path(folder))
        feeder = read_feeder(Path(folder)).feeder
    beta = 1000 / np.maximum(np.abs(feeder.loads.p_mw), 1e-4)
    feeder = changed(feeder, "loads", flexible_share=0.2, beta_p=beta, beta_q=2 * beta)
    voltages_pu = np.r_[base_flow(feeder).voltage_pu[0], base_flow(feeder, 0.3).voltage_pu[0], 0.95, 1.05]
    feeder = changed(feeder, "buses", v_min_pu=voltages_pu.min(), v_max_pu=voltages_pu.max())
    generators = random_generators(np.random.default_rng(0), len(feeder.buses.name), 5, feeder.peak_load_mw)
    # The costs of IEEE 123's generators, so that some are marginal on this day.
    return replace(feeder, generators=replace(generators, cost_per_mwh=np.array([20.0, 28, 36, 55, 90])))


def copies_on_one_root(feeder: Feeder, count: int) -> Feeder:
    """`count` times the buses at the same depth. Seeded factors make every load and offer differ."""
    random, below = np.random.default_rng(0), len(feeder.buses.name) - 1

    def moved(bus: Ints) -> Ints:
        return np.concatenate([np.where(bus > 0, bus + copy * below, bus) for copy in range(count)])

    def repeated(table: Table, shared: int, *varied: str, **given: Ints) -> Table:
        columns = {
            name: np.r_[values[:shared], np.tile(values[shared:], count)]
            for name, values in vars(table).items()
            if name != "name"
        }
        columns.update(
            {name: columns[name] * random.uniform(0.9, 1.1, len(columns[name])) for name in varied}
        )
        if not isinstance(table, Lines):
            columns["name"] = tuple(map(str, range(shared + count * (len(table.name) - shared))))
        return replace(table, **{**columns, **given})

    return Feeder(
        feeder.v_set_pu,
        repeated(feeder.buses, 1),
        repeated(feeder.lines, 1, parent=np.r_[-1, moved(feeder.lines.parent[1:])]),
        repeated(feeder.loads, 0, "p_mw", "q_mvar", bus=moved(feeder.loads.bus)),
        repeated(feeder.generators, 0, "cost_per_mwh", bus=moved(feeder.generators.bus)),
    )
