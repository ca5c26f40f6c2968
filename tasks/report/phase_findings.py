"""What the report says in words and tables of a three-phase feeder."""

from typing import Any

import polars as pl

from feedermarket.tasks.report.results import Results


def widest_gap(results: Results, feeder: str) -> dict[str, Any] | None:
    """The bus whose phases' mean prices lie furthest apart."""
    price, phase = pl.col("mean_dlmp_p"), pl.col("phase")
    gaps = (
        results.of_feeder("phases", feeder)
        .group_by("bus", maintain_order=True)
        .agg(
            gap=price.max() - price.min(),
            dearest=phase.get(price.arg_max()),
            cheapest=phase.get(price.arg_min()),
        )
    )
    gaps = gaps.filter(pl.col("gap") >= 0.005).sort("gap", descending=True, maintain_order=True)
    return gaps.row(0, named=True) if len(gaps) else None


def worst_unbalance(results: Results, feeder: str) -> dict[str, Any] | None:
    steps = results.of_feeder("unbalance", feeder).drop_nulls("unbalance")
    steps = steps.with_columns(pl.sum("hours_above_2_percent"))
    return (
        steps.sort("unbalance", descending=True, maintain_order=True).row(0, named=True)
        if len(steps)
        else None
    )


def controls(results: Results, feeder: str) -> pl.DataFrame:
    """The busiest first."""
    totals = (
        results.of_feeder("tap_moves", feeder)
        .group_by("element", "kind", maintain_order=True)
        .agg(
            mean_moves=pl.mean("moves"),
            most_moves=pl.max("moves"),
            lowest_value=pl.min("lowest_value"),
            highest_value=pl.max("highest_value"),
            intervals_at_end=pl.sum("intervals_at_end"),
        )
    )
    return totals.sort("mean_moves", descending=True, maintain_order=True)
