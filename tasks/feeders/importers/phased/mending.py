"""Reads a model's network back as the tables' reader will, and mends what OpenDSS bears but we do not."""

from feedermarket.tasks.feeders.faults import Findings
from feedermarket.tasks.feeders.importers.phased.elements import grounding_row
from feedermarket.tasks.feeders.importers.phased.network import NetworkTables
from feedermarket.tasks.feeders.importers.phased.result import Tables
from feedermarket.tasks.feeders.phased.cells import RowFault
from feedermarket.tasks.feeders.phased.circuit import read_circuit
from feedermarket.tasks.feeders.phased.columns import PHASED_TABLES, RESOURCES, with_defaults
from feedermarket.tasks.feeders.phased.connections import Connections
from feedermarket.tasks.feeders.phased.controls import Controls
from feedermarket.tasks.feeders.phased.survey import survey, wiring_of
from feedermarket.tasks.feeders.rows import Row

_TRACE_OHM = 1e9


def mend(network: NetworkTables) -> Connections | None:
    """None if the network has other faults, which reading the written tables will list."""
    tables, findings = network.tables, Findings()
    rows = _as_read(tables)
    circuit = read_circuit(rows, findings)
    if findings.faults:
        return None
    if floating := wiring_of(rows["buses"], circuit).floating():
        for (bus, node), *_ in floating:
            tables["lines"].append(grounding_row(f"{bus}.{node} to ground", (bus, node), _TRACE_OHM, 0))
            network.model.note("Tied floating conductors to the ground through 1 GΩ", f"{bus}.{node}")
        circuit = read_circuit(_as_read(tables), findings)
    if (found := survey(rows["buses"], circuit, findings)) is None:
        return None
    _drop_faulty_controls(network, Controls(circuit, found.wiring.index, found.wiring.is_phase))
    return Connections(found.wiring, {row["bus"]: row["kv"] for row in rows["buses"]})


def _drop_faulty_controls(network: NetworkTables, controls: Controls) -> None:
    kinds = (
        ("regulators", "transformer", controls.regulator),
        ("capacitor_controls", "capacitor", controls.capacitor),
    )
    for table, kind, read in kinds:
        for row in list(network.tables[table]):
            try:
                read(with_defaults(table, row))
            except RowFault as fault:
                network.tables[table].remove(row)
                network.position(name := f"{kind}.{row[kind]}", network.solved)
                network.model.warn(
                    f"Left out the control of {name}, which stays as OpenDSS solved it: {fault}"
                )


def _as_read(tables: Tables) -> dict[str, list[Row]]:
    return {
        table: [
            Row(f"{table}.csv", at, with_defaults(table, row), frozenset())
            for at, row in enumerate(tables.get(table, []), 2)
        ]
        for table in PHASED_TABLES.keys() - RESOURCES.keys()
    }
