"""Days against answers from outside: one CVXPY program, PyPSA, and a power flow on complex numbers."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from feedermarket.solver.clearing.clear import clear
from tests.solver.day.days import a_day, assert_sound_day, one_bus, whole_day, with_devices
from tests.solver.feeders import awkward_feeder, changed, ieee123
from tests.solver.promises import price_error_share


def assert_as_promised(feeder, cases, solver, exact):
    result = clear(feeder, cases, solver)
    assert_sound_day(feeder, cases, result)
    assert exact.invented_mw < 1e-6 and not any("plan" in message for message in result.message)
    assert price_error_share(result, exact).max() <= 1
    assert result.cost_per_h.sum() == pytest.approx(exact.cost, abs=0.1)
    return result


@cache
def ieee123_day():
    feeder, cases = with_devices(ieee123(), 10, 10), a_day()
    return feeder, cases, whole_day(feeder, cases)


@pytest.mark.parametrize("solver", ["newton", "pac"])
def test_ieee123_with_twenty_devices(solver):
    feeder, cases, exact = ieee123_day()
    assert set(assert_as_promised(feeder, cases, solver, exact).solver) == {solver}


@pytest.mark.parametrize(
    ("solver", "seed", "export"),
    [
        ("newton", 17, "paid"),
        ("newton", 15, "unpaid"),
        ("newton", 20, "none"),
        ("pac", 36, "none"),
        ("central", 14, "none"),
    ],
)
def test_limits_that_bind(solver, seed, export):
    feeder, cases = with_devices(awkward_feeder(seed), 3, 2, seed, share=1.0), a_day(seed=seed, export=export)
    result = assert_as_promised(feeder, cases, solver, whole_day(feeder, cases))
    rents = result.congestion + result.voltage + result.energy - cases.price_per_mwh[:, None]
    assert np.abs(rents).max() > 1


@pytest.mark.parametrize("solver", ["newton", "pac"])
def test_a_battery_behind_a_full_line_sets_the_price(solver):
    # Nothing else can move. One more MWh at the peak is 1/0.81 MWh bought at 20, and 3 of wear.
    feeder = changed(one_bus(efficiency=0.81, wear_per_mwh=3.0), "lines", rating_mva=1.0)
    cases = replace(a_day(), alpha=np.where(np.arange(24) == 18, 1.2, 0.5), price_per_mwh=np.full(24, 20.0))
    result = clear(feeder, cases, solver)
    assert result.battery_p_mw[18, 0] == pytest.approx(0.2, abs=1e-4)
    assert result.dlmp_p[18] == pytest.approx([20, 20 / 0.81 + 3], abs=0.01)
    assert result.congestion[18, 1] == pytest.approx(20 / 0.81 + 3 - 20, abs=0.01)


@pytest.mark.filterwarnings("ignore")
def test_one_bus_equals_pypsa():
    pypsa = pytest.importorskip("pypsa")
    feeder, cases = one_bus(efficiency=0.85, wear_per_mwh=2.0), a_day(48)
    network, one_way = pypsa.Network(), 0.85**0.5
    network.set_snapshots(range(48))
    network.snapshot_weightings.loc[:, :] = 0.5
    network.add("Bus", "town")
    network.add("Load", "demand", bus="town", p_set=cases.alpha)
    network.add("Generator", "grid", bus="town", p_nom=10, p_min_pu=-1, marginal_cost=cases.price_per_mwh)
    network.add(
        "StorageUnit",
        "battery",
        bus="town",
        p_nom=0.5,
        max_hours=2,
        efficiency_store=one_way,
        efficiency_dispatch=one_way,
        marginal_cost=2.0,
        state_of_charge_initial=0.5,
        state_of_charge_set=np.r_[np.full(47, np.nan), 0.5],
    )
    network.optimize(solver_name="highs", log_to_console=False)
    result = clear(feeder, cases, "newton")
    assert result.cost_per_h.sum() / 2 == pytest.approx(network.objective, abs=1e-3)
    assert result.battery_p_mw == pytest.approx(network.storage_units_t.p.to_numpy(), abs=1e-5)
    assert result.battery_stored_mwh == pytest.approx(
        network.storage_units_t.state_of_charge.to_numpy(), abs=1e-5
    )
    assert result.dlmp_p[:, 1:] == pytest.approx(network.buses_t.marginal_price.to_numpy(), abs=0.005)
