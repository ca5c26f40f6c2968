"""Every column of the three-phase tables. Resources add to a balanced feeder's where they connect."""

from collections.abc import Mapping
from dataclasses import replace

from feedermarket.tasks.feeders.columns import TABLES, Column, Value

RESOURCES = {"loads": "load", "generators": "generator", "batteries": "battery", "chargers": "charger"}
"""Each table of resources, with the column that names them."""


def _text(name: str, default: str | None = None, *mistaken: str) -> Column:
    return Column(name, "text", default=default, mistaken=mistaken)


def _needed(name: str) -> Column:
    return Column(name, "text", required=True)


def _size(name: str, unit: str, default: float | None = None) -> Column:
    return Column(name, "number", unit, default=default, least=0)


def _count(name: str, default: float | None, least: int = 1, most: int = 1000) -> Column:
    return Column(name, "number", default=default, least=least, most=most, whole=True)


_KV = Column("kv", "number", "kV", required=True, positive=True, most=1200)
_NODES = _text("nodes", "1 2 3", "phase", "node")
_CONNECTION = _text("connection", "wye", "conn")
_NEUTRAL = _count("neutral", 0.0, least=0, most=9999)
_ZERO_SEQUENCE = (_size("r0_ohm", "Ω"), Column("x0_ohm", "number", "Ω"))
_RATING = Column("rating_ka", "number", "kA", least=0, mistaken=("rating", "amp", "imax", "maxi", "normamp"))
_IN_SERVICE = next(column for column in TABLES["lines"] if column.name == "in_service")
_TAP = Column("tap", "number", "pu", default=1.0, least=0.5, most=2)


def _connected(columns: tuple[Column, ...]) -> tuple[Column, ...]:
    where = (
        replace(_NODES, default=None),
        replace(_CONNECTION, default=None),
        replace(_NEUTRAL, default=None),
    )
    return (*columns[:2], *where, *columns[2:])


PHASED_TABLES: dict[str, tuple[Column, ...]] = {
    "source": (
        _needed("bus"),
        _NODES,
        replace(_KV, required=False),
        Column("v_set_pu", "number", "pu", required=True, least=0.5, most=1.5),
        Column("angle_deg", "number", "°", default=0.0),
        _text("r_ohm"),
        _text("x_ohm"),
        *_ZERO_SEQUENCE,
    ),
    "buses": tuple(column for column in TABLES["buses"] if column.name not in ("v_set_pu", "shunt_mvar")),
    "lines": (
        _needed("line"),
        _needed("from_bus"),
        _needed("to_bus"),
        _NODES,
        _text("to_nodes"),
        _RATING,
        _IN_SERVICE,
        _text("open_at"),
        _needed("r_ohm"),
        _needed("x_ohm"),
        *_ZERO_SEQUENCE,
        _text("b_us", None, "charging", "cmatrix"),
    ),
    "transformers": (
        _needed("transformer"),
        replace(_count("winding", None, most=12), required=True),
        _needed("bus"),
        _count("phases", 3.0, most=3),
        _text("nodes"),
        _CONNECTION,
        _KV,
        Column("mva", "number", "MVA", positive=True, mistaken=("kva",)),
        _TAP,
        _size("r_percent", "%", 0.0),
        _text("x_percent", None, "xhl"),
        _size("core_loss_percent", "%", 0.0),
        _size("magnetising_percent", "%", 0.0),
        _text("shift", "lag"),
        Column("ground_ppm", "number", default=1.0),
        _RATING,
        _IN_SERVICE,
    ),
    "capacitors": (
        _needed("capacitor"),
        _needed("bus"),
        _NODES,
        _CONNECTION,
        _NEUTRAL,
        _KV,
        Column("mvar", "number", "Mvar", required=True),
        _count("steps", 1.0),
        _count("steps_on", None, least=0),
    ),
    "admittances": (
        _needed("element"),
        _needed("from_bus"),
        _needed("from_nodes"),
        *(_text(f"{end}_{what}") for end in ("to", "third") for what in ("bus", "nodes")),
        _RATING,
        _IN_SERVICE,
        _needed("g_s"),
        _needed("b_s"),
    ),
    "regulators": (
        _needed("transformer"),
        _count("winding", 2.0),
        Column("set_v", "number", "V", required=True, positive=True),
        Column("band_v", "number", "V", required=True, positive=True),
        Column("pt_ratio", "number", required=True, positive=True),
        Column("ct_primary_a", "number", "A", positive=True),
        Column("r_v", "number", "V", default=0.0),
        Column("x_v", "number", "V", default=0.0),
        Column("limit_v", "number", "V", positive=True),
        _text("phase", "1"),
        _text("bus"),
        _text("nodes"),
        _count("tap_winding", None),
        replace(_TAP, name="tap_min", default=0.9, least=0.1),
        replace(_TAP, name="tap_max", default=1.1),
        _count("steps", 32.0, most=100_000),
        _count("most_steps", 16.0, least=0, most=100_000),
        _size("delay_s", "s", 15.0),
    ),
    "capacitor_controls": (
        _needed("capacitor"),
        _needed("watches"),
        Column("on_at", "number", required=True),
        Column("off_at", "number", required=True),
        _text("element"),
        _count("end", 1.0),
        _text("phase", "1"),
        _size("on_below_kv", "kV"),
        _size("off_above_kv", "kV"),
        _size("least_mvar", "Mvar", 0.0),
        _size("on_delay_s", "s", 15.0),
        _size("off_delay_s", "s", 15.0),
        _size("dead_time_s", "s", 300.0),
    ),
    **{table: _connected(TABLES[table]) for table in RESOURCES},
}


def with_defaults(table: str, row: Mapping[str, Value]) -> dict[str, Value]:
    """A row as the reader would give it."""
    return {
        column.name: column.default if row.get(column.name) is None else row[column.name]
        for column in PHASED_TABLES[table]
    }
