"""Turns the rows of the network's tables into named parts, and says which row is at fault."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from feedermarket.tasks.feeders.faults import Findings
from feedermarket.tasks.feeders.phased import parts
from feedermarket.tasks.feeders.phased.cells import RowFault
from feedermarket.tasks.feeders.phased.parts import Part
from feedermarket.tasks.feeders.phased.transformers import WHOLE_UNIT, Transformer, transformer
from feedermarket.tasks.feeders.rows import Row

Tables = Mapping[str, list[Row]]


@dataclass
class Circuit:
    """Everything in service. Parts go by their class and name in lower case, as in `line.650632`."""

    sources: list[tuple[Row, Part]] = field(default_factory=list)
    parts: dict[str, Part] = field(default_factory=dict)
    rows: dict[str, Row] = field(default_factory=dict)
    """Of every element, in service or not. A transformer's is that of its first winding."""
    transformers: dict[str, Transformer] = field(default_factory=dict)
    steps: dict[str, tuple[int, int]] = field(default_factory=dict)
    """How many of each switched capacitor's steps are on, and how many it has."""

    def untapped(self) -> dict[str, Part]:
        """The parts at their nominal ratios."""
        return self.parts | {
            name: unit.part(range(len(unit.tap))) for name, unit in self.transformers.items()
        }


@contextmanager
def blaming(row: Row, name: str, findings: Findings) -> Iterator[None]:
    """Records a fault raised inside as this row's, and carries on after the block."""
    try:
        yield
    except RowFault as fault:
        findings.faults.append(f"{row.place}: {name}: {fault}")


def element_name(kind: str, name: str) -> str:
    name = name.lower()
    return name if name.startswith((f"{kind}.", "reactor.", "capacitor.")) else f"{kind}.{name}"


def read_circuit(tables: Tables, findings: Findings) -> Circuit:
    circuit = Circuit()
    switched = {element_name("capacitor", row["capacitor"]) for row in tables["capacitor_controls"]}
    for row in tables["source"]:
        with blaming(row, "the source", findings):
            circuit.sources.append((row, parts.source(row.values)))
    for row in tables["lines"]:
        with _adding(circuit, row, element_name("line", row["line"]), findings) as name:
            part = parts.line(row.values)
            if row["in_service"]:
                circuit.parts[name] = part
    for name, windings in _by_transformer(tables["transformers"]).items():
        with _adding(circuit, windings[0], name, findings):
            _check_whole_unit(windings)
            unit = transformer([row.values for row in windings])
            if windings[0]["in_service"]:
                circuit.transformers[name], circuit.parts[name] = unit, unit.part()
    for row in tables["capacitors"]:
        with _adding(circuit, row, element_name("capacitor", row["capacitor"]), findings) as name:
            on = row["steps"] if row["steps_on"] is None else row["steps_on"]
            if on > row["steps"]:
                raise RowFault(f"steps_on is {on:g}, but it has {row['steps']:g} steps")
            _add_switched(circuit, name, parts.capacitor(row.values), (int(on), int(row["steps"])), switched)
    for row in tables["admittances"]:
        with _adding(circuit, row, row["element"].lower(), findings) as name:
            _add_switched(circuit, name, parts.admittance(row.values), (int(row["in_service"]), 1), switched)
    # In order of name, so that the order of a table's rows changes nothing.
    circuit.parts = dict(sorted(circuit.parts.items()))
    return circuit


@contextmanager
def _adding(circuit: Circuit, row: Row, name: str, findings: Findings) -> Iterator[str]:
    if (first := circuit.rows.setdefault(name, row)) is not row:
        findings.faults.append(f"{row.place}: the name {name!r} is repeated from {first.place}")
    with blaming(row, name, findings):
        yield name


def _add_switched(
    circuit: Circuit, name: str, part: Part, steps: tuple[int, int], switched: set[str]
) -> None:
    if name in switched:
        circuit.parts[name], circuit.steps[name] = part, steps
    elif steps[0]:
        circuit.parts[name] = replace(part, admittance_s=part.admittance_s * steps[0] / steps[1])


def _by_transformer(rows: list[Row]) -> dict[str, list[Row]]:
    windings = defaultdict(list)
    for row in sorted(rows, key=lambda row: row["winding"]):
        windings[element_name("transformer", row["transformer"])].append(row)
    return windings


def _check_whole_unit(windings: list[Row]) -> None:
    for row in windings[1:]:
        for column in WHOLE_UNIT:
            if column in row.filled and row[column] != windings[0][column]:
                raise RowFault(
                    f"{column} is for the whole transformer, but winding {row['winding']:g} "
                    f"(row {row.number}) differs from winding 1. Give it on winding 1 alone"
                )
