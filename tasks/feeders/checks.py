"""Faults that involve more than one cell: names, limits and the shape of the network."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from feedermarket.tasks.feeders.devices import device_faults
from feedermarket.tasks.feeders.faults import some
from feedermarket.tasks.feeders.rows import Row
from feedermarket.tasks.feeders.tree import Graph
from feedermarket.tasks.reading.spelling import did_you_mean

_NAME_COLUMN = {
    "buses": "bus",
    "loads": "load",
    "generators": "generator",
    "batteries": "battery",
    "chargers": "charger",
}
_BUS_COLUMNS = ("bus", "from_bus", "to_bus", "third_bus")
_LIMITS = {
    "buses": [("v_min_pu", "v_max_pu")],
    "generators": [("p_min_mw", "p_max_mw"), ("q_min_mvar", "q_max_mvar")],
}
# Each suggestion scans every bus, and each loop can be as long as the feeder.
_DETAILED = 50


def match_letter_case(tables: Mapping[str, list[Row]]) -> None:
    """Respell each mention of a bus that fits exactly one bus but for its letter case."""
    spellings = defaultdict(set)
    for row in tables.get("buses", []):
        if row["bus"] is not None:
            spellings[row["bus"].casefold()].add(row["bus"])
    for row, column in _mentions(tables):
        if len(names := spellings[row[column].casefold()]) == 1:
            (row.values[column],) = names


def _mentions(tables: Mapping[str, list[Row]]) -> list[tuple[Row, str]]:
    return [
        (row, column)
        for table, rows in tables.items()
        if table != "buses"
        for row in rows
        for column in _BUS_COLUMNS
        if row.values.get(column) is not None
    ]


def find_faults(tables: Mapping[str, list[Row]]) -> Iterator[str]:
    """A table that could not be read is absent, and the checks that need it wait for the next try."""
    yield from _repeated_names(tables)
    yield from _crossed_limits(tables)
    yield from device_faults(tables)
    if "buses" in tables:
        yield from _unknown_buses(tables, _buses(tables))


def radial_faults(tables: Mapping[str, list[Row]]) -> Iterator[str]:
    """A balanced feeder is a tree with one root."""
    if "buses" in tables:
        buses = _buses(tables)
        roots = [row for row in tables["buses"] if "v_set_pu" in row.filled]
        if not roots:
            yield "buses.csv: no bus has v_set_pu. Fill it on the root, where the feeder meets the grid"
        if len(roots) > 1:
            places = some(f"{row['bus']!r} (row {row.number})" for row in roots)
            yield f"buses.csv: v_set_pu marks the one root, but it is filled on {len(roots)} buses: {places}"
        if len(tables["buses"]) < 2:
            yield "buses.csv: a feeder needs at least two buses"
        if "lines" in tables:
            yield from _shape(buses, tables["lines"], [row["bus"] for row in roots if row["bus"] in buses])


def _buses(tables: Mapping[str, list[Row]]) -> dict[str, Row]:
    return {row["bus"]: row for row in tables["buses"] if row["bus"] is not None}


def _repeated_names(tables: Mapping[str, list[Row]]) -> Iterator[str]:
    for table, column in _NAME_COLUMN.items():
        first: dict[str, Row] = {}
        for row in tables.get(table, []):
            if (name := row[column]) is not None and first.setdefault(name, row) is not row:
                yield f"{row.place}: the name {name!r} is repeated from row {first[name].number}"


def _crossed_limits(tables: Mapping[str, list[Row]]) -> Iterator[str]:
    for table, pairs in _LIMITS.items():
        for row in tables.get(table, []):
            for low, high in pairs:
                if None not in (row[low], row[high]) and row[low] > row[high]:
                    yield f"{row.place}: crossed limits: {low} {row[low]:g} is above {high} {row[high]:g}"


def _unknown_buses(tables: Mapping[str, list[Row]], buses: Mapping[str, Row]) -> Iterator[str]:
    unknown = [(row, column) for row, column in _mentions(tables) if row[column] not in buses]
    by_digits = {name.lstrip("0"): name for name in buses}
    for count, (row, column) in enumerate(unknown):
        name = row[column]
        if twin := by_digits.get(name.removesuffix(".0").lstrip("0")):
            hint = f" Names are text, so {twin!r} is another bus."
        else:
            hint = did_you_mean(name, buses) if count < _DETAILED and not name.isdecimal() else ""
        yield f"{row.place}: unknown bus {name!r} in {column}: it is not in buses.csv.{hint}"


def _shape(buses: Mapping[str, Row], lines: list[Row], roots: list[str]) -> Iterator[str]:
    lines = [
        row
        for row in lines
        if row["in_service"] is not False and row["from_bus"] in buses and row["to_bus"] in buses
    ]
    graph = Graph([(row["from_bus"], row["to_bus"]) for row in lines])
    reached: set[str] = set()
    for start in (*roots, *buses):
        if start in reached:
            continue
        tree = graph.tree(start)
        if reached:
            yield (
                f"{buses[start].place}: an island: no line in service joins "
                f"{some(map(repr, tree.parent))} to the rest of the feeder"
            )
        reached |= tree.parent.keys()
        for count, closing in enumerate(tree.closing):
            line = lines[closing]
            others = tree.path(line["from_bus"], line["to_bus"]) if count < _DETAILED else []
            loop = [lines[position] for position in (*others, closing)]
            names = some((f"{row['from_bus']}–{row['to_bus']} (row {row.number})" for row in loop), 200)
            yield (
                f"{lines[max((*others, closing))].place}: a loop through {names}. "
                "A feeder is radial: set in_service to false on one line of the loop"
            )
