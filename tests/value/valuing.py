"""Real valuations for the tests: the product's own steps, with each job run at once and no Prefect server."""

from types import SimpleNamespace

import numpy as np

from feedermarket.flows.runtime.workers import Workers
from feedermarket.flows.value.flow import clear_again
from feedermarket.solver.day.slopes import injections_of
from feedermarket.solver.value.hosting import Held, Hosting
from feedermarket.solver.value.probe import probe_of
from feedermarket.solver.value.resource import possible_buses
from feedermarket.tasks.value.days import StoredDays
from feedermarket.tasks.value.question import Question
from feedermarket.tasks.value.valuation import Valuation
from feedermarket.tasks.workspace import Workspace
from tests.flows.studies import write_study
from tests.report.backtests import backtest
from tests.solver.feeders import base_flow, changed, random_feeder


def stored_line(folder, prices, **options):
    """The scenario `line`: 1 MW of load and an engine at the bus `end`, on a short line from `root`."""
    backtest(Workspace(folder), write_study(folder, prices, [50.0] * len(prices), **options), "line")
    return Workspace(folder)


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


def hosting_of(feeder, result, shape, phase=None, may_export=True):
    probe = probe_of(feeder, possible_buses(feeder, phase), phase, may_export=may_export)
    hosting, rows = Hosting.unlimited(probe), np.arange(len(result))
    Held(probe, injections_of(result), result.held_controls, rows).lower(hosting, np.asarray(shape, float))
    return probe, hosting


def rated_feeder(seed):
    feeder = random_feeder(seed, buses=10, generators=1, drop_pu=0.03)
    mva, third = 1.6 * base_flow(feeder).line_mva[0] + 0.8, np.arange(10) % 3
    ratings = {
        "rating_mva": np.where(third == 1, mva, np.inf),
        "rating_ka": np.where(third == 2, mva / 21, np.inf),
    }
    return changed(feeder, "lines", **ratings)
