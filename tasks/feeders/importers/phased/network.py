"""The tables of a circuit's network: its source, buses, elements and controls."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.network import Record
from feedermarket.tasks.feeders.importers.opendss.model import Model
from feedermarket.tasks.feeders.importers.opendss.positions import Positions
from feedermarket.tasks.feeders.importers.phased import elements
from feedermarket.tasks.feeders.importers.phased.controls import capacitor_control_row, regulator_row
from feedermarket.tasks.feeders.importers.phased.elements import Element
from feedermarket.tasks.feeders.importers.phased.result import Tables
from feedermarket.tasks.feeders.phased.parts import ENDS
from feedermarket.tasks.feeders.tree import Graph

_TRACE_S = 1e-8
_AS_MATRICES = "Kept in admittances.csv as their matrices, which is exact"


@dataclass
class NetworkTables:
    """Reading closes every switch of the circuit, so solve it first."""

    model: Model
    solved: Positions
    """What no control of ours moves stays where OpenDSS's solution has it."""
    tables: Tables = field(default_factory=lambda: defaultdict(list))
    written: dict[str, list[Record]] = field(default_factory=dict)
    """The rows of each element in service, by its OpenDSS name."""

    def read(self) -> Tables:
        dss = self.model.dss
        self.tables["source"] = [elements.source_row(dss) for _ in self.model.each(dss.Vsources)]
        if len({row["bus"] for row in self.tables["source"]}) != 1:
            buses = ", ".join(str(row["bus"]) for row in self.tables["source"])
            raise FeedermarketError(
                f"a feeder has its source at one bus, but this model has them at: {buses}"
            )
        found = [(Element.active(dss), _open_ends(dss)) for _ in self.model.each(dss.PDElements)]
        live = self._buses([element for element, ends in found if not ends or element.kind == "capacitor"])
        switches = {}
        for element, open_ends in found:
            dss.Circuit.SetActiveElement(element.name)
            is_inside = {element.bus(end) for end in range(len(element.ends))} <= live
            if is_inside and (element.kind == "capacitor" or (element.kind == "line" and open_ends)):
                switches[element.name] = open_ends
            elif is_inside:
                self._element(element)
            else:
                self._stub(element, live)
        self._switches(switches, live)
        self._controls()
        return self.tables

    def _buses(self, closed: list[Element]) -> set[str]:
        dss = self.model.dss
        edges = [(each.bus(0), each.bus(end)) for each in closed for end in range(1, len(each.ends))]
        live = Graph(edges).tree(str(self.tables["source"][0]["bus"])).parent
        for position, name in enumerate(dss.Circuit.AllBusNames()):
            dss.Circuit.SetActiveBusi(position)
            if name not in live:
                self.model.note("Left out buses that nothing joins to the source", name)
                continue
            place = {"x": dss.Bus.X(), "y": dss.Bus.Y()} if dss.Bus.Coorddefined() else {}
            self.tables["buses"].append({"bus": name, "kv": round(dss.Bus.kVBase() * 3**0.5, 6), **place})
        return set(live)

    def _element(self, element: Element, **extra: str | bool) -> None:
        """The element is the active one."""
        rating_ka = self._rating_ka(element)
        rows: list[Record]
        if element.kind == "transformer" and (unit := elements.transformer_rows(self.model, element)):
            table, rows = "transformers", unit[0]
            self.tables["lines"] += unit[1]
        elif element.kind in ("line", "reactor") and (line := elements.line_row(element)):
            table, rows = "lines", [line | extra]
        elif extra:
            self.model.note("Left out open switches that lines.csv cannot describe", element.name)
            return
        else:
            table, rows = "admittances", [elements.admittance_row(element)]
            if "from_bus" not in rows[0]:
                self.model.note(
                    "Left out elements that are open or grounded on every conductor", element.name
                )
                return
            self.model.note(_AS_MATRICES, element.name)
        rows[0]["rating_ka"] = rating_ka
        if table == "transformers" and rating_ka:
            self._rate_smaller_windings(rows, rating_ka)
        self.tables[table] += rows
        if not extra:
            self.written[element.name] = rows

    def _rate_smaller_windings(self, rows: list[Record], first_ka: float) -> None:
        """OpenDSS rates the first winding alone, which would let a small tertiary carry as much."""
        kvas, kvs = self.model.numbers("kvas"), self.model.numbers("kvs")
        for row, kva, kv in zip(rows, kvas, kvs, strict=True):
            if 0 < kva < kvas[0]:
                row["rating_ka"] = float(f"{first_ka * kva / kvas[0] * kvs[0] / kv:.6g}")

    def _rating_ka(self, element: Element) -> float | None:
        if element.kind not in ("line", "transformer", "autotrans"):
            return None
        amps = (
            self.model.rating_amps(element.name) if element.kind == "line" else self.model.number("normamps")
        )
        return float(f"{amps / 1000:.6g}") if amps > 0 else None

    def _stub(self, element: Element, live: set[str]) -> None:
        """An element that leads to a dead bus may still draw its charging from a live one."""
        is_live = np.array([bus in live for end in element.ends for bus, _ in end])
        drawn_s = element.admittance_s * np.outer(is_live, is_live)
        if np.abs(drawn_s).max() > _TRACE_S:
            self.tables["admittances"].append(
                elements.admittance_row(Element(element.name, element.ends, drawn_s))
            )
        self.model.note("Left out elements that lead to such buses, but for their charging", element.name)

    def _switches(self, switches: dict[str, list[int]], live: set[str]) -> None:
        """OpenDSS gives no admittance for what is switched off, so it is switched on and read again."""
        dss = self.model.dss
        for name in (disabled := list(self._disabled_lines(live))):
            dss.Circuit.Enable(name)
        for name in (*switches, *disabled):
            dss.Circuit.SetActiveElement(name)
            for terminal in range(1, dss.CktElement.NumTerminals() + 1):
                dss.CktElement.Close(terminal, 0)
            if name.startswith("capacitor."):
                dss.Capacitors.Name(name.partition(".")[2])
                dss.Capacitors.Close()
        dss.Solution.BuildYMatrix(2, True)
        for name in (*switches, *disabled):
            dss.Circuit.SetActiveElement(name)
            element, open_ends = Element.active(dss), switches.get(name, [0, 1])
            if element.kind == "capacitor":
                self._capacitor(element)
            elif len(open_ends) == 1:
                self._element(element, open_at=ENDS[open_ends[0]])
            else:
                self._element(element, in_service=False)

    def _disabled_lines(self, live: set[str]) -> Iterator[str]:
        """Those between live buses are open ties."""
        dss = self.model.dss
        for name in dss.Lines.AllNames() if dss.Lines.Count() else ():
            dss.Circuit.SetActiveElement(f"line.{name}")
            if not dss.CktElement.Enabled() and set(self.model.ends()) <= live:
                yield f"line.{name.lower()}"

    def _capacitor(self, element: Element) -> None:
        steps, note = len(self.solved.states[element.name]), self.model.note
        if len(set(self.model.numbers("kvar"))) > 1:
            note("Gave each step of a capacitor the mean size", element.name)
        if row := elements.capacitor_row(self.model, element):
            row["steps"] = float(steps) if steps > 1 else None
            self.tables["capacitors"].append(row)
        else:
            self.tables["admittances"].append(row := elements.admittance_row(element))
            note(_AS_MATRICES, element.name)
            if steps > 1:
                note("Capacitors in admittances.csv switch all of their steps at once", element.name)
        self.written[element.name] = [row]
        self.position(element.name, self.solved)

    def position(self, name: str, positions: Positions) -> None:
        rows = self.written[name]
        if name in positions.taps:
            for row, tap in zip(rows, positions.taps[name], strict=True):
                row["tap"] = tap
        elif "capacitor" in rows[0]:
            rows[0]["steps_on"] = None if all(states := positions.states[name]) else float(sum(states))
        else:
            rows[0]["in_service"] = None if any(positions.states[name]) else False

    def _controls(self) -> None:
        dss, note = self.model.dss, self.model.note
        kinds = (
            ("regulators", "transformer", dss.RegControls),
            ("capacitor_controls", "capacitor", dss.CapControls),
        )
        for table, kind, collection in kinds:
            moved = set()
            for name in self.model.each(collection):
                target = f"{kind}.{self.model.text(kind).removeprefix(f'{kind}.')}"
                if dss.Solution.ControlMode() < 0:
                    note("Left out controls, as the model sets ControlMode=Off", name)
                elif target not in self.written or (
                    kind == "transformer" and "tap" not in self.written[target][0]
                ):
                    note("Left out controls of elements that the tables cannot move", name)
                elif target in moved:
                    note("Left out second controls of one element", name)
                elif row := (
                    regulator_row(self.model)
                    if kind == "transformer"
                    else capacitor_control_row(self.model, self.written)
                ):
                    moved.add(target)
                    self.position(target, self.model.start)
                    self.tables[table].append(row)


def _open_ends(dss: Any) -> list[int]:
    """The ends at which every phase is open. An element that is open on some only is kept as its matrix."""
    element = dss.CktElement
    phases = range(1, element.NumPhases() + 1)
    return [
        end
        for end in range(element.NumTerminals())
        if element.IsOpen(end + 1, 0) and all(element.IsOpen(end + 1, phase) for phase in phases)
    ]
