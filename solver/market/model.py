"""A feeder made ready for the solvers, once."""

from dataclasses import dataclass
from functools import lru_cache

from feedermarket.solver.market.problem import Injections, injections
from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.per_unit import Network, per_unit


@dataclass(frozen=True, eq=False)
class Model:
    feeder: Feeder
    network: Network
    layout: Injections

    @classmethod
    def of(cls, feeder: Feeder) -> "Model":
        network = per_unit(feeder)
        return cls(feeder, network, injections(feeder, network))


model_of = lru_cache(maxsize=16)(Model.of)
