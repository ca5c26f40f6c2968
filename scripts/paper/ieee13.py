"""Network 3: the IEEE 13-node test feeder made balanced, in three variations with Tables I and V."""

from scripts.paper.parameters import Network, Tables, draws

# The paper numbers the buses 1 to 13 and does not say how. We count them down the feeder.
NODES = (650, 632, 633, 634, 645, 646, 671, 692, 675, 684, 611, 652, 680)
BUS = {node: str(number) for number, node in enumerate(NODES, start=1)}
# Table V, by feeder and bus. Its bus 1 is the grid.
GENERATORS_MW = {1: {4: 0.8, 10: 0.5, 13: 0.3}, 2: {5: 1.0, 8: 1.5, 12: 1.5}, 3: {8: 0.25, 10: 2.0}}
LOAD_DEVIATION = 0.15


def _transposed(own: list[complex], mutual: list[complex]) -> complex:
    """A transposed line's impedance: the mean self impedance less the mean mutual one."""
    return sum(own) / len(own) - (sum(mutual) / len(mutual) if mutual else 0)


# The figures below are the IEEE PES test feeder's, as in its OpenDSS model.
OHM_PER_MILE = {
    601: _transposed(
        [0.3465 + 1.0179j, 0.3375 + 1.0478j, 0.3414 + 1.0348j],
        [0.1560 + 0.5017j, 0.1580 + 0.4236j, 0.1535 + 0.3849j],
    ),
    602: _transposed(
        [0.7526 + 1.1814j, 0.7475 + 1.1983j, 0.7436 + 1.2112j],
        [0.1580 + 0.4236j, 0.1560 + 0.5017j, 0.1535 + 0.3849j],
    ),
    603: _transposed([1.3238 + 1.3569j, 1.3294 + 1.3471j], [0.2066 + 0.4591j]),
    604: _transposed([1.3238 + 1.3569j, 1.3294 + 1.3471j], [0.2066 + 0.4591j]),
    605: _transposed([1.3292 + 1.3475j], []),
    606: _transposed(
        [0.7917 + 0.4384j, 0.7816 + 0.3967j, 0.7917 + 0.4384j],
        [0.3185 + 0.0277j, 0.2835 - 0.0184j, 0.3185 + 0.0277j],
    ),
    607: _transposed([1.3425 + 0.5124j], []),
}
# From node, to node, configuration and length in feet.
LINES = (
    (650, 632, 601, 2000),
    (632, 633, 602, 500),
    (632, 645, 603, 500),
    (645, 646, 603, 300),
    (632, 671, 601, 2000),
    (692, 675, 606, 500),
    (671, 684, 604, 300),
    (684, 611, 605, 300),
    (684, 652, 607, 800),
    (671, 680, 601, 1000),
)
KV, SECONDARY_KV = 4.16, 0.48
TRANSFORMER_OHM = (0.011 + 0.02j) * SECONDARY_KV**2 / 0.5
# kW and kvar over all phases. The load spread along 632-671 is split between its two ends.
LOADS_KVA = {
    632: 100 + 58j,
    634: 400 + 290j,
    645: 170 + 125j,
    646: 230 + 132j,
    671: 1255 + 718j,
    692: 170 + 151j,
    675: 843 + 462j,
    611: 170 + 80j,
    652: 128 + 86j,
}
CAPACITORS_MVAR = {675: 0.6, 611: 0.1}


def feeder(number: int) -> Tables:
    network = Network(v_min_pu=0.9, v_max_pu=1.1, rating_mva=10.0, random=draws(30 + number))
    growth = (1 + network.random.normal(0.0, LOAD_DEVIATION, len(LOADS_KVA))).tolist()
    return {
        "buses": [
            network.bus(bus, SECONDARY_KV if node == 634 else KV, 1.0 if node == 650 else None)
            for node, bus in BUS.items()
        ],
        "lines": [
            *(
                network.line(BUS[parent], BUS[node], OHM_PER_MILE[configuration] * feet / 5280, KV)
                for parent, node, configuration, feet in LINES
            ),
            network.line(BUS[633], BUS[634], TRANSFORMER_OHM, SECONDARY_KV),
            network.line(BUS[671], BUS[692], 0j, KV),
        ],
        "loads": [
            network.load(f"load-{BUS[node]}", BUS[node], factor * kva.real / 1000, kva.imag / 1000)
            for (node, kva), factor in zip(LOADS_KVA.items(), growth, strict=True)
        ],
        "generators": [
            *(network.generator(f"dg-{bus}", str(bus), p_mw) for bus, p_mw in GENERATORS_MW[number].items()),
            *(
                network.generator(f"cap-{BUS[node]}", BUS[node], 0.0, (0.0, mvar))
                for node, mvar in CAPACITORS_MVAR.items()
            ),
        ],
    }
