"""Network 1, reconstructed from Tables I-III. The topology inside a line and the impedances are ours."""

from collections.abc import Iterator

import numpy as np

from scripts.paper.parameters import Network, Tables, draws

KV = 6.6
# Table II: each line's buses, branches, number of loads and their sum in MW.
LINES = {
    "A": (range(2, 10), 1, 4, 0.84),
    "B": (range(10, 41), 14, 17, 3.56),
    "C": (range(41, 59), 6, 12, 2.51),
    "D": (range(59, 67), 1, 4, 0.84),
    "E": (range(67, 75), 1, 4, 0.84),
    "F": (range(75, 85), 4, 6, 1.26),
}
# Table III: generation and load in MW. Its bus 1 is the grid.
GENERATORS_MW = {9: 5.0, 18: 0.6, 33: 1.2, 53: 0.6, 62: 0.3, 78: 1.8, 83: 3.0}
GENERATOR_BUS_LOADS_MW = {18: 0.14, 33: 0.08, 53: 0.31, 62: 0.08, 78: 0.32, 83: 0.07}
REACTIVE_SHARE = 0.15
# Our assumptions for 6.6 kV overhead lines in a town.
TRUNK_OHM_PER_KM, LATERAL_OHM_PER_KM = 0.25 + 0.35j, 0.5 + 0.4j
SPAN_KM = (0.1, 0.3)


def feeder() -> Tables:
    network = Network(v_min_pu=0.95, v_max_pu=1.05, rating_mva=2.0, random=draws(1), beta_scale=1000.0)
    tables: Tables = {"buses": [network.bus("1", KV, 1.023)], "lines": [], "loads": [], "generators": []}
    for buses, branches, load_count, total_mw in LINES.values():
        for parent, bus, ohm_per_km in _spans(buses, branches):
            ohm = ohm_per_km * network.random.uniform(*SPAN_KM)
            tables["buses"].append(network.bus(str(bus), KV))
            tables["lines"].append(network.line(str(parent), str(bus), ohm, KV))
        for bus, p_mw in _loads_mw(network, buses, load_count, total_mw):
            tables["loads"].append(network.load(f"load-{bus}", str(bus), p_mw))
    for bus, p_mw in GENERATORS_MW.items():
        q_mvar = REACTIVE_SHARE * p_mw
        tables["generators"].append(network.generator(f"dg-{bus}", str(bus), p_mw, (-q_mvar, q_mvar)))
    return tables


def _spans(buses: range, branches: int) -> Iterator[tuple[int, int, complex]]:
    """A trunk from the root, and for each further branch a lateral of one span, evenly spaced along it."""
    laterals = {buses[len(buses) * branch // branches] for branch in range(1, branches)}
    trunk_end = 1
    for bus in buses:
        yield trunk_end, bus, LATERAL_OHM_PER_KM if bus in laterals else TRUNK_OHM_PER_KM
        if bus not in laterals:
            trunk_end = bus


def _loads_mw(network: Network, buses: range, count: int, total_mw: float) -> list[tuple[int, float]]:
    """Table III's loads, and the rest of the line's total in random shares on random other buses."""
    given = {bus: p_mw for bus, p_mw in GENERATOR_BUS_LOADS_MW.items() if bus in buses}
    free = [bus for bus in buses if bus not in GENERATORS_MW]
    chosen = network.random.choice(free, count - len(given), replace=False)
    reach = np.cumsum(network.random.uniform(0.5, 1.5, len(chosen)))
    # Rounding the running sum, not each load, keeps the line's total exact.
    sizes_mw = np.diff(np.round(reach / reach[-1] * (total_mw - sum(given.values())), 3), prepend=0.0)
    return sorted([*given.items(), *zip(chosen.tolist(), sizes_mw.tolist(), strict=True)])
