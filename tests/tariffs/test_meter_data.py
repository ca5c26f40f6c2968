"""Billing on the real calendar, against sums on paper."""

import json
from datetime import datetime

import numpy as np
import polars as pl
import pytest

from feedermarket import bill
from tests.feeders.folders import refusal
from tests.tariffs.test_urdb import RECORD


def billed(folder, record, first, last, step="1h", kw=1.0):
    (folder / "rate.json").write_text(json.dumps(record))
    starts = pl.datetime_range(first, last, step, closed="left", time_zone="America/New_York", eager=True)
    return bill(folder / "rate.json", pl.DataFrame({"interval_start": starts, "home": kw}))


def test_weekdays_leap_days_and_clock_changes_are_the_real_ones(tmp_path):
    record = RECORD | {"energyratestructure": [[{"rate": 0.1}], [{"rate": 0.3}]]}
    bills = billed(tmp_path, record, datetime(2023, 12, 17), datetime(2024, 4, 1))
    hours, weekdays = np.array([15 * 24, 744, 29 * 24, 743]), np.array([10, 23, 21, 21])
    assert bills["month_share"].to_list() == [15 / 31, 1, 1, 1]
    assert bills["bill"].to_numpy() == pytest.approx(
        10 * bills["month_share"].to_numpy() + 0.1 * hours + 1.6 * weekdays
    )


@pytest.mark.parametrize(
    ("minutes", "window", "peak_kw"), [(5, 0, 12), (5, 15, 4), (10, 15, 8), (30, 15, 12)]
)
def test_a_peak_is_the_mean_over_the_demand_window(tmp_path, minutes, window, peak_kw):
    record = {
        "energyratestructure": [[{"rate": 0}]],
        "flatdemandstructure": [[{"rate": 30}]],
        "demandwindow": window,
    }
    kw = 12.0 * (np.arange(1440 // minutes) == 6)
    bills = billed(tmp_path, record, datetime(2024, 6, 1), datetime(2024, 6, 2), f"{minutes}m", kw)
    assert bills["bill"].to_list() == pytest.approx([peak_kw])


def test_a_gap_is_refused(tmp_path):
    day = datetime(2024, 6, 1), datetime(2024, 6, 2)
    assert "'home' lacks one" in refusal(billed, tmp_path, RECORD, *day, kw=[None, *[1.0] * 23])
