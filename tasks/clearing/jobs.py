"""The usual unit of work for a core or a cluster: some whole days of one feeder, cleared and settled."""

import math
from collections.abc import Sequence

from feedermarket.solver.engines.registry import entry
from feedermarket.solver.market.results import Clearings
from feedermarket.tasks.cases.feeder_day import FeederDay
from feedermarket.tasks.clearing.blocks import by_day, clear_block, cut_blocks
from feedermarket.tasks.clearing.device_days import clear_device_day
from feedermarket.tasks.clearing.market import FeederMarket, unpack
from feedermarket.tasks.settlement.days import SettledFeeder, settle_day

# A Prefect task costs as much as many solves, so a job holds many, but its arrays are [interval, bus].
_MOST_INTERVALS = 1152
_FEWEST_INTERVALS = 32
_MOST_CELLS = 150_000
# Beyond this, a block's arrays fall out of the processor's cache.
_BLOCK_INTERVALS = 288


class Job:
    """No dataclass, because Prefect would search one for futures, item by item."""

    def __init__(self, packed_market: bytes, days: Sequence[FeederDay]) -> None:
        self.packed_market = packed_market
        self.days = days
        self.label = f"{days[0].feeder} from {days[0].timeline.local_date}"


def task_size(market: FeederMarket, intervals_per_worker: float) -> int:
    """The default number of intervals per task: smaller for slow solves, and where a worker would idle."""
    most = _MOST_INTERVALS if entry(market.solver).fast else _FEWEST_INTERVALS
    feeder = market.feeder
    fitting = _MOST_CELLS // max(len(feeder.buses.name), len(feeder.loads.name))
    return max(_FEWEST_INTERVALS, min(most, fitting, math.ceil(intervals_per_worker)))


def is_shared_out(market: FeederMarket, days: Sequence[FeederDay], size: int) -> bool:
    """Whether the days are too much for one task, and go to the workers as blocks instead."""
    return sum(len(day.cases) for day in days) > size and not market.feeder.has_devices


def clear_job(job: Job) -> list[Clearings]:
    """One for each day."""
    if (market := unpack(job.packed_market)).feeder.has_devices:
        return [clear_device_day(market, day) for day in job.days]
    blocks = cut_blocks(job.packed_market, job.days, _BLOCK_INTERVALS)
    return by_day(market.feeder, job.days, [clear_block(block) for block in blocks])


def run_job(job: Job) -> list[SettledFeeder]:
    return _settle(job, clear_job(job))


def settle_blocks(job: Job, blocks: Sequence[Clearings]) -> list[SettledFeeder]:
    """End a job whose intervals were shared out."""
    return _settle(job, by_day(unpack(job.packed_market).feeder, job.days, blocks))


def _settle(job: Job, cleared: Sequence[Clearings]) -> list[SettledFeeder]:
    market = unpack(job.packed_market)
    return [settle_day(market, day, clearings) for day, clearings in zip(job.days, cleared, strict=True)]
