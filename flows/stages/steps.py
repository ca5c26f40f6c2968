"""The backtest's Prefect tasks. Each is a plain function from `tasks`."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from feedermarket.tasks.cases.feeder_day import build_batch
from feedermarket.tasks.cases.plan import plan_days
from feedermarket.tasks.clearing.blocks import clear_block
from feedermarket.tasks.contingency.alerts import run_alerts
from feedermarket.tasks.contingency.sweep import run_sweep
from feedermarket.tasks.download.for_study import download_for
from feedermarket.tasks.ingest.inputs import gather_inputs
from feedermarket.tasks.report.refresh import refresh_report
from feedermarket.tasks.settlement.days import settle_days, store_days

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


def _task(function: Callable[..., Any], name: str, run_name: str) -> Task[..., Any]:
    # DuckDB is the only cache. Prefect's would hash every argument and keep every result.
    return Task(function, name=name, task_run_name=run_name, cache_policy=NO_CACHE, persist_result=False)


def _local(function: Callable[Arguments, Value], name: str, run_name: str) -> Callable[Arguments, Value]:
    """A task that runs in the flow's own thread, next to the workspace."""
    task = _task(function, name, run_name)

    @functools.wraps(function)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        # Unquoted, each argument would be searched for futures, item by item.
        value: Value = task(*map(quote, args), **{key: quote(item) for key, item in kwargs.items()})
        return value

    return run


download = _local(download_for, "download", "Download for {study.name}")
ingest = _local(gather_inputs, "ingest", "Ingest and validate for {study.name}")
plan = _local(plan_days, "plan", "Find the days due in {prepared.name}")
build_cases = _local(build_batch, "build-cases", "Build cases from {timelines[0].local_date}")
clear = _task(clear_block, "clear", "Clear {block.label}")
settle = _local(settle_days, "settle", "Settle {days[0].feeder} from {days[0].timeline.local_date}")
cover_alerts = _local(run_alerts, "contingencies", "Cover alerts on {feeders.label}")
sweep_outages = _local(run_sweep, "outage-sweep", "Trip each generator on {feeders.label}")
store = _local(store_days, "store", "Store from {days[0].timeline.local_date}")
report = _local(refresh_report, "report", "Report on {scenario}")
