from dataclasses import replace

import pytest

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading.delimited import parse_grid
from feedermarket.tasks.reading.times import instants


def read(*stamps, notes=None, order=None):
    table = parse_grid("t\n" + "".join(f'"{stamp}"\n' for stamp in stamps), "f").table(0)
    found = instants(replace(table, date_order=order), "t", "America/New_York", notes=notes)
    return found.dt.strftime("%Y-%m-%d %H:%M").to_list()


@pytest.mark.parametrize(
    "stamp",
    [
        "2019-05-14T13:30:00-04:00",
        "2019-05-14 17:30:00.000Z",
        "2019-05-15 02:30 +0900",
        "2019/5/14 13:30",
        "5/14/2019 1:30:00 PM",
        "5/14/19 1:30 pm",
        "14/05/2019 13:30",
        "14.05.2019 13:30",
        "14.5.2019 13.30",
        "14/05/2019 13h30",
        "14-May-19 13:30",
        "Tuesday, May 14th, 2019 13:30 EDT",
        "20190514T1330",
        "2019年5月14日 13時30分",
        "43599.5625",
    ],
)
def test_spellings_of_one_instant(stamp):
    assert read(stamp) == ["2019-05-14 17:30"]


def test_the_order_of_day_and_month_comes_from_the_column():
    assert read("01/02/2024", "13/02/2024")[0] == "2024-02-01 05:00"
    assert read("01/02/2024", "01/03/2024")[0] == "2024-01-02 05:00"
    assert read("17/04/01", "17/04/02")[0] == "2017-04-01 04:00"
    assert read("01/02/2024", order="dmy") == ["2024-02-01 05:00"]


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (["01/02/2024 00:00"], "could be day-first or month-first"),
        (["2024-11-01", "2024-12-01", "01/13/2024"], "day and month swapped"),
        (["2019-02-30 00:00"], "is not a date"),
        (["2019-05-14 25:00"], "no valid time of day"),
        (["2019-05-14 10:00 CST"], "no clear offset"),
        (["2019-03-10 02:30"], "does not exist in America/New_York"),
        (["2019-11-03 01:00"] * 3, "hour that repeats"),
    ],
)
def test_refusals(stamps, message):
    with pytest.raises(FeedermarketError, match=message):
        read(*stamps, notes=[])


@pytest.mark.parametrize(
    ("clock", "utc"),
    [
        ("00:30 01:00 01:30 01:00 01:30 02:00", "04:30 05:00 05:30 06:00 06:30 07:00"),
        ("02:00 01:30 01:00 01:30 01:00 00:30", "07:00 06:30 06:00 05:30 05:00 04:30"),
        ("00:30 01:00 01:00 01:30 01:30 02:00", "04:30 05:00 06:00 05:30 06:30 07:00"),
        ("00:30 01:30 01:00 01:30 02:00", "04:30 05:30 06:00 06:30 07:00"),
    ],
)
def test_row_order_separates_the_repeated_hour(clock, utc):
    assert read(*(f"2019-11-03 {time}" for time in clock.split())) == [
        f"2019-11-03 {at}" for at in utc.split()
    ]


def test_a_repeated_hour_given_once_is_noted_or_refused():
    notes = []
    assert read("2019-11-03 01:00", notes=notes) == ["2019-11-03 05:00"]
    assert "given once" in notes[0]
    with pytest.raises(FeedermarketError, match="hour that repeats"):
        read("2019-11-03 01:00")


def test_the_users_date_order_beats_consecutive_days():
    assert read("01/02/2024", "01/03/2024", order="dmy") == ["2024-02-01 05:00", "2024-03-01 05:00"]
