"""The one contract that every layout's records meet before they are stored."""

from typing import Any

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import PLAIN, STEPS, Found, Job, NoDataError
from feedermarket.tasks.ingest.outcome import Holding
from feedermarket.tasks.ingest.pandera_import import SchemaError, pa
from feedermarket.tasks.reading.table import ROW, quoted
from feedermarket.tasks.regions import REGIONS

MAX_VALUES = 20_000_000
# Far above any price per MWh in any currency, and any load in MW: beyond it a cell holds something else.
_LARGEST_VALUE = 1e10
_SERIES = ["kind", "region", "product", "minutes"]
_KEY = [*_SERIES, "interval_start"]
_GAPS_LISTED = 3

_SCHEMA = pa.DataFrameSchema(
    {
        "kind": pa.Column(pl.String, pa.Check.isin(["price", "load"])),
        "region": pa.Column(pl.String, pa.Check.str_length(1, 200)),
        "product": pa.Column(pl.String, pa.Check.isin(["real-time", "day-ahead"]), nullable=True),
        "interval_start": pa.Column(pl.Datetime("us", "UTC")),
        "minutes": pa.Column(pl.Int64, pa.Check.isin(STEPS)),
        "value": pa.Column(pl.Float64, pa.Check.in_range(-_LARGEST_VALUE, _LARGEST_VALUE)),
        "currency": pa.Column(pl.String, nullable=True),
        "status": pa.Column(pl.String, pa.Check.isin(["final", "unstated", "preliminary"])),
    },
    strict=True,
)

_START = pl.col("interval_start")
_END = _START + pl.duration(minutes="minutes")


def validated(found: Found, job: Job) -> pl.DataFrame:
    """The file's values in time order, each interval once. What is left out is said in the job's notes."""
    given = pl.concat(found.records) if found.records else pl.DataFrame()
    values = _without_blanks(given, found.layout, job) if given.height else given
    if values.is_empty():
        raise NoDataError(f"{job.source}: has a header ({found.layout}), but no price or load.")
    values = _in_hours(values, job).sort(_KEY, maintain_order=True)
    _refuse(values, pl.col("value").abs() > _LARGEST_VALUE, "is too large to be one")
    loadless = [name for name, region in REGIONS.items() if region.peak_load_mw is None]
    _refuse(
        values,
        (pl.col("kind") == "load") & pl.col("region").is_in(loadless),
        "has no place: that region has prices only",
    )
    # Some time zones are a quarter or half of an hour from UTC, but no known region's is.
    quarter = pl.when(pl.col("minutes") % 15 == 0).then(15).otherwise(1)
    grid_minutes = pl.when(pl.col("region").is_in(list(REGIONS))).then("minutes").otherwise(quarter)
    _refuse(
        values, _START.dt.epoch("s") % (60 * grid_minutes) != 0, "does not start on a multiple of its length"
    )
    values = _without_repeats(values, job)
    _refuse(values, (_END.shift() > _START).over(_SERIES), "starts before the one before it ends")
    currencies = {name: region.currency for name, region in REGIONS.items()}
    usual = pl.col("region").replace_strict(currencies, default=pl.col("currency"), return_dtype=pl.String)
    values = values.with_columns(currency=pl.when(pl.col("kind") == "price").then(usual))
    try:
        return _SCHEMA.validate(values.select(list(_SCHEMA.columns)))
    except SchemaError as error:
        raise FeedermarketError(f"{job.source}: is not a valid series: {str(error)[:300]}") from error


def holdings(values: pl.DataFrame, job: Job) -> tuple[Holding, ...]:
    found = []
    for (kind, region, product, minutes), series in values.group_by(_SERIES, maintain_order=True):
        gaps = series.select(start=_END.shift(), end=_START).filter(pl.col("start") < pl.col("end"))
        own_zone = job.options.timezone or job.zone or job.assumed.get("timezone") or "UTC"
        found.append(
            Holding(
                kind=kind,
                region=region,
                product=product,
                currency=series["currency"][0],
                minutes=minutes,
                intervals=series.height,
                start=series["interval_start"][0],
                end=series.select(_END.last()).item(),
                timezone=REGIONS[region].timezone if region in REGIONS else own_zone,
                missing_intervals=int((gaps["end"] - gaps["start"]).dt.total_minutes().sum()) // minutes,
                currency_was_ignored=any(
                    old.currency_was_ignored or old.currency != series["currency"][0]
                    for old in job.earlier
                    if (old.kind, old.region) == (kind, region)
                ),
                first_gaps=tuple(gaps.head(_GAPS_LISTED).rows()),
            )
        )
    return tuple(found)


def _without_blanks(given: pl.DataFrame, layout: str, job: Job) -> pl.DataFrame:
    values = given.drop_nulls("value")
    if blanks := given.height - values.height:
        job.notes.append(f"Cells without a figure, left as gaps: {blanks:,}.")
    if layout == PLAIN:
        return values
    unmeasured = (pl.col("kind") == "load") & (pl.col("value") <= 0)
    if zeros := values.filter(unmeasured).height:
        job.notes.append(f"Loads of 0 or less, which stand for none measured yet, left as gaps: {zeros:,}.")
    return values.filter(~unmeasured)


def check_count(total: int, job: Job) -> None:
    if total > MAX_VALUES:
        raise FeedermarketError(f"{job.source}: has {total:,} prices and loads; the limit is {MAX_VALUES:,}.")


def _in_hours(values: pl.DataFrame, job: Job) -> pl.DataFrame:
    """Store an interval of several hours as those hours, so that every step divides an hour."""
    hours = (pl.col("minutes") + 59) // 60
    total = values.select(hours.sum()).item()
    check_count(total, job)
    if total == values.height:
        return values
    values = values.with_columns(hour=pl.int_ranges(hours)).explode("hour")
    return values.with_columns(_START + pl.duration(hours="hour"), pl.col("minutes").clip(upper_bound=60))


def _without_repeats(values: pl.DataFrame, job: Job) -> pl.DataFrame:
    repeat = pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in _KEY)
    before = values.with_columns(earlier=pl.col("value").shift(), earlier_row=pl.col("row").shift())
    repeats = before.filter(repeat)
    for clash in repeats.filter(pl.col("value") != pl.col("earlier")).head(1).iter_rows(named=True):
        raise FeedermarketError(
            f"{_described(clash)} is {clash['value']:.10g}, but row {clash['earlier_row']} gives "
            f"{clash['earlier']:.10g} for the same time. {_telling_apart(clash, job)}."
        )
    if repeats.height:
        job.notes.append(f"Values given twice over, and kept once: {repeats.height:,}.")
    return values.filter(~repeat)


def _telling_apart(clash: dict[str, Any], job: Job) -> str:
    """Advice that names the column in which two rows for one time differ."""
    if table := job.unread.get(clash["place"]):
        pair = table.frame.filter(pl.col(ROW).is_in([clash["earlier_row"], clash["row"]])).drop(ROW)
        differing = [cells for cells in pair if cells.n_unique() > 1 and not cells.has_nulls()]
        # Names come before numbers, which are mostly other figures.
        for cells in sorted(differing, key=lambda cells: not cells.str.contains(r"\p{L}").all())[:1]:
            choice = " or ".join(job.command(where=(*job.options.where, (cells.name, x))) for x in cells)
            regions = f", or read each as a region with --region-column {quoted(cells.name)}"
            fix = f"The rows differ in {cells.name}. Choose one series, as with {choice}"
            return fix + ("" if job.options.region_column else regions)
    return "If the file mixes several series, choose one with --where COLUMN=VALUE or --sheet"


def _refuse(values: pl.DataFrame, bad: pl.Expr, cause: str) -> None:
    for record in values.filter(bad).head(1).iter_rows(named=True):
        raise FeedermarketError(f"{_described(record)} {cause}.")


def _described(record: dict[str, object]) -> str:
    return (
        f"{record['place']}, row {record['row']}: the {record['minutes']}-minute {record['kind']} of "
        f"{record['region']} at {record['interval_start']:%Y-%m-%d %H:%M:%S} UTC"
    )
