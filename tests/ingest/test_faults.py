"""Small files that are easy to misread, each with the figures that it holds. All values are invented."""

import os
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from tests.ingest.commands import follow, ingested

FAULTS = Path(__file__).parent / "faults"
TOWN, TOKYO, NEMA = "--region town", "--region jepx/tokyo", "--region isone/nema"
CHICAGO = f"{TOWN} --timezone America/Chicago"
HOURS = "--date-column Date --time-column HE --interval-end --price-column Price"


def run(first, values, minutes=60):
    """Consecutive intervals from a start in UTC."""
    start = datetime.fromisoformat(first)
    return [(start + timedelta(minutes=minutes * at), minutes, value) for at, value in enumerate(values)]


# The file, its options, the figures, and words that must be said.
READ = [
    (
        "utc-in-one-word",
        "--time-column HourUTC --price-column Price --region isone/hub",
        run("2024-06-13 04:00", [31, 32]),
        "HourUTC",
    ),
    (
        "utc-in-one-word",
        f"--time-column HourUTC --price-column Price {TOWN}",
        run("2024-06-13 04:00", [31, 32]),
        "",
    ),
    (
        "utc-column-and-timezone",
        f"--time-column datetime_beginning_utc --price-column Price {TOWN} --timezone America/New_York",
        run("2024-06-13 08:00", [31, 32]),
        "Warning: --timezone America/New_York is used, against the heading 'datetime_beginning_utc'",
    ),
    (
        "autumn-hour-once",
        f"{HOURS} {NEMA}",
        run("2024-11-03 04:00", [21, 22]) + run("2024-11-03 07:00", [23]),
        "1 missing: 2024-11-03 01:00-05:00 to 2024-11-03 02:00-05:00",
    ),
    (
        "repeated-hour-flag",
        f"--date-column DeliveryDate --time-column HourEnding --interval-end --price-column Price {CHICAGO}",
        run("2024-11-03 05:00", [21, 22, 23, 24]),
        "",
    ),
    (
        "load-in-watts",
        f"--time-column time --load-column 'Demand (W)' {TOWN}",
        run("2024-06-13", [0.41, 0.395]),
        "read as W",
    ),
    (
        "load-unit-in-one-word",
        f"--time-column time --load-column ConsumptionkWh {TOWN}",
        run("2024-06-13", [410, 395]),
        "read as kWh",
    ),
    (
        "load-unit-10mw",
        f"--time-column time --load-column 'Demand (10MW)' {TOKYO}",
        run("2024-06-12 15:00", [24000, 23500]),
        "10 MW",
    ),
    (
        "load-unit-1000kw",
        f"--time-column 日時 --load-column '需要(1000kW)' {TOKYO}",
        run("2024-06-12 15:00", [24000, 23500], 30),
        "",
    ),
    (
        "load-unit-above-header",
        f"--time-column 日時 --load-column 需要 {TOKYO}",
        run("2024-06-12 15:00", [24000, 23500]),
        "above the header",
    ),
    (
        "cents-heading-other-option",
        f"--time-column time --price-column 'Price (ct/kWh)' --price-unit per-kWh {TOWN}",
        run("2024-06-13", [6150, 5820]),
        "Warning: --price-unit per-kWh is used, against the heading 'Price (ct/kWh)'",
    ),
    (
        "day-ahead-as-real-time",
        "--price-column LMP --region-column Location",
        run("2024-06-13 04:00", [31, 32]),
        "day-ahead prices for isone/me",
    ),
    (
        "zone-beside-a-node",
        "--time-column time --price-column LMP --region-column Location",
        run("2024-06-13 04:00", [33, 34]) + run("2024-06-13 04:00", [31, 32]),
        "prices for isone/me",
    ),
    (
        "step-changes-with-ends",
        TOWN,
        run("2025-10-01", range(70, 82), 15) + run("2025-09-30 23:00", [80]),
        "",
    ),
    (
        "hourly-prices-by-ends",
        f"--time-column end --interval-end {TOWN}",
        run("2024-06-13", [400, 410] * 8, 30) + run("2024-06-13", range(50, 58)),
        "",
    ),
    (
        "both-clock-changes",
        f"{HOURS} {NEMA}",
        run("2024-03-10 05:00", [11, 12, 14])
        + run("2024-11-03 04:00", [21, 22])
        + run("2024-11-03 07:00", [23]),
        "is given once",
    ),
    (
        "time-ranges",
        f"--time-column 'MTU (CET/CEST)' --price-column 'Price [EUR/MWh]' {TOWN} --timezone Europe/Berlin",
        run("2024-03-31", [51, 53]),
        "",
    ),
    (
        "hour-ranges",
        f"--date-column Date --time-column Hours --price-column Price {TOWN} --timezone Europe/Oslo",
        run("2024-06-13 20:00", [41, 42]),
        "",
    ),
    ("empty-spring-hour", f"{TOWN} --timezone Europe/Berlin", run("2024-03-31", [51, 53]), ""),
    (
        "repeated-hour-marked-dst",
        f"--time-column 'Hour Ending' --interval-end --load-column Load {CHICAGO}",
        run("2024-11-03 05:00", range(401, 405)),
        "",
    ),
    ("hours-1-to-25", f"{HOURS} {NEMA}", run("2024-11-03 04:00", range(21, 46)), "counted"),
    (
        "hours-1-to-23",
        f"{HOURS.replace('HE', 'Hour')} {TOWN} --timezone Europe/Madrid",
        run("2024-03-30 23:00", range(21, 44)),
        "counted",
    ),
    (
        "half-hour-numbers",
        f"--date-column 受渡日 --time-column 時刻コード --interval-end --minutes 30 "
        f"--price-column 価格 {TOKYO}",
        run("2024-06-12 15:00", range(9010, 9490, 10), 30),
        "",
    ),
    (
        "unnamed-index",
        f"--time-column '' --price-column price {TOWN}",
        run("2024-06-12 22:00", [61.5, 58.2]),
        "",
    ),
    (
        "unnamed-index",
        f"--time-column 'Unnamed: 0' --price-column price {TOWN}",
        run("2024-06-12 22:00", [61.5, 58.2]),
        "",
    ),
    ("zone-abbreviation", CHICAGO, run("2024-06-13 05:00", [61.5, 58.2]), ""),
    (
        "extra-readings",
        f"--time-column 'Time Stamp' --load-column Load --minutes 5 {TOWN} --timezone America/New_York",
        run("2024-06-13 04:00", [410, 411, 413, 414], 5),
        "left out: 1, from '06/13/2024 00:06:48'",
    ),
    ("epoch-times", f"--time-column start_timestamp {TOWN}", run("2024-06-13", [61.5, 58.2]), ""),
    (
        "times-without-colon",
        f"--date-column date --time-column time {TOKYO}",
        run("2024-06-12 15:00", [24000, 23500], 30),
        "",
    ),
]

# The same, where the first command is refused and the words are its cause.
ADVISED = [
    (
        "end-in-one-word",
        f"--time-column INTERVALENDTIME --price-column Price {CHICAGO}",
        run("2024-06-13 05:00", [41, 42, 43]),
        "mark the end",
    ),
    (
        "price-unit-in-a-column",
        f"--time-column time --price-column value {TOWN}",
        run("2024-06-13", [61.5, 58.2]),
        "'ct/kWh' in the column unit",
    ),
    (
        "cents-heading-other-option",
        f"--time-column time --price-column 'Price (ct/kWh)' {TOWN}",
        run("2024-06-13", [61.5, 58.2]),
        "cents per kWh",
    ),
    (
        "gridstatus-other-market",
        TOWN,
        run("2024-06-13 07:00", [31, 32], 5),
        "--price-column LMP --region-column Location",
    ),
    ("thousands-only", TOWN, run("2024-06-13", [12345, 11945]), "--decimal"),
    (
        "unnamed-index",
        f"--price-column price {TOWN}",
        run("2024-06-12 22:00", [61.5, 58.2]),
        '--time-column ""',
    ),
    (
        "hours-1-to-23",
        f"--date-column Date --time-column Hour --price-column Price {TOWN} --timezone Europe/Madrid",
        run("2024-03-30 23:00", range(21, 44)),
        "does not exist",
    ),
]


@pytest.mark.parametrize(("name", "options", "figures", "words"), READ, ids=[each[0] for each in READ])
def test_read_as_the_file_means(name, options, figures, words):
    found = ingested((FAULTS / f"{name}.csv").read_bytes(), options)
    assert found.figures == figures
    assert words in found.text
    assert ("Warning" in found.text) == ("Warning" in words)


@pytest.mark.parametrize(("name", "options", "figures", "words"), ADVISED, ids=[each[0] for each in ADVISED])
def test_refused_with_advice_that_works(name, options, figures, words):
    data = (FAULTS / f"{name}.csv").read_bytes()
    refused = ingested(data, options)
    assert refused.figures is None and words in refused.text
    assert ingested(data, follow(refused.text, options)).figures == figures


def test_dollars_are_not_stored_as_yen():
    options = f"--time-column time --price-column 'Price (USD/MWh)' {TOKYO}"
    found = ingested((FAULTS / "currency-in-heading.csv").read_bytes(), options)
    assert found.figures is None and "says USD, which is not JPY" in found.text


def test_a_terminal_that_cannot_show_a_name_gets_a_stand_in(tmp_path):
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-c", "from feedermarket.flows.cli import main; main()"]
    command += ["ingest", FAULTS / "accented-region.csv"]
    done = subprocess.run(command, cwd=tmp_path, env=ascii_only, capture_output=True, text=True, check=True)
    assert r"prices for Vall\xe9e: 2 x 60 min" in done.stdout
