"""A run that finds every day stored and unchanged. It is over before Prefect's server would have started."""

from collections.abc import Mapping, Sequence
from datetime import date

from feedermarket.flows.request import Request
from feedermarket.flows.stages.gather import fetch, gather
from feedermarket.flows.stages.scenario import run_scenario
from feedermarket.flows.stages.steps import unrecorded
from feedermarket.tasks.cases.market_data import MarketData
from feedermarket.tasks.cases.plan import Plan, plan_days
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.cases.timeline import dates
from feedermarket.tasks.report.summary import Result
from feedermarket.tasks.store.writer import current_days
from feedermarket.tasks.workspace import Workspace


def stored_already(request: Request, scenarios: Sequence[Prepared]) -> list[Mapping[date, str]] | None:
    """Each scenario's stored days, or None where it is plain without reading any data that some are due."""
    workspace = Workspace(request.workspace)
    if request.force or not workspace.database.exists():
        return None
    stored = [current_days(workspace, prepared.name, prepared.fingerprint) for prepared in scenarios]
    for prepared, days in zip(scenarios, stored, strict=True):
        if not days or any(day and day not in days for day in (prepared.study.start, prepared.study.end)):
            return None
    return stored


def run_if_nothing_due(
    request: Request, scenarios: Sequence[Prepared], stored: Sequence[Mapping[date, str]]
) -> list[Result] | None:
    """Download and ingest as the flow would. Gives None if that leaves any day to clear."""
    with unrecorded():
        for prepared in scenarios:
            fetch(request, prepared.study)
        found: list[tuple[Prepared, MarketData, Plan]] = []
        for prepared, days in zip(scenarios, stored, strict=True):
            data = gather(request, prepared)
            # The first and last day may hold no whole period, and so never be stored.
            if any(day not in days for day in list(dates(data.first_day, data.last_day))[1:-1]):
                return None
            plan = plan_days(prepared, data, days)
            if plan.due:
                return None
            found.append((prepared, data, plan))
        return [run_scenario(request, *each) for each in found]
