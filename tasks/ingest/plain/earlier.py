"""Keeps studies running on series that an earlier release filed under another region or product."""

from collections.abc import Iterator

import polars as pl

from feedermarket.tasks.ingest.job import Job
from feedermarket.tasks.ingest.layouts.isone import location_regions
from feedermarket.tasks.regions import REGIONS


def as_stored_before(found: list[pl.DataFrame], job: Job) -> Iterator[pl.DataFrame]:
    """A copy under its old name of each series whose name was corrected. Any other file's figures beat it."""
    series = {each.select("kind", "region", "product").row(0): each for each in found} if job.earlier else {}
    for kind, region, product in dict.fromkeys((old.kind, old.region, old.product) for old in job.earlier):
        now = region if region in REGIONS else location_regions(pl.Series([region]))[0]
        heirs = [key for key in series if key[:2] == (kind, now)]
        if len(heirs) == 1 and not any(
            key[:2] == (kind, region) and product in {None, key[2]} for key in series
        ):
            old, new = (
                " ".join(filter(None, (p, f"{kind}s of", r))) for r, p in ((region, product), heirs[0][1:])
            )
            job.warn(
                f"It holds {new}, which an earlier release stored as {old}. They still serve as both, so "
                "that studies run. Correct the study, then use `ingest --forget` and ingest the file again."
            )
            yield series[heirs[0]].with_columns(
                region=pl.lit(region), product=pl.lit(product, pl.String), status=pl.lit("unstated")
            )
