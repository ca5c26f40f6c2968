from datetime import datetime

import numpy as np
import polars as pl
import pytest

from feedermarket.tasks.feeders.tables import read_feeder
from tests.feeders.folders import refusal, write_tables

ZONE = "America/New_York"
GENERATORS = "generator,bus,p_max_mw,profile\npv,7,1,sun\ndiesel,7,1,\n"
HOURLY = "time_of_day,availability\n" + "".join(f"{hour}:00,{hour / 100}\n" for hour in range(24))
STAMPED = "interval_start,availability\n"


def read(folder, profile):
    return read_feeder(write_tables(folder, generators=GENERATORS, sun=profile))


def shares(tables, first, count, minutes):
    start = pl.Series([datetime.fromisoformat(first)]).dt.convert_time_zone("UTC")
    starts = pl.concat([start.dt.offset_by(f"{step * minutes}m") for step in range(count)])
    availability = tables.availability(starts, minutes, ZONE)
    assert (availability[:, 1] == 1).all()
    return availability[:, 0]


def test_time_of_day_follows_the_local_clock_through_its_changes(tmp_path):
    tables = read(tmp_path, HOURLY)
    assert shares(tables, "2019-11-03T00:00-04:00", 4, 60).tolist() == [0, 0.01, 0.01, 0.02]
    assert shares(tables, "2019-03-10T01:30-05:00", 2, 30).tolist() == [0.01, 0.03]
    assert shares(tables, "2019-05-14T23:55-04:00", 2, 5).tolist() == [0.23, 0]


def test_percentages_are_the_same_profile(tmp_path):
    percent = "time_of_day,availability\n" + "".join(f"{hour}:00,{hour}%\n" for hour in range(24))
    assert read(tmp_path, percent).sha256 == read(tmp_path, HOURLY).sha256


def test_finer_rows_are_averaged_and_gaps_stay_gaps(tmp_path):
    rows = {"10:00": 0.2, "10:30": 0.6, "11:00": 1, "12:00": 1, "12:30": "", "13:00": 0, "13:30": 0}
    tables = read(tmp_path, STAMPED + "".join(f"2019-05-14 {at},{share}\n" for at, share in rows.items()))
    expected = [np.nan, 0.4, np.nan, np.nan, 0, np.nan]
    np.testing.assert_allclose(shares(tables, "2019-05-14T09:00-04:00", 6, 60), expected)


def test_only_a_daily_profile_is_part_of_the_feeder(tmp_path):
    stamped = STAMPED + "2019-05-14T10:00Z,1\n2019-05-14T11:00Z,1\n"
    assert read(tmp_path, stamped).sha256 == read(tmp_path, stamped + "2019-05-14T12:00Z,1\n").sha256
    assert read(tmp_path, HOURLY).sha256 != read(tmp_path, HOURLY.replace("0.12", "0.5")).sha256


@pytest.mark.parametrize(
    ("profile", "named"),
    [
        (None, "generators.csv, row 2: profile 'sun' names no CSV file"),
        (HOURLY.replace("time_of_day", "hour"), "time_of_day or interval_start"),
        (HOURLY.replace("0.12", "12"), "sun.csv, row 14: availability '12' is not a share"),
        (HOURLY.replace("13:00,0.13\n", ""), "no row for 13:00"),
        (HOURLY.replace("0.13", ""), "row 15: availability is empty"),
        (HOURLY.replace("\n0:00", "\n24:00"), "Label each row by its start"),
        (HOURLY + "5:00,1\n", "row 26: time_of_day '5:00' is repeated"),
        (STAMPED + "2019-05-14T10:00Z,1\n", "two rows or more"),
        (STAMPED + "2019-05-14T10:00Z,1\n2019-05-21T10:00Z,1\n", "over an hour apart"),
        (STAMPED + "2019-05-14 10:00,1\n2019-05-14 10:00,1\n2019-05-14 11:00,1\n", "is repeated"),
    ],
)
def test_bad_profiles(tmp_path, profile, named):
    assert named in refusal(read, tmp_path, profile)
