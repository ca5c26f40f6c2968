import json

import numpy as np
import pytest

from feedermarket.tasks.feeders.tables import read_feeder
from feedermarket.tasks.settlement.tariffs.urdb import read_tariff
from tests.feeders.folders import refusal, write_tables

DAY = [[int(12 <= hour < 20) for hour in range(24)]] * 12
TIERS = [[{"rate": 0.1, "max": 500, "unit": "kWh"}, {"rate": 0.2}], [{"rate": 0.25, "adj": 0.05}]]
RECORD = {
    "name": "Evening peak",
    "energyratestructure": TIERS,
    "energyweekdayschedule": DAY,
    "energyweekendschedule": [[0] * 24] * 12,
    "fixedchargefirstmeter": 10,
    "fixedchargeunits": "$/month",
}
BULK = {
    "_id": {"$oid": "5"},
    "rateName": "Evening peak",
    "eiaId": 12,
    "effectiveDate": {"$date": "2024-01-01T05:00:00Z"},
    "energyRateStrux": [{"energyRateTiers": tiers} for tiers in TIERS],
    "energyWeekdaySched": DAY,
    "energyWeekendSched": [[{"$numberInt": "0"}] * 24] * 12,
    "fixedChargeFirstMeter": "10.00",
    "fixedChargeEaAddl": 4,
    "fixedChargeUnits": "$/month",
    "demandRatchetPercentage": [0] * 12,
    "dgRules": None,
}
DEMAND = {"flatdemandstructure": [[{"rate": 5}]], "flatdemandmonths": [0] * 12}


def read(folder, content, encoding="utf-8"):
    (folder / "rate.json").write_text(json.dumps(content), encoding=encoding)
    return read_tariff(folder / "rate.json")


@pytest.mark.parametrize(
    "content",
    [
        {"items": [RECORD]},
        json.dumps({"items": [RECORD]}),
        [BULK],
        RECORD | {"fixedchargefirstmeter": None, "fixedmonthlycharge": 10},
        RECORD
        | {"lookbackpercent": 0, "lookbackrange": 11, "flatdemandunit": "kVA", "peakkwcapacitymax": 50},
    ],
)
def test_every_form_of_a_record_is_the_same_tariff(tmp_path, content):
    assert read(tmp_path, content, "utf-16").terms.sha256 == read(tmp_path, RECORD).terms.sha256


@pytest.mark.parametrize(
    ("changed", "named"),
    [
        ({"lookbackpercent": 0.8}, "lookbackpercent (a ratchet"),
        ({"demandratchetpercentage": [0.5] * 12}, "demandratchetpercentage"),
        ({"coincidentratestructure": [[{"rate": 3}]]}, "coincidentratestructure"),
        ({"demandreactivepowercharge": 0.3}, "demandreactivepowercharge"),
        ({"salestax": 0.06}, "salestax (not a field that is known)"),
        (DEMAND | {"flatdemandunit": "kVA"}, "flatdemandunit (demand in kVA"),
        (DEMAND | {"demandwindow": 120}, "demandwindow is 120"),
        ({"dgrules": "Feed-in"}, "dgrules is 'Feed-in'"),
        ({"fixedchargeunits": "$/week"}, "fixedchargeunits is '$/week'"),
        ({"fixedmonthlycharge": 12}, "fixedmonthlycharge is 12, which disagrees"),
        ({"energyweekendschedule": None}, "energyweekendschedule is missing"),
        ({"energyweekendschedule": [[2] * 24] * 12}, "names period 2"),
        ({"energyweekdayschedule": [[0] * 23] * 12}, "energyweekdayschedule[0] must be a list of 24"),
        ({"energyratestructure": [TIERS[0], [{"rate": "dear"}]]}, "energyratestructure[1][0].rate is 'dear'"),
        ({"energyratestructure": [[{"rate": 1, "max": 5, "unit": "kWh/hp"}]] * 2}, "[0][0].unit is 'kWh/hp'"),
        ({"energyratestructure": [[{"rate": 1, "max": top} for top in (9, 5, None)]] * 2}, "a max below"),
        ({"items": [RECORD, RECORD]}, "holds 2 tariffs (Evening peak;"),
        ({"energyratestructure": None, "fixedchargefirstmeter": 0}, "ask for detail=full"),
    ],
)
def test_what_cannot_be_billed_is_refused_by_name(tmp_path, changed, named):
    message = refusal(read, tmp_path, RECORD | changed)
    assert message.startswith("rate.json: ") and named in message


def test_a_feeder_reads_its_loads_tariffs(tmp_path):
    loads = "load,bus,p_mw,tariff\na,7,1,rate.json\nb,7,1,\n"
    read(tmp_path, RECORD | {"servicetype": "Delivery"})
    tables = read_feeder(write_tables(tmp_path, loads=loads))
    np.testing.assert_array_equal(tables.customers.tariff, [0, -1])
    assert any("rate.json: it is for delivery alone" in note for note in tables.notes)
    read(tmp_path, RECORD | {"fixedchargefirstmeter": 11})
    assert read_feeder(tmp_path).sha256 != tables.sha256
    (tmp_path / "rate.json").write_text(json.dumps(RECORD)[:-9])
    assert "rate.json: is not whole JSON" in refusal(read_feeder, tmp_path)
    write_tables(tmp_path, loads=loads.replace("rate.", "rates."))
    assert "row 2: tariff 'rates.json' names no file" in refusal(read_feeder, tmp_path)
