"""The power flow, its controls and its sensitivities, against sums on paper and finite differences."""

from dataclasses import replace

import numpy as np
import pytest

from feedermarket.solver.network.interface import broken_limits, power_flow
from feedermarket.solver.network.phased.controls import Sensor, SwitchedCapacitor
from feedermarket.solver.network.phased.feeder import GROUND, Element, Nodes
from feedermarket.solver.network.phased.sensitivities import PhasedSlopes
from feedermarket.solver.numerics.block_ldl import descend, factorise, pattern_of
from tests.solver import feeders
from tests.solver.phased.networks import as_three_phases, base_flow, example, regulated, with_plants


@pytest.mark.parametrize("scale", [1e-3, 30.0])
def test_the_block_factors_solve_and_count_negative_eigenvalues_as_numpy_does(scale):
    rng, later = np.random.default_rng(1), [[1, 3], [2, 3], [3], []]
    pattern, dense = pattern_of(later), np.kron(np.eye(4), np.kron([[0, 1], [1, 0]], np.eye(2)))
    pairs = [(i, j) for i, others in enumerate(later) for j in (i, *others)]
    for i, j in pairs:
        dense[4 * i : 4 * i + 4, 4 * j : 4 * j + 4] += scale * rng.normal(size=(4, 4))
    dense = np.triu(dense) + np.triu(dense, 1).T
    table = np.vstack([dense[4 * i : 4 * i + 4, 4 * j : 4 * j + 4] for i, j in pairs])
    x = rng.normal(size=(4, 4))
    expected = -np.linalg.solve(dense, x.ravel())
    assert factorise(pattern, table, np.zeros((8, 4))) == np.sum(np.linalg.eigvalsh(dense) < 0)
    descend(pattern, table, x)
    assert x.ravel() == pytest.approx(expected, rel=1e-8)


def test_a_balanced_network_entered_as_three_phases_has_the_balanced_flow():
    balanced = feeders.two_level_feeder(3)
    flow, expected = base_flow(as_three_phases(balanced)), feeders.base_flow(balanced)
    assert flow.voltage_pu == pytest.approx(expected.voltage_pu, abs=1e-7)
    assert flow.import_mvar == pytest.approx(expected.import_mvar, abs=1e-6)
    assert flow.losses_mw == pytest.approx(expected.losses_mw, abs=1e-6)
    assert flow.unbalance.max() < 1e-9


def test_a_loop_of_two_equal_lines_is_one_line_of_half_the_impedance():
    balanced = feeders.random_feeder(2)
    once = as_three_phases(balanced)
    halved = feeders.changed(
        balanced, "lines", r_ohm=balanced.lines.r_ohm / 2, x_ohm=balanced.lines.x_ohm / 2
    )
    flow = base_flow(replace(once, elements=once.elements * 2))
    assert flow.voltage_pu == pytest.approx(feeders.base_flow(halved).voltage_pu, abs=1e-7)


def test_the_flow_keeps_to_the_upper_solution_until_the_feeder_collapses():
    balanced = feeders.random_feeder(4, drop_pu=0.1)
    phased, found = as_three_phases(balanced), []
    for alpha in np.linspace(2, 4, 41):
        flow, expected = base_flow(phased, alpha), feeders.base_flow(balanced, alpha)
        found.append(flow.converged[0])
        if expected.voltage_pu.min() > 0.6:
            assert flow.voltage_pu == pytest.approx(expected.voltage_pu, abs=1e-6)
    assert found[0] and not found[-1]
    assert broken_limits(phased, flow, 0) == ["the power flow has no solution (voltage collapse)"]


def test_slopes_equal_finite_differences():
    feeder = with_plants(example(), [2], 0.3, 10.0)
    power = np.r_[feeder.loads.p_mw + 1j * feeder.loads.q_mvar, np.full(len(feeder.generators.name), 0.01)]
    loads, state = len(feeder.loads.name), base_flow(feeder).control_state

    def flow_at(powers):
        halves = powers[:, :loads], powers[:, loads:]
        parts = [part for half in halves for part in (half.real, half.imag)]
        return power_flow(feeder, *parts, control_state=state.repeat(len(powers), axis=0))

    slopes = PhasedSlopes(flow_at(power[None]))
    limits = np.arange(slopes.excess.shape[1])
    of_limits, of_bill = slopes.of_limits(0 * limits, limits), slopes.of_bill(np.array([40.0]), 4.0, 7.0)[0]
    injected = 1e-5 * np.diag(np.where(np.arange(len(power)) < loads, -1.0, 1.0))
    for unit, part in ((1, np.real), (1j, np.imag)):
        up, down = flow_at(power + unit * injected), flow_at(power - unit * injected)
        bills = [40 * flow.import_mw + 4 * flow.import_mvar + 7 * flow.losses_mw for flow in (up, down)]
        assert pytest.approx((up.excess - down.excess) / 2e-5, abs=1e-3, rel=1e-3) == part(of_limits).T
        assert part(of_bill) == pytest.approx((bills[0] - bills[1]) / 2e-5, abs=5e-3)


def test_a_regulator_comes_to_rest_in_its_band_in_whole_steps():
    feeder = regulated(set_pu=1.04, band_pu=0.016)
    flow = base_flow(feeder)
    steps = (flow.control_state[0] - 1) / 0.00625
    assert steps == pytest.approx(np.round(steps)) and (steps > 4).all() and not flow.hunting[0]
    assert np.abs(flow.phase_voltage_pu[0, 3:6] - 1.04).max() <= 0.008


def test_a_regulator_stops_at_its_last_tap_and_at_its_voltage_limit():
    assert base_flow(regulated(set_pu=1.3)).control_state == pytest.approx(1.1)
    limited = base_flow(regulated(set_pu=1.04, compensator_ohm=8 + 8j, limit_kv=1.05 * 12.47 / 3**0.5))
    assert limited.phase_voltage_pu[0, 3:6].max() < 1.05 + 0.00625 * 8
    unlimited = base_flow(regulated(set_pu=1.04, compensator_ohm=8 + 8j))
    assert unlimited.control_state.min() > 1.08


@pytest.mark.parametrize(
    ("watches", "on", "off", "more", "expected"),
    [
        ("mvar", 0.3, -0.3, {}, 1.0),
        ("mvar", 5.0, -0.3, {}, 0.0),
        ("mvar", 5.0, -0.3, {"on_below_kv": 7.3}, 0.5),
        ("kv", 7.3, 7.6, {}, 1.0),
        ("kv", 6.0, 6.5, {"steps_on": 2}, 0.0),
        ("ka", 0.05, 0.01, {}, 1.0),
        ("power_factor", 0.999, 1.05, {}, 1.0),
        ("power_factor", 0.999, 1.05, {"least_mvar": 5.0}, 0.0),
    ],
)
def test_a_capacitor_follows_what_it_watches(watches, on, off, more, expected):
    balanced = feeders.random_feeder(0, buses=5, depth=5)
    plain = as_three_phases(balanced)
    bank = Element("capacitor.bank", np.arange(12, 15), 0.4j / 12.47**2 * np.eye(3))
    sensor = Sensor(tuple((node, GROUND) for node in range(3)), 0, (0, 1, 2))
    control = SwitchedCapacitor(4, sensor, watches, on, off, steps=2, **({"steps_on": 0} | more))
    flow = base_flow(replace(plain, elements=(*plain.elements, bank), capacitors=(control,)))
    assert flow.control_state[0] == expected
    fixed = feeders.changed(balanced, "buses", shunt_mvar=[0, 0, 0, 0, 0.4 * expected])
    assert flow.import_mvar == pytest.approx(feeders.base_flow(fixed).import_mvar, abs=1e-6)


def test_bad_networks_are_refused_by_name():
    feeder = as_three_phases(feeders.random_feeder(0, buses=5))
    first, *rest = feeder.elements
    with pytest.raises(ValueError, match=r"line\.l1 has shape \(3, 3\) for 6 conductors"):
        replace(feeder, elements=(replace(first, admittance_s=np.eye(3)), *rest))
    with pytest.raises(ValueError, match=r"line\.l1 is not symmetric"):
        base_flow(replace(feeder, elements=(replace(first, admittance_s=np.triu(first.admittance_s)), *rest)))
    nodes = Nodes(np.r_[feeder.nodes.bus, 4, 4], np.r_[feeder.nodes.number, 4, 5])
    with pytest.raises(ValueError, match=r"Node b4\.4 floats"):
        replace(feeder, nodes=nodes)
    adrift = Element("reactor.adrift", np.array([15, 16]), np.array([[1, -1], [-1, 1]], dtype=complex))
    with pytest.raises(ValueError, match=r"Node b4\.5 floats"):
        base_flow(replace(feeder, nodes=nodes, elements=(*feeder.elements, adrift)))
