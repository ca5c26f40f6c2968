"""Other tools, each made ready to work through a day of one feeder."""

from collections.abc import Callable

import numpy as np

from feedermarket.solver.engines.central import Central
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import pose
from feedermarket.solver.network.feeder import Feeder
from tests.solver.feeders import changed

LEAST_OHM = 1e-4
"""An admittance matrix cannot hold a switch's near-zero ohms."""


def cvxpy_loop(feeder: Feeder, day: Cases) -> Callable[[], object]:
    model = Model.of(feeder)
    central, problem = Central(model), pose(feeder, model.network, model.layout, day)
    central.settings = [{}]
    return lambda: central(problem)


def pandapower_opf(feeder: Feeder, day: Cases) -> Callable[[], object]:
    """With fixed loads, which is the easier problem."""
    import pandapower

    from tests.solver.peer import peer_market

    ohms = {name: np.maximum(getattr(feeder.lines, name), LEAST_OHM) for name in ("r_ohm", "x_ohm")}
    easier = changed(changed(feeder, "lines", **ohms), "loads", flexible_share=0.0)
    nets = [peer_market(easier, day, row) for row in range(len(day))]
    return lambda: [pandapower.runopp(net) for net in nets]


def batch_power_flow(feeder: Feeder, day: Cases) -> Callable[[], object]:
    """power-grid-model's Newton-Raphson flow at the baseline loads, on one voltage level without taps."""
    from power_grid_model import PowerGridModel, initialize_array

    lines, loads, count = feeder.lines, feeder.loads, len(feeder.buses.name)

    def table(use: str, kind: str, shape: int | tuple[int, int], **columns: object) -> np.ndarray:
        rows: np.ndarray = initialize_array(use, kind, shape)
        for name, values in columns.items():
            rows[name] = values
        return rows

    kv, buses = feeder.buses.kv[0], np.arange(count)
    r_ohm, x_ohm = (
        np.maximum(ohm * (kv / feeder.buses.kv) ** 2, LEAST_OHM)[1:] for ohm in (lines.r_ohm, lines.x_ohm)
    )
    ends = {"from_node": lines.parent[1:], "to_node": buses[1:], "from_status": 1, "to_status": 1}
    load_ids = 2 * count + np.arange(len(loads.name))
    watts = {"p_specified": 1e6 * loads.p_mw, "q_specified": 1e6 * loads.q_mvar}
    grid = PowerGridModel(
        {
            "node": table("input", "node", count, id=buses, u_rated=1e3 * kv),
            "line": table(
                "input", "line", count - 1, id=count + buses[1:], r1=r_ohm, x1=x_ohm, c1=0, tan1=0, **ends
            ),
            "source": table("input", "source", 1, id=count, node=0, status=1, u_ref=feeder.v_set_pu),
            "sym_load": table(
                "input", "sym_load", len(load_ids), id=load_ids, node=loads.bus, status=1, type=0, **watts
            ),
        }
    )
    scaled = {name: np.outer(day.alpha, values) for name, values in watts.items()}
    batch = {"sym_load": table("update", "sym_load", (len(day), len(load_ids)), id=load_ids, **scaled)}
    return lambda: grid.calculate_power_flow(update_data=batch, output_component_types=["node", "line"])
