"""Network 2: the balanced IEEE 123 of the built-in study `new-england`, with Tables I and IV."""

from feedermarket.solver.network.feeder import Feeder
from feedermarket.tasks.feeders.tables import read_feeder
from scripts.paper.parameters import BUILTIN, Network, Tables, draws

GENERATORS_MW = {"25": 0.5, "40": 0.7, "67": 0.8, "81": 1.2, "94": 0.75}
CAPACITORS_MVAR = {"83": 0.6, "88": 0.05, "90": 0.05, "92": 0.05}


def feeder() -> Tables:
    network = Network(v_min_pu=0.8, v_max_pu=1.2, rating_mva=10.0, random=draws(2))
    base = read_feeder(BUILTIN / "new-england/feeder").feeder
    assert isinstance(base, Feeder)
    names, kv, lines, loads = base.buses.name, base.buses.kv.tolist(), base.lines, base.loads
    ohm = (lines.r_ohm + 1j * lines.x_ohm).tolist()
    buses = sorted(range(len(names)), key=lambda bus: int(names[bus]))
    return {
        "buses": [network.bus(names[bus], kv[bus], None if bus else 1.0) for bus in buses],
        "lines": [
            network.line(names[lines.parent[bus]], names[bus], ohm[bus], kv[bus]) for bus in buses if bus
        ],
        "loads": [
            network.load(name, names[bus], float(p_mw), float(q_mvar))
            for name, bus, p_mw, q_mvar in zip(loads.name, loads.bus, loads.p_mw, loads.q_mvar, strict=True)
        ],
        "generators": [
            *(network.generator(f"dg-{bus}", bus, p_mw) for bus, p_mw in GENERATORS_MW.items()),
            *(
                network.generator(f"cap-{bus}", bus, 0.0, (0.0, mvar))
                for bus, mvar in CAPACITORS_MVAR.items()
            ),
        ],
    }
