"""What users are promised of any clearing, checked without the solver's own code."""

import numpy as np

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import offers


def price_allowance(result):
    """[interval, 1]: 0.05% of the largest d-LMP, and at least 0.005 per MWh."""
    return np.maximum(5e-4 * np.abs(result.dlmp_p).max(axis=1, keepdims=True), 0.005)


def price_error_share(result, exact):
    """Each interval's worst price error, as a share of what is allowed."""
    gap = np.maximum(np.abs(result.dlmp_p - exact.dlmp_p), np.abs(result.dlmp_q - exact.dlmp_q))
    return (gap / price_allowance(exact)).max(axis=1)


def phasor_flow(feeder, result):
    """Voltages in kV and currents in kA (times √3), by Kirchhoff's laws on complex numbers."""
    buses, lines = feeder.buses, feeder.lines
    drawn_mva = np.zeros((len(buses.name), len(result)), complex)
    np.add.at(drawn_mva, feeder.loads.bus, (result.load_p_mw + 1j * result.load_q_mvar).T)
    np.add.at(drawn_mva, feeder.generators.bus, -(result.generator_p_mw + 1j * result.generator_q_mvar).T)
    turns = lines.tap * buses.kv / buses.kv[lines.parent]
    kv = np.outer(buses.kv * feeder.v_set_pu, np.ones(len(result), complex))
    for _ in range(100):
        before = kv.copy()
        shunt_mva = 1j * buses.shunt_mvar[:, None] * np.abs(kv / buses.kv[:, None]) ** 2
        ka = np.conj((drawn_mva - shunt_mva) / kv)
        for j in range(len(kv) - 1, 0, -1):
            ka[lines.parent[j]] += turns[j] * ka[j]
        for j in range(1, len(kv)):
            kv[j] = turns[j] * kv[lines.parent[j]] - (lines.r_ohm[j] + 1j * lines.x_ohm[j]) * ka[j]
        if np.abs(kv - before).max() < 1e-11:
            break
    sent_mva = np.abs(turns[:, None] * kv[lines.parent] * ka)
    return np.abs(kv.T) / buses.kv, (kv[0] * np.conj(ka[0])).real, sent_mva.T, np.abs(ka.T) / np.sqrt(3)


def assert_physical(feeder, result):
    voltage_pu, import_mw, line_mva, line_ka = phasor_flow(feeder, result)
    assert np.abs(voltage_pu - result.voltage_pu).max() < 1e-6
    assert np.abs(import_mw - result.import_mw).max() < 1e-6 * max(feeder.peak_load_mw, 1)
    assert (voltage_pu >= feeder.buses.v_min_pu - 1e-4)[:, 1:].all()
    assert (voltage_pu <= feeder.buses.v_max_pu + 1e-4)[:, 1:].all()
    assert (line_mva <= 1.0001 * feeder.lines.rating_mva)[:, 1:].all()
    assert (line_ka <= 1.0001 * feeder.lines.rating_ka)[:, 1:].all()


def assert_best_responses(feeder, cases, result):
    """At its own d-LMP, no resource would gain by moving in a direction that is open to it."""
    loads, generators, offered = feeder.loads, feeder.generators, offers(feeder, cases)
    at_load = result.dlmp_p[:, loads.bus], result.dlmp_q[:, loads.bus]
    at_generator = result.dlmp_p[:, generators.bus], result.dlmp_q[:, generators.bus]
    for amount, bounds, margin, beta in (
        (result.load_p_mw, offered.load_p_mw, -at_load[0], loads.beta_p),
        (result.load_q_mvar, offered.load_q_mvar, -at_load[1], loads.beta_q),
        (
            result.generator_p_mw,
            offered.generator_p_mw,
            at_generator[0] - generators.cost_per_mwh,
            generators.beta_p,
        ),
        (result.generator_q_mvar, offered.generator_q_mvar, at_generator[1], generators.beta_q),
    ):
        gain, near = margin - 2 * beta * (amount - bounds.baseline), 2e-5 * feeder.peak_load_mw
        assert ((bounds.low - 1e-9 <= amount) & (amount <= bounds.high + 1e-9)).all()
        assert ((gain <= price_allowance(result)) | (amount >= bounds.high - near)).all()
        assert ((gain >= -price_allowance(result)) | (amount <= bounds.low + near)).all()


def assert_sound(feeder, cases, result):
    assert result.cleared.all(), result.message
    assert_physical(feeder, result)
    assert_best_responses(feeder, cases, result)
    # The parts come from sensitivities, and the residual is their sum's distance from the solver's duals.
    parts = result.energy + result.loss + result.voltage + result.congestion
    # Vast parts that cancel leave their rounding in the sum.
    rounding = 1e-9 + 1e-13 * np.abs([result.energy, result.loss, result.voltage, result.congestion]).max(
        axis=0
    )
    assert (np.abs(parts - result.dlmp_p) <= rounding + 1e-9 * np.abs(result.dlmp_p)).all()
    assert (result.price_residual_per_mwh <= price_allowance(result)[:, 0]).all()
    assert (result.relaxed_cost_per_h <= result.cost_per_h).all()


def cleared_like_central(feeder, cases, solver="pac"):
    """Clear with `solver` itself, and check every promise."""
    result, exact = clear(feeder, cases, solver), clear(feeder, cases, "central")
    assert_sound(feeder, cases, result)
    assert_sound(feeder, cases, exact)
    assert set(result.solver) == {solver}, result.message
    assert price_error_share(result, exact).max() <= 1
    return result
