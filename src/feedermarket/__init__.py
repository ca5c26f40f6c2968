"""Feedermarket's Python API. These names are a promise; all else in the distribution may change.

Each is imported on first use, so a notebook that only clears a feeder never loads Prefect.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from feedermarket._calls import load_feeder, query, report
    from feedermarket.flows.run import backtest
    from feedermarket.flows.value.run import value
    from feedermarket.solver.clearing.clear import clear
    from feedermarket.solver.market.cases import Cases
    from feedermarket.solver.market.results import Clearings
    from feedermarket.solver.network.devices import Batteries, Chargers
    from feedermarket.solver.network.feeder import Feeder
    from feedermarket.solver.network.phased.feeder import PhasedFeeder
    from feedermarket.tasks.errors import FeedermarketError
    from feedermarket.tasks.feeders.importers.run import import_feeder
    from feedermarket.tasks.report.summary import Result
    from feedermarket.tasks.settlement.tariffs.meter_data import bill

__all__ = [
    "Batteries",
    "Cases",
    "Chargers",
    "Clearings",
    "Feeder",
    "FeedermarketError",
    "PhasedFeeder",
    "Result",
    "backtest",
    "bill",
    "clear",
    "import_feeder",
    "load_feeder",
    "query",
    "report",
    "value",
]

_HOMES = {
    "feedermarket.flows.run": ("backtest",),
    "feedermarket.flows.value.run": ("value",),
    "feedermarket.solver.market.cases": ("Cases",),
    "feedermarket.solver.clearing.clear": ("clear",),
    "feedermarket.solver.network.devices": ("Batteries", "Chargers"),
    "feedermarket.solver.network.feeder": ("Feeder",),
    "feedermarket.solver.network.phased.feeder": ("PhasedFeeder",),
    "feedermarket.solver.market.results": ("Clearings",),
    "feedermarket.tasks.errors": ("FeedermarketError",),
    "feedermarket._calls": ("load_feeder", "query", "report"),
    "feedermarket.tasks.feeders.importers.run": ("import_feeder",),
    "feedermarket.tasks.report.summary": ("Result",),
    "feedermarket.tasks.settlement.tariffs.meter_data": ("bill",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
