"""Checks that a circuit hangs together, and orders its buses from the source outwards."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from feedermarket.solver.numerics.arrays import Complexes
from feedermarket.tasks.feeders.faults import Findings, some
from feedermarket.tasks.feeders.phased.circuit import Circuit
from feedermarket.tasks.feeders.phased.parts import Node, Part
from feedermarket.tasks.feeders.phased.wiring import Wiring
from feedermarket.tasks.feeders.rows import Row
from feedermarket.tasks.feeders.tree import Graph

_STAR_POINT_PU = 0.3


@dataclass(frozen=True, eq=False)
class Survey:
    wiring: Wiring
    source: tuple[Part, Complexes]
    """With its voltages to ground, in kV."""
    buses: list[Row]
    """Those that have a phase, each after the bus that feeds it."""
    hosts: dict[str, str]
    """Each bus is its own host, but for one without a phase, whose nodes count as its neighbour's."""


def survey(bus_rows: list[Row], circuit: Circuit, findings: Findings) -> Survey | None:
    """None if `findings` gains a fault."""
    buses = {row["bus"]: row for row in bus_rows}
    if fault := _source_fault(circuit):
        findings.faults.append(fault)
        return None
    root = circuit.sources[0][0]["bus"]
    graph = _bus_graph(circuit.parts.values())
    parents = graph.tree(root).parent
    findings.faults += _islands(buses, graph, set(parents))
    wiring = wiring_of(bus_rows, circuit)
    if not findings.faults:
        findings.faults += [_floats(group, circuit) for group in wiring.floating()]
    if findings.faults:
        return None
    if not _is_solvable(wiring):
        findings.faults.append(
            "the network has no solution even at no load. Look for a short circuit, or a resonance"
        )
        return None
    hosts: dict[str, str] = {}
    for bus, parent in parents.items():
        hosts[bus] = bus if parent is None or _has_phase(bus, buses[bus]["kv"], wiring) else hosts[parent]
    if dead := [node for node in wiring.index if not wiring.is_fed(node) and not wiring.is_earthed(node)]:
        findings.notes.append(f"no wire from the source reaches these nodes: {_names(dead)}")
    if guests := [bus for bus, host in hosts.items() if host != bus]:
        findings.notes.append(f"these buses have no live phase, and so no price: {some(guests)}")
    voltage_kv = [
        row["v_set_pu"] * kv for (row, _), (_, kv) in zip(circuit.sources, wiring.sources, strict=True)
    ]
    parts = [part for part, _ in wiring.sources]
    source = Part([part.nodes for part in parts], block_diag(*(part.admittance_s for part in parts)), [])
    kept = [buses[bus] for bus, host in hosts.items() if host == bus]
    return Survey(wiring, (source, np.concatenate(voltage_kv)), kept, hosts)


def wiring_of(bus_rows: list[Row], circuit: Circuit) -> Wiring:
    kv = {row["bus"]: row["kv"] for row in bus_rows}
    sources = [(part, _phasors_kv(row, part, kv[row["bus"]])) for row, part in circuit.sources]
    return Wiring(circuit.untapped(), sources)


def _bus_graph(parts: Iterable[Part]) -> Graph:
    ends = ([end[0][0] for end in part.ends] for part in parts)
    return Graph([(first, other) for first, *others in ends for other in others if other != first])


def _source_fault(circuit: Circuit) -> str | None:
    if not circuit.sources:
        return "source.csv has no rows. Give the bus where the feeder meets the grid"
    nodes = [node for _, part in circuit.sources for node in part.nodes]
    if len({bus for bus, _ in nodes}) > 1 or len(set(nodes)) < len(nodes):
        return (
            f"{circuit.sources[-1][0].place}: a feeder has one source. "
            "Several rows may only give different phases of one bus"
        )
    if not circuit.parts:
        return "no line or transformer is in service"
    return None


def _phasors_kv(row: Row, part: Part, bus_kv: float) -> Complexes:
    """Evenly spaced, each behind the one before."""
    size = len(part.nodes)
    angle = np.radians(row["angle_deg"]) - 2 * np.pi * np.arange(size) / size
    return np.asarray((row["kv"] or bus_kv) / np.sqrt(3) * np.exp(1j * angle), np.complex128)


def _islands(buses: dict[str, Row], graph: Graph, reached: set[str]) -> Iterable[str]:
    for bus, row in buses.items():
        if bus not in reached:
            island = graph.tree(bus).parent
            reached |= island.keys()
            yield f"{row.place}: an island: nothing in service joins {some(map(repr, island))} to the source"


def _floats(group: list[Node], circuit: Circuit) -> str:
    members = set(group)
    name = next(name for name, part in circuit.parts.items() if members.intersection(part.nodes))
    return (
        f"{circuit.rows[name].place}: {name}: a floating node: nothing ties {_names(group)} to the source or "
        "the ground. Check that its nodes are phases that its buses have"
    )


def _is_solvable(wiring: Wiring) -> bool:
    try:
        return bool(np.isfinite(wiring.no_load_kv).all())
    except RuntimeError:
        return False


def _has_phase(bus: str, kv: float, wiring: Wiring) -> bool:
    """Low voltages on several nodes are more likely a wrong `kv`, which a later check names."""
    phases = wiring.phases.get(bus, [])
    if not phases:
        return False
    highest_kv = max(wiring.kv(bus, number, 0) for number in phases)
    is_neutral = highest_kv < _STAR_POINT_PU * kv / np.sqrt(3) and (len(phases) == 1 or highest_kv < 0.01)
    return not is_neutral


def _names(nodes: list[Node]) -> str:
    return some(f"{bus}.{number}" for bus, number in nodes)
