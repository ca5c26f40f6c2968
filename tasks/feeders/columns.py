"""Every column of the feeder tables: its type, unit, default and range. Reader, writer and docs follow it."""

from dataclasses import dataclass
from math import inf
from typing import Literal

Value = str | float | bool | None
MAX_ROWS = 200_000
MAX_PROFILE_ROWS = 6_000_000
MAX_SHAPES = 20_000


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "number", "share", "flag"]
    unit: str = ""
    required: bool = False
    default: Value = None
    least: float = -inf
    most: float = inf
    positive: bool = False
    whole: bool = False
    mistaken: tuple[str, ...] = ()
    """How other tools' headers for this column begin. One in its place is refused, not passed over."""
    lenient: bool = False
    """A header like it is noted and not refused: users' tables had such columns before this one existed."""


def _name(name: str) -> Column:
    return Column(name, "text", required=True)


_BETA_P = Column("beta_p", "number", "currency/MW²/h", default=0.0, least=0, mistaken=("beta", "β"))
_BETA_Q = Column("beta_q", "number", "currency/Mvar²/h", default=0.0, least=0, mistaken=("beta", "β"))
OWNER = Column("owner", "text", lenient=True)
_DEVICE = (
    _name("bus"),
    Column("power_mw", "number", "MW", required=True, positive=True),
    Column("energy_mwh", "number", "MWh", required=True, positive=True),
)

TABLES: dict[str, tuple[Column, ...]] = {
    "buses": (
        _name("bus"),
        Column("kv", "number", "kV", required=True, positive=True, most=1200),
        Column("v_set_pu", "number", "pu", least=0.5, most=1.5),
        Column("v_min_pu", "number", "pu", default=0.95, least=0, most=1.5, mistaken=("vmin", "minv")),
        Column("v_max_pu", "number", "pu", default=1.05, positive=True, most=10, mistaken=("vmax", "maxv")),
        Column("shunt_mvar", "number", "Mvar", default=0.0, mistaken=("shunt", "capacitor")),
        Column("x", "number"),
        Column("y", "number"),
    ),
    "lines": (
        _name("from_bus"),
        _name("to_bus"),
        Column("r_ohm", "number", "Ω", required=True, least=0),
        Column("x_ohm", "number", "Ω", required=True),
        Column(
            "rating_mva", "number", "MVA", default=0.0, least=0, mistaken=("rating", "limit", "smax", "mva")
        ),
        Column("rating_ka", "number", "kA", default=0.0, least=0, mistaken=("rating", "amp", "imax", "maxi")),
        Column("tap", "number", "pu/pu", default=1.0, least=0.5, most=2, mistaken=("tap", "ratio")),
        Column(
            "in_service", "flag", default=True, mistaken=("status", "closed", "open", "enabled", "active")
        ),
    ),
    "loads": (
        _name("load"),
        _name("bus"),
        Column("p_mw", "number", "MW", required=True),
        Column(
            "q_mvar", "number", "Mvar", default=0.0, mistaken=("q", "kvar", "mvar", "react", "pf", "power")
        ),
        Column("flexible_share", "share", default=0.0, least=0, most=1, mistaken=("flex", "share")),
        _BETA_P,
        _BETA_Q,
        Column("shape", "text", mistaken=("shape", "profile", "loadshape"), lenient=True),
        Column(
            "customers", "number", default=1.0, least=1, most=1e7, mistaken=("cust", "meters"), lenient=True
        ),
        Column("tariff", "text", mistaken=("tariff",), lenient=True),
    ),
    "generators": (
        _name("generator"),
        _name("bus"),
        Column("p_max_mw", "number", "MW", required=True, least=0),
        Column("p_min_mw", "number", "MW", default=0.0, mistaken=("pmin", "minp")),
        Column("q_min_mvar", "number", "Mvar", default=0.0, mistaken=("qmin", "minq")),
        Column("q_max_mvar", "number", "Mvar", default=0.0, mistaken=("qmax", "maxq")),
        Column("cost_per_mwh", "number", "currency/MWh", default=0.0, mistaken=("cost", "price", "marginal")),
        _BETA_P,
        _BETA_Q,
        Column("profile", "text", mistaken=("profile", "availab", "shape")),
        OWNER,
    ),
    "batteries": (
        _name("battery"),
        *_DEVICE,
        Column(
            "efficiency", "share", default=0.9, positive=True, most=1, mistaken=("eff", "round", "rte", "eta")
        ),
        Column("initial_share", "share", default=0.5, least=0, most=1, mistaken=("init", "soc", "start")),
        Column(
            "wear_per_mwh",
            "number",
            "currency/MWh",
            default=0.0,
            least=0,
            mistaken=("wear", "degrad", "cost"),
        ),
        OWNER,
    ),
    "chargers": (_name("charger"), *_DEVICE, _name("arrive"), _name("leave"), OWNER),
}
