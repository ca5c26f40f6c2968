"""Words that only look like evidence, and evidence that is easy to miss."""

import pytest

from feedermarket.tasks.reading.headings import meanings, units

UNCLEAR = None


@pytest.mark.parametrize(
    ("text", "in_title", "watts"),
    [
        ("Feeder 10 MW", False, [1e6]),
        ("Zone W", False, []),
        ("BMW plant", False, []),
        ("千葉需要(MW)", False, [1e6]),
        ("Load (x1000 kW)", False, [1e6]),
        ("Load (10**4 kW)", False, [1e7]),
        ("Demand (kW x 1000)", False, [UNCLEAR]),
        ("MW (thousands)", False, [UNCLEAR]),
        ("Load (0.1 MW)", False, [UNCLEAR]),
        ("Load (kVA)", False, [UNCLEAR]),
        ("Site: 100 kW", True, []),
        ("Peak (kW): 90", True, []),
        ("A 500 kW roof", True, []),
        ("Prices in EUR/MWh", True, []),
        ("単位:万kW", True, [1e7]),
        ("All figures in thousands of kW", True, [1e6]),
    ],
)
def test_load_units(text, in_title, watts):
    assert [unit.watts for unit in units.load_units(text, in_title=in_title)] == watts


@pytest.mark.parametrize(
    ("text", "factors"),
    [
        ("LMP CT $/MWh", {1}),
        ("Price (CT)", set()),
        ("price_ct_kwh", {10}),
        ("千葉(円/MWh)", {1}),
        ("千円/MWh", {1000}),
        ("p/kWh", {10}),
    ],
)
def test_price_units(text, factors):
    assert units.price_factors(text) == factors


@pytest.mark.parametrize(
    ("text", "in_title", "zones"),
    [
        ("outcome", False, set()),
        ("Time (UTC+1)", False, {("Etc/GMT-1",)}),
        ("Time (UTC+1/UTC+2)", False, {()}),
        ("Time (GMT/BST)", False, {("Europe/London",)}),
        ("Time (Eastern)", False, {("America/New_York",)}),
        ("Eastern European Time", True, {("Europe/Helsinki",)}),
        ("All hours are Eastern Standard Time", True, {("Etc/GMT+5", "America/New_York")}),
        ("Central depot (Eastern)", True, set()),
        ("Exported 2024-06-13 10:00 UTC", True, set()),
    ],
)
def test_zones(text, in_title, zones):
    assert meanings.zones(text, in_title=in_title) == zones


def test_words_that_say_nothing():
    assert not meanings.edges("weekend_calendar") | meanings.edges("Period ending 31 March", in_title=True)
    assert not meanings.products("Preço da energia") | units.currencies("提供元")
    assert meanings.edges("All times are hour-ending", in_title=True) == {"end"}
