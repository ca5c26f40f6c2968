"""Sets the imported feeder's power flow beside OpenDSS's, and warns where they are apart."""

import numpy as np

from feedermarket.solver.network.interface import power_flow
from feedermarket.solver.network.phased.feeder import PhasedFeeder
from feedermarket.solver.numerics.arrays import Complexes, Floats
from feedermarket.tasks.feeders.importers.phased.result import Converted, Reference
from feedermarket.tasks.feeders.phased.describe import phase_label

# The same equations agree far closer than these, so a wider gap means that an element differs.
_APART_MW, _APART_PU = 1e-3, 1e-4
# Voltage-dependent loads and whatever was left out may move the model's own solution this far.
_FAR_POWER, _FAR_PU = 0.05, 0.03


def compare(converted: Converted, feeder: PhasedFeeder) -> list[str]:
    """The lines of the comparison. Its warnings go to the notes."""
    written, constant, warn = converted.as_written, converted.constant_power, converted.notes.warn
    like = constant or written
    output = np.array([like.output_mva[name] for name in feeder.generators.name], np.complex128)
    schedules = (feeder.loads.p_mw, feeder.loads.q_mvar, output.real, output.imag)
    flow = power_flow(feeder, *(each[None, :] for each in schedules), control_state=_state(feeder, like))
    if not flow.converged[0]:
        warn("OpenDSS solves the model, and the tables have no power flow with loads of constant power")
        return []
    ours = flow.phase_voltage_pu[0]
    columns = {"Imported": (feeder.loads.p_mw.sum(), flow.import_mw[0], flow.losses_mw[0], ours)}
    for title, theirs in (("OpenDSS", constant), ("As written", written)):
        if theirs:
            columns[title] = (
                theirs.load_mw,
                theirs.import_mva.real,
                theirs.losses_mw,
                _voltages(feeder, theirs),
            )
    lines = [f"{'':<24}" + "".join(f"{title:>12}" for title in columns)]
    for at, label in enumerate(("Load, kW", "Import, kW", "Losses, kW")):
        lines.append(f"{label:<24}" + "".join(f"{1000 * each[at]:>12,.2f}" for each in columns.values()))
    for label, pick in (("Lowest voltage, pu", np.nanmin), ("Highest voltage, pu", np.nanmax)):
        lines.append(f"{label:<24}" + "".join(f"{pick(each[3]):>12.4f}" for each in columns.values()))
    gaps = {title: np.nan_to_num(np.abs(each[3] - ours)) for title, each in list(columns.items())[1:]}
    lines.append(f"{'Largest gap, pu':<36}" + "".join(f"{gap.max():>12.6f}" for gap in gaps.values()))
    lines.append('"As written" is OpenDSS\'s solution of the model itself. All columns have its taps.')
    lines += ['"OpenDSS" has loads of constant power and batteries at rest, as the tables do.'] * bool(
        constant
    )

    size_mw = max(abs(written.load_mw), abs(written.import_mva), 1e-6)
    allowed = {"OpenDSS": (_APART_MW, _APART_PU), "As written": (_FAR_POWER * size_mw, _FAR_PU)}
    for title, gap in gaps.items():
        apart_mw, (most_mw, most_pu) = abs(columns[title][1] - flow.import_mw[0]), allowed[title]
        if apart_mw > most_mw or gap.max() > most_pu:
            warn(
                f'The tables are apart from the column "{title}" by {1000 * apart_mw:,.1f} kW of import, '
                f"and by {gap.max():.4f} pu at {phase_label(feeder, int(gap.argmax()))}. "
                "The notes say what was changed"
            )
    return lines


def _state(feeder: PhasedFeeder, reference: Reference) -> Floats:
    state = []
    for regulator in feeder.regulators:
        taps = reference.positions.taps[feeder.elements[regulator.element].name]
        state.append(taps[regulator.conductors[0] // len(regulator.conductors)])
    for bank in feeder.capacitors:
        state.append(float(np.mean(reference.positions.states[feeder.elements[bank.element].name])))
    return np.array([state], np.float64)


def _voltages(feeder: PhasedFeeder, reference: Reference) -> Floats:
    """Across the pairs of nodes that we price."""
    names = map(feeder.node_name, range(len(feeder.nodes.bus)))
    node_kv: Complexes = np.array(
        [*(reference.node_kv.get(name, np.nan) for name in names), 0], np.complex128
    )
    high, low = feeder.phases.nodes.T
    return np.asarray(np.abs(node_kv[high] - node_kv[low]) / feeder.phases.nominal_kv)
