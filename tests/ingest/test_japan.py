import pytest

from tests.ingest.files import by_time, csv, eria_jukyu, jepx, juyo, part, values


def test_jepx_slots_and_yen_per_mwh():
    prices = by_time(values(jepx(10.23, "", 0.01, 0).encode("cp932")), region="jepx/tokyo", currency="JPY")
    assert prices == {"05-13 15:00": 10230, "05-13 16:00": 10, "05-13 16:30": 0}


def test_zero_is_not_a_load():
    assert by_time(values(juyo(2500, 2400, 0))) == {"05-13 15:00": 25000, "05-13 16:00": 24000}


def test_thousands_separators_in_whole_demand():
    assert list(values(juyo('"2,555"', '"2,433"'))["value"]) == [25550, 24330]


def test_another_companys_juyo_file_is_not_taken_for_tokyos():
    assert "too low to be Tokyo's" in part(juyo(900, 850)).refusal
    assert set(values(juyo(900, 850), "juyo_2019_tohoku.csv")["region"]) == {"jepx/tohoku"}
    assert set(values(juyo(2500), region="jepx/kansai")["region"]) == {"jepx/tokyo"}


@pytest.mark.parametrize(
    ("name", "closing"),
    [("renamed.csv", "24:00"), ("renamed.csv", "24:00:00"), ("eria_jukyu_202404_09.csv", "0:00")],
)
def test_kyushu_labels_the_end(name, closing):
    loads = by_time(values(eria_jukyu(["0:30", "1:00", closing]), name), region="jepx/kyushu")
    assert loads == {"03-31 15:00": 7000, "03-31 15:30": 7001, "04-01 14:30": 7002}


@pytest.mark.parametrize(("number", "area"), [("05", "hokuriku"), ("07", "chugoku"), ("08", "shikoku")])
def test_other_areas_label_the_start(number, area):
    loads = values(eria_jukyu(["00:00", "00:30"], "2024/04/01"), f"eria_jukyu_202404_{number}.csv")
    assert by_time(loads, region=f"jepx/{area}") == {"03-31 15:00": 7000, "03-31 15:30": 7001}


def test_a_renamed_area_file_needs_its_region():
    text = eria_jukyu(["0:00", "0:30"])
    assert "does not say which region" in part(text).refusal
    assert set(values(text, region="jepx/chubu")["region"]) == {"jepx/chubu"}


def test_an_area_file_without_its_unit_is_refused():
    assert "gives no unit" in part(eria_jukyu(["0:00"]).partition("\n")[2], region="jepx/chubu").refusal


def test_a_title_does_not_change_the_unit():
    text = "Tokyo demand for our MW model\n単位[万kWh]\n"
    text += "DATE,TIME,東京エリア需要,供給力\n,,,原子力\n2019/4/1,0:00,2581,0\n"
    assert by_time(values(text), minutes=60) == {"03-31 15:00": 25810}


def test_part_of_a_kyushu_day_still_labels_the_end():
    loads = values(eria_jukyu(["10:00", "10:30"]), "eria_jukyu_202404_09.csv")
    assert by_time(loads) == {"04-01 00:30": 7000, "04-01 01:00": 7001}


def test_a_jepx_day_that_stops_early_is_noted():
    assert "may be cut off" in part(jepx(*[9.5] * 47)).outcome.notes[0]
    assert part(jepx(*[9.5] * 48)).outcome.notes == ()


@pytest.mark.parametrize(
    ("name", "text", "area"),
    [
        ("2019_areabalance_current_term.csv", "[MWh]\nDATE,TIME,エリア需要\n2019/4/1,1:00,9000\n", "chubu"),
        ("area_jyukyu_jisseki_2019_1Q.csv", "DATE_TIME,エリア需要〔MWh〕\n2019/4/1 1:00,9000\n", "kyushu"),
    ],
)
def test_older_hourly_files_label_the_start(name, text, area):
    assert by_time(values(text, name), region=f"jepx/{area}", minutes=60) == {"03-31 16:00": 9000}


def test_the_22_column_form_quoted_and_unfinished():
    supply = [f"供給{number}" for number in range(17)] + ["火力出力制御量", "バイオマス出力制御量"]
    rows = [["単位[MW平均]"], ["DATE", "TIME", "エリア需要", *supply]]
    rows += [["2026/4/15", "0:00:00", "7,200", *"1" * 19], ["2026/4/15", "0:30:00", *"-" * 20]]
    text = csv([f'"{cell}"' for cell in row] for row in rows)
    assert by_time(values(text, "realtime_jukyu_20260415_02.csv"), region="jepx/tohoku") == {
        "04-14 15:00": 7200
    }
