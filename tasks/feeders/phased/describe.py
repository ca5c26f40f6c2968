"""What `feeder check` says of a three-phase feeder, beyond what it says of any."""

import numpy as np

from feedermarket.solver.network.phased.feeder import PhasedFeeder
from feedermarket.solver.network.phased.powerflow import PhasedFlow
from feedermarket.tasks.feeders.faults import some

_CONTROLS_SHOWN = 24
_ON_OR_OFF = {0.0: "off", 1.0: "on"}


def phase_label(feeder: PhasedFeeder, phase: int) -> str:
    return f"bus {feeder.buses.name[feeder.phases.owner[phase]]}, phase {feeder.phase_names[phase]}"


def describe_network(feeder: PhasedFeeder) -> list[str]:
    names, source_pu = feeder.buses.name, feeder.v_set_pu
    return [
        f"Buses: {len(names):,}, with {len(feeder.nodes.bus):,} nodes on three phases. "
        f"The source is at {names[0]}, at {source_pu:g} pu",
        f"Controls: {len(feeder.regulators):,} on regulators and {len(feeder.capacitors):,} on capacitors",
    ]


def describe_phases(feeder: PhasedFeeder, flow: PhasedFlow) -> list[str]:
    """Of the flow's first interval."""
    voltages, unbalance = flow.phase_voltage_pu[0], flow.unbalance[0]
    lines = [
        f"  {label} voltage: {voltages[at]:.5f} pu, at {phase_label(feeder, int(at))}"
        for label, at in (("Lowest", voltages.argmin()), ("Highest", voltages.argmax()))
    ]
    if np.isfinite(unbalance).any():
        worst = np.nanargmax(unbalance)
        lines.append(f"  Worst unbalance: {unbalance[worst]:.2%}, at bus {feeder.buses.name[worst]}")
    names = [name.partition(".")[2] for name in feeder.control_names]
    states, count = list(zip(names, flow.control_state[0].tolist(), strict=True)), len(feeder.regulators)
    if count:
        lines.append(
            f"  Taps: {some((f'{name} {tap:.5g}' for name, tap in states[:count]), _CONTROLS_SHOWN)}"
        )
    if feeder.capacitors:
        words = (f"{name} {_ON_OR_OFF.get(on) or format(on, '.0%')}" for name, on in states[count:])
        lines.append(f"  Capacitors: {some(words, _CONTROLS_SHOWN)}")
    if flow.hunting[0]:
        lines.append("  The controls come to no rest. Widen their bands, or part their delays.")
    return lines
