"""The solvers by name, each built once per feeder. CVXPY and scipy are imported only on first use."""

import threading
from functools import lru_cache
from typing import Literal

from feedermarket.solver.engines.pac.engine import Pac
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import Engine
from feedermarket.solver.market.results import SolverName

model_of = lru_cache(maxsize=16)(Model.of)


def engine(model: Model, name: SolverName | Literal["elastic"]) -> Engine:
    # A CVXPY program holds its parameters, so threads cannot share one.
    return _build(model, name, threading.get_ident())


@lru_cache(maxsize=32)
def _build(model: Model, name: str, thread: int) -> Engine:
    if name == "pac":
        return Pac(model)
    if name == "pac-basic":
        from feedermarket.solver.engines.pac.basic import BasicPac

        return BasicPac(model)
    if name == "admm":
        from feedermarket.solver.engines.admm import Admm

        return Admm(model)
    if name in ("central", "elastic"):
        from feedermarket.solver.engines.central import Central

        return Central(model, elastic=name == "elastic")
    raise ValueError(f"There is no solver {name!r}. Choose pac, pac-basic, admm or central")
