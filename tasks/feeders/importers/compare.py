"""Sets the imported feeder's power flow beside the source tool's, and warns where they are far apart."""

import numpy as np

from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.powerflow import PowerFlow
from feedermarket.tasks.feeders.importers.dispatch import flow_with, units_of
from feedermarket.tasks.feeders.importers.network import Network, Solution

_FAR_POWER, _FAR_LOSSES, _FAR_PU = 0.05, 0.15, 0.03
# Losses below this share of the power carried move no price, however far off they are.
_SLIGHT = 1e-3


def compare(network: Network, feeder: Feeder) -> list[str]:
    """The lines of the comparison. Its warnings go to the network."""
    if (theirs := network.solution) is None:
        return []
    units = units_of(feeder)
    output = np.array([network.output_mva.get(name, 0j) for name in units.name], np.complex128)
    flow = flow_with(feeder, np.ones(len(feeder.loads.name)), units, output)
    if not flow.converged[0]:
        network.warn(f"{theirs.tool} solves the model, and the imported tables have no power flow")
        return []
    ours = _solution(network, feeder, flow)
    shared = [bus for bus in ours.voltage_pu if bus in theirs.voltage_pu]
    worst = max(shared, key=lambda bus: abs(ours.voltage_pu[bus] - theirs.voltage_pu[bus]))
    rows = [["", "Imported", theirs.tool]]
    for label, figure in (("Load", "load_mw"), ("Import", "import_mw"), ("Losses", "losses_mw")):
        rows.append([f"{label}, kW", *(f"{1000 * getattr(each, figure):,.2f}" for each in (ours, theirs))])
    for label, pick in (("Lowest voltage", min), ("Highest voltage", max)):
        rows.append(
            [
                f"{label}, pu",
                *(f"{pick(map(each.voltage_pu.__getitem__, shared)):.4f}" for each in (ours, theirs)),
            ]
        )
    rows.append(["Furthest apart, pu", *(f"{each.voltage_pu[worst]:.4f}" for each in (ours, theirs))])
    lines = [f"{label:<20}{mine:>12}{other:>12}" for label, mine, other in rows]
    lines[-1] += f"  at bus {worst}"
    _warn(network, ours, theirs, worst, float(np.abs(output).sum()))
    return lines + _remarks(network, ours, theirs, flow, bool(units.name))


def _solution(network: Network, feeder: Feeder, flow: PowerFlow) -> Solution:
    """Measured at the source's terminals, as its tool does."""
    names = feeder.buses.name
    in_grid = np.array(
        [at > 0 and names[parent] in network.grid_buses for at, parent in enumerate(feeder.lines.parent)]
    )
    grid_mw = float(3 * (flow.line_ka[0] ** 2 * feeder.lines.r_ohm)[in_grid].sum())
    voltage_pu = dict(zip(names, flow.voltage_pu[0].tolist(), strict=True))
    load_mw = float(feeder.loads.p_mw.sum())
    return Solution("", flow.losses_mw[0] - grid_mw, voltage_pu, load_mw, flow.import_mw[0] - grid_mw)


def _warn(network: Network, ours: Solution, theirs: Solution, worst: str, output_mva: float) -> None:
    size_mw = max(abs(ours.load_mw), abs(theirs.load_mw), abs(theirs.import_mw), output_mva, 1e-6)
    cores_mw = sum(network.shunt_losses_mw.values())
    gaps, advice = [], []
    if abs(ours.load_mw - theirs.load_mw) > _FAR_POWER * max(abs(theirs.load_mw), _SLIGHT * size_mw):
        gaps.append(f"the load is {_against(ours.load_mw, theirs.load_mw)}")
        advice.append("The tables draw the stated power at any voltage")
    if abs(ours.import_mw - theirs.import_mw) > _FAR_POWER * size_mw:
        gaps.append(f"the import is {_against(ours.import_mw, theirs.import_mw)}")
    by_power = len(gaps)
    # Cores lose the same at any load, so they are in no price.
    loss_gap_mw = ours.losses_mw + cores_mw - theirs.losses_mw
    if abs(loss_gap_mw) > max(_FAR_LOSSES * theirs.losses_mw, _SLIGHT * size_mw):
        gaps.append(f"losses are {_against(ours.losses_mw, theirs.losses_mw)}")
    if abs((mine := ours.voltage_pu[worst]) - (other := theirs.voltage_pu[worst])) > _FAR_PU:
        gaps.append(f"bus {worst} is at {mine:.4f} pu against {other:.4f}")
    if gaps:
        by_phases = network.unbalanced and len(gaps) > by_power
        advice.append("Import it with --phases" if by_phases else "The notes say what was changed")
        apart = f"The tables are far apart from {theirs.tool}'s solution: {'; '.join(gaps)}"
        network.warn(". ".join([apart, *advice]))


def _against(mine_mw: float, theirs_mw: float) -> str:
    return f"{1000 * mine_mw:,.2f} kW against {1000 * theirs_mw:,.2f}"


def _remarks(
    network: Network, ours: Solution, theirs: Solution, flow: PowerFlow, has_units: bool
) -> list[str]:
    lines = [
        "In both columns generators and batteries give the output that they have in the model."
    ] * has_units
    if abs(ours.load_mw - theirs.load_mw) > _SLIGHT * abs(theirs.load_mw):
        lines.append(f"Imported loads draw their stated power at any voltage. {theirs.tool}'s may not.")
    if shunt_kw := 1000 * sum(network.shunt_losses_mw.values()):
        lines.append(f"About {shunt_kw:,.1f} kW of the gap in losses is in transformer cores and shunts.")
    if (grid_kw := 1000 * (flow.losses_mw[0] - ours.losses_mw)) > 0.005:
        lines.append(
            f"The source's impedance loses {grid_kw:,.2f} kW more, which the market counts as losses."
        )
    if theirs.phase_range_pu and network.unbalanced:
        low, high = theirs.phase_range_pu
        lines.append(
            f"{theirs.tool}'s voltages are means of the phases, which range from {low:.4f} to {high:.4f} pu."
        )
    return lines
