"""A scenario as the database keeps it: its study, and a copy of its feeders."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from feedermarket.solver.network.devices import Batteries, Chargers
from feedermarket.solver.network.feeder import Generators, Loads
from feedermarket.solver.network.phased.feeder import AnyFeeder, PhasedFeeder
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.store import phased


@dataclass(frozen=True, eq=False)
class ScenarioFeeder:
    name: str
    substation: str
    region: str
    feeder: AnyFeeder
    x: Floats
    y: Floats
    """Coordinates by bus, NaN where there are none."""
    tables_sha256: str


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    currency: str
    timezone: str
    study_json: str
    fingerprint: str
    """Changes when the study or a feeder does, but not with the dates or the price and load files."""
    feeders: Sequence[ScenarioFeeder]
    solver: str
    """The one asked for. Each interval names the one that gave its answer."""
    retail_price_per_mwh: float


def snapshot(entry: ScenarioFeeder) -> dict[str, pl.DataFrame]:
    """A feeder's rows of `feeders`, `feeder_buses` and `feeder_resources`."""
    feeder = entry.feeder
    summary = {
        "substation": entry.substation,
        "region": entry.region,
        "v_set_pu": feeder.v_set_pu,
        "peak_demand_mw": feeder.peak_load_mw,
        "tables_sha256": entry.tables_sha256,
    }
    resources = [_resources(feeder, feeder.loads, "load"), _resources(feeder, feeder.generators, "generator")]
    devices = _resources(feeder, feeder.batteries, "battery"), _resources(feeder, feeder.chargers, "charger")
    resources += [frame.with_columns(beta_p=0.0, beta_q=0.0) for frame in devices]
    frames = {
        "feeders": pl.DataFrame(summary),
        "feeder_buses": _buses(entry),
        "feeder_resources": pl.concat(resources, how="diagonal_relaxed"),
        **(phased.phased_tables(feeder) if isinstance(feeder, PhasedFeeder) else {}),
    }
    return {table: frame.with_columns(feeder=pl.lit(entry.name)) for table, frame in frames.items()}


def _buses(entry: ScenarioFeeder) -> pl.DataFrame:
    feeder, buses = entry.feeder, dict(vars(entry.feeder.buses))
    if isinstance(feeder, PhasedFeeder):
        # Its elements are not one to a bus, so it has a tree for the drawings and no line's figures.
        buses["shunt_mvar"], lines = 0.0, {"parent": np.array(phased.parents(feeder))}
    else:
        lines = dict(vars(feeder.lines))
    names, parents = buses.pop("name"), lines.pop("parent")
    # The root has no line, and a line without a rating has NULL, not infinity.
    has_line = np.arange(len(names)) > 0
    return pl.DataFrame(
        {
            "bus": list(names),
            "position": np.arange(len(names)),
            "parent": pl.Series([None, *(names[parent] for parent in parents[1:])], dtype=pl.String),
            **buses,
            **{
                name: np.where(has_line & np.isfinite(values), values, np.nan)
                for name, values in lines.items()
            },
            "x": entry.x,
            "y": entry.y,
        }
    )


def _resources(
    feeder: AnyFeeder, table: Loads | Generators | Batteries | Chargers, kind: str
) -> pl.DataFrame:
    figures = {name: values for name, values in vars(table).items() if name not in ("name", "bus")}
    return pl.DataFrame(
        {
            "resource": pl.Series(table.name, dtype=pl.String),
            "bus": pl.Series([feeder.buses.name[bus] for bus in table.bus], dtype=pl.String),
            **figures,
        }
    ).with_columns(kind=pl.lit(kind))
