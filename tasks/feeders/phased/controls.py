"""Regulators' and capacitors' controls, from their rows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, cast

from feedermarket.solver.network.phased.controls import Pick, Regulator, Sensor, SwitchedCapacitor, Watches
from feedermarket.solver.network.phased.feeder import GROUND
from feedermarket.tasks.feeders.phased.cells import Cells, RowFault, choice, nodes
from feedermarket.tasks.feeders.phased.circuit import Circuit, element_name
from feedermarket.tasks.feeders.phased.parts import Node
from feedermarket.tasks.feeders.phased.transformers import Transformer
from feedermarket.tasks.reading.spelling import did_you_mean


@dataclass(frozen=True, eq=False)
class Controls:
    circuit: Circuit
    node_index: Mapping[Node, int]
    is_phase: Callable[[Node], bool]

    def regulator(self, cells: Cells) -> Regulator:
        name = self._element("transformer", cells["transformer"], "moves")
        if name not in self.circuit.transformers:
            raise RowFault(f"{name} is not in transformers.csv, so it has no tap")
        unit = self.circuit.transformers[name]
        watched, tapped = _winding(unit, cells["winding"]), _winding(unit, tapped_winding(cells))
        if not cells["tap_min"] < cells["tap_max"]:
            raise RowFault(f"tap_min {cells['tap_min']:g} must be below tap_max {cells['tap_max']:g}")
        drop_v, kv_per_v = complex(cells["r_v"], cells["x_v"]), cells["pt_ratio"] / 1000
        if drop_v and (cells["bus"] or not cells["ct_primary_a"]):
            raise RowFault("r_v and x_v need ct_primary_a, and do not go with a remote bus")
        width = len(unit.ends[0])
        return Regulator(
            element=self._position[name],
            conductors=tuple(range(tapped * width, (tapped + 1) * width)),
            sensor=self._winding_sensor(name, watched, cells),
            set_kv=cells["set_v"] * kv_per_v,
            band_kv=cells["band_v"] * kv_per_v,
            winding_kv=float(unit.coil_kv[watched]),
            compensator_ohm=drop_v * cells["pt_ratio"] / cells["ct_primary_a"] if drop_v else 0j,
            tap=float(unit.tap[tapped]),
            tap_min=cells["tap_min"],
            tap_max=cells["tap_max"],
            tap_step=(cells["tap_max"] - cells["tap_min"]) / cells["steps"],
            most_steps=int(cells["most_steps"]),
            delay_s=cells["delay_s"],
            raises=watched == tapped,
            limit_kv=(cells["limit_v"] or inf) * kv_per_v,
        )

    def capacitor(self, cells: Cells) -> SwitchedCapacitor:
        name = self._element("capacitor", cells["capacitor"], "switches")
        if name not in self.circuit.steps:
            raise RowFault(f"{name} is in neither capacitors.csv nor admittances.csv")
        watches = cast(Watches, choice(cells, "watches", "kv", "ka", "mvar", "power_factor"))
        if watches != "kv" and not cells["element"]:
            raise RowFault(
                f"it watches nothing: name in element the line or transformer whose {watches} it reads"
            )
        on, off = cells["on_at"], cells["off_at"]
        if watches == "power_factor":
            if max(abs(on), abs(off)) > 1:
                raise RowFault("a power factor lies between -1 and 1, and is negative when it leads")
            on, off = (value + 2 * (value < 0) for value in (on, off))
        closes_below = watches in ("kv", "power_factor")
        if on > off if closes_below else on < off:
            raise RowFault(f"watching {watches}, on_at must be {'below' if closes_below else 'above'} off_at")
        steps_on, steps = self.circuit.steps[name]
        return SwitchedCapacitor(
            element=self._position[name],
            sensor=self._end_sensor(name, cells, sums_phases=watches in ("mvar", "power_factor")),
            watches=watches,
            on=on,
            off=off,
            steps=steps,
            steps_on=steps_on,
            on_below_kv=cells["on_below_kv"] or 0.0,
            off_above_kv=cells["off_above_kv"] or inf,
            **{
                column: cells[column] for column in ("least_mvar", "on_delay_s", "off_delay_s", "dead_time_s")
            },
        )

    @cached_property
    def _position(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.circuit.parts)}

    def _element(self, kind: str, written: str, verb: str) -> str:
        name = written.lower() if written.lower() in self.circuit.rows else element_name(kind, written)
        if name not in self.circuit.rows:
            hint = did_you_mean(name, self.circuit.rows)
            raise RowFault(f"it {verb} nothing: the tables have no {name!r}.{hint}")
        if name not in self.circuit.parts:
            raise RowFault(f"it {verb} nothing: {name} is out of service")
        return name

    def _winding_sensor(self, name: str, winding: int, cells: Cells) -> Sensor:
        ends = self.circuit.parts[name].nodes
        coils = [pairs[winding] for pairs in self.circuit.transformers[name].coils]
        chosen, pick = _phases(cells, len(coils), ("max", "min"))
        across = [(ends[coils[phase][0]], ends[coils[phase][1]]) for phase in chosen]
        if cells["bus"]:
            numbers = [*(nodes(cells, "nodes") if cells["nodes"] else [across[0][0][1]]), 0]
            chosen, across = chosen[:1], [((cells["bus"], numbers[0]), (cells["bus"], numbers[1]))]
        return self._sensor(across, name, [coils[phase][0] for phase in chosen], pick)

    def _end_sensor(self, capacitor: str, cells: Cells, sums_phases: bool) -> Sensor:
        name = self._element("line", cells["element"], "watches") if cells["element"] else capacitor
        ends, end = self.circuit.parts[name].ends, int(cells["end"]) - 1
        if end >= len(ends):
            raise RowFault(f"it watches nothing: {name} has no end {end + 1}")
        offset = sum(map(len, ends[:end]))
        live = [at for at, node in enumerate(ends[end]) if self.is_phase(node)]
        chosen, pick = _phases(cells, len(live), ("mean", "max", "min"))
        if sums_phases and len(chosen) < len(live):
            chosen, pick = [(chosen[0] + step) % len(live) for step in range(len(live))], "first"
        # The control of a delta bank reads the voltage between phases.
        is_delta = str(self.circuit.rows[capacitor].values.get("connection")).lower() == "delta"
        between = is_delta and len(live) > 1 and cells["phase"].isdecimal()
        across = [
            (ends[end][live[phase]], ends[end][live[(phase + 1) % len(live)]] if between else ("", 0))
            for phase in chosen
        ]
        return self._sensor(across, name, [offset + live[phase] for phase in chosen], pick)

    def _sensor(
        self, across: list[tuple[Node, Node]], element: str, conductors: list[int], pick: Pick
    ) -> Sensor:
        for pair in across:
            lacking = [node for node in pair if node[1] and node not in self.node_index]
            if lacking or not any(map(self.is_phase, pair)):
                bus, number = (lacking or pair)[0]
                raise RowFault(f"it watches nothing: bus {bus!r} has no phase on node {number}")
        pairs: Any = tuple(tuple(self.node_index.get(node, GROUND) for node in pair) for pair in across)
        return Sensor(pairs, self._position[element], tuple(conductors), pick)


def tapped_winding(cells: Cells) -> int:
    return int(cells["tap_winding"] or cells["winding"])


def _winding(unit: Transformer, number: float) -> int:
    if number > len(unit.ends):
        raise RowFault(f"it watches nothing: the transformer has no winding {number:g}")
    return int(number) - 1


def _phases(cells: Cells, count: int, picks: tuple[Pick, ...]) -> tuple[list[int], Pick]:
    """Which of an element's phases a control reads, counted from 0, and how they give one figure."""
    if not count:
        raise RowFault("it watches nothing: the source feeds no conductor of that end")
    word = choice(cells, "phase", *map(str, range(1, count + 1)), *picks)
    return ([int(word) - 1], "mean") if word.isdecimal() else (list(range(count)), cast(Pick, word))
