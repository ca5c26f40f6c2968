"""The queries and tables beside the page."""

import csv

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from feedermarket.tasks.report.results import SCENARIO_QUERIES
from feedermarket.tasks.store.connection import reading
from tests.report.studies import AWKWARD, FORMULA, JAPANESE, MATH, SCRIPT, Page, one


def table(page, name):
    return pl.read_parquet((page.parent / "tables" / f"{name}.parquet").read_bytes())


def csv_rows(page, name):
    with (page.parent / "tables" / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


FOR_OTHER_STUDIES = {
    *("phases", "tap_moves", "unbalance", "outages", "tariffs", "input_warnings"),
    *("batteries", "chargers", "device_day", "valuations", "site_values", "site_hours", "site_sizes"),
}


def test_each_saved_query_runs_alone_and_gives_its_table(awkward_report, cleared):
    with reading(cleared) as connection:
        for name in SCENARIO_QUERIES:
            sql = (awkward_report.parent / "queries" / f"{name}.sql").read_text(encoding="utf-8")
            again, saved = connection.sql(sql).pl(), table(awkward_report, name)
            # Rows that tie, up to rounding, may come in either order.
            keys = [column for column, kind in saved.schema.items() if kind == pl.String]
            assert_frame_equal(*(rows.sort(keys, maintain_order=True) for rows in (again, saved)))
            assert len(csv_rows(awkward_report, name)) == len(saved)
            assert len(saved) or name in FOR_OTHER_STUDIES, name


def test_csv_holds_no_formula_and_parquet_holds_names_exactly(awkward_report):
    written = {row["resource"] for row in csv_rows(awkward_report, "earnings")}
    assert written == {SCRIPT, f"'{FORMULA}", MATH, JAPANESE, "'@gen"}
    assert set(table(awkward_report, "earnings")["resource"]) == {SCRIPT, FORMULA, MATH, JAPANESE, "@gen"}
    [totals] = csv_rows(awkward_report, "totals")
    assert [float(totals["net_revenue"])] == Page(awkward_report).figures["net_revenue"]


def test_csv_tells_the_repeated_hour_apart(awkward_report):
    starts = [row["step_start"] for row in csv_rows(awkward_report, "over_time")]
    assert starts[25:27] == ["2019-11-03 01:00:00-04:00", "2019-11-03 01:00:00-05:00"]


def test_an_hour_that_was_not_cleared_has_no_figures(awkward_report):
    steps = table(awkward_report, "over_time")
    left_out = steps.filter(pl.col("hours_left_out") > 0)
    assert len(left_out) == 4
    assert set(left_out.select(pl.selectors.ends_with("_mw", "_per_h").count()).row(0)) == {0}


def test_the_tables_add_up_to_the_totals(awkward_report):
    totals = table(awkward_report, "totals").row(0, named=True)
    earnings = table(awkward_report, "earnings")
    parts = table(awkward_report, "gain_parts")
    sums = {
        "system_saving": sum(
            parts.select("grid_only_bill", "market_bill", "running_costs", "discomfort").row(0)
        ),
        "customer_gain": sum(parts.drop("currency", "grid_only_bill", "market_bill", "running_costs").row(0)),
        "der_payments": table(awkward_report, "months")["der_payments"].sum(),
        "dg_cost": earnings.filter(kind="generator")["earnings"].sum(),
        "flex_cost": earnings.filter(kind="load")["earnings"].sum(),
        "generation_mwh": earnings.filter(kind="generator")["energy_mwh"].sum(),
        "curtailed_mwh": earnings.filter(kind="load")["energy_mwh"].sum(),
        "consumer_saving": table(awkward_report, "customers")["saving"].sum(),
        "dso_gain": table(awkward_report, "feeders")["dso_gain"].sum(),
        "net_revenue": table(awkward_report, "over_time")["net_revenue_per_h"].sum(),
        "ancillary_cost": table(awkward_report, "alert_resources")["payment"].sum(),
    }
    assert sums == pytest.approx({name: totals[name] for name in sums})


def test_price_charts_keep_the_extremes(awkward_report, cleared):
    query = "SELECT [min(dlmp_p), max(dlmp_p)] FROM dlmps WHERE scenario = ?"
    extremes = one(cleared, query, AWKWARD)
    band, curves = table(awkward_report, "prices_over_time"), table(awkward_report, "price_duration")
    assert [band["min_dlmp_p"].min(), band["max_dlmp_p"].max()] == extremes
    assert [curves["low"].min(), curves["high"].max()] == extremes
    # Two of the 69 cleared hours have a negative LMP.
    negative = curves.filter(pl.col("high") < 0, curve="lmp", feeder=JAPANESE)
    assert [negative["from_share"].min(), negative["to_share"].max()] == pytest.approx([67 / 69, 1])


def test_the_dearest_bus_is_behind_the_rating_that_binds(awkward_report):
    parts = table(awkward_report, "price_parts").drop_nulls("dlmp_p")
    assert set(parts["bus"]) == set(table(awkward_report, "limits")["bus"]) == {MATH}
    assert parts["congestion"].max() > 1000


def test_a_comparison_exports_a_row_for_each_scenario(comparison):
    rows = table(comparison, "totals").select("scenario", "currency").rows()
    assert rows == [("new-england", "USD"), (AWKWARD, "JPY")]
