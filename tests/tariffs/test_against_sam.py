import json

import numpy as np
import pytest

from feedermarket.tasks.settlement.tariffs.record import as_record
from feedermarket.tasks.settlement.tariffs.tariff import Exports
from feedermarket.tasks.settlement.tariffs.urdb import read_tariff, tariff_of
from tests.tariffs.sam import DAYS, our_bills, sam_bills, sam_model, uneven_year

SOLAR = np.array([0, 0.5, 1.0, 1.6])
TOPS = {"kWh": 250, "kWh daily": 8, "kWh/kW": 40, "kWh/kW daily": 1.5}


def agree(terms, record, random, mean_kw=1.0):
    use, sun = uneven_year(random, mean_kw)
    ours = our_bills(terms, use[:, None] + 0 * SOLAR, sun[:, None] * SOLAR).total
    theirs = np.column_stack([sam_bills(sam_model(record), use, size * sun) for size in SOLAR])
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-6)


def random_schedule(random, periods):
    seasons = [np.sort(random.integers(periods, size=8))[random.permutation(8)].repeat(3) for _ in range(2)]
    return [seasons[4 <= month <= 8].tolist() for month in range(12)]


def random_structure(random, periods, tops, price, **more):
    def tier(top):
        entry = {"rate": price * random.uniform(0.5, 2), "adj": price * random.uniform(-0.1, 0.3), **more}
        return entry | ({"max": top} if top else {}) | ({"sell": random.uniform(0, 0.1)} if more else {})

    return [[tier(top) for top in [*tops, None]] for _ in range(periods)]


def random_record(random, rule, unit):
    periods, tops = random.integers(1, 5), TOPS[unit] * np.arange(1.0, random.integers(1, 4))
    record = {
        "dgrules": str(rule),
        "energyratestructure": random_structure(random, periods, tops, 0.15, unit=unit),
        "energyweekdayschedule": random_schedule(random, periods),
        "energyweekendschedule": random_schedule(random, periods),
    }
    for name, units, monthly in (
        ("fixedchargefirstmeter", "fixedchargeunits", 9),
        ("mincharge", "minchargeunits", 70),
    ):
        months = int(random.choice([0, 1, 12]))
        if months:
            record |= {name: monthly * months, units: "$/month" if months == 1 else "$/year"}
    if random.random() < 0.4:
        record["flatdemandstructure"] = random_structure(random, 2, [3.0], 2)
        record["flatdemandmonths"] = random.integers(2, size=12).tolist()
    if random.random() < 0.4:
        record["demandratestructure"] = random_structure(random, 3, [2.0, 4.0], 1)
        record |= {f"demand{days}schedule": random_schedule(random, 3) for days in ("weekday", "weekend")}
    return record


@pytest.mark.parametrize(
    ("name", "kw", "january", "year"),
    [
        ("eversource-ct-rate-1", 1, 198.44, 2338.64),
        ("pge-e-1-region-t", 1, 225.50, 2672.30),
        ("fpl-gsldt-1", 600, 34758.93, 412733.38),
    ],
)
def test_real_tariffs(shared, name, kw, january, year):
    path = shared / "data/tariffs" / f"{name}.json"
    terms = read_tariff(path).terms
    steady = our_bills(terms, np.full((8760, 1), float(kw)), np.zeros((8760, 1))).total
    assert (steady[0, 0], steady.sum()) == pytest.approx((january, year), abs=0.005)
    agree(terms, json.loads(path.read_text())["items"][0], np.random.default_rng(1), kw)


@pytest.mark.parametrize("unit", TOPS)
@pytest.mark.parametrize("rule", Exports)
def test_random_tariffs(rule, unit):
    for seed in range(3):
        random = np.random.default_rng([seed, len(rule), len(unit)])
        record = random_record(random, rule, unit)
        agree(tariff_of(as_record(json.dumps(record), "random")).terms, record, random)


@pytest.mark.parametrize("rule", Exports)
def test_steps_in_kwh_within_blocks_in_kwh_per_kw(rule):
    tops = [("kWh/kW", 60), ("kWh", 100), ("kWh", 300), ("kWh", 1e38), ("kWh/kW", 90), ("kWh/kW", 1e38)]
    tiers = [{"unit": unit, "max": top, "rate": 0.3 - 0.04 * at} for at, (unit, top) in enumerate(tops)]
    always = {f"energy{days}schedule": [[0] * 24 for _ in range(12)] for days in ("weekday", "weekend")}
    record = {"energyratestructure": [tiers], "dgrules": str(rule), **always}
    agree(tariff_of(as_record(record, "blocks")).terms, record, np.random.default_rng(2))


def test_monthly_adjustments_equal_a_period_for_each_month():
    adders = np.linspace(-0.02, 0.05, 12).tolist()
    ours = {"energyratestructure": [[{"rate": 0.1}]], "fueladjustmentsmonthly": adders}
    theirs = {f"energy{days}schedule": [[at] * 24 for at in range(12)] for days in ("weekday", "weekend")}
    theirs["energyratestructure"] = [[{"rate": 0.1, "adj": adder}] for adder in adders]
    agree(tariff_of(as_record(ours, "fuel")).terms, theirs, np.random.default_rng(3))


def test_a_daily_charge_follows_the_real_length_of_each_month():
    record = {"fixedchargefirstmeter": 0.5, "fixedchargeunits": "$/day"}
    nothing = np.zeros((8760, 1))
    assert our_bills(tariff_of(as_record(record, "daily")).terms, nothing, nothing).total[
        :, 0
    ] == pytest.approx(DAYS / 2)
