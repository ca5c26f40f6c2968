"""One feeder's market as a worker sees it: all that clearing and settling need but the days themselves."""

import pickle
from dataclasses import dataclass
from functools import cached_property, lru_cache

from feedermarket.solver.engines.registry import SolverName
from feedermarket.solver.network.interface import AnyFeeder
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.feeders.customers import Customers
from feedermarket.tasks.store.places import Numbers, number_places
from feedermarket.tasks.study.model import Market


@dataclass(frozen=True, eq=False)
class FeederMarket:
    name: str
    substation: str
    feeder: AnyFeeder
    customers: Customers
    solver: SolverName
    rules: Market
    timezone: str
    places: Numbers
    has_contingencies: bool
    """Alg_EX and the sweep look across feeders, so they need the clearings back from the workers."""

    @cached_property
    def packed(self) -> bytes:
        """Pickled once for all of a run's tasks. A worker reads no file."""
        return pickle.dumps(self)


@lru_cache(maxsize=16)
def unpack(packed: bytes) -> FeederMarket:
    """A solver is built once per Feeder object, so a worker must see the same one in all of its tasks."""
    market: FeederMarket = pickle.loads(packed)
    return market


def feeder_markets(prepared: Prepared) -> dict[str, FeederMarket]:
    study = prepared.study
    places = number_places({name: tables.feeder for name, tables in prepared.tables.items()})
    return {
        entry.name: FeederMarket(
            name=entry.name,
            substation=entry.substation,
            feeder=prepared.tables[entry.name].feeder,
            customers=prepared.tables[entry.name].customers,
            solver=prepared.solver_of(entry.name),
            rules=study.market,
            timezone=study.timezone,
            places=places[entry.name],
            has_contingencies=bool(study.contingencies or study.sweep),
        )
        for entry in study.feeders
    }
