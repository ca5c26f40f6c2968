"""Blocks of one feeder's intervals, each cleared in one call."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.phased.feeder import AnyFeeder
from feedermarket.tasks.cases.feeder_day import FeederDay
from feedermarket.tasks.clearing.market import unpack


@dataclass(frozen=True, eq=False)
class Block:
    label: str
    packed_market: bytes
    cases: Cases
    period_cases: Cases | None


def cut_blocks(packed_market: bytes, days: Sequence[FeederDay], size: int) -> list[Block]:
    """One feeder's days as blocks of at most `size` intervals, all about as long. A block may span days."""
    cases = Cases.join([day.cases for day in days])
    held = any(day.period_cases is not None for day in days)
    periods = Cases.join([day.period_cases or day.cases for day in days]) if held else None
    if not len(cases):
        return []
    splits = np.array_split(np.arange(len(cases)), math.ceil(len(cases) / size))
    label = f"{days[0].feeder} from {days[0].timeline.local_date}"
    return [
        Block(
            f"{label}, block {number} of {len(splits)}",
            packed_market,
            cases.take(rows),
            None if periods is None else periods.take(rows),
        )
        for number, rows in enumerate(splits, start=1)
    ]


def clear_block(block: Block) -> Clearings:
    market = unpack(block.packed_market)
    feeder, solver = market.feeder, market.solver
    if block.period_cases is None:
        return clear(feeder, block.cases, solver)
    # The import is set by a clearing at the period's mean α, and each retail clearing must then meet it.
    result = clear(feeder, block.period_cases, solver)
    unset = ~result.cleared
    result.message[unset] = "No import could be set for the wholesale period. " + result.message[unset]
    rows = np.flatnonzero(result.cleared)
    held = replace(block.cases.take(rows), held_import_mw=result.import_mw[rows])
    result.put(rows, clear(feeder, held, solver))
    return result


def by_day(feeder: AnyFeeder, days: Sequence[FeederDay], blocks: Sequence[Clearings]) -> list[Clearings]:
    """The blocks' results, cut again at midnight."""
    if [len(block) for block in blocks] == [len(day.cases) for day in days]:
        return list(blocks)
    whole = Clearings.join(blocks) if blocks else Clearings.blank(feeder, 0)
    ends = np.cumsum([len(day.cases) for day in days])
    return [whole.take(slice(end - len(day.cases), end)) for day, end in zip(days, ends, strict=True)]
