"""What devices do with no market, in a day of four six-hour intervals."""

from dataclasses import replace

import numpy as np

from feedermarket import Batteries, Cases, Chargers, load_feeder
from feedermarket.solver.today.case import today
from feedermarket.solver.today.dispatch import Retail
from tests.feeders.folders import write_tables

WHOLESALE = [10, 40, 20, 30]


def done(folder, generators, owner, buy, sell, *, sells_all=False, sun=1.0, **devices):
    loads = "load,bus,p_mw\nhome,7,1\n"
    header = "generator,bus,p_max_mw,cost_per_mwh,beta_p\n"
    feeder = replace(
        load_feeder(write_tables(folder, loads=loads, generators=header + generators)), **devices
    )
    availability = np.ones((4, len(feeder.generators.name))) * np.reshape(sun, (-1, 1))
    cases = Cases(np.ones(4), WHOLESALE, availability=availability, interval_hours=6.0)
    owners = {kind: np.array(owner.get(kind, []), dtype=int) for kind in ("generator", "battery", "charger")}
    prices = (np.ones((4, 1)) * np.reshape(price, (-1, 1)) for price in (buy, sell))
    return today(feeder, cases, Retail(*prices, np.array([sells_all]), owners))


def test_generators_answer_their_owners_prices_or_the_wholesale_one(tmp_path):
    generators = "engine,7,3,60,0\nroof,7,0.25,0,0\nfarm,7,0.75,20,10\n"
    owner = {"generator": [0, 0, -1]}
    output = done(tmp_path, generators, owner, [100, 100, 50, 100], [5, 60, 5, 5]).dispatch.generator_p_mw
    assert output.T.tolist() == [[0.75, 3, 0, 0.75], [0.25] * 4, [0, 0.75, 0, 0.5]]
    sold = done(tmp_path, generators, owner, 100, 5, sells_all=True).dispatch.generator_p_mw
    assert not sold[:, 0].any()


def test_chargers_take_the_cheapest_of_their_window_from_arrival_on(tmp_path):
    chargers = Chargers(("a", "b"), [1, 1], [1, 1], [9, 9], [12, 12], [12, 6])
    flat = done(tmp_path, "", {"charger": [0, -1]}, 100, 100, chargers=chargers).dispatch.charger_p_mw
    assert flat.T.tolist() == [[0, 0, 1, 0.5], [1, 0, 0.5, 0]]
    owner = {"charger": [0, -1], "generator": [0]}
    sunny = done(tmp_path, "roof,7,1.75,0,0\n", owner, 100, 5, sun=[0, 1, 0, 0], chargers=chargers)
    assert sunny.dispatch.charger_p_mw[:, 0].tolist() == [0, 0.75, 0.75, 0]


def test_a_battery_stores_what_would_be_exported_and_rests_under_net_metering(tmp_path):
    batteries = Batteries(("wall",), [1], [2], [30], [1], [0], [3])
    arguments = tmp_path, "roof,7,2.5,0,0\n", {"battery": [0], "generator": [0]}, 100
    stored = done(*arguments, 5, sun=[0, 1, 0, 0], batteries=batteries)
    np.testing.assert_allclose(stored.dispatch.battery_p_mw[:, 0], [0, -1.5, 1, 0.5])
    np.testing.assert_allclose(stored.running_cost_per_h, [0, 0, 3, 1.5])
    np.testing.assert_allclose(stored.import_mw, [1, 0, 0, 0.5], atol=0.03)
    assert not done(*arguments, 100, sun=[0, 1, 0, 0], batteries=batteries).dispatch.battery_p_mw.any()
