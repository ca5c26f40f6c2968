import io
from datetime import UTC, datetime

import polars as pl
import pytest

from tests.ingest.files import by_time, csv, part, plain, values

HUB = {"region": "isone/hub"}


def prices(*rows):
    return csv([("interval_start", "price_per_mwh"), *rows])


@pytest.mark.parametrize("kind", ["excel", "parquet", "zoned parquet"])
def test_excel_and_parquet_give_what_csv_gives(kind):
    frame = pl.DataFrame(
        {
            "interval_start": [datetime(2019, 5, 14, hour) for hour in (0, 1)],
            "price_per_mwh": [1.234, -5.125],
            "load_mw": [100, 100],
        }
    )
    if kind == "zoned parquet":
        frame = frame.with_columns(pl.col("interval_start").dt.replace_time_zone("America/New_York"))
    data = io.BytesIO()
    frame.write_excel(data) if kind == "excel" else frame.write_parquet(data)
    assert values(data.getvalue(), **HUB).equals(values(plain([1.234, -5.125], **HUB)))


def test_options_name_columns_units_and_zone():
    text = "Day;Hour;Preis;Energie\n01.05.2019;0:15;4,5;250\n01.05.2019;0:30;5;500\n"
    found = values(
        text,
        region="mine",
        timezone="Europe/Berlin",
        date_column="day",
        time_column="Hour",
        price_column="Preis",
        load_column="Energie",
        price_unit="cents-per-kWh",
        load_unit="kWh",
        interval_end=True,
    )
    assert by_time(found, kind="price") == {"04-30 22:00": 45, "04-30 22:15": 50}
    assert by_time(found, kind="load") == {"04-30 22:00": 1, "04-30 22:15": 2}


@pytest.mark.parametrize(
    ("day", "ends", "first_hour"),
    [
        ("11-03", [1, 2, 2, 3], 4),
        ("11-03", [1, 1, 2, 3], 4),
        ("03-10", [1, 2, 4, 5], 5),
        ("03-10", [1, 3, 4, 5], 5),
    ],
)
def test_interval_ends_on_clock_change_days(day, ends, first_hour):
    text = prices(*((f"2019-{day} {hour}:00", at) for at, hour in enumerate(ends)))
    expected = {f"{day} {first_hour + at:02}:00": at for at in range(4)}
    assert by_time(values(text, interval_end=True, **HUB)) == expected


def test_wide_spacing_is_a_gap_unless_the_length_is_stated():
    text = prices(("2019-05-14T00:00Z", 1), ("2019-05-14T03:00Z", 2))
    (holding,) = part(text, **HUB).outcome.holdings
    assert (holding.minutes, holding.missing_intervals) == (60, 2)
    assert holding.first_gaps == (
        (datetime(2019, 5, 14, 1, tzinfo=UTC), datetime(2019, 5, 14, 3, tzinfo=UTC)),
    )
    assert list(values(text, minutes=180, **HUB)["value"]) == [1, 1, 1, 2, 2, 2]


def test_hourly_prices_beside_half_hourly_loads():
    rows = [(f"2019-05-14T{at // 2:02}:{at % 2 * 30:02}Z", "" if at % 2 else at, 9) for at in range(16)]
    found = part(csv([("interval_start", "price_per_mwh", "load_mw"), *rows]), **HUB)
    assert [(each.kind, each.minutes, each.intervals) for each in found.outcome.holdings] == [
        ("load", 30, 16),
        ("price", 60, 8),
    ]


def test_spellings_of_one_region_are_one_series():
    text = plain([1], region="Su\u0308d") + plain([2], region="SÜD", first_hour=1)
    assert list(by_time(values(text), region="Süd", kind="price").values()) == [1, 2]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (plain([1], region=None), {}, "does not say which region"),
        (prices(("2019-05-14 00:00", 1)), {"region": "mine"}, "--timezone ZONE"),
        (
            plain([1]) + plain([2]),
            {},
            "row 4: the 60-minute price of mine at 2019-05-14 04:00:00 UTC is 2, but row 2",
        ),
        (plain(range(23)).replace("T22:00", "T22:07"), {}, "is off the 60-minute step"),
        (prices(("2019-05-14T00:00Z", 1), ("2019-05-14T00:45Z", 1)), HUB, "45 minutes apart"),
        (prices(("2019-05-14T00:30Z", 1), ("2019-05-14T01:30Z", 1)), HUB, "does not start on a multiple"),
        (
            prices(("2019-05-14T00:00Z", 1), ("2019-05-14T00:30Z", 1)),
            {"region": "a", "minutes": 60},
            "starts before",
        ),
        (plain([1]).replace(",100,", ",-100,"), {}, "is negative"),
        (plain([1e30]), {}, "too large"),
        (plain([1], region="jepx/system"), {}, "prices only"),
        ("interval_start,price_per_mwh,currency\n2019-05-14,1,EUR\n", HUB, "is not USD"),
        (plain([1]), {"price_column": "LMP"}, "has no column lmp"),
        (plain([1]), {"where": (("region", "x"),)}, "no row has region 'x'"),
    ],
    ids=range(13),
)
def test_refusals(text, options, message):
    assert message in part(text, **options).refusal


def test_units_above_and_totals_below_are_left_out_and_said():
    header, *rows = plain([1.5, 2.5]).splitlines(keepends=True)
    found = part("".join([header, ",$/MWh,MW,\n", *rows, "Total,4,200,\n", "Source: desk 7\n"]))
    assert found.values.equals(values(plain([1.5, 2.5])))
    assert [note[:5] for note in found.outcome.notes] == ["Row 2", "Row 5", "Row 6"]
    assert "row 3" in part("".join([header, rows[0], "Total,4,200,mine\n", rows[1]])).refusal


@pytest.mark.parametrize(
    ("name", "under", "load_mw"),
    [("Load (kW)", "", 0.5), ("Load", "GW", 500_000), ("energy_mwh", "", 2000), ("Skwdata", "", 500)],
)
def test_a_loads_unit_is_taken_from_its_heading(name, under, load_mw):
    text = csv([("interval_start", name), ("", under), ("2019-05-14T00:00Z", 500)])
    assert values(text, load_column=name, minutes=15, **HUB)["value"].item() == load_mw
    assert values(text, load_column=name, load_unit="MW", **HUB)["value"].item() == 500


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("interval_start,ct/kWh 2019-05-14,4", {"price_column": "ct/kWh"}, "--price-unit"),
        ("interval_start,price_per_mwh ,¥/kWh 2019-05-14,4", {}, "--price-unit"),
        ("interval_start,load_mw ,kW 2019-05-14,4", {}, "--load-unit"),
        ("period_end,load_mw 2019-05-14T01:00,4", {"time_column": "period_end"}, "--interval-end"),
        ("day,hour,load_mw 2019-05-14,24,4", {"date_column": "day", "time_column": "hour"}, "--interval-end"),
    ],
    ids=range(5),
)
def test_a_heading_that_contradicts_the_defaults_is_refused(rows, options, message):
    assert message in part(rows.replace(" ", "\n") + "\n", **HUB, **options).refusal


def test_a_column_named_utc_is_not_read_as_local_time():
    text = "ts_utc,load_mw\n2019-05-14 04:00,9\n"
    assert by_time(values(text, time_column="ts_utc", **HUB)) == {"05-14 04:00": 9}


def test_hours_ending_with_02x():
    text = csv([("day", "he", "load_mw"), *(("2019-11-03", hour, 9) for hour in ("01", "02", "02X", "03"))])
    found = values(text, date_column="day", time_column="he", interval_end=True, **HUB)
    assert list(by_time(found)) == ["11-03 04:00", "11-03 05:00", "11-03 06:00", "11-03 07:00"]


def test_a_cut_in_the_last_figure_is_refused_or_noted():
    text = prices(("2019-05-14T00:00Z", 11000.5), ("2019-05-14T01:00Z", 12000.5))
    loads = text.replace("price_per_mwh", "load_mw")
    assert "its last figure stops short" in part(loads[:-5], **HUB).refusal
    assert "'120', is shorter than any other" in part(text[:-5], **HUB).outcome.notes[0]
    assert part(loads[:-1], **HUB).outcome.notes == ()


def test_a_region_called_total_keeps_its_rows():
    text = "region,interval_start,load_mw\nTotal,2019-05-14T00:00Z,9\n"
    assert by_time(values(text), region="Total") == {"05-14 00:00": 9}


def test_a_figure_that_may_mark_a_gap_is_kept_with_a_note():
    rows = [(50, 9000), (-9999, 9999), (0, 0), (99999, 9500), (60, 9100)]
    stamped = [(f"2019-05-14T0{hour}:00Z", *row) for hour, row in enumerate(rows)]
    found = part(csv([("interval_start", "price_per_mwh", "load_mw"), *stamped]), **HUB)
    price, load = found.outcome.notes[:2]
    assert price.startswith("Row 3 has a price of -9999") and price.endswith("Rows like it: 2.")
    assert load.startswith("Row 4 has a load of 0") and load.endswith("Rows like it: 1.")
    assert found.values.height == 10


def test_a_change_of_step_is_explained():
    clocks = ["00:00", "01:00", "02:00", "02:15", "02:30", "02:45"]
    found = part(prices(*((f"2019-05-14T{clock}Z", 50) for clock in clocks)), **HUB)
    assert "Many rows are 60 minutes apart" in found.outcome.notes[0]


def test_a_unit_beside_each_figure_is_used():
    text = "interval_start,price,load\n2019-05-14T00:00Z,61.5 EUR,410 kW\n"
    found = values(text, region="mine", price_column="price", load_column="load")
    assert found.select("value", "currency").rows() == [(pytest.approx(0.41), None), (61.5, "EUR")]
