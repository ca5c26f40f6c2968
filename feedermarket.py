"""Feedermarket's Python API. These names are a promise; all else in the distribution may change.

Each is imported on first use, so a notebook that only clears a feeder never loads Prefect.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.run import backtest
    from solver.clearing.clear import clear
    from solver.market.cases import Cases
    from solver.market.results import Clearings
    from solver.network.feeder import Feeder
    from tasks.errors import FeedermarketError
    from tasks.notebook import load_feeder, query, report
    from tasks.report.summary import Result

__all__ = [
    "Cases",
    "Clearings",
    "Feeder",
    "FeedermarketError",
    "Result",
    "backtest",
    "clear",
    "load_feeder",
    "query",
    "report",
]

_HOMES = {
    "flows.run": ("backtest",),
    "solver.market.cases": ("Cases",),
    "solver.clearing.clear": ("clear",),
    "solver.network.feeder": ("Feeder",),
    "solver.market.results": ("Clearings",),
    "tasks.errors": ("FeedermarketError",),
    "tasks.notebook": ("load_feeder", "query", "report"),
    "tasks.report.summary": ("Result",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
