"""Real backtests for the report's tests: the product's own steps, called in turn without Prefect."""

from feedermarket.tasks.cases.feeder_day import build_batch
from feedermarket.tasks.cases.market_data import read_market_data
from feedermarket.tasks.cases.plan import plan_days
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.clearing.jobs import Job, run_job
from feedermarket.tasks.clearing.market import feeder_markets
from feedermarket.tasks.contingency.alerts import run_alerts
from feedermarket.tasks.contingency.sweep import run_sweep
from feedermarket.tasks.ingest.inputs import gather_inputs
from feedermarket.tasks.settlement.bills import update_bills
from feedermarket.tasks.settlement.days import SettledDay, store_days
from feedermarket.tasks.store.writer import finish_run, start_run
from feedermarket.tasks.study.load import load_study


def backtest(workspace, source, name, solver=None, force=False, **overrides):
    study = load_study(str(source), **overrides)
    prepared = Prepared.read(name, study, solver)
    data = read_market_data(workspace, gather_inputs(workspace, study), study)
    run = start_run(
        workspace, prepared.stored(), data.first_day, data.last_day, prepared.input_files(data.files)
    )
    due = plan_days(prepared, data, {} if force else run.stored_days).due
    days = [SettledDay(prepared, day.timeline, day.fingerprint, {}) for day in due]
    markets = feeder_markets(prepared)
    for feeder_days in build_batch(prepared, data, [day.timeline for day in due]):
        feeder = feeder_days[0].feeder
        for day, settled in zip(days, run_job(Job(markets[feeder].packed, feeder_days)), strict=True):
            day.feeders[feeder] = settled
    for day in days:
        for feeders in day.substations():
            if study.contingencies:
                day.ancillary.append(run_alerts(feeders, study.contingencies, study.timezone))
            if study.sweep:
                day.ancillary.append({"outage_sweep": run_sweep(feeders)})
    store_days(run, days)
    update_bills(workspace, prepared)
    finish_run(run, "cleared")
