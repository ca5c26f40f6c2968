"""Imports a network model as feeder tables, and measures what the conversion cost."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.powerflow import PowerFlow
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.base_flow import base_flow
from feedermarket.tasks.feeders.columns import TABLES
from feedermarket.tasks.feeders.faults import FeederError, some
from feedermarket.tasks.feeders.importers.matpower.convert import read_matpower
from feedermarket.tasks.feeders.importers.network import Network, Record
from feedermarket.tasks.feeders.importers.opendss.convert import read_opendss
from feedermarket.tasks.feeders.importers.pandapower_json import read_pandapower
from feedermarket.tasks.feeders.importers.radial import to_tables
from feedermarket.tasks.feeders.rows import find_file
from feedermarket.tasks.feeders.tables import read_feeder
from feedermarket.tasks.feeders.writer import write_feeder

NOTES_FILE = "import-notes.txt"
# By suffix: the reader, the module that it needs, and the extra that installs that.
_READERS: dict[str, tuple[Callable[[Path], Network], str, str]] = {
    ".m": (read_matpower, "numpy", ""),
    ".dss": (read_opendss, "opendssdirect", "opendss"),
    ".json": (read_pandapower, "pandapower", "pandapower"),
}


@dataclass(frozen=True)
class Imported:
    notes: list[str]
    """What was approximated or left out."""
    comparison: list[str]
    """Our power flow beside the source tool's, where it has one."""
    error: FeederError | None
    """The faults of the written tables, such as a loop, which the user can mend there."""


def import_feeder(path: Path, folder: Path) -> Imported:
    if taken := [
        found for name in (*(f"{t}.csv" for t in TABLES), NOTES_FILE) if (found := find_file(folder, name))
    ]:
        raise FeedermarketError(f"{taken[0]} exists, and is never overwritten. Choose another --out folder.")
    network = _read(path)
    tables = to_tables(network)
    if network.loads:
        network.note("Loads are inflexible until you give them a flexible_share and a beta_p")
    write_feeder(folder, tables)
    comparison, error = [], None
    try:
        feeder = read_feeder(folder).feeder
    except FeederError as faults:
        error = faults
    else:
        output = np.array([network.output_mva.get(name, 0j) for name in feeder.generators.name], complex)
        flow = base_flow(feeder, output)
        comparison = _compare(network, feeder, flow)
        _suit_limits(network, tables, feeder, flow)
        write_feeder(folder, tables)
    lines = [f"Imported from {path.name}", "", *_sentences(network, None), "", *comparison]
    (folder / NOTES_FILE).write_text("\n".join(lines).strip() + "\n", encoding="utf-8")
    return Imported(_sentences(network, 3), comparison, error)


def _read(path: Path) -> Network:
    if not path.is_file():
        raise FeedermarketError(f"{path} is not a file. Name the model's own .m, .dss or .json file")
    if path.suffix.lower() not in _READERS:
        raise FeedermarketError(f"{path}: give a MATPOWER .m, an OpenDSS .dss or a pandapower .json file")
    reader, module, extra = _READERS[path.suffix.lower()]
    if find_spec(module) is None:
        raise FeedermarketError(f"{path} needs an optional library: pip install 'feedermarket[{extra}]'")
    return reader(path)


def _sentences(network: Network, most: int | None) -> list[str]:
    unique = {text: list(dict.fromkeys(names)) for text, names in network.notes.items()}
    return [f"{text}: {some(names, most or len(names))}" if names else text for text, names in unique.items()]


def _suit_limits(network: Network, tables: dict[str, list[Record]], feeder: Feeder, flow: PowerFlow) -> None:
    """Keep limits that the source does not enforce from making its own base case infeasible."""
    idle = base_flow(feeder, alpha=0.0)
    flows = [each for each in (flow, base_flow(feeder), idle) if each.converged[0]]
    voltages = [1.0, *(voltage for each in flows for voltage in each.voltage_pu[0, 1:])]
    usual = {column.name: column.default for column in TABLES["buses"]}
    outer = {
        "v_min_pu": (min, math.floor(100 * min(voltages) - 0.5)),
        "v_max_pu": (max, math.ceil(100 * max(voltages) + 0.5)),
    }
    for column, (wider, percent) in outer.items():
        limit = wider(float(str(usual[column])), percent / 100)
        if unset := [bus for bus in tables["buses"] if bus[column] is None]:
            why = "" if limit == usual[column] else ", to hold the voltages between no load and full load"
            network.note(f"Set {column} to {limit:g} where the model has none{why}")
            for bus in unset:
                bus[column] = limit
    if not network.soft_ratings:
        return
    lines = {line["to_bus"]: line for line in tables["lines"] if line["in_service"]}
    for each in flows:
        for column, carried in (("rating_mva", each.line_mva[0]), ("rating_ka", each.line_ka[0])):
            ratings = getattr(feeder.lines, column)
            for at in np.flatnonzero(carried > ratings).tolist():
                lines[feeder.buses.name[at]][column] = None
                line = f"{feeder.line_name(at)} ({column} {ratings[at]:g})"
                network.note("Left out ratings that the model's own load exceeds", line)


def _compare(network: Network, feeder: Feeder, flow: PowerFlow) -> list[str]:
    theirs = network.solution
    if theirs is None or not flow.converged[0]:
        return []
    ours = dict(zip(feeder.buses.name, flow.voltage_pu[0].tolist(), strict=True))
    shared = [bus for bus in ours if bus in theirs.voltage_pu]
    worst = max(shared, key=lambda bus: abs(ours[bus] - theirs.voltage_pu[bus]))
    rows = [("Losses, kW", f"{1000 * flow.losses_mw[0]:,.2f}", f"{1000 * theirs.losses_mw:,.2f}")]
    for label, pick in (("Lowest", min), ("Highest", max)):
        mine, other = (f"{pick(each[bus] for bus in shared):.4f}" for each in (ours, theirs.voltage_pu))
        rows.append((f"{label} voltage, pu", mine, other))
    rows.append(("Furthest apart, pu", f"{ours[worst]:.4f}", f"{theirs.voltage_pu[worst]:.4f}"))
    lines = [
        f"{label:<20}{mine:>12}{other:>12}" for label, mine, other in [("", "Imported", theirs.tool), *rows]
    ]
    lines[-1] += f"  at bus {worst}"
    if feeder.generators.name:
        lines.append("In both columns the generators give the output that they have in the model.")
    if shunt_kw := 1000 * sum(network.shunt_losses_mw.values()):
        lines.append(f"About {shunt_kw:,.1f} kW of the gap in losses is in transformer cores and shunts.")
    if theirs.phase_range_pu:
        low, high = theirs.phase_range_pu
        lines.append(
            f"{theirs.tool}'s voltages are means of the phases, which range from {low:.4f} to {high:.4f} pu."
        )
    return lines
