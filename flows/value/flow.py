"""The flow that clears stored days again with a new resource: at each chosen site, then at other sizes."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from prefect import flow

from feedermarket.flows.runtime.progress import watcher
from feedermarket.flows.runtime.workers import Pending, Workers, open_workers
from feedermarket.flows.stages.steps import as_task
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.clearing.jobs import Job
from feedermarket.tasks.report.summary_text import counted
from feedermarket.tasks.value.days import StoredDays
from feedermarket.tasks.value.question import Question
from feedermarket.tasks.value.sizes import curve, waves
from feedermarket.tasks.value.trials import Trial, Trials, objectives
from feedermarket.tasks.value.valuation import Valuation

_TASKS_AHEAD_PER_WORKER = 3

_clear = as_task(objectives, "clear-again", "Clear {job.label} again")


def run_flow(valuation: Valuation, days: StoredDays) -> None:
    # Prefect copies and records a flow's parameters, so the arrays reach it by closure.
    @flow(name="value", flow_run_name="{question.scenario} {question.kind}", persist_result=False)
    def value_flow(question: Question) -> None:
        """Find what a new resource is worth, by clearing a stored scenario's days again with it."""
        with open_workers(question.workers, question.dask) as workers:
            clear_again(valuation, days, workers)

    value_flow(valuation.question)


def clear_again(valuation: Valuation, days: StoredDays, workers: Workers) -> None:
    question, chosen = valuation.question, valuation.chosen()
    trials = Trials(valuation.stored, days, question.resource, valuation.shares)
    _clear_all(f"Clearing again at {counted(len(chosen), 'site')}", trials, chosen, workers)
    valuation.outcomes = {trial: trials.outcome(trial) for trial in chosen}
    if not question.curve:
        return
    best, is_load = valuation.best(), question.kind == "load"
    hosting_mw = valuation.ranked().filter(feeder=best.feeder, bus=best.bus)["hosting_mw"][0]
    outcomes = {best.mw: valuation.outcomes[best]}
    for sizes in waves(hosting_mw, valuation.stored.feeder(best.feeder).peak_load_mw, best.mw):
        # Two sizes that nearly coincide would divide the solver's rounding by nearly nothing.
        wave = [replace(best, mw=mw) for mw in sizes if abs(mw - best.mw) > 0.05 * mw]
        _clear_all(f"Clearing again with up to {sizes[-1]:g} MW at bus {best.bus}", trials, wave, workers)
        outcomes |= {trial.mw: trials.outcome(trial) for trial in wave}
        valuation.sizes = curve(outcomes, is_load=is_load)
        if valuation.sizes.filter(valuation.sizes["mw"] <= sizes[-1])["is_last"].any():
            return


def _clear_all(stage: str, trials: Trials, wanted: Sequence[Trial], workers: Workers) -> None:
    due = trials.due(wanted)
    watcher().stage(stage, trials.intervals(due))
    waiting: deque[tuple[Trial, Job, Pending[Floats]]] = deque()

    def gather(leaving: int) -> None:
        while len(waiting) > leaving:
            trial, job, pending = waiting.popleft()
            trials.record(trial, job, found := pending.result())
            watcher().advance(len(found))

    for trial, job in trials.jobs(due, workers.count):
        waiting.append((trial, job, workers.submit(_clear, job=job)))
        gather(leaving=_TASKS_AHEAD_PER_WORKER * workers.count)
    gather(leaving=0)
