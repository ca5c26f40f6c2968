"""Seeded inputs for the long trials: five-minute records from hourly ones, and studies of many feeders."""

import shutil
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from scipy.signal import lfilter

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.ingest.content import read_content
from feedermarket.tasks.study.catalogue import BUILTIN

HOURLY = Path(__file__).parents[2] / "shared/data/isone/smd_sheets_csv/2019_smd_hourly_ISONE CA.csv"
PER_HOUR = 12
_PEAK_LOAD_MW = 24_000.0
_FEEDERS_PER_SUBSTATION = 10


def write_five_minutes(hourly: Path, path: Path, seed: int = 2019) -> date:
    """Write the hub's prices and loads at five minutes, and give their first date.

    Each hour keeps its recorded mean. Inside it, seeded noise makes every case differ from the others.
    """
    (part,) = read_content(hourly.read_bytes(), hourly.name)
    if part.values is None:
        raise SystemExit(part.refusal)
    values = part.values.filter(region="isone/hub").sort("interval_start")
    prices = values.filter(kind="price", product="real-time").select("interval_start", price="value")
    loads = values.filter(kind="load").select("interval_start", load="value")
    hours = prices.join(loads, "interval_start", maintain_order="left")
    price, load = hours["price"].to_numpy(), hours["load"].to_numpy()

    random = np.random.default_rng(seed)
    minutes = pl.Series(np.tile(np.arange(PER_HOUR) * 5, len(hours)))
    pl.select(
        region=pl.lit("isone/hub"),
        interval_start=hours["interval_start"].gather(np.arange(len(hours)).repeat(PER_HOUR))
        + pl.duration(minutes=pl.lit(minutes)),
        price_per_mwh=pl.Series(_spread(price, 1.0 + 0.08 * np.abs(price), random)),
        load_mw=pl.Series(_spread(load, 0.003 * load, random)),
    ).write_csv(path, datetime_format="%Y-%m-%dT%H:%M:%S%:z", float_precision=4)
    first: date = hours["interval_start"].dt.convert_time_zone("America/New_York").dt.date()[0]
    return first


def _spread(hourly: Floats, size: Floats, random: np.random.Generator) -> Floats:
    noise = lfilter([1.0], [1.0, -0.7], random.standard_normal(len(hourly) * PER_HOUR)).reshape(-1, PER_HOUR)
    spread: Floats = hourly[:, None] + size[:, None] * (noise - noise.mean(axis=1, keepdims=True))
    return spread.ravel()


def write_study(folder: Path, series: Path, first: date, days: int, feeders: int = 1) -> Path:
    """A study of copies of IEEE 123, each with its own tables and its own scale of demand."""
    lines = [
        'name = "scale"',
        'currency = "USD"',
        'alpha = "native"',
        f"start = {first}",
        f"end = {first + timedelta(days - 1)}",
        f"data = ['{series.absolute()}']",
        "[market]",
        "retail_price = 110.0",
        "reactive_price = 1.0",
    ]
    for number in range(feeders):
        shutil.copytree(BUILTIN / "new-england" / "feeder", folder / f"feeder-{number}")
        lines += [
            "[[feeders]]",
            f'name = "feeder-{number}"',
            f'path = "feeder-{number}"',
            'region = "isone/hub"',
            f"peak_load_mw = {_PEAK_LOAD_MW + number}",
            f'substation = "substation-{number // _FEEDERS_PER_SUBSTATION}"',
        ]
    path = folder / "study.toml"
    path.write_text("\n".join(lines) + "\n")
    return path
