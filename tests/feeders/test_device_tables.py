import numpy as np
import pytest

from feedermarket.tasks.feeders.tables import read_feeder
from tests.feeders.folders import refusal, write_tables

BATTERIES = "battery,bus,power_mw,energy_mwh,efficiency\nshed,end,0.1,0.4,85%\nyard,end,0.2,0.2,\n"
CHARGERS = "charger,bus,power_mw,energy_mwh,arrive,leave\nvan,end,0.01,0.025,10:30 PM,07:00:00\n"


def test_devices_are_read_as_a_spreadsheet_saves_them(tmp_path):
    feeder = read_feeder(write_tables(tmp_path, batteries=BATTERIES, chargers=CHARGERS)).feeder
    assert feeder.batteries.efficiency.tolist() == [0.85, 0.9]
    assert feeder.chargers.window_hours.tolist() == [8.5]
    drawn_mw = feeder.chargers.on_arrival_mw(np.arange(24.0), 1.0)[:, 0]
    assert {int(hour): drawn_mw[hour] for hour in np.flatnonzero(drawn_mw > 1e-12)} == pytest.approx(
        {22: 0.005, 23: 0.01, 0: 0.01}
    )


def test_only_a_device_changes_the_hash(tmp_path):
    plain, empty, used = (
        read_feeder(write_tables(tmp_path / str(k), **tables)).sha256
        for k, tables in enumerate(
            ({}, {"batteries": BATTERIES.splitlines()[0] + "\n"}, {"batteries": BATTERIES})
        )
    )
    assert plain == empty != used


@pytest.mark.parametrize(
    ("table", "good", "bad", "cause"),
    [
        ("batteries", "85%", "85", "at most 1"),
        ("batteries", "0.4", "0", "above 0"),
        ("batteries", "shed,end", "shed,nowhere", "unknown bus"),
        ("chargers", "0.025", "0.09", "at most 0.085 MWh"),
        ("chargers", "10:30 PM", "25:00", "not a local time"),
        ("chargers", "10:30 PM", "7:00", "whole day"),
    ],
)
def test_a_fault_names_its_file_and_row(tmp_path, table, good, bad, cause):
    text = {"batteries": BATTERIES, "chargers": CHARGERS}[table].replace(good, bad)
    message = refusal(read_feeder, write_tables(tmp_path, **{table: text}))
    assert f"{table}.csv, row 2" in message and cause in message
