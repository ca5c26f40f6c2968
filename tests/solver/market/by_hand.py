"""Feeders and clearings small enough to work out on paper."""

from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl

from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.feeder import Buses, Feeder, Generators, Lines, Loads
from feedermarket.tasks.contingency.substation import ClearedFeeder

ZONE = "America/New_York"


def chain(loads=(), generators=(), r_ohm=0.0, rating_mva=np.inf, v_min_pu=0.9):
    """Buses root - near - far at 10 kV.

    Loads are (bus, p_mw, q_mvar, flexible_share) and generators (bus, p_max_mw).
    """
    load, generator = np.reshape(loads, (-1, 4)).T, np.reshape(generators, (-1, 2)).T
    three, per_load, per_generator = np.ones(3), np.ones(load.shape[1]), np.ones(generator.shape[1])
    return Feeder(
        1.0,
        Buses(("root", "near", "far"), 10 * three, v_min_pu * three, 1.1 * three, 0 * three),
        Lines(np.array([-1, 0, 1]), r_ohm * three, 0 * three, rating_mva * three, np.inf * three, three),
        Loads(
            tuple(f"load-{k}" for k in range(len(per_load))),
            load[0].astype(np.int64),
            *load[1:],
            beta_p=100 * per_load,
            beta_q=200 * per_load,
        ),
        Generators(
            tuple(f"dg-{k}" for k in range(len(per_generator))),
            generator[0].astype(np.int64),
            p_min_mw=0 * per_generator,
            p_max_mw=generator[1],
            q_min_mvar=-per_generator,
            q_max_mvar=per_generator,
            cost_per_mwh=10 * per_generator,
            beta_p=4 * per_generator,
            beta_q=8 * per_generator,
        ),
    )


def schedule(feeder, count=1, **figures):
    """`count` cleared intervals with these figures. Loads default to their peak and generators to off."""
    clearings = Clearings.blank(feeder, count)
    clearings.status[:] = "optimal"
    defaults = {"load_p_mw": feeder.loads.p_mw, "load_q_mvar": feeder.loads.q_mvar}
    defaults |= dict.fromkeys(("generator_p_mw", "generator_q_mvar", "dlmp_q", "import_mvar"), 0.0)
    for name, values in (defaults | figures).items():
        getattr(clearings, name)[:] = values
    return clearings


def day(feeder, on=date(2019, 5, 14), minutes=60, no_data=(), failed=(), availability=1.0, **figures):
    """A local day at α = 1 with the same schedule in every interval but those numbered."""
    first, last = (datetime.combine(on + timedelta(days=ahead), time()) for ahead in (0, 1))
    starts = pl.datetime_range(first, last, f"{minutes}m", closed="left", time_zone=ZONE, eager=True)
    has_data = ~np.isin(np.arange(len(starts)), no_data)
    clearings = schedule(feeder, len(starts), **figures)
    clearings.put(np.array(failed, dtype=int), Clearings.blank(feeder, len(failed)))
    ones = np.ones(has_data.sum())
    cases = Cases(
        ones, ones, availability=np.outer(ones, availability * np.ones(len(feeder.generators.name)))
    )
    return ClearedFeeder(feeder, starts, minutes, has_data, cases, clearings.take(has_data))
