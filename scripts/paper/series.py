"""The prices and loads of the three studies, in the plain series layout."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from scripts.paper.parameters import draws

FY2017 = (date(2017, 4, 1), date(2018, 3, 31))
MEAN_REGION = "jepx-fy2017-mean"
# A mean day has no date. This one is before JEPX opened, so no real price can share it.
MEAN_DAY = "2000-01-01T{:02}:{:02}:00+09:00"
ISONE_DAY = "2019-05-14"
# The paper takes each feeder's LMP from a different location and does not name them.
ZONES = {1: "NEMA", 2: "CT", 3: "ME"}
ALPHA_DEVIATION = 0.075


def tokyo_mean_day(data: Path) -> pl.DataFrame:
    """The FY2017 mean of JEPX's system price in each half hour, and of TEPCO's demand in each hour."""
    spot = pl.read_csv(_find(data, "spot_summary_2017.csv"), encoding="cp932", infer_schema=False)
    demand = pl.concat(
        pl.read_csv(_find(data, f"juyo-{year}.csv"), encoding="cp932", skip_lines=2) for year in (2017, 2018)
    )
    yen_per_kwh = _daily_mean(spot, "受渡日", "システムプライス(円/kWh)", 48)
    ten_mw = _daily_mean(demand, "DATE", "実績(万kW)", 24)
    return pl.DataFrame(
        {
            "region": MEAN_REGION,
            "interval_start": [MEAN_DAY.format(*divmod(30 * slot, 60)) for slot in range(48)],
            "price_per_mwh": yen_per_kwh * 1000,
            "load_mw": np.repeat(ten_mw * 10, 2),
        }
    )


def hub_day(data: Path) -> pl.DataFrame:
    return _smd_day(data, "ISONE CA").select(
        pl.lit("isone/hub").alias("region"), "interval_start", price_per_mwh="RT_LMP", load_mw="System_Load"
    )


def three_feeder_day(data: Path) -> pl.DataFrame:
    """Each feeder's zonal LMP, and its own load: the system's, times a smoothed 1 + δ for each hour."""
    parts, hub, random = [], hub_day(data), draws(3)
    for number, zone in ZONES.items():
        region = pl.lit(f"isone/{zone.lower()}").alias("region")
        parts.append(_smd_day(data, zone).select(region, "interval_start", price_per_mwh="RT_LMP"))
        delta = random.normal(0.0, ALPHA_DEVIATION, len(hub) + 2)
        factor = 1 + np.convolve(delta, np.ones(3) / 3, mode="valid")
        region = pl.lit(f"perturbed-load-{number}").alias("region")
        parts.append(hub.select(region, "interval_start", pl.col("load_mw") * factor))
    return pl.concat(parts, how="diagonal")


def _smd_day(data: Path, sheet: str) -> pl.DataFrame:
    path = _find(data, f"2019_smd_hourly_{sheet}.csv")
    day = pl.read_csv(path, infer_schema_length=None).filter(pl.col("Date") == ISONE_DAY)
    if day["Hr_End"].to_list() != list(range(1, 25)):
        raise FeedermarketError(f"{path} does not have the 24 hours of {ISONE_DAY}")
    return day.with_columns(
        interval_start=pl.Series([f"{ISONE_DAY}T{hour:02}:00:00-04:00" for hour in range(24)])
    )


def _daily_mean(rows: pl.DataFrame, day: str, column: str, per_day: int) -> np.ndarray:
    year = rows.filter(pl.col(day).str.to_date("%Y/%m/%d").is_between(*FY2017))
    values = year[column].cast(pl.Float64).drop_nulls().to_numpy()
    if len(values) != 365 * per_day:
        raise FeedermarketError(
            f"FY2017 has {365 * per_day} values of {column}, and the files hold {len(values)}"
        )
    return np.asarray(values.reshape(365, per_day).mean(axis=0))


def _find(data: Path, name: str) -> Path:
    if not (found := sorted(data.rglob(name))):
        raise FeedermarketError(f"There is no file named {name} in or below {data}")
    return found[0]
