"""Made-up days that pass the writer's checks, with sums simple enough to do on paper.

Every d-LMP is 40 and the LMP 30 per MWh, against a retail price of 100. Each load takes 1 MW of a baseline
of 1.5, one generator gives 0.5 MW, and 0.1 MW is lost.
"""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from feedermarket.solver.network.feeder import Buses, Feeder, Generators, Lines, Loads
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.store.places import number_places
from feedermarket.tasks.store.scenario import Scenario, ScenarioFeeder
from feedermarket.tasks.store.writer import Day, finish_run, start_run, write_days

ZONE = "America/New_York"
MAY_1 = date(2019, 5, 1)


def dates(count, first=MAY_1):
    return [first + timedelta(days=offset) for offset in range(count)]


def chain(buses):
    """A line of buses with a load on each but the root, and a generator at the end."""
    one, load, generator = np.ones(buses), np.ones(buses - 1), np.ones(1)
    return Feeder(
        1.0,
        Buses(tuple(f"{bus:03}" for bus in range(buses)), 12 * one, 0.95 * one, 1.05 * one, 0 * one),
        Lines(np.arange(buses) - 1, 0.1 * one, 0.2 * one, np.inf * one, 0.4 * one, one),
        Loads(tuple(f"L{bus}" for bus in range(1, buses)), np.arange(1, buses), 2 * load, *[load] * 4),
        Generators(("G",), np.array([buses - 1]), 0 * generator, *[generator] * 6),
    )


def scenario(name="s", fingerprint="study", feeders=("f",), buses=3, timezone=ZONE):
    nowhere, sha256 = np.full(buses, np.nan), f"{buses:x<64}"
    entries = [
        ScenarioFeeder(feeder, "main", "isone/hub", chain(buses), nowhere, nowhere, sha256)
        for feeder in feeders
    ]
    return Scenario(name, "USD", timezone, '{"name": "made up"}', fingerprint, entries, "pac", 100.0)


def frames(study, entry, day, minutes=60, not_cleared=None):
    """One feeder's day. `not_cleared` maps an interval's place in the day to its status."""
    opens, closes = (
        datetime.combine(edge, time(), ZoneInfo(study.timezone)).astimezone(ZoneInfo("UTC"))
        for edge in dates(2, day)
    )
    starts = pl.datetime_range(opens, closes, f"{minutes}m", closed="left", eager=True)
    status = [(not_cleared or {}).get(place, "optimal") for place in range(len(starts))]
    every = pl.DataFrame({"feeder": entry.name, "interval_start": starts, "status": status})
    keys = every.filter(status="optimal").drop("status")
    places = number_places({each.name: each.feeder for each in study.feeders})[entry.name]
    hours, count = minutes / 60, len(places["load"])
    times = keys.drop("feeder")
    resources = pl.DataFrame(
        {"place": [*places["load"], *places["generator"]], "p_mw": [*[1.0] * count, 0.5]}
    )
    cleared = pl.col("status") == "optimal"
    import_mw = count - 0.4
    per_hour = {
        "hours": 1,
        "energy_mwh": count,
        "load_revenue": 40 * count,
        "flex_cost": 20 * count,
        "dg_cost": 20,
        "wem_cost": 30 * import_mw,
        "net_revenue": 20 * count - 20 - 30 * import_mw,
        "benchmark_revenue": 100 * count - 30 * import_mw,
        "revenue_increase": -80 * count - 20,
        "grid_only_wem_cost": 45 * count,
        "grid_only_revenue": 105 * count,
        "consumer_saving": 60 * count,
        "reactive_saving": 0,
        "generator_cost": 5,
        "disutility": 2 * count,
        "ancillary_cost": 0,
    }
    return {
        "intervals": every.with_columns(
            hours=hours,
            lmp=30.0,
            import_mw=pl.when(cleared).then(import_mw).otherwise(np.nan),
            losses_mw=pl.when(cleared).then(0.1),
            message=pl.when(~cleared).then(pl.lit("made up")),
        ),
        "bus_rows": times.join(pl.DataFrame({"place": places["bus"]}), how="cross").with_columns(
            dlmp_q=0.0, voltage_pu=1.0, energy=30.0, loss=10.0, voltage=0.0, congestion=0.0
        ),
        "resource_rows": times.join(resources, how="cross").with_columns(
            hours=hours, scale=0.75, q_mvar=0.0, dlmp_p=40.0, dlmp_q=0.0
        ),
        "dso_revenue": keys.with_columns(**{name: value * hours for name, value in per_hour.items()}),
    }


def made_up_day(study, day, fingerprint="inputs", **options):
    parts = [frames(study, entry, day, **options) for entry in study.feeders]
    return Day(day, fingerprint, parts)


def store(workspace, study, days, **options):
    run = start_run(workspace, study, min(days), max(days), [("prices.csv", "0" * 64)])
    write_days(run, [made_up_day(study, day, **options) for day in days])
    finish_run(run, "cleared")
    return run


def rows(workspace, query):
    with reading(workspace) as connection:
        return connection.execute(query).fetchall()
