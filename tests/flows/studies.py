"""A study whose answers can be worked out on paper, and ways to read what a run stored.

The feeder is one almost lossless line to a fixed load of 2α MW and a generator that costs 20p + 20p² an hour.
At a price λ from 20 to 60 the generator gives (λ − 20) / 40 MW, the grid the rest, and the d-LMP is λ.
"""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.workspace import Workspace

ZONE = ZoneInfo("Europe/Paris")
FIRST_DAY = date(2021, 6, 1)
RETAIL_PRICE = 100.0
FEEDER = 'name = "{name}"\npath = "feeder"\nregion = "{region}"\npeak_load_mw = 100.0\n'


def write_study(folder, prices, loads_mw, *, minutes=60, top="", market="", feeders=None, rating_mva=""):
    """`prices` and `loads_mw` are for the region "town", from the start of FIRST_DAY. α is load / 100."""
    tables = folder / "feeder"
    tables.mkdir(parents=True, exist_ok=True)
    (tables / "buses.csv").write_text("bus,kv,v_set_pu\nroot,10,1.0\nend,10,\n")
    (tables / "lines.csv").write_text(
        f"from_bus,to_bus,r_ohm,x_ohm,rating_mva\nroot,end,0.002,0.002,{rating_mva}\n"
    )
    (tables / "loads.csv").write_text("load,bus,p_mw\nhomes,end,2\n")
    (tables / "generators.csv").write_text("generator,bus,p_max_mw,cost_per_mwh,beta_p\nengine,end,1,20,20\n")
    write_series(folder / "series.csv", prices, loads_mw, minutes=minutes)
    entries = "".join(
        f"[[feeders]]\n{entry}\n" for entry in feeders or [FEEDER.format(name="main", region="town")]
    )
    path = folder / "study.toml"
    path.write_text(
        f'name = "line"\ncurrency = "EUR"\ntimezone = "{ZONE.key}"\ndata = ["series.csv"]\n{top}\n'
        f"[market]\nretail_price = {RETAIL_PRICE}\n{market}\n{entries}"
    )
    return path


def write_day_ahead_study(folder, real_time, day_ahead):
    """Devices are scheduled on the `day_ahead` prices and settled on the others. The load is 1 MW."""
    study = write_study(folder, [], [], market='foresight = "day-ahead"\nproduct = "real-time"')
    lines = [
        f"town,{product},{FIRST_DAY} {hour:02}:00,{price},50\n"
        for product, prices in (("real-time", real_time), ("day-ahead", day_ahead))
        for hour, price in enumerate(prices)
    ]
    (folder / "series.csv").write_text(
        "region,product,interval_start,price_per_mwh,load_mw\n" + "".join(lines)
    )
    return study


def write_series(path, prices, loads_mw, *, minutes=60, region="town", first_day=FIRST_DAY):
    """A price of None leaves its row out."""
    opens = datetime.combine(first_day, time(), ZONE).timestamp()
    lines = ["region,interval_start,price_per_mwh,load_mw"]
    for row, (price, load_mw) in enumerate(zip(prices, loads_mw, strict=True)):
        if price is not None:
            start = datetime.fromtimestamp(opens + 60 * minutes * row, ZONE)
            lines.append(f"{region},{start.isoformat()},{price},{load_mw}")
    path.write_text("\n".join(lines) + "\n")
    return path


def varied(intervals, seed=0):
    """Prices and loads that differ in every interval."""
    random = np.random.default_rng(seed)
    return list(random.uniform(25, 55, intervals).round(2)), list(random.uniform(50, 90, intervals).round(2))


def import_mw(price, load_mw):
    return 2 * np.asarray(load_mw) / 100 - (np.asarray(price) - 20) / 40


def day(number):
    return FIRST_DAY + timedelta(number - 1)


def rows(workspace, query, *parameters):
    with reading(Workspace(workspace)) as connection:
        return connection.execute(query, parameters).fetchall()


def column(workspace, query, *parameters):
    return [value for (value,) in rows(workspace, query, *parameters)]


def runs_by_day(workspace):
    """Which run stored each day."""
    return dict(rows(workspace, "SELECT local_date, run_id FROM days"))
