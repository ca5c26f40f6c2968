"""Builds the solver's three-phase feeder from tables whose cells and names have no fault."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from feedermarket.solver.network.phased.controls import Regulator, SwitchedCapacitor
from feedermarket.solver.network.phased.feeder import (
    GROUND,
    Element,
    Nodes,
    PhasedBuses,
    PhasedFeeder,
    Source,
    Terminals,
)
from feedermarket.solver.numerics.arrays import Ints
from feedermarket.tasks.feeders.faults import Findings
from feedermarket.tasks.feeders.phased.cells import RowFault
from feedermarket.tasks.feeders.phased.circuit import Circuit, Tables, blaming, element_name, read_circuit
from feedermarket.tasks.feeders.phased.columns import RESOURCES
from feedermarket.tasks.feeders.phased.connections import Connections, Pair
from feedermarket.tasks.feeders.phased.controls import Controls, tapped_winding
from feedermarket.tasks.feeders.phased.parts import Node, Part
from feedermarket.tasks.feeders.phased.survey import Survey, survey
from feedermarket.tasks.feeders.resources import assemble_resources, by_field
from feedermarket.tasks.feeders.rows import Row

_TRACE = 1e-8


def assemble_phased(tables: Tables, findings: Findings) -> tuple[PhasedFeeder, list[Row]] | None:
    """The feeder and the rows of its buses, in its order. None if `findings` gains a fault."""
    circuit = read_circuit(tables, findings)
    found = None if findings.faults else survey(tables["buses"], circuit, findings)
    if found is None:
        return None
    layout = _Layout(found, findings)
    terminals = {table: layout.terminals(tables[table], column) for table, column in RESOURCES.items()}
    phases, phase_names = layout.phases()
    regulators, capacitors = _controls(tables, circuit, layout)
    if findings.faults:
        return None
    feeder = PhasedFeeder(
        buses=PhasedBuses(**by_field(PhasedBuses, found.buses, "bus")),
        nodes=layout.nodes(),
        elements=tuple(layout.element(name, part) for name, part in _solver_parts(tables, circuit).items()),
        source=layout.source(),
        phases=phases,
        phase_names=phase_names,
        load_terminals=terminals["loads"],
        generator_terminals=terminals["generators"],
        battery_terminals=terminals["batteries"],
        charger_terminals=terminals["chargers"],
        regulators=regulators,
        capacitors=capacitors,
        **assemble_resources(tables, layout.bus_index),
    )
    return feeder, found.buses


@dataclass(frozen=True, eq=False)
class _Layout:
    """Numbers the buses and the nodes."""

    survey: Survey
    findings: Findings

    @cached_property
    def bus_index(self) -> dict[str, int]:
        return {row["bus"]: at for at, row in enumerate(self.survey.buses)}

    @cached_property
    def node_index(self) -> dict[Node, int]:
        hosts = self.survey.hosts
        order = sorted(
            self.survey.wiring.index,
            key=lambda node: (self.bus_index[hosts[node[0]]], hosts[node[0]] != node[0]),
        )
        return {node: at for at, node in enumerate(order)}

    @cached_property
    def connections(self) -> Connections:
        return Connections(self.survey.wiring, {row["bus"]: row["kv"] for row in self.survey.buses})

    def nodes(self) -> Nodes:
        hosts, numbers = self.survey.hosts, self.survey.wiring.numbers
        # A star point that has a bus of its own takes a spare number at its host.
        spare = {host: max(3, *numbers[host]) for host in self.bus_index}
        places = []
        for bus, number in self.node_index:
            spare[hosts[bus]] += hosts[bus] != bus
            places.append((self.bus_index[hosts[bus]], number if hosts[bus] == bus else spare[hosts[bus]]))
        return Nodes(*np.array(places, np.int64).T.copy())

    def element(self, name: str, part: Part) -> Element:
        ratings = [part.rating_ka.get(at, np.inf) for at in range(len(part.nodes))]
        return Element(
            name, self._at(part.nodes), part.admittance_s, np.array(ratings) if part.rating_ka else None
        )

    def source(self) -> Source:
        part, voltage_kv = self.survey.source
        return Source(
            self._at(part.nodes), voltage_kv, np.linalg.inv(part.admittance_s).astype(np.complex128)
        )

    def terminals(self, rows: list[Row], column: str) -> Terminals:
        pairs = []
        for owner, row in enumerate(rows):
            with blaming(row, f"{column} {row[column]!r}", self.findings):
                pairs += [(owner, row["bus"], pair) for pair in self.connections.of(row.values)]
        return self._terminals(pairs)

    def phases(self) -> tuple[Terminals, tuple[str, ...]]:
        pairs, names = [], []
        for owner, row in enumerate(self.survey.buses):
            with blaming(row, "kv", self.findings):
                for name, pair in self.connections.priced(row["bus"]).items():
                    self.connections.nominal_kv(row["bus"], pair)
                    pairs.append((owner, row["bus"], pair))
                    names.append(name)
        return self._terminals(pairs), tuple(names)

    def _terminals(self, pairs: list[tuple[int, str, Pair]]) -> Terminals:
        return Terminals(
            np.array([owner for owner, _, _ in pairs], np.int64),
            self._at((bus, number) for _, bus, pair in pairs for number in pair).reshape(-1, 2),
            np.array([self.connections.nominal_kv(bus, pair) for _, bus, pair in pairs], np.float64),
        )

    def _at(self, nodes: Iterable[Node]) -> Ints:
        return np.array([self.node_index[node] if node[1] else GROUND for node in nodes], np.int64)


def _controls(
    tables: Tables, circuit: Circuit, layout: _Layout
) -> tuple[tuple[Regulator, ...], tuple[SwitchedCapacitor, ...]]:
    controls = Controls(circuit, layout.node_index, layout.survey.wiring.is_phase)
    regulators: dict[str, Regulator] = {}
    capacitors: dict[str, SwitchedCapacitor] = {}
    for row in tables["regulators"]:
        name = element_name("transformer", row["transformer"])
        with blaming(row, f"the regulator of {name}", layout.findings):
            _check_first(name, regulators)
            regulators[name] = controls.regulator(row.values)
    for row in tables["capacitor_controls"]:
        name = element_name("capacitor", row["capacitor"])
        with blaming(row, f"the control of {name}", layout.findings):
            _check_first(name, capacitors)
            capacitors[name] = controls.capacitor(row.values)
    return tuple(map(regulators.__getitem__, sorted(regulators))), tuple(
        map(capacitors.__getitem__, sorted(capacitors))
    )


def _check_first(name: str, controls: Mapping[str, object]) -> None:
    if name in controls:
        raise RowFault("an earlier row controls it already")


def _solver_parts(tables: Tables, circuit: Circuit) -> dict[str, Part]:
    """The solver applies a regulator's tap itself."""
    tapped = defaultdict(list)
    for row in tables["regulators"]:
        tapped[element_name("transformer", row["transformer"])].append(tapped_winding(row.values) - 1)
    untapped = {name: circuit.transformers[name].part(windings) for name, windings in tapped.items()}
    return circuit.parts | untapped | _star_points(circuit)


def _star_points(circuit: Circuit) -> dict[str, Part]:
    """A trace of conductance for each node that would float while its capacitor is switched off."""
    held = {node for name, part in circuit.parts.items() if name not in circuit.steps for node in part.nodes}
    traces = {}
    for name in circuit.steps:
        part = circuit.parts[name]
        if loose := [node for node in part.nodes if node[1] and node not in held]:
            trace_s = _TRACE * np.abs(part.admittance_s).max() * np.eye(len(loose), dtype=np.complex128)
            traces[f"{name} star point"] = Part([loose], trace_s, [])
    return traces
