"""Value a new resource at every bus. Prefect starts only if some site is to be cleared again."""

import importlib
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl

from feedermarket.flows.request import refusing_bad_fields
from feedermarket.flows.runtime.progress import watcher
from feedermarket.solver.value.resource import Kind
from feedermarket.tasks.value.days import StoredDays
from feedermarket.tasks.value.question import Question
from feedermarket.tasks.value.text import cautions
from feedermarket.tasks.value.valuation import Valuation


def value(
    scenario: str,
    kind: Kind,
    mw: float,
    *,
    shape: str | Path | None = None,
    hours: float | None = None,
    efficiency: float | None = None,
    phase: str | None = None,
    buses: Sequence[str] = (),
    top: int | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    upgrade_cost: float | None = None,
    curve: bool = True,
    workers: int | None = None,
    dask: str | None = None,
    workspace: str | Path = ".",
) -> pl.DataFrame:
    """Do what `feedermarket value` does, and give its table: a row for each bus, the most valuable first.

    The arguments are the command's options; `buses` holds each `--bus`. A refusal raises FeedermarketError.
    """
    with refusing_bad_fields():
        question = Question(
            scenario=scenario,
            workspace=Path(workspace).expanduser().absolute(),
            kind=kind,
            mw=mw,
            shape=shape and Path(shape).expanduser().absolute(),
            hours=hours,
            efficiency=efficiency,
            phase=phase,
            buses=buses,
            top=top,
            start=start,
            end=end,
            upgrade_cost=upgrade_cost,
            curve=curve,
            workers=workers,
            dask=dask,
        )
    return run(question).table()


def run(question: Question) -> Valuation:
    valuation = Valuation.open(question)
    days = StoredDays(valuation.stored) if question.buses or question.top_count else None
    if days:
        days.check_inputs()
    watcher().stage("Valuing every bus", sum(map(len, valuation.shares.values())))
    for feeder, shares in valuation.shares.items():
        valuation.survey(feeder)
        watcher().advance(len(shares))
    if days:
        _clear_again(valuation, days)
    valuation.store()
    for caution in cautions(valuation):
        watcher().note(caution)
    return valuation


def _clear_again(valuation: Valuation, days: StoredDays) -> None:
    from feedermarket.flows.runtime.server import prefect_server

    watcher().stage("Starting Prefect")
    with prefect_server(meanwhile=lambda: importlib.import_module("feedermarket.flows.value.flow")):
        from feedermarket.flows.value.flow import run_flow

        run_flow(valuation, days)
