import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from feedermarket.solver.today.battery import best_discharge_mw


def least_cost(buy, sell, net, hours, power_mw, energy_mwh, efficiency, initial_share, wear_per_mwh):
    """By HiGHS, on charge, discharge, import and export, with a binary that parts each pair."""
    n, one_way, most = len(buy), efficiency**0.5, power_mw + np.abs(net).max()
    eye, zero, so_far = np.eye(n), np.zeros((n, n)), np.tri(n) * hours
    start, is_last = energy_mwh * initial_share, np.arange(n) == n - 1
    rows = [
        (
            [so_far * one_way, -so_far / one_way, zero, zero, zero, zero],
            -start * ~is_last,
            (energy_mwh - start) * ~is_last,
        ),
        ([-eye, eye, eye, -eye, zero, zero], net, net),
        ([eye, zero, zero, zero, -power_mw * eye, zero], -np.inf, 0),
        ([zero, eye, zero, zero, power_mw * eye, zero], -np.inf, power_mw),
        ([zero, zero, eye, zero, zero, -most * eye], -np.inf, 0),
        ([zero, zero, zero, eye, zero, most * eye], -np.inf, most),
    ]
    return milp(
        hours * np.r_[np.zeros(n), np.full(n, wear_per_mwh), buy, -sell, np.zeros(2 * n)],
        constraints=[LinearConstraint(np.hstack(blocks), low, high) for blocks, low, high in rows],
        integrality=np.repeat([0, 1], [4 * n, 2 * n]),
        bounds=Bounds(0, np.repeat([np.inf, 1], [4 * n, 2 * n])),
        options={"mip_rel_gap": 0},
    ).fun


@pytest.mark.parametrize("prices", ["positive", "negative", "exports dearer"])
def test_the_optimum_is_that_of_an_integer_program(prices):
    for seed in range(8):
        random = np.random.default_rng(seed)
        buy = random.uniform(-80 if prices == "negative" else 5, 90, 7).repeat(2)
        sell = buy + random.uniform(0, 1, 14) * (40 if prices == "exports dearer" else -np.abs(buy))
        net = random.normal(0, 1, 14)
        battery = {
            "power_mw": random.uniform(0.3, 2),
            "energy_mwh": random.uniform(0.3, 3),
            "efficiency": random.choice([0.6, 0.9, 1.0]),
            "initial_share": random.choice([0, 0.4, 1]),
            "wear_per_mwh": random.choice([0, 6]),
        }
        meter = {"export_price_per_mwh": sell[:, None], "net_import_mw": net[:, None]}
        mw = best_discharge_mw(buy[:, None], 0.5, **battery, **meter)[:, 0]
        cost = np.where(net > mw, buy, sell) @ (net - mw) + battery["wear_per_mwh"] * np.maximum(mw, 0).sum()
        assert cost / 2 == pytest.approx(least_cost(buy, sell, net, 0.5, **battery), abs=1e-4)
        added = np.cumsum(-mw * battery["efficiency"] ** np.where(mw < 0, 0.5, -0.5)) / 2
        share = battery["initial_share"] + added / battery["energy_mwh"]
        assert np.abs(share - 0.5).max() <= 0.5 + 1e-9 and abs(added[-1]) < 1e-9
        assert np.abs(mw).max() <= battery["power_mw"] + 1e-9


def test_it_rests_unless_it_gains_and_moves_early_among_equal_prices():
    prices = np.array([[30, 30, 30, 30], [-30, -30, -30, -30], [0, 0, 0, 0], [10, 10, 50, 50.0]]).T
    mw = best_discharge_mw(prices, 1.0, power_mw=1, energy_mwh=1, efficiency=1, initial_share=0)
    assert mw.T.tolist() == [[0, 0, 0, 0]] * 3 + [[-1, 0, 1, 0]]
