"""Real valuations for the tests: the product's own steps, with each job run at once and no Prefect server."""

from types import SimpleNamespace

from feedermarket.flows.runtime.workers import Workers
from feedermarket.flows.value.flow import clear_again
from feedermarket.tasks.value.days import StoredDays
from feedermarket.tasks.value.question import Question
from feedermarket.tasks.value.valuation import Valuation


def at_once(task, **arguments):
    found = task.fn(**arguments)
    return SimpleNamespace(result=lambda: found)


def valued(workspace, scenario, kind, mw, **options):
    options = {"top": 0, "curve": False} | options
    valuation = Valuation.open(
        Question(scenario=scenario, workspace=workspace.root, kind=kind, mw=mw, **options)
    )
    for feeder in valuation.shares:
        valuation.survey(feeder)
    if valuation.chosen():
        days = StoredDays(valuation.stored)
        days.check_inputs()
        clear_again(valuation, days, Workers(at_once, 1))
    valuation.store()
    return valuation
