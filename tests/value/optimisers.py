"""Seeded scenarios, and the fall in other programs' optimal cost when a resource joins them."""

from dataclasses import replace

import numpy as np

from feedermarket.solver.market.cases import Cases
from feedermarket.solver.network.devices import Batteries
from feedermarket.solver.network.feeder import Generators
from feedermarket.tasks.feeders.writer import write_feeder
from feedermarket.tasks.workspace import Workspace
from tests.flows.studies import write_study
from tests.report.backtests import backtest
from tests.solver.day.days import whole_day
from tests.solver.feeders import base_flow, random_feeder, with_probe
from tests.solver.peer import peer_optimum

PRICES, LOADS_MW = np.array([22.0, 95.0, 40.0]), np.array([40.0, 95.0, 70.0])


def seeded(folder, seed):
    """A feeder of 12 buses whose first line has a rating in reach."""
    feeder, study = random_feeder(seed, buses=12, generators=2), write_study(folder, PRICES, LOADS_MW)
    names, lines = feeder.buses.name, feeder.lines
    rating_ka = [None, 1.2 * float(base_flow(feeder).line_ka[0, 1]), *[None] * 10]

    def rows(kind, table):
        columns = {
            name: values.tolist() for name, values in vars(table).items() if name not in ("name", "bus")
        }
        return [
            {kind: name, "bus": names[table.bus[k]], **{column: columns[column][k] for column in columns}}
            for k, name in enumerate(table.name)
        ]

    ends = [{"from_bus": names[lines.parent[j]], "to_bus": names[j]} for j in range(12)]
    figures = zip(ends, lines.r_ohm.tolist(), lines.x_ohm.tolist(), rating_ka, strict=True)
    tables = {
        "buses": [{"bus": name, "kv": 12.47, "v_set_pu": 1.0 if name == "b0" else None} for name in names],
        "lines": [end | {"r_ohm": r, "x_ohm": x, "rating_ka": ka} for end, r, x, ka in figures][1:],
        "loads": rows("load", feeder.loads),
        "generators": rows("generator", feeder.generators),
    }
    write_feeder(folder / "feeder", tables)
    backtest(Workspace(folder), study, "line")
    return Workspace(folder)


def fall_in_cost(feeder, name, kind, mw):
    """By pandapower's AC OPF, or for a battery of one hour by one CVXPY program for the day."""
    bus, cases = feeder.buses.name.index(name), Cases(LOADS_MW / 100, PRICES, interval_hours=1.0)
    if kind == "battery":
        battery = Batteries(("new",), [bus], [mw], [mw], [0.9], [0.5], [0.0])
        return whole_day(feeder, cases).cost - whole_day(replace(feeder, batteries=battery), cases).cost
    if kind == "load":
        own = np.tile(cases.alpha[:, None], len(feeder.loads.name))
        larger, scaled = with_probe(feeder, bus, mw, 0.0), replace(cases, load_scale=np.c_[own, [1] * 3])
    else:
        new = {"name": "new", "bus": bus, "p_max_mw": mw}
        columns = {name: np.append(old, new.get(name, 0.0)) for name, old in vars(feeder.generators).items()}
        larger, scaled = replace(feeder, generators=Generators(**columns)), cases
    return sum(
        peer_optimum(feeder, cases, k).res_cost - peer_optimum(larger, scaled, k).res_cost for k in range(3)
    )
