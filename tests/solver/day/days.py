"""Feeders with devices, days to clear them on, and one CVXPY program that shares no code with the solver."""

from dataclasses import replace
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
from scipy import sparse

from feedermarket.solver.day.twin import twin_clearings, twin_of
from feedermarket.solver.market.cases import Cases, offers
from feedermarket.solver.network.devices import Batteries, Chargers
from feedermarket.solver.network.feeder import Buses, Feeder, Generators, Lines, Loads
from tests.solver.promises import phasor_flow


def with_devices(feeder, batteries, chargers, seed=0, share=0.4):
    """Seeded devices, whose power comes to about `share` of the feeder's peak load."""
    rng, count = np.random.default_rng(seed), batteries + chargers
    bus = rng.choice(feeder.loads.bus, count)
    power_mw = rng.uniform(0.5, 1.5, count) * share * feeder.peak_load_mw / count
    energy_mwh = power_mw * rng.uniform(2, 4, count)
    b, c = slice(batteries), slice(batteries, None)
    return replace(
        feeder,
        batteries=Batteries(
            tuple(f"battery-{k}" for k in range(batteries)),
            *(bus[b], power_mw[b], energy_mwh[b]),
            efficiency=rng.uniform(0.8, 0.95, batteries),
            initial_share=rng.choice([0.0, 0.5, 0.5, 1.0], batteries),
            wear_per_mwh=rng.choice([0.0, 2.0], batteries),
        ),
        chargers=Chargers(
            tuple(f"charger-{k}" for k in range(chargers)),
            *(bus[c], power_mw[c], energy_mwh[c]),
            arrive_hour=rng.choice([8.0, 17.5, 19.0], chargers),
            leave_hour=rng.choice([7.0, 16.0], chargers),
        ),
    )


def one_bus(power_mw=0.5, efficiency=0.9, wear_per_mwh=0.0):
    """A fixed load of 1 MW and a battery of 1 MWh, joined to the root by a line without impedance."""
    two, one = np.ones(2), np.ones(1)
    return Feeder(
        1.0,
        Buses(("root", "town"), 11 * two, 0.9 * two, 1.1 * two, 0 * two),
        Lines(np.array([-1, 0]), 0 * two, 0 * two, np.inf * two, np.inf * two, two),
        Loads(("demand",), np.array([1]), one, *np.zeros((4, 1))),
        Generators((), np.zeros(0, np.int64), *np.zeros((7, 0))),
        Batteries(("battery",), [1], [power_mw], [1.0], [efficiency], [0.5], [wear_per_mwh]),
    )


def assert_energy_adds_up(feeder, cases, result):
    """To a thousandth of a kWh, from the net powers alone, so that burning energy would show."""
    batteries, hours, rows = feeder.batteries, cases.clock()[1], result.cleared
    power_mw, stored_mwh = result.battery_p_mw[rows], result.battery_stored_mwh[rows]
    initial_mwh = batteries.initial_share * batteries.energy_mwh
    taken_mwh = hours * power_mw * batteries.efficiency ** np.where(power_mw > 0, -0.5, 0.5)
    np.testing.assert_allclose(stored_mwh, initial_mwh - taken_mwh.cumsum(axis=0), atol=1e-6)
    np.testing.assert_allclose(stored_mwh[-1], initial_mwh, atol=1e-6)
    assert ((stored_mwh >= 0) & (stored_mwh <= batteries.energy_mwh)).all()
    assert (np.abs(power_mw) <= batteries.power_mw).all() and (result.charger_p_mw[rows] >= 0).all()
    np.testing.assert_allclose(
        hours * result.charger_p_mw[rows].sum(axis=0), feeder.chargers.energy_mwh, atol=1e-6
    )


def assert_sound_day(feeder, cases, result):
    assert result.cleared.all(), result.message
    assert_energy_adds_up(feeder, cases, result)
    voltage_pu, import_mw, line_mva, _ = phasor_flow(twin_of(feeder), twin_clearings(result))
    assert np.abs(voltage_pu - result.voltage_pu).max() < 2e-5
    assert np.abs(import_mw - result.import_mw).max() < 2e-5 * feeder.peak_load_mw
    assert (line_mva <= 1.0002 * feeder.lines.rating_mva)[:, 1:].all()
    assert ((voltage_pu > feeder.buses.v_min_pu - 1e-4) & (voltage_pu < feeder.buses.v_max_pu + 1e-4))[
        :, 1:
    ].all()


def a_day(count=24, seed=0, level=35.0, **rules):
    """Two peaks of load and of price, with seeded noise on the price."""
    hour, rng = np.arange(count) * 24 / count, np.random.default_rng(seed)
    peaks = 0.6 * np.exp(-(((hour - 8) / 2.5) ** 2)) + np.exp(-(((hour - 18.5) / 3) ** 2))
    price = level * (0.6 + peaks) * rng.lognormal(0, 0.15, count)
    return Cases(0.5 + 0.35 * peaks, price, **{"reactive_price_per_mvarh": 1.0, **rules})


def whole_day_program(feeder, cases):
    """The relaxed branch-flow model in MW, with every interval and device. Arrays are [interval, place]."""
    buses, lines, loads, generators = feeder.buses, feeder.lines, feeder.loads, feeder.generators
    batteries, chargers, offered = feeder.batteries, feeder.chargers, offers(feeder, cases)
    count, size, (clock_hour, hours) = len(cases), len(buses.name), cases.clock()
    limits, cost, injected_p, injected_q = [], 0, 0, 0

    def at(bus):
        return sparse.csr_array((np.ones(len(bus)), (np.arange(len(bus)), bus)), (len(bus), size))

    def between(low, high):
        amount = cp.Variable(high.shape)
        limits.extend([amount >= low, amount <= high])
        return amount

    def times(amount, factors):
        return amount @ sparse.diags_array(factors)

    for table, sign, real, reactive in (
        (loads, -1, offered.load_p_mw, offered.load_q_mvar),
        (generators, 1, offered.generator_p_mw, offered.generator_q_mvar),
    ):
        if table.name:
            shifts = [
                between(each.low - each.baseline, each.high - each.baseline) for each in (real, reactive)
            ]
            cost += sum(
                cp.sum(cp.square(x) @ beta)
                for x, beta in zip(shifts, (table.beta_p, table.beta_q), strict=True)
            )
            cost += cp.sum(shifts[0] @ table.cost_per_mwh) if sign > 0 else 0
            injected_p += sign * (shifts[0] + real.baseline) @ at(table.bus)
            injected_q += sign * (shifts[1] + reactive.baseline) @ at(table.bus)
    if batteries.name:
        charge, discharge = (between(0, np.tile(batteries.power_mw, (count, 1))) for _ in range(2))
        stored, one_way = between(0, np.tile(batteries.energy_mwh, (count + 1, 1))), batteries.efficiency**0.5
        limits += [stored[row] == batteries.initial_share * batteries.energy_mwh for row in (0, count)]
        limits += [
            stored[1:] == stored[:-1] + hours * (times(charge, one_way) - times(discharge, 1 / one_way))
        ]
        cost += cp.sum(discharge @ batteries.wear_per_mwh)
        injected_p += (discharge - charge) @ at(batteries.bus)
    if chargers.name:
        minute = (clock_hour[:, None] + (np.arange(round(60 * hours)) + 0.5) / 60)[:, :, None]
        after, before = minute > chargers.arrive_hour, minute < chargers.leave_hour
        present = np.where(chargers.arrive_hour < chargers.leave_hour, after & before, after | before)
        drawn = between(0, chargers.power_mw * present.mean(axis=1))
        limits += [hours * cp.sum(drawn, axis=0) == chargers.energy_mwh]
        injected_p -= drawn @ at(chargers.bus)

    p, q, l, v = (cp.Variable((count, size)) for _ in range(4))
    r, x = (np.r_[0, ohm[1:]] / buses.kv**2 for ohm in (lines.r_ohm, lines.x_ohm))
    upstream = at(lines.parent[1:])
    u = times(v @ upstream.T, lines.tap[1:] ** 2)
    real = p[:, 1:] @ upstream - p + times(l, r) - injected_p == 0
    reactive = q[:, 1:] @ upstream - q + times(l, x) - times(v, buses.shunt_mvar) - injected_q == 0
    drop = 2 * times(p, r) + 2 * times(q, x) - times(l, r**2 + x**2)
    cone = cp.vstack([cp.vec(each, order="C") for each in (2 * p[:, 1:], 2 * q[:, 1:], u - l[:, 1:])])
    limits += [real, reactive, v[:, 1:] == u - drop[:, 1:], cp.SOC(cp.vec(u + l[:, 1:], order="C"), cone)]
    limits += [v[:, 0] == feeder.v_set_pu**2, l[:, 0] == 0]
    limits += [v[:, 1:] >= np.tile(buses.v_min_pu[1:] ** 2, (count, 1))]
    limits += [v[:, 1:] <= np.tile(buses.v_max_pu[1:] ** 2, (count, 1))]
    if len(rated := 1 + np.flatnonzero(np.isfinite(lines.rating_mva[1:]))):
        flows = cp.vstack([cp.vec(flow[:, rated], order="C") for flow in (p, q)])
        limits += [cp.SOC(np.tile(lines.rating_mva[rated], count), flows)]
    if len(rated := 1 + np.flatnonzero(np.isfinite(lines.rating_ka[1:]))):
        limits += [l[:, rated] <= np.tile(3 * (lines.rating_ka * buses.kv)[rated] ** 2, (count, 1))]
    if cases.held_import_mw is not None:
        limits += [p[:, 0] == cases.held_import_mw]
    limits += [p[:, 0] >= 0] if cases.export == "none" else []
    cost += cases.price_per_mwh @ (cp.pos(p[:, 0]) if cases.export == "unpaid" else p[:, 0])
    cost += cases.reactive_price_per_mvarh * cp.sum(q[:, 0]) + cases.loss_weight_per_mwh * cp.sum(l @ r)
    invented = times(l, r)[:, 1:], p[:, 1:], q[:, 1:], u, r[1:]
    return cp.Problem(cp.Minimize(cost), limits), real, reactive, invented


def whole_day(feeder, cases):
    """The program's prices and the day's cost. They are the exact ones if it invents no losses."""
    program, real, reactive, (losses, p, q, u, r) = whole_day_program(feeder, cases)
    program.solve(cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-11, tol_feas=1e-10)
    assert program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE), program.status
    return SimpleNamespace(
        dlmp_p=real.dual_value,
        dlmp_q=reactive.dual_value,
        cost=program.value * cases.clock()[1],
        invented_mw=(losses.value - r * (p.value**2 + q.value**2) / u.value).sum(axis=1).max(),
    )
