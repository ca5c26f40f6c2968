"""Known figures, in random spellings. Each must give those figures, or a refusal whose advice does."""

import random
from datetime import timedelta

import pytest

from tests.ingest.commands import follow, ingested
from tests.ingest.test_markets import DAYS, expected, local_day

LOAD_UNITS = {"W": 1e-6, "kW": 1e-3, "MW": 1, "GW": 1e3, "10MW": 10, "万kW": 10, "10^4 kW": 10, "10⁴kW": 10}
LOAD_UNITS |= {"1000kW": 1, "千kW": 1, "kilowatts": 1e-3, "кВт": 1e-3, "万千瓦": 10, "'000 kW": 1}
LOAD_UNITS |= {"Wh": 2e-6, "kWh": 2e-3, "MWh": 2, "GWh": 2e3, "kilowatt-hours": 2e-3, "MWh/h": 1}
PRICE_UNITS = {"EUR/MWh": 1, "€/kWh": 1000, "ct/kWh": 10, "cents per kWh": 10, "EUR per kWh": 1000}
PRICE_UNITS |= {"c/kWh": 10, "Eurocent/kWh": 10, "EURperMWh": 1, "CentsPerKWh": 10, "¢/kWh": 10}


def spelt(rng, *words):
    """In any letter case, run together or not."""
    case = rng.choice([str.lower, str.upper, lambda word: word[0].upper() + word[1:]])
    return rng.choice(["", " ", "_", "-"]).join(map(case, words))


def table(rng, columns, titles=()):
    mark = rng.choice(";\t")
    order = rng.sample(list(columns), len(columns))
    rows = zip(*(columns[name] for name in order), strict=True)
    return "\n".join([*titles, mark.join(order), *(mark.join(map(str, row)) for row in rows)]) + "\n"


def read_by_advice(text, options):
    """The reading after the first advice of each refusal is followed."""
    for _ in range(4):
        if (found := ingested(text, options)).figures is not None:
            break
        options = follow(found.text, options)
    return found


def place(rng, said, noun, columns, cells, role):
    """Add a column of figures, with what is said of it in the heading, in a column or above the header."""
    where, titles = rng.choice(["run together", "brackets", "column", "title"]), []
    heading = spelt(rng, noun)
    if where == "run together" and said.isalpha():
        heading = spelt(rng, noun, said)
    elif where == "column":
        columns[spelt(rng, *role)] = [said] * len(cells)
    elif where == "title":
        titles = [rng.choice(["Unit: {}", "Figures in {}", "Export [{}]"]).format(said)]
    else:
        heading += rng.choice([" ({})", "[{}]", " in {}"]).format(said)
    columns[heading] = cells
    return heading, titles


@pytest.mark.parametrize("seed", range(60))
def test_a_unit_is_used_wherever_it_stands(seed):
    rng, rows = random.Random(seed), local_day("2024-06-13", "UTC", 30)[:4]
    kind, units = [("load", LOAD_UNITS), ("price", PRICE_UNITS)][seed % 3 == 0]
    unit = rng.choice(list(units))
    columns = {"interval_start": [row.utc.isoformat() for row in rows]}
    noun = rng.choice(["load", "demand", "consumption"] if kind == "load" else ["price", "lmp"])
    cells = [f"{row.value / units[unit]:.8f}" for row in rows]
    heading, titles = place(rng, unit, noun, columns, cells, ["unit"])
    text = table(rng, columns, titles)
    found = read_by_advice(text, f'--region town --{kind}-column "{heading}"')
    assert found.figures == expected(rows, 30), text


@pytest.mark.parametrize("seed", range(15))
def test_a_zone_an_end_a_product_and_a_currency_are_used(seed):
    rng, rows = random.Random(seed), local_day("2024-06-13", "Asia/Tokyo", 60)[:3]
    zone, hours = rng.choice([("UTC", 0), ("GMT", 0), ("CET", 2), ("EPT", -4), ("JST", 9)])
    edge, late = rng.choice([("start", 0), ("beginning", 0), ("end", 1), ("ending", 1)])
    time = spelt(rng, rng.choice(["interval", "hour", "period", "datetime"]), edge, zone)
    columns = {time: [f"{row.utc + timedelta(hours=hours + late):%F %R}" for row in rows]}
    said, product = rng.choice([("DA", "day-ahead"), ("DayAhead", "day-ahead"), ("RT", "real-time")])
    price, titles = place(rng, said, "price", columns, [row.value for row in rows], ["market"])
    currency = rng.choice(["JPY", "USD"])
    columns[spelt(rng, "currency", "code")] = [currency] * 3
    text, options = table(rng, columns, titles), f'--time-column "{time}" --price-column "{price}"'
    found = read_by_advice(text, f"{options} --region town")
    assert found.figures == expected(rows, 60), text
    assert found.values.select("product", "currency").row(0) == (product, currency)
    in_tokyo = ingested(
        text, f"{options} --region jepx/tokyo --timezone Asia/Dubai" + " --interval-end" * late
    )
    assert ("--timezone Asia/Dubai is used, against" if currency == "JPY" else "is not JPY") in in_tokyo.text


def day_and(time):
    return lambda at, r: {"date": f"{r.start:%Y/%m/%d}", "time": time(at, r)}


# Each spelling of a row's time, and whether it marks the end.
TIMES = [
    (lambda at, r: {"time": f"{r.start:%F %R}"}, False),
    (lambda at, r: {"time": f"{r.start:%F %T %Z}"}, False),
    (lambda at, r: {"time": f"{r.start:%F %R}", "Time Zone": f"{r.start:%Z}"}, False),
    (lambda at, r: {"time": f"{r.start:%F %R}", "is_dst": bool(r.start.dst())}, False),
    (lambda at, r: {"time": f"{r.start:%F %R}{' DST' * bool(r.start.dst())}"}, False),
    (lambda at, r: {"time": f"{r.start:%Y%m%d%H%M}"}, False),
    (lambda at, r: {"time": int(r.utc.timestamp())}, False),
    (lambda at, r: {"time": int(r.utc_end.timestamp()) * 1000}, True),
    (lambda at, r: {"time": f"{r.end:%F %R}"}, True),
    (lambda at, r: {"time": f"{r.label_end:%F %R}"}, True),
    (lambda at, r: {"time": f"{r.start:%d.%m.%Y %R} - {r.end:%d.%m.%Y %R}"}, False),
    (lambda at, r: {"time": f"{r.start:%F %R}-{r.label_end:%R}"}, False),
    (lambda at, r: {"time": f"{r.start.isoformat()}/{r.end.isoformat()}"}, False),
    (day_and(lambda at, r: f"{r.start:%R}～{r.label_end:%R}"), False),
    (day_and(lambda at, r: f"{r.start:%H%M}"), False),
    (day_and(lambda at, r: int(f"{r.start:%H%M}")), False),
    (day_and(lambda at, r: f"{r.label_end:%R}"), True),
    (day_and(lambda at, r: f"{r.label_end:%R}".replace("00:00", "24:00") + "X" * r.start.fold), True),
    (day_and(lambda at, r: at + 1), True),
    (day_and(lambda at, r: at), False),
]


@pytest.mark.parametrize("seed", range(2 * len(TIMES)))
def test_times_give_the_same_instants_however_they_are_written(seed):
    rng, (write, ends) = random.Random(seed), TIMES[seed % len(TIMES)]
    zone = rng.choice(["Europe/Berlin", "Europe/London", "America/Chicago", "America/Los_Angeles"])
    minutes = rng.choice([60, 60, 30, 15])
    days = [local_day(day, zone, minutes) for day in sorted(rng.sample(DAYS[zone.split("/")[0]], 2))]
    written = [write(at, row) | {"price_per_mwh": row.value} for rows in days for at, row in enumerate(rows)]
    written = written[:: rng.choice([1, 1, -1])]
    text = table(rng, {name: [row[name] for row in written] for name in written[0]})
    options = f"--region town --timezone {zone} --time-column time" + " --date-column date" * (
        "date" in written[0]
    )
    found = ingested(text, options + " --interval-end" * ends)
    assert found.figures == expected([row for rows in days for row in rows], minutes), found.text


@pytest.mark.parametrize("seed", range(12))
def test_a_thousandfold_slip_is_named_and_a_true_scale_is_not(seed):
    rng, rows = random.Random(seed), local_day("2024-06-13", "UTC", 60)
    region, peak_mw, price = rng.choice(
        [("isone/vt", 888, 30), ("isone/hub", 24361, 90), ("jepx/kansai", 27659, 9000)]
    )
    column, slip = rng.choice(
        [("load_mw", 1e3), ("load_mw", 1e6), ("load_mw", 1e-3), ("price_per_mwh", 1e-3)]
    )
    true = [round(rng.uniform(0.3, 1) * (peak_mw if column == "load_mw" else price), 2) for _ in rows]
    if slip == 1e6 and peak_mw > 9000:
        slip = 1e3
    times = [row.utc.isoformat() for row in rows]
    clean, slipped = (
        table(rng, {"interval_start": times, column: [f"{value * by:.7f}" for value in true]})
        for by in (1, slip)
    )
    options = f"--region {region}"
    assert "Warning" not in ingested(clean, options).text
    warned = ingested(slipped, options).text
    assert "Warning" in warned
    corrected = ingested(slipped, follow(warned, options))
    assert [value for *_, value in corrected.figures] == true and "probably" not in corrected.text


@pytest.mark.parametrize("seed", range(12))
def test_following_each_refusal_ends_in_the_right_figures(seed):
    """A file with several things to settle at once."""
    rng, rows = random.Random(seed), local_day("2024-01-02", "Europe/Berlin", 60)
    time = rng.choice(["time", spelt(rng, "period", "end")])
    price, factor = rng.choice([("price", 1), ("price (ct/kWh)", 10)])
    date = rng.choice(["%F", "%d/%m/%Y"])
    columns = {
        time: [f"{row.start if time == 'time' else row.end:{date} %R}" for row in rows],
        price: [f"{row.value / factor:.2f}" for row in rows],
    }
    if rng.random() < 0.5:
        columns = {
            time: columns[time] * 2,
            price: columns[price] + [1] * 24,
            "kind": ["real"] * 24 + ["plan"] * 24,
        }
    text, options = table(rng, columns), f'--time-column "{time}" --price-column "{price}"'
    for _ in range(7):
        if (found := ingested(text, options)).figures is None:
            options = follow(found.text, options).replace("REGION", "town").replace("ZONE", "Europe/Berlin")
    assert found.figures == expected(rows, 60), found.text


@pytest.mark.parametrize("seed", range(5))
def test_a_cut_between_rows_is_noted(seed):
    rng = random.Random(seed)
    rows = [row for day in ("2024-03-09", "2024-03-10") for row in local_day(day, "America/New_York", 60)]
    lines = ["interval_start,price_per_mwh\n", *(f"{row.start},30\n" for row in rows)]
    cut = "".join(lines[: 1 + rng.choice([*range(5, 24), *range(25, 47)])])
    assert "Check that the file is not cut off" in ingested(cut, "--region isone/me").text
    assert "cut off" not in ingested("".join(lines), rng.choice(["--region isone/me", "--region a"])).text
