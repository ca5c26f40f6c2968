"""The stored prices and loads, resolved among the files that one run may see."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.regions import region_key
from feedermarket.tasks.store.connection import Connection


class Tier(IntEnum):
    """How a file came into the run. A higher tier wins where files overlap."""

    WORKSPACE = 1
    STUDY = 2
    COMMAND = 3


@dataclass(frozen=True)
class SeriesSource:
    """One series of one file."""

    file_id: int
    kind: str
    region: str
    product: str | None
    tier: Tier


@dataclass(frozen=True)
class Revision:
    """Values of one file that another, or its own later version, gives differently."""

    kind: str
    replaced_id: int
    replaced_path: str
    standing_id: int
    standing_path: str
    count: int
    region: str
    """This and what follows describe the largest change."""
    interval_start: datetime
    replaced_value: float
    standing_value: float


_SOURCE_COLUMNS = {
    "file_id": pl.Int64,
    "kind": pl.String,
    "region": pl.String,
    "product": pl.String,
    "tier": pl.Int32,
}
_VISIBLE = """
    SELECT v.*, f.path, f.sha256, s.tier
    FROM series_values v
    JOIN run_sources s ON v.file_id = s.file_id AND v.kind = s.kind AND v.region = s.region
        AND v.product IS NOT DISTINCT FROM s.product
    JOIN series_files f ON f.file_id = v.file_id
"""
# Saving a workbook as CSV changes the last digits, which is no revision.
_REVISIONS = """
    SELECT old.kind, old.file_id, old.path, new.file_id AS new_id, new.path AS new_path, count(*),
        unnest(arg_max((old.region, old.interval_start, old.value, new.value),
            (abs(old.value - new.value), -epoch(old.interval_start), old.region)))
    FROM {old} old JOIN {new} new USING (kind, region, minutes, interval_start)
    WHERE old.product IS NOT DISTINCT FROM new.product AND abs(old.value - new.value) > 1e-6 AND {condition}
    GROUP BY 1, 2, 3, 4, 5 ORDER BY 3, 5, 1
"""


def read_prices(
    connection: Connection, sources: Sequence[SeriesSource], region: str, product: str | None
) -> pl.DataFrame:
    """interval_start, minutes, price_per_mwh, status, path and sha256, in time order and without overlaps.

    Only a region of the user's own has prices with no product. They serve whichever is asked for.
    """
    chosen = _of_series(sources, "price", region)
    if product:
        chosen = [source for source in chosen if source.product in {product, None}]
    elif len({source.product for source in chosen} - {None}) > 1:
        raise FeedermarketError(
            f"{region} has both real-time and day-ahead prices. Choose one with market.product in the study."
        )
    return _resolved(connection, chosen).rename({"value": "price_per_mwh"})


def read_loads(connection: Connection, sources: Sequence[SeriesSource], region: str) -> pl.DataFrame:
    """As `read_prices`, with load_mw."""
    return _resolved(connection, _of_series(sources, "load", region)).rename({"value": "load_mw"})


def revisions_between(
    connection: Connection, sources: Sequence[SeriesSource], new_ids: Collection[int]
) -> list[Revision]:
    """Where a newly read file and another disagree."""
    query = f"""
        WITH fresh AS (SELECT * FROM series_values WHERE file_id IN (SELECT unnest($new_ids))),
        candidates AS (
            SELECT * FROM ({_VISIBLE}) SEMI JOIN fresh USING (kind, region, minutes, interval_start)
            WINDOW same AS (PARTITION BY kind, region, product, minutes, interval_start)
            QUALIFY min(value) OVER same < max(value) OVER same
        )
    """ + _REVISIONS.format(
        old="candidates",
        new="best_of_each_step('candidates')",
        condition="(old.file_id IN (SELECT unnest($new_ids)) OR new.file_id IN (SELECT unnest($new_ids)))",
    )
    with _registered(connection, sources):
        return _revisions(connection, query, {"new_ids": list(new_ids)})


def revisions_within(connection: Connection, old_id: int, new_id: int) -> list[Revision]:
    """Where a file's new reading differs from its old one."""
    query = """
        WITH before AS (FROM series_candidates WHERE file_id = $old_id),
        after AS (FROM series_candidates WHERE file_id = $new_id)
    """ + _REVISIONS.format(
        old="best_of_each_step('before')", new="best_of_each_step('after')", condition="true"
    )
    return _revisions(connection, query, {"old_id": old_id, "new_id": new_id})


def _revisions(connection: Connection, query: str, parameters: dict[str, object]) -> list[Revision]:
    found = pl.DataFrame(connection.sql(query, params=parameters).to_arrow_table())
    return [Revision(*row) for row in found.rows()]


def _of_series(sources: Sequence[SeriesSource], kind: str, region: str) -> list[SeriesSource]:
    return [
        source
        for source in sources
        if source.kind == kind and region_key(source.region) == region_key(region)
    ]


def _resolved(connection: Connection, sources: Sequence[SeriesSource]) -> pl.DataFrame:
    query = f"""
        WITH candidates AS (SELECT * REPLACE ('' AS region, '' AS product) FROM ({_VISIBLE}))
        SELECT interval_start, minutes, value, status, path, sha256
        FROM {{candidates}} ORDER BY interval_start
    """

    def read(candidates: str) -> pl.DataFrame:
        return pl.DataFrame(connection.sql(query.format(candidates=candidates)).to_arrow_table())

    with _registered(connection, sources):
        if connection.execute("FROM run_sources ANTI JOIN series_files USING (file_id) LIMIT 1").fetchall():
            raise FeedermarketError(
                "A price or load file changed while this run was reading it. Run it again."
            )
        # Ranking takes most of the time, and one file with one length of step seldom needs it.
        series = read("candidates") if len(sources) == 1 else None
        if (
            series is None
            or series["minutes"].n_unique() > 1
            or not series["interval_start"].is_unique().all()
        ):
            series = read("best_values('candidates')")
    start = pl.col("interval_start")
    before = series.with_columns(
        ends=(start + pl.duration(minutes="minutes")).shift(), other=pl.col("path").shift()
    )
    for clash in before.filter(pl.col("ends") > start).head(1).iter_rows(named=True):
        raise FeedermarketError(
            f"{clash['other']} and {clash['path']} give {sources[0].kind}s of {sources[0].region} in "
            f"intervals that overlap without lining up, at {clash['interval_start']:%Y-%m-%d %H:%M} UTC. "
            "Leave one out."
        )
    return series


@contextmanager
def _registered(connection: Connection, sources: Sequence[SeriesSource]) -> Iterator[None]:
    rows = {(each.file_id, each.kind, each.region, each.product, int(each.tier)) for each in sources}
    connection.register("run_sources", pl.DataFrame(list(rows), _SOURCE_COLUMNS, orient="row").to_arrow())
    try:
        yield
    finally:
        connection.unregister("run_sources")
