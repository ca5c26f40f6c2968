"""What ISO New England's layouts share: its locations, its hour-ending labels and its kinds of price."""

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import Job, Status
from feedermarket.tasks.reading.table import Table
from feedermarket.tasks.regions import NEW_ENGLAND_TIME, Product

HUB = "isone/hub"
_LOCATIONS = {
    HUB: ("4000", "INTERNALHUB", "32", "NEPOOLAREA"),
    "isone/me": ("4001", "MAINE"),
    "isone/nh": ("4002", "NEWHAMPSHIRE"),
    "isone/vt": ("4003", "VERMONT"),
    "isone/ct": ("4004", "CONNECTICUT"),
    "isone/ri": ("4005", "RHODEISLAND"),
    "isone/sema": ("4006", "SEMASS"),
    "isone/wcma": ("4007", "WCMASS"),
    "isone/nema": ("4008", "NEMASSBOST"),
}
ZONES = [region for region in _LOCATIONS if region != HUB]
REGION = "#region"


def location_regions(locations: pl.Series) -> pl.Series:
    """The region of each location's ID or name; null for nodes."""
    bare = locations.str.to_uppercase().str.replace(r"^\.?[HZ]\.", "").str.replace_all(r"[\s_]|\.0$", "")
    regions = {spelling: region for region, spellings in _LOCATIONS.items() for spelling in spellings}
    return bare.replace_strict(regions, default=None, return_dtype=pl.String)


def hub_and_zones(table: Table, column: str, job: Job, command: str | None = None) -> Table:
    """The rows of the hub and the load zones, each with its REGION. `command` would read other locations."""
    locations = table.frame[column]
    table.reject(locations.is_null(), column, "")
    regions = location_regions(locations)
    nodes = locations.filter(regions.is_null()).unique(maintain_order=True)
    if len(nodes) and regions.is_null().all():
        fix = f"use {command}" if command else "save the prices as a plain series"
        raise FeedermarketError(
            f"{table.source}: is the wrong report: it holds neither ISO-NE's hub nor a load zone, only "
            f"{', '.join(map(repr, nodes.head(3)))}. For those, {fix}."
        )
    if len(nodes):
        job.notes.append(f"Left out {len(nodes):,} locations that are neither the hub nor a load zone.")
    return table.with_columns(regions.alias(REGION)).filter(regions.is_not_null())


def stated_status(job: Job, heading: str = "", otherwise: Status = "unstated") -> Status:
    """Whether real-time prices are final, by the report's heading, the file's name or its folder's."""
    for words in (heading.lower().split(), job.name_words(), job.name_words(with_folder=True)):
        if any("prelim" in word for word in words):
            return "preliminary"
        if any("final" in word for word in words) and (heading or "final" in words):
            return "final"
    return otherwise


def stated_product(job: Job, heading: str = "") -> Product:
    """The market of hourly prices, by the report's heading, --product or the file's name."""
    name = f" {' '.join(job.name_words())} "
    for text in (heading.lower().replace("-", " "), (job.options.product or "").replace("-", " "), name):
        ahead = any(mark in text for mark in ("day ahead", "dayahead", "dalmp", " da "))
        real = any(mark in text for mark in ("real time", "realtime", "rtlmp", " rt "))
        if ahead != real:
            return "day-ahead" if ahead else "real-time"
    raise FeedermarketError(
        f"{job.source}: does not say whether its hourly prices are day-ahead or real-time. "
        f"Say which with {job.command(product='day-ahead')} or `--product real-time`."
    )


def hours_ending(table: Table, column: str, days: pl.Series, series: pl.Series | None = None) -> pl.DataFrame:
    """Each row's `start` in UTC, with its `label` and the hours in its day (`day_hours`).

    Hours are counted from midnight. On the 23-hour day the second hour is labelled 02 in some reports and
    03 in others. On the 25-hour day the third is 02X, a second 02, or 03 with the day running to 25.
    """
    parts = table.frame[column].str.extract_groups(r"^(?<label>[0-9]{1,2})(?:\.0|:00)?(?<extra>[xX*])?$")
    day, label, hours = pl.col("day"), pl.col("label"), pl.col("day_hours")

    def midnight(date: pl.Expr) -> pl.Expr:
        return date.cast(pl.Datetime("us")).dt.replace_time_zone(NEW_ENGLAND_TIME).dt.convert_time_zone("UTC")

    rows = parts.struct.unnest().with_columns(
        label.cast(pl.Int64), day=days, series=pl.lit("") if series is None else series
    )
    rows = rows.with_columns(day_hours=(midnight(day + pl.duration(days=1)) - midnight(day)).dt.total_hours())
    marked = pl.col("extra").is_not_null()
    valid = label.is_between(1, pl.max_horizontal(hours, 24)) & (~marked | ((label == 2) & (hours == 25)))
    table.reject(
        ~rows.select(valid.fill_null(False)).to_series(), column, "is not an hour ending of that day"
    )
    unmarked_repeat = (label == 2) & ~marked & ((~marked).cum_sum().over("series", day, label) == 2)
    elapsed = (
        pl.when((hours == 23) & (label >= 3))
        .then(label - 2)
        .when(
            (hours == 25) & (label.max().over("series", day) < 25) & ((label >= 3) | marked | unmarked_repeat)
        )
        .then(label)
        .otherwise(label - 1)
    )
    return rows.select("day", "label", "day_hours", start=midnight(day) + pl.duration(hours=elapsed))
