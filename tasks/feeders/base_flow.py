"""A feeder's power flow at full load, before any market."""

import numpy as np
from numpy.typing import NDArray

from feedermarket.solver.network.interface import AnyFeeder, AnyFlow, broken_limits, power_flow
from feedermarket.solver.network.phased.feeder import PhasedFeeder
from feedermarket.solver.network.phased.powerflow import PhasedFlow
from feedermarket.tasks.feeders.devices import describe_devices
from feedermarket.tasks.feeders.faults import some
from feedermarket.tasks.feeders.phased.describe import describe_network, describe_phases

_LIMITS_SHOWN = 10


def base_flow(
    feeder: AnyFeeder, output_mva: NDArray[np.complex128] | None = None, alpha: float = 1.0
) -> AnyFlow:
    """One interval with every load at `alpha` of its peak. Generators are off, unless given an output."""
    output = np.zeros(len(feeder.generators.name), np.complex128) if output_mva is None else output_mva
    schedules = (alpha * feeder.loads.p_mw, alpha * feeder.loads.q_mvar, output.real, output.imag)
    return power_flow(feeder, *(values[None, :] for values in schedules))


def describe(feeder: AnyFeeder, flow: AnyFlow) -> list[str]:
    """The feeder's size and its base flow, as lines for the terminal."""
    loads, generators = feeder.loads, feeder.generators
    lines = [
        *_network(feeder),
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
    broken = broken_limits(feeder, flow, 0)
    lines += [
        f"  Import: {flow.import_mw[0]:,.4f} MW and {flow.import_mvar[0]:,.4f} Mvar",
        f"  Losses: {1000 * flow.losses_mw[0]:,.4f} kW",
        *_voltages(feeder, flow),
    ]
    lines += _listed(broken) if broken else ["  Every voltage and line is within its limits."]
    # Fixed taps and capacitors that were set for the peak can lift the voltage too far at night.
    idle = base_flow(feeder, alpha=0.0)
    if idle.converged[0] and (broken := broken_limits(feeder, idle, 0)):
        lines += ["With no load, which light hours come near:", *_listed(broken)]
    return lines


def _network(feeder: AnyFeeder) -> list[str]:
    if isinstance(feeder, PhasedFeeder):
        return describe_network(feeder)
    names = feeder.buses.name
    return [f"Buses: {len(names):,}. The root is {names[0]}, at {feeder.v_set_pu:g} pu"]


def _voltages(feeder: AnyFeeder, flow: AnyFlow) -> list[str]:
    if isinstance(flow, PhasedFlow):
        return describe_phases(flow.grid.feeder, flow)
    voltages, names = flow.voltage_pu[0], feeder.buses.name
    return [
        f"  Lowest voltage: {voltages.min():.5f} pu, at bus {names[voltages.argmin()]}",
        f"  Highest voltage: {voltages.max():.5f} pu, at bus {names[voltages.argmax()]}",
    ]


def _listed(broken: list[str]) -> list[str]:
    lines = [
        f"  Limits broken: {len(broken):,}. Where the market cannot relieve one, the interval is infeasible.",
        *(f"    {sentence}" for sentence in broken[:_LIMITS_SHOWN]),
    ]
    return lines + [f"    and {len(broken) - _LIMITS_SHOWN:,} smaller ones"] * (len(broken) > _LIMITS_SHOWN)
