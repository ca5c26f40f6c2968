from dataclasses import replace

import numpy as np
import pytest

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.binding import binding_limits
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.settlement import settle
from feedermarket.solver.network.interface import power_flow
from feedermarket.solver.network.phased.limits import limits_of
from tests.solver import feeders
from tests.solver.phased.networks import (
    as_three_phases,
    base_flow,
    example,
    flexible,
    regulated,
    stressed,
    with_plants,
    with_probe,
    with_ratings,
)
from tests.solver.promises import price_allowance, price_error_share


def comparable(seed):
    """An awkward feeder with the limits that three phases have: currents, and voltages at resources."""
    feeder = feeders.awkward_feeder(seed)
    used = np.isin(np.arange(len(feeder.buses.name)), np.r_[feeder.loads.bus, feeder.generators.bus])
    lowest, highest = np.where(used, feeder.buses.v_min_pu, 0.5), np.where(used, feeder.buses.v_max_pu, 1.5)
    feeder = feeders.changed(feeder, "buses", v_min_pu=lowest, v_max_pu=highest)
    return feeders.changed(feeder, "lines", rating_mva=np.inf)


@pytest.mark.parametrize("export", ["paid", "unpaid", "none"])
def test_a_balanced_network_entered_as_three_phases_has_the_balanced_prices(export):
    cases, binding = (
        Cases([0.1, 0.5, 1.0, 1.0, 0.8], [150.0, 150.0, 10.0, 60.0, -5.0], 2.0, 1.0, export),
        set(),
    )
    for seed in range(12):
        balanced = comparable(seed)
        phased = as_three_phases(balanced)
        result, expected = clear(phased, cases), clear(balanced, cases, "newton")
        assert result.cleared.all(), (seed, result.message)
        assert price_error_share(result, expected).max() < 0.5, seed
        assert np.all(
            np.abs(result.phase_dlmp_p - expected.dlmp_p.repeat(3, axis=1)) < price_allowance(expected)
        )
        for part in ("energy", "loss"):
            assert np.all(np.abs(getattr(result, part) - getattr(expected, part)) < price_allowance(expected))
        assert result.cost_per_h == pytest.approx(expected.cost_per_h, rel=1e-4, abs=1e-3)
        binding |= set(binding_limits(phased, result).kind)
    assert binding >= {"rating_ka", "v_min"} or binding >= {"rating_ka", "v_max"}


def test_a_held_import_has_the_balanced_prices():
    balanced = comparable(5)
    free = clear(balanced, Cases([0.6, 0.6], [40.0, 40.0]), "newton")
    cases = Cases([0.6, 0.6], [40.0, 40.0], held_import_mw=free.import_mw * [0.97, 1.03])
    result = clear(as_three_phases(balanced), cases)
    assert result.import_mw == pytest.approx(cases.held_import_mw, rel=1e-5)
    assert price_error_share(result, clear(balanced, cases, "newton")).max() < 0.5


def test_where_duals_tie_a_price_is_the_cost_of_one_more_mwh():
    """Two spans in series share a rating, so the price between them could be that of either end."""
    balanced = feeders.random_feeder(0, buses=4, depth=4, generators=0, drop_pu=0.01)
    balanced = feeders.changed(balanced, "loads", bus=3, flexible_share=0.5, beta_p=200.0, beta_q=200.0)
    plain = as_three_phases(balanced)
    rating_ka = np.repeat([0.9 * feeders.base_flow(balanced).line_ka[0, 1], np.inf], 3)
    feeder, cases = (
        with_ratings(plain, dict.fromkeys(("line.l1", "line.l2"), rating_ka)),
        Cases([1.0], [30.0]),
    )
    result = clear(feeder, cases)
    rise = clear(with_probe(feeder, 1, 1e-4), cases).cost_per_h - result.cost_per_h
    assert result.congestion[0, 1] > 10
    assert result.load_dlmp_p[0, 0] == pytest.approx(result.dlmp_p[0, 3])
    assert clear(with_probe(feeder, 1, 0.0), cases).load_dlmp_p[0, -1] == pytest.approx(
        rise[0] / 1e-4, rel=2e-3
    )


def test_seeded_hard_cases_clear_within_their_limits_or_say_which_they_break():
    statuses = []
    for seed in range(25):
        feeder, cases = stressed(example(), seed, 6)
        result, limits = clear(feeder, cases), limits_of(feeder)
        statuses += list(result.status)
        assert all("No schedule meets" in text for text in result.message[result.status == "infeasible"])
        cleared = result.take(result.cleared)
        assert limits.excess(cleared.limit_value).max(initial=0) < 2e-5
        parts = cleared.phase_energy + cleared.phase_loss + cleared.phase_voltage + cleared.phase_congestion
        assert parts == pytest.approx(cleared.phase_dlmp_p, rel=1e-9, abs=1e-6)
    assert "failed" not in statuses and statuses.count("optimal") > 75


def test_an_interval_does_not_depend_on_its_block():
    feeder, cases = stressed(example(), 1, 6)
    together = clear(feeder, cases)
    for row in range(len(cases)):
        alone = clear(feeder, cases.take(np.array([row])))
        np.testing.assert_array_equal(alone.control_state[0], together.control_state[row])
        np.testing.assert_allclose(alone.phase_dlmp_p[0], together.phase_dlmp_p[row], rtol=1e-9)


def test_a_limit_that_the_starting_taps_break_is_met_once_they_move():
    feeder = regulated(set_pu=1.04, drop_pu=0.08)
    assert clear(replace(feeder, regulators=()), Cases([1.0], [30.0])).status[0] == "infeasible"
    result = clear(feeder, Cases([1.0], [30.0]))
    assert result.status[0] == "optimal" and (result.control_state > 1.02).all()
    assert not result.limit_price.any()


def test_hunting_controls_keep_their_cheapest_state():
    """Each regulator takes its steps for a third of what they are, and so overshoots for ever."""
    feeder = regulated(set_pu=1.015, band_pu=0.001)
    jumpy = [replace(each, winding_kv=each.winding_kv / 3, most_steps=1) for each in feeder.regulators]
    feeder = replace(feeder, regulators=tuple(jumpy))
    assert base_flow(feeder).hunting[0]
    dear, paying = (clear(feeder, Cases([1.0], [price])) for price in (30.0, -30.0))
    assert dear.status[0] == paying.status[0] == "optimal" and "hunt" in dear.message[0]
    # A higher tap means less current, and so less loss.
    assert dear.control_state.sum() > paying.control_state.sum()


def test_intervals_that_cannot_clear_say_why_and_spoil_no_other():
    feeder = as_three_phases(
        feeders.changed(feeders.random_feeder(1, generators=0), "loads", flexible_share=0)
    )
    result = clear(feeder, Cases([0.5, 1.6, 40.0], [30.0] * 3))
    assert list(result.status) == ["optimal", "infeasible", "infeasible"]
    assert f"is {base_flow(feeder, 1.6).limit_value.min():.5g} pu" in result.message[1]
    assert "below its v_min_pu of 0.95" in result.message[1] and "voltage collapse" in result.message[2]
    assert np.isnan(result.phase_dlmp_p[1:]).all() and np.isnan(result.load_p_mw[1:]).all()
    held = clear(feeder, Cases([0.5], [30.0], held_import_mw=[1.0]))
    assert "from the held 1 MW" in held.message[0]


@pytest.mark.parametrize("beta", [1e4, 1e8, 1e12])
def test_a_limit_is_kept_however_dear_the_loads_are(beta):
    balanced = feeders.random_feeder(1, generators=0, drop_pu=0.06)
    balanced = feeders.changed(balanced, "loads", flexible_share=0.5, beta_p=beta, beta_q=beta)
    used = np.isin(np.arange(20), balanced.loads.bus)
    balanced, cases = (
        feeders.changed(balanced, "buses", v_min_pu=np.where(used, 0.95, 0.5)),
        Cases([1.0], [30.0]),
    )
    result = clear(as_three_phases(balanced), cases)
    assert result.status[0] == "optimal" and result.voltage.max() > beta / 1000
    assert price_error_share(result, clear(balanced, cases, "newton")).max() < 1


def test_a_rating_binds_on_an_ideal_switch():
    balanced = feeders.random_feeder(0, buses=6, depth=6, generators=0)
    balanced = feeders.changed(
        balanced, "loads", flexible_share=0.5, bus=np.resize([2, 3, 5], len(balanced.loads.bus))
    )
    ohm = np.where(np.arange(6) == 3, 0.0, balanced.lines.r_ohm)
    balanced = feeders.changed(balanced, "lines", r_ohm=ohm, x_ohm=ohm)
    rating_ka = np.where(np.arange(6) == 3, 0.8 * feeders.base_flow(balanced).line_ka[0], np.inf)
    balanced, cases = feeders.changed(balanced, "lines", rating_ka=rating_ka), Cases([1.0], [30.0])
    result = clear(as_three_phases(balanced), cases)
    assert result.congestion.max() > 10
    assert price_error_share(result, clear(balanced, cases, "newton")).max() < 1


def test_each_resource_is_settled_at_its_own_price():
    feeder, cases = with_plants(flexible(example()), [2], 0.2, 5.0, phase="1"), Cases([0.9], [50.0], 5.0)
    result = clear(feeder, cases)
    money = settle(feeder, cases, result, 1.0, 100.0)
    phase = np.flatnonzero(feeder.phases.owner == 2)[0]
    assert result.generator_dlmp_p[0, -1] == pytest.approx(result.phase_dlmp_p[0, phase])
    assert result.generator_dlmp_p[0, -1] != pytest.approx(result.dlmp_p[0, 2], rel=1e-5)
    paid = result.generator_dlmp_p * result.generator_p_mw + result.generator_dlmp_q * result.generator_q_mvar
    assert money.dg_cost[0] == pytest.approx(paid.sum())
    assert money.grid_only_import_mw == pytest.approx(base_flow(feeder, 0.9).import_mw)
    schedule = result.load_p_mw, result.load_q_mvar, result.generator_p_mw, result.generator_q_mvar
    assert power_flow(feeder, *schedule, control_state=result.held_controls).import_mw == pytest.approx(
        result.import_mw
    )


@pytest.mark.parametrize("solver", ["pac", "pac-basic", "admm", "central"])
def test_the_other_engines_are_refused_with_the_reason(solver):
    with pytest.raises(ValueError, match=f"'{solver}' cannot clear a three-phase feeder.*balanced tree"):
        clear(example(), Cases([1.0], [30.0]), solver)
