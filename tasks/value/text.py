"""A valuation as the terminal shows it, or as CSV or JSON."""

import json
from collections.abc import Iterator, Mapping
from datetime import date
from typing import IO, Any

import numpy as np
import polars as pl

from feedermarket.tasks.report import formats
from feedermarket.tasks.report.value_findings import (
    DAY_AHEAD,
    NOT_CLEARED,
    UNEQUAL_HOURS,
    hosting_limit,
    resource_phrase,
)
from feedermarket.tasks.store.csv_text import write_csv
from feedermarket.tasks.store.text_table import printable, table_lines
from feedermarket.tasks.value.stored import PARTS
from feedermarket.tasks.value.valuation import Valuation

_MONEY = ("marginal_value", *PARTS, "value")
_FIGURES = ("marginal_value_per_kw", "value_per_kw", "hosting_mw")


def heading(valuation: Valuation) -> Iterator[str]:
    scope = valuation.stored.scope
    yield printable(f"{scope.scenario}: {resource_phrase(valuation.record())}")
    days = formats.period(scope.first_day, scope.last_day)
    yield f"Money is in {scope.currency} for {days}, not scaled to a year."
    if upgrade := valuation.upgrade():
        year, period = (formats.money(cost, scope.currency) for cost in upgrade.values())
        yield f"The upgrade costs {year} a year, of which these days' share is {period}. It is in no value."


def cautions(valuation: Valuation) -> Iterator[str]:
    question, foresight = valuation.question, valuation.stored.prepared.study.market.foresight
    peak = max(shares.max(initial=0.0) for shares in valuation.shares.values())
    if question.shape and peak > 1:
        yield (
            f"{question.shape.name} reaches {peak:g}, so the load draws up to {peak * question.mw:g} MW. "
            "Sizes, and figures for each kW, are for a share of 1."
        )
    yield from _averaged(valuation, peak)
    if question.kind == "battery" and valuation.outcomes and foresight == "day-ahead":
        yield DAY_AHEAD
    for feeder in valuation.surveys:
        if hours := valuation.stored.intervals[feeder].filter(~pl.col("cleared"))["hours"].sum():
            left_out = f"{formats.hours(float(hours))} not cleared on feeder {feeder}"
            yield f"Every figure leaves out {left_out}. {NOT_CLEARED}"
    cleared_hours = valuation.cleared_hours()
    if len({round(hours, 6) for hours in cleared_hours.values()}) > 1:
        yield UNEQUAL_HOURS
    for site, outcome in valuation.outcomes.items():
        where = f"bus {site.bus} of feeder {site.feeder}"
        if outcome.hours_not_cleared:
            yield (
                f"With the {question.kind} at {where}, {formats.hours(outcome.hours_not_cleared)} "
                "cannot be cleared, so it has no value there."
            )
        elif outcome.hours < (hours := cleared_hours[site.feeder]) - 1e-6:
            yield (
                f"The value at {where} is for the {formats.hours(outcome.hours)} that cleared again, "
                f"of {formats.length(hours)}."
            )


def _averaged(valuation: Valuation, peak: float) -> Iterator[str]:
    shape, stored = valuation.shape, valuation.stored
    minutes = round(60 * max(each["hours"].to_numpy().max(initial=0.0) for each in stored.intervals.values()))
    if shape and shape.step_seconds(stored.scope.timezone) < 60 * minutes:
        yield (
            f"{shape.path.name} is averaged over each interval of {minutes} minutes. Its rows reach "
            f"{np.nanmax(shape.shares):g} and those means {peak:g}, so a shorter peak may break a limit "
            "below the hosting capacity."
        )


def write_table(valuation: Valuation, output_format: str, stream: IO[str]) -> None:
    table = valuation.table()
    if output_format == "table":
        stream.writelines(f"{line}\n" for line in _lines(table, valuation.stored.scope.timezone))
        return
    rows = [[cell.isoformat() if isinstance(cell, date) else cell for cell in row] for row in table.rows()]
    if output_format == "csv":
        write_csv(stream, table.columns, rows)
    else:
        objects = (json.dumps(dict(zip(table.columns, row, strict=True)), ensure_ascii=False) for row in rows)
        stream.write("[\n" + ",\n".join(objects) + "\n]\n")


def _lines(table: pl.DataFrame, timezone: str) -> Iterator[str]:
    # As many places as tell the buses apart, even for a few kW on one day.
    largest = formats.number(table.select(pl.col("marginal_value").abs().max()).item())
    places = len(largest.partition(".")[2]) + 2

    def cells(row: Mapping[str, Any]) -> list[str]:
        money = ["" if row[name] is None else formats.number(row[name], places) for name in _MONEY]
        figures = ["" if row[name] is None else f"{row[name]:.4g}".replace("-", "−") for name in _FIGURES]
        return [row["feeder"], row["bus"], *money, *figures, hosting_limit(row, timezone)]

    header = ["feeder", "bus", *_MONEY, *_FIGURES, "limit"]
    return table_lines(
        header, list(map(cells, table.to_dicts())), [name in _MONEY + _FIGURES for name in header]
    )
