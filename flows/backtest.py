"""The backtest flow: for each scenario, gather its data, clear the days that are due, and report."""

from prefect import flow
from prefect.runtime import flow_run

from feedermarket.flows.request import Request
from feedermarket.flows.runtime.journal import journal
from feedermarket.flows.stages.gather import fetch, gather
from feedermarket.flows.stages.scenario import run_scenario
from feedermarket.tasks.cases.market_data import dates_phrase
from feedermarket.tasks.report.summary import Result


def _run_name() -> str:
    request = Request.model_validate(flow_run.parameters["request"])
    return f"{request.title} {dates_phrase(request.start, request.end)}".strip()


@flow(name="backtest", flow_run_name=_run_name, persist_result=False)
def backtest_flow(request: Request) -> list[Result]:
    """Clear, settle, store and report a study's retail market over a span of days."""
    with journal() as results:
        scenarios = request.scenarios()
        for prepared in scenarios:
            fetch(request, prepared.study)
        # Every scenario's data are checked before the first is cleared.
        gathered = [(prepared, gather(request, prepared)) for prepared in scenarios]
        results.extend(run_scenario(request, prepared, data) for prepared, data in gathered)
    return results
