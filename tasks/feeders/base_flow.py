"""A feeder's power flow at full load, before any market."""

import numpy as np
from numpy.typing import NDArray

from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.limits import broken_limits
from feedermarket.solver.network.powerflow import PowerFlow, power_flow
from feedermarket.tasks.feeders.devices import describe_devices
from feedermarket.tasks.feeders.faults import some

_LIMITS_SHOWN = 10


def base_flow(
    feeder: Feeder, output_mva: NDArray[np.complex128] | None = None, alpha: float = 1.0
) -> PowerFlow:
    """One interval with every load at `alpha` of its peak. Generators are off, unless given an output."""
    output = np.zeros(len(feeder.generators.name), np.complex128) if output_mva is None else output_mva
    schedules = (alpha * feeder.loads.p_mw, alpha * feeder.loads.q_mvar, output.real, output.imag)
    return power_flow(feeder, *(values[None, :] for values in schedules))


def describe(feeder: Feeder, flow: PowerFlow) -> list[str]:
    """The feeder's size and its base flow, as lines for the terminal."""
    loads, generators, names = feeder.loads, feeder.generators, feeder.buses.name
    lines = [
        f"Buses: {len(names):,}. The root is {names[0]}, at {feeder.v_set_pu:g} pu",
        f"Voltage levels: {some(f'{kv:g} kV' for kv in np.unique(feeder.buses.kv)[::-1])}",
        f"Loads: {len(loads.name):,}, with {loads.p_mw.sum():,.4f} MW and {loads.q_mvar.sum():,.4f} Mvar",
        f"Generators: {len(generators.name):,}, with {generators.p_max_mw.sum():,.4f} MW",
        *describe_devices(feeder.batteries, feeder.chargers),
        "Power flow at full load, with every generator off:",
    ]
    if not flow.converged[0]:
        return [
            *lines,
            "  It has no solution: the voltage collapses. Check that loads are in MW (not kW), and that",
            "  each line's ohms are at the kV of its end farther from the root.",
        ]
    voltages = flow.voltage_pu[0]
    broken = broken_limits(feeder, flow, 0)
    lines += [
        f"  Import: {flow.import_mw[0]:,.4f} MW and {flow.import_mvar[0]:,.4f} Mvar",
        f"  Losses: {1000 * flow.losses_mw[0]:,.4f} kW",
        f"  Lowest voltage: {voltages.min():.5f} pu, at bus {names[voltages.argmin()]}",
        f"  Highest voltage: {voltages.max():.5f} pu, at bus {names[voltages.argmax()]}",
    ]
    lines += _listed(broken) if broken else ["  Every voltage and line is within its limits."]
    # Taps and capacitors are fixed, so those set for the peak can lift the voltage too far at night.
    idle = base_flow(feeder, alpha=0.0)
    if idle.converged[0] and (broken := broken_limits(feeder, idle, 0)):
        lines += ["With no load, which light hours come near:", *_listed(broken)]
    return lines


def _listed(broken: list[str]) -> list[str]:
    lines = [
        f"  Limits broken: {len(broken):,}. Where the market cannot relieve one, the interval is infeasible.",
        *(f"    {sentence}" for sentence in broken[:_LIMITS_SHOWN]),
    ]
    return lines + [f"    and {len(broken) - _LIMITS_SHOWN:,} smaller ones"] * (len(broken) > _LIMITS_SHOWN)
