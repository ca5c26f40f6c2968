"""Puts a model's loads, generators and batteries on the nodes of its network's tables.

OpenDSS gives each of them an admittance of its own, so it solves connections that constant power cannot
have. Those are mended here, and named.
"""

from collections.abc import Callable
from dataclasses import dataclass

from feedermarket.tasks.feeders.importers.network import Record
from feedermarket.tasks.feeders.importers.opendss.model import Model
from feedermarket.tasks.feeders.importers.phased.elements import active_ends, grounding_row
from feedermarket.tasks.feeders.importers.phased.result import Tables
from feedermarket.tasks.feeders.phased.cells import RowFault, write_nodes
from feedermarket.tasks.feeders.phased.connections import Connections, Pair

Note = Callable[..., None]

_POWERS = ("p_mw", "q_mvar", "p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar", "power_mw")


@dataclass(frozen=True)
class Resource:
    table: str
    row: Record
    element: str
    """Its name in OpenDSS."""
    pairs: list[Pair]
    grounding: Record | None
    """The line that stands for its neutral's impedance to ground."""

    @classmethod
    def active(cls, model: Model, table: str, row: Record) -> "Resource":
        dss = model.dss
        name, nodes, phases = dss.CktElement.Name().lower(), active_ends(dss)[0], dss.CktElement.NumPhases()
        numbers = [node for _, node in nodes]
        if model.text("conn") == "delta":
            pairs = [(numbers[at], numbers[(at + 1) % len(numbers)]) for at in range(phases)]
            return cls(table, row, name, pairs, None)
        is_grounded = name.startswith("load.") and numbers[-1] and model.number("rneut") >= 0
        grounding = (
            grounding_row(f"{name} neutral", nodes[-1], model.number("rneut"), model.number("xneut"))
            if is_grounded
            else None
        )
        return cls(table, row, name, [(numbers[at], numbers[-1]) for at in range(phases)], grounding)


def place(resources: list[Resource], tables: Tables, connections: Connections | None, note: Note) -> None:
    """Add each resource's row to the tables. Without `connections`, none is mended."""
    buses = {row["bus"] for row in tables["buses"]}
    for resource in resources:
        if resource.row["bus"] not in buses:
            note("Left out what is connected to buses that nothing joins to the source", resource.element)
        elif (
            row := _placed(resource, connections, note)
            if connections
            else resource.row | _cells(resource.pairs)
        ):
            tables[resource.table].append(row)


def _placed(resource: Resource, connections: Connections, note: Note) -> Record | None:
    bus, pairs, wiring = str(resource.row["bus"]), resource.pairs, connections.wiring
    live = [pair for pair in pairs if _is_live(connections, bus, pair)]
    phases = [one for one, _ in pairs]
    if not live and len(set(phases)) > 1 and set(phases) <= set(wiring.phases.get(bus, ())):
        note("Connected in delta what is in wye with no path for its neutral", resource.element)
        return resource.row | {"nodes": write_nodes(phases), "connection": "delta"}
    if not live:
        note("Left out what has no voltage across it, or no path for its current", resource.element)
        return None
    row = resource.row | _cells(live)
    if len(live) < len(pairs):
        note("Left out the share of power on phases that a bus lacks, as OpenDSS does", resource.element)
        share = len(live) / len(pairs)
        row |= {name: value * share for name in _POWERS if isinstance(value := row.get(name), float)}
    neutral = row.get("neutral")
    # An empty neutral stands for the bus's neutral wire, if it has one.
    return row | {"neutral": None} if neutral == 0 and bus not in wiring.neutrals else row


def _is_live(connections: Connections, bus: str, pair: Pair) -> bool:
    try:
        connections.check(bus, pair)
    except RowFault:
        return False
    return pair[0] != pair[1]


def _cells(pairs: list[Pair]) -> Record:
    if len(pairs) == 1 and not pairs[0][0]:
        pairs = [(pairs[0][1], 0)]
    firsts, seconds = [one for one, _ in pairs], [other for _, other in pairs]
    if len(set(seconds)) == 1 and (len(pairs) > 1 or seconds[0] not in (1, 2, 3)):
        return {"nodes": write_nodes(firsts), "connection": "wye", "neutral": float(seconds[0])}
    if len(pairs) == 3:
        return {"nodes": write_nodes(firsts), "connection": "delta"}
    return {
        "nodes": write_nodes([*firsts, seconds[-1]]),
        "connection": "delta" if len(pairs) == 1 else "open-delta",
    }
