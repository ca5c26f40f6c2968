from datetime import datetime

import numpy as np
import polars as pl
import pytest

from feedermarket.solver.market.cases import Cases, offers
from feedermarket.tasks.feeders.tables import read_feeder
from tests.feeders.folders import refusal, write_tables

ZONE = "America/New_York"
LOADS = "load,bus,p_mw,q_mvar,shape,customers\ncafé,7,0.25,0.125,Shop,3\nmill,end,0.5,,,\n"
DAILY = "time_of_day,home,Shop\n" + "".join(f"{hour}:00,1,{hour / 20}\n" for hour in range(24))
OWNED = "generator,bus,p_max_mw,owner\npv,7,1,{}\nfarm,7,1,\n"


def read(folder, shapes=DAILY, loads=LOADS, **tables):
    return read_feeder(write_tables(folder, loads=loads, shapes=shapes, **tables))


def scale(tables, first, count):
    start = pl.Series([datetime.fromisoformat(first)]).dt.convert_time_zone("UTC")
    starts = pl.concat([start.dt.offset_by(f"{step}h") for step in range(count)])
    return tables.shapes.scale(np.full(count, 0.7), starts, 60, ZONE)


def test_a_shape_takes_the_place_of_alpha(tmp_path):
    tables = read(tmp_path)
    cases = Cases([0.7, 0.7], [30, 30], load_scale=scale(tables, "2019-05-14T22:00-04:00", 2))
    offered = offers(tables.feeder, cases)
    np.testing.assert_allclose(offered.load_p_mw.baseline, [[0.275, 0.35], [0.2875, 0.35]])
    np.testing.assert_allclose(offered.load_q_mvar.baseline[:, 0], [0.1375, 0.14375])
    assert tables.customers.count.tolist() == [3, 1]


def test_a_file_saved_by_a_european_spreadsheet_is_the_same(tmp_path):
    saved = "\ufeff" + DAILY.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    assert read(tmp_path, saved).sha256 == read(tmp_path).sha256
    assert read(tmp_path, DAILY.replace("0.6\n", "0.61\n")).sha256 != read(tmp_path).sha256


@pytest.mark.parametrize("gap", ["", "NaN", "#N/A"])
def test_thousands_of_meters_by_timestamp(tmp_path, gap):
    header = "interval_start," + ",".join(f"m{at}" for at in range(1500)) + ",shop\n"
    rows = "".join(f"2019-05-14 {hour}:00{',1' * 1500},{cell}\n" for hour, cell in ((10, 0.5), (11, gap)))
    values = scale(read(tmp_path, header + rows), "2019-05-14T10:00-04:00", 3)
    np.testing.assert_array_equal(values, [[0.5, 0.7], [np.nan, 0.7], [np.nan, 0.7]])


def test_owners(tmp_path):
    tables = read(tmp_path, generators=OWNED.format("Mill"))
    assert tables.customers.owner["generator"].tolist() == [1, -1]
    assert tables.sha256 != read(tmp_path, generators=OWNED.format("")).sha256


def test_a_feeder_that_uses_none_of_it_keeps_its_released_hash(tmp_path):
    assert read_feeder(write_tables(tmp_path)).sha256.startswith("a1292c0e1dd4bdd6")


@pytest.mark.parametrize(
    ("changed", "named"),
    [
        ({"shapes": None}, "loads.csv, row 2: shape 'Shop' needs shapes.csv"),
        ({"shapes": DAILY.replace("Shop", "shops")}, "is no column of shapes.csv. Did you mean 'shops'?"),
        ({"shapes": DAILY.replace("0.6\n", "lots\n")}, "shapes.csv, row 14"),
        ({"shapes": DAILY.replace("0.6\n", "\n")}, "row 14: shop is empty"),
        ({"loads": LOADS.replace(",3", ",2.5")}, "row 2: customers 2.5 is not a whole number"),
        ({"generators": OWNED.format("mil")}, "row 2: owner 'mil' is not a load of loads.csv. Did you mean"),
    ],
)
def test_bad_input(tmp_path, changed, named):
    assert named in refusal(read, tmp_path, **changed)
