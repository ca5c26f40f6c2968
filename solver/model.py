"""A feeder made ready for the solvers, once."""

from dataclasses import dataclass

from solver.feeder import Feeder
from solver.network import Network, per_unit
from solver.problem import Injections, injections


@dataclass(frozen=True, eq=False)
class Model:
    feeder: Feeder
    network: Network
    layout: Injections

    @classmethod
    def of(cls, feeder: Feeder) -> "Model":
        network = per_unit(feeder)
        return cls(feeder, network, injections(feeder, network))
