"""The rows of a circuit's lines, transformers, capacitors and source.

Each row is read back, and its admittance compared with OpenDSS's own. An element that physical columns
cannot reproduce, such as an autotransformer, is written to `admittances.csv` as the matrix itself.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from feedermarket.solver.numerics.arrays import Complexes
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.network import Record
from feedermarket.tasks.feeders.importers.opendss.model import Model, to_complex
from feedermarket.tasks.feeders.phased import parts
from feedermarket.tasks.feeders.phased.cells import RowFault, write_matrix, write_nodes
from feedermarket.tasks.feeders.phased.columns import with_defaults
from feedermarket.tasks.feeders.phased.parts import ENDS, Node, Part
from feedermarket.tasks.feeders.phased.transformers import transformer

_DIGITS = 8
_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Element:
    """The active element, as OpenDSS has it."""

    name: str
    ends: list[list[Node]]
    admittance_s: Complexes

    @classmethod
    def active(cls, dss: Any) -> "Element":
        values = to_complex(dss.CktElement.YPrim())
        size = round(len(values) ** 0.5)
        # OpenDSS stores a matrix by columns.
        return cls(dss.CktElement.Name().lower(), active_ends(dss), values.reshape(size, size).T)

    @property
    def kind(self) -> str:
        return self.name.partition(".")[0]

    @property
    def own_name(self) -> str:
        return self.name.partition(".")[2]

    def bus(self, end: int) -> str:
        return self.ends[end][0][0]

    def numbers(self, end: int) -> list[int]:
        return [number for _, number in self.ends[end]]

    def is_reproduced_by(self, build: Callable[[], Part], *others: Part) -> bool:
        try:
            part = build()
        except RowFault:
            return False
        own = [node for end in self.ends for node in end]
        places = {node: at for at, node in enumerate(dict.fromkeys(n for n in own + part.nodes if n[1]))}
        theirs = _on(places, own, self.admittance_s)
        ours = sum(_on(places, each.nodes, each.admittance_s) for each in (part, *others))
        # Entry by entry, in the scale of its row and column, since a transformer's span many orders.
        scale = np.sqrt(np.abs(theirs.diagonal()))
        return bool(np.all(np.abs(ours - theirs) <= _TOLERANCE * np.outer(scale, scale) + 1e-11))


def active_ends(dss: Any) -> list[list[Node]]:
    element = dss.CktElement
    numbers = np.reshape(element.NodeOrder(), (element.NumTerminals(), -1)).tolist()
    buses = [name.partition(".")[0].lower() for name in element.BusNames()]
    ends = [[(bus, number) for number in end] for bus, end in zip(buses, numbers, strict=True)]
    if element.Name().lower().startswith("autotrans."):
        # Its series winding ends on the bus of the common one.
        ends[0][element.NumPhases() :] = ends[1][: element.NumPhases()]
    return ends


def line_row(element: Element) -> Record | None:
    """Any element of two ends whose admittance is a π section's, such as a reactor."""
    if len(element.ends) != 2:
        return None
    size, values = len(element.ends[0]), element.admittance_s
    try:
        z_ohm = np.linalg.inv(-values[:size, size:])
    except np.linalg.LinAlgError:
        return None
    noise_s = 1e-14 * np.abs(values).max()
    charging_s = 2 * (values[:size, :size] + values[:size, size:]).imag
    row: Record = {
        "line": element.own_name if element.kind == "line" else element.name,
        "from_bus": element.bus(0),
        "to_bus": element.bus(1),
        "nodes": write_nodes(element.numbers(0)),
        "to_nodes": write_nodes(element.numbers(1)) if element.numbers(1) != element.numbers(0) else None,
        **_impedance_cells(z_ohm),
        "b_us": write_matrix(1e6 * _tidy(charging_s, noise_s), 6)
        if np.abs(charging_s).max() > noise_s
        else None,
    }
    return row if element.is_reproduced_by(lambda: parts.line(with_defaults("lines", row))) else None


def capacitor_row(model: Model, element: Element) -> Record | None:
    capacitors = model.dss.Capacitors
    capacitors.Name(element.own_name)
    numbers, is_delta = element.numbers(0), capacitors.IsDelta()
    row: Record = {
        "capacitor": element.own_name,
        "bus": element.bus(0),
        "nodes": write_nodes(numbers),
        "connection": "delta" if is_delta else "wye",
        "neutral": None if is_delta or not element.numbers(-1)[0] else float(element.numbers(-1)[0]),
        "kv": capacitors.kV(),
        "mvar": 1.0,
    }
    # Its size is measured, since OpenDSS also takes a bank in microfarads, or with a tuning reactor.
    try:
        one_mvar = parts.capacitor(with_defaults("capacitors", row)).admittance_s
    except RowFault:
        return None
    row["mvar"] = float(f"{element.admittance_s[0, 0].imag / one_mvar[0, 0].imag:.{_DIGITS}g}")
    return (
        row if element.is_reproduced_by(lambda: parts.capacitor(with_defaults("capacitors", row))) else None
    )


def transformer_rows(model: Model, element: Element) -> tuple[list[Record], list[Record]] | None:
    """A row for each winding, and a line for each neutral that is grounded through an impedance."""
    dss = model.dss
    unit, phases, count = dss.Transformers, dss.CktElement.NumPhases(), len(element.ends)
    unit.Name(element.own_name)
    pairs = [(i, j) for i in range(count) for j in range(i + 1, count)]
    x_percent = dict(zip(pairs, model.numbers("xscarray"), strict=True))
    rows: list[Record] = []
    groundings: list[Record] = []
    for k in range(count):
        unit.Wdg(k + 1)
        numbers = element.numbers(k)
        if numbers[-1] and not unit.IsDelta() and unit.Rneut() >= 0:
            name = f"{element.own_name} neutral {k + 1}"
            groundings.append(grounding_row(name, element.ends[k][-1], unit.Rneut(), unit.Xneut()))
        is_spare = phases > 1 and (not numbers[-1] or (unit.IsDelta() and phases == 3))
        rows.append(
            {
                "transformer": element.own_name,
                "winding": float(k + 1),
                "bus": element.bus(k),
                "nodes": write_nodes(numbers[:-1] if is_spare else numbers),
                "connection": "delta" if unit.IsDelta() else "wye",
                "kv": unit.kV(),
                "tap": unit.Tap(),
                "r_percent": unit.R(),
                "x_percent": " ".join(f"{x_percent[earlier, k]:.10g}" for earlier in range(k)) or None,
            }
        )
    unit.Wdg(1)
    ppm = model.number("ppm_antifloat")
    rows[0] |= {
        "phases": float(phases),
        "mva": unit.kVA() / 1000,
        "core_loss_percent": model.number("%noloadloss") or None,
        "magnetising_percent": model.number("%imag") or None,
        "shift": "lead" if model.text("leadlag") in ("lead", "euro") else None,
        "ground_ppm": None if ppm == 1 else ppm,
    }
    windings = [with_defaults("transformers", row) for row in rows]
    lines = [parts.line(with_defaults("lines", row)) for row in groundings]
    return (
        (rows, groundings) if element.is_reproduced_by(lambda: transformer(windings).part(), *lines) else None
    )


def grounding_row(name: str, node: Node, r_ohm: float, x_ohm: float) -> Record:
    ends: Record = {"from_bus": node[0], "to_bus": node[0], "nodes": str(node[1]), "to_nodes": "0"}
    return {"line": name, **ends, "r_ohm": f"{r_ohm:.10g}", "x_ohm": f"{x_ohm:.10g}"}


def admittance_row(element: Element) -> Record:
    """Conductors that are grounded or open are left out, and those on one node are added up."""
    by_bus: dict[str, list[Node]] = defaultdict(list)
    own = [node for end in element.ends for node in end]
    for node, row_s in zip(own, element.admittance_s, strict=True):
        if node[1] and node not in by_bus[node[0]] and np.abs(row_s).max() > 1e-11:
            by_bus[node[0]].append(node)
    ends = [end for end in by_bus.values() if end]
    if len(ends) > len(ENDS):
        raise FeedermarketError(
            f"{element.name} joins {len(ends)} buses in a way that the tables cannot hold"
        )
    values = _on(
        {node: at for at, node in enumerate(n for end in ends for n in end)}, own, element.admittance_s
    )
    row: Record = {"element": element.name}
    for label, end in zip(ENDS, ends, strict=False):
        row |= {f"{label}_bus": end[0][0], f"{label}_nodes": write_nodes(number for _, number in end)}
    # In full, because the small admittances to ground are differences of these entries.
    return row | (
        {"g_s": write_matrix(values.real, 16), "b_s": write_matrix(values.imag, 16)} if ends else {}
    )


def source_row(dss: Any) -> Record:
    element, source = Element.active(dss), dss.Vsources
    size = len(element.ends[0])
    if any(element.numbers(1)) or size > 3 or dss.Properties.Value("sequence").lower() != "positive":
        raise FeedermarketError(
            f"{element.name} cannot be modelled: a source has up to three phases in positive sequence, "
            "and lies between its bus and the ground"
        )
    z_ohm = np.linalg.inv(element.admittance_s[:size, :size])
    if not np.allclose(z_ohm, z_ohm.T, rtol=0, atol=_TOLERANCE * np.abs(z_ohm).max()):
        raise FeedermarketError(f"{element.name} cannot be modelled: its Z2 differs from its Z1")
    return {
        "bus": element.bus(0),
        "nodes": write_nodes(element.numbers(0)),
        # OpenDSS's kV is that between neighbouring phases, or to ground if there is one phase.
        "kv": source.BasekV() * {1: np.sqrt(3), 2: np.sqrt(3) / 2, 3: 1}[size],
        "v_set_pu": source.PU(),
        "angle_deg": source.AngleDeg() or None,
        **_impedance_cells(z_ohm),
    }


def _impedance_cells(z_ohm: Any) -> Record:
    """By sequence where three conductors are alike, and otherwise as matrices."""
    noise_ohm = 1e-11 * np.abs(z_ohm).max()
    own, mutual = z_ohm[0, 0], z_ohm[0, -1]
    if (
        len(z_ohm) == 3
        and abs(mutual) > noise_ohm > np.abs(z_ohm - mutual - (own - mutual) * np.eye(3)).max()
    ):
        z_ohm, zero_ohm = np.array([[own - mutual]]), own + 2 * mutual
        zero = {"r0_ohm": max(zero_ohm.real, 0.0), "x0_ohm": zero_ohm.imag}
    else:
        zero = {}
    return {
        "r_ohm": write_matrix(_tidy(z_ohm.real, noise_ohm), _DIGITS),
        "x_ohm": write_matrix(_tidy(z_ohm.imag, noise_ohm), _DIGITS),
        **{column: float(f"{_tidy(value, noise_ohm):.{_DIGITS}g}") for column, value in zero.items()},
    }


def _tidy(values: Any, noise: float) -> Any:
    return np.where(np.abs(values) > noise, values, 0.0)


def _on(places: dict[Node, int], conductors: list[Node], admittance_s: Complexes) -> Complexes:
    """An admittance between conductors, as one between the nodes that they are joined to."""
    joins = np.zeros((len(conductors), len(places)))
    for conductor, node in enumerate(conductors):
        if node in places:
            joins[conductor, places[node]] = 1
    return np.asarray(joins.T @ admittance_s @ joins, dtype=np.complex128)
