"""The engines by name. To add one, write its module and give it a line in `ENGINES`.

The command line reads this table for `--help`, so nothing heavy is imported until an engine is built.
"""

import pkgutil
import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from feedermarket.solver.market.model import Model
    from feedermarket.solver.market.problem import Engine

SolverName = str


@dataclass(frozen=True)
class Entry:
    builder: str
    """`module:callable` in this folder. It takes a `Model`, and gives an `Engine`."""
    fallback: SolverName | None = "newton"
    """Takes over the intervals that this one does not clear."""
    fast: bool = False
    """It clears an interval in far less time than a task costs, so it is given long blocks."""
    relaxes: bool = True
    """It solves the relaxed problem, so its answer may need repair."""
    planner: str | None = None
    """`module:class` in `solver.day`, which plans a day's batteries and chargers."""


ENGINES: dict[SolverName, Entry] = {
    "pac": Entry("pac.engine:Pac", fast=True, planner="pac.planner:PacPlanner"),
    "newton": Entry(
        "newton.engine:Newton",
        fallback="central",
        fast=True,
        relaxes=False,
        planner="newton.planner:NewtonPlanner",
    ),
    "pac-basic": Entry("pac.basic:BasicPac"),
    "admm": Entry("admm:Admm"),
    "central": Entry("central:Central", fallback=None, planner="central:CentralPlanner"),
}


def entry(name: SolverName) -> Entry:
    if name not in ENGINES:
        *others, last = ENGINES
        raise ValueError(f"There is no solver {name!r}. Choose {', '.join(others)} or {last}")
    return ENGINES[name]


def planner_of(name: SolverName) -> str:
    if planner := entry(name).planner:
        return planner
    *others, last = (other for other, each in ENGINES.items() if each.planner)
    raise ValueError(
        f"The solver {name} cannot schedule batteries or chargers. Choose {', '.join(others)} or {last}"
    )


def engine(model: "Model", name: SolverName) -> "Engine":
    return built(model, entry(name).builder)


def built(model: "Model", builder: str) -> "Engine":
    """Once for each feeder and thread: a CVXPY program holds its parameters, so threads cannot share one."""
    return _build(model, builder, threading.get_ident())


@lru_cache(maxsize=32)
def _build(model: "Model", builder: str, thread: int) -> "Engine":
    made: Engine = pkgutil.resolve_name(f"{__package__}.{builder}")(model)
    return made
