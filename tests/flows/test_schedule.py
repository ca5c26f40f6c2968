"""The daily deployment, fed by a stand-in for ISO-NE's site."""

import hashlib
import os
import signal
from datetime import datetime, timedelta

import pytest
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.schedules import CronSchedule

from benchmarks.watched import FEEDERMARKET
from feedermarket.flows.request import Request
from feedermarket.tasks.errors import FeedermarketError
from tests.download.isone_files import EASTERN
from tests.flows.processes import started, wait_until
from tests.flows.studies import rows, runs_by_day, write_study

# Recent enough for the publisher to revise, and clear of midnight.
DAYS = [datetime.now(EASTERN).date() - timedelta(ago) for ago in (5, 4, 3)]


@pytest.fixture
def study(tmp_path):
    path = write_study(tmp_path / "study", [], [])
    path.write_text(
        f'name = "daily"\ncurrency = "USD"\nstart = {DAYS[0]}\n[market]\nretail_price = 100\n'
        '[[feeders]]\nname = "main"\npath = "feeder"\nregion = "isone/hub"\n'
    )
    return path


@pytest.fixture
def daily(api, study, tmp_path):
    """One run of the deployment's flow, in this process."""
    from feedermarket.flows.daily import daily_flow

    request = Request(study=str(study), workspace=tmp_path, download=True, report=False).located()
    return lambda: daily_flow(request)


def prices_by_day(workspace):
    return dict(rows(workspace, "SELECT DISTINCT local_date, lmp FROM intervals WHERE status = 'optimal'"))


def register_as_released(api, study, workspace):
    """What the first release's `schedule` leaves on the server when it is stopped. Never edit this."""
    tag = hashlib.sha256(repr((str(workspace), ["daily"])).encode()).hexdigest()[:6]
    schedule = CronSchedule(cron="0 6 * * *", timezone="America/New_York")
    return api.create_deployment(
        api.create_flow_from_name("daily"),
        name=f"daily-{tag}",
        entrypoint="flows.daily.daily_flow",
        parameters={"request": {"study": str(study), "workspace": str(workspace), "solver": "pac"}},
        schedules=[DeploymentScheduleCreate(schedule=schedule)],
        tags=["feedermarket"],
        paused=True,
    )


def test_a_released_deployment_is_taken_over_and_fills_a_missed_day(api, backtest, site, study, tmp_path):
    released_id = register_as_released(api, study, tmp_path)
    site.publish_isone_day(DAYS[0], price=30)
    site.publish_isone_day(DAYS[2], price=32)
    backtest(study, "--download", status=3)
    before = runs_by_day(tmp_path)
    site.publish_isone_day(DAYS[1], price=31)

    # A sixth field counts seconds.
    command = [*FEEDERMARKET, "schedule", study, "--cron", "* * * * * */5", "--workspace", tmp_path]
    with started(command, os.environ | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}) as served:
        wait_until(lambda: "Serving daily/" in served.output, served)
        name = served.output.split("Serving daily/")[1].split()[0]
        completed = {
            "deployment_filter": DeploymentFilter(name={"any_": [name]}),
            "flow_run_filter": FlowRunFilter(state={"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}),
        }
        run, *_ = wait_until(lambda: "Report" in served.output and api.read_flow_runs(**completed), served)
        deployment = api.read_deployment(run.deployment_id)
        served.process.send_signal(signal.SIGINT)
        served.finish()
        assert not served.left_behind()

    assert "Traceback" not in served.output
    assert run.state.is_completed() and run.auto_scheduled and run.name.startswith("study, due ")
    assert [each.id for each in api.read_deployments()] == [released_id] == [deployment.id]
    assert len(deployment.schedules) == 1 and not deployment.paused
    assert deployment.schedules[0].schedule.timezone == "America/New_York"
    assert prices_by_day(tmp_path) == dict(zip(DAYS, (30, 31, 32), strict=True))
    assert [day for day, stored_by in runs_by_day(tmp_path).items() if stored_by != before[day]] == [DAYS[1]]
    assert (tmp_path / "reports/daily/index.html").is_file()


def test_a_day_waits_until_it_is_published_and_is_redone_when_revised(daily, site, tmp_path):
    assert daily() == []

    site.publish_isone_day(DAYS[0], price=30, stage="prelim")
    (result,) = daily()
    assert result.all_cleared and prices_by_day(tmp_path) == {DAYS[0]: 30}

    site.publish_isone_day(DAYS[0], price=35)
    site.publish_isone_day(DAYS[1], price=31)
    daily()
    assert prices_by_day(tmp_path) == {DAYS[0]: 35, DAYS[1]: 31}


def test_a_site_that_fails_fails_the_run_after_the_days_held_are_cleared(daily, site, tmp_path):
    site.publish_isone_day(DAYS[0], price=30)
    site.publish_isone_day(DAYS[1], price=31)
    site.publish_report(f"rt-lmp/lmp_rt_final_{DAYS[1]:%Y%m%d}.csv", b"<html>Down for maintenance</html>")

    with pytest.raises(FeedermarketError, match=str(DAYS[1])):
        daily()
    assert prices_by_day(tmp_path) == {DAYS[0]: 30}
