"""Blocks of one feeder's intervals: the unit of work that goes to a core or to a cluster."""

import math
import pickle
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.engines.registry import SolverName, entry
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.feeder import Feeder
from feedermarket.tasks.cases.feeder_day import FeederDay

# A Prefect task costs about ten solves, so a block holds many, but its arrays are [interval, bus].
_MOST_INTERVALS = 288
_FEWEST_INTERVALS = 32
_MOST_CELLS = 60_000

# A solver is built once per Feeder object, so a worker must see the same one in all of its blocks.
_unpickled = lru_cache(maxsize=16)(pickle.loads)


@dataclass(frozen=True, eq=False)
class Block:
    """All that a solve needs, so that a worker reads no file."""

    label: str
    pickled_feeder: bytes
    """As bytes, which Prefect does not search item by item for futures."""
    solver: SolverName
    cases: Cases
    period_cases: Cases | None


def block_size(feeder: Feeder, solver: SolverName, intervals_per_worker: float) -> int:
    """The default number of intervals per task: smaller for slow solves, and where a worker would idle."""
    most = _MOST_INTERVALS if entry(solver).fast else _FEWEST_INTERVALS
    fitting = _MOST_CELLS // len(feeder.buses.name)
    return max(_FEWEST_INTERVALS, min(most, fitting, math.ceil(intervals_per_worker)))


def cut_blocks(feeder: Feeder, solver: SolverName, days: Sequence[FeederDay], size: int) -> list[Block]:
    """One feeder's days as blocks of at most `size` intervals, all about as long. A block may span days."""
    cases = Cases.join([day.cases for day in days])
    held = any(day.period_cases is not None for day in days)
    periods = Cases.join([day.period_cases or day.cases for day in days]) if held else None
    if not len(cases):
        return []
    splits = np.array_split(np.arange(len(cases)), math.ceil(len(cases) / size))
    label = f"{days[0].feeder} from {days[0].timeline.local_date}"
    pickled_feeder = pickle.dumps(feeder)
    return [
        Block(
            f"{label}, block {number} of {len(splits)}",
            pickled_feeder,
            solver,
            cases.take(rows),
            None if periods is None else periods.take(rows),
        )
        for number, rows in enumerate(splits, start=1)
    ]


def clear_block(block: Block) -> Clearings:
    feeder: Feeder = _unpickled(block.pickled_feeder)
    if block.period_cases is None:
        return clear(feeder, block.cases, block.solver)
    # The import is set by a clearing at the period's mean α, and each retail clearing must then meet it.
    result = clear(feeder, block.period_cases, block.solver)
    unset = ~result.cleared
    result.message[unset] = "No import could be set for the wholesale period. " + result.message[unset]
    rows = np.flatnonzero(result.cleared)
    held = replace(block.cases.take(rows), held_import_mw=result.import_mw[rows])
    result.put(rows, clear(feeder, held, block.solver))
    return result


def by_day(feeder: Feeder, days: Sequence[FeederDay], blocks: Sequence[Clearings]) -> list[Clearings]:
    """The blocks' results, cut again at midnight."""
    whole = Clearings.join(blocks) if blocks else Clearings.blank(feeder, 0)
    ends = np.cumsum([len(day.cases) for day in days])
    return [whole.take(slice(end - len(day.cases), end)) for day, end in zip(days, ends, strict=True)]
