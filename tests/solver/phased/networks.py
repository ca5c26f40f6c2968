"""Three-phase feeders for the solver's tests and benchmarks."""

from dataclasses import replace
from functools import cache

import numpy as np

from feedermarket.solver.market.cases import Cases
from feedermarket.solver.network.feeder import Generators, Loads
from feedermarket.solver.network.interface import power_flow
from feedermarket.solver.network.phased.controls import Regulator, Sensor
from feedermarket.solver.network.phased.feeder import (
    GROUND,
    Element,
    Nodes,
    PhasedBuses,
    PhasedFeeder,
    Source,
    Terminals,
)
from feedermarket.solver.network.phased.limits import limits_of
from feedermarket.tasks.feeders.tables import read_feeder
from feedermarket.tasks.study.catalogue import BUILTIN
from tests.solver.feeders import changed, random_feeder

TURN = np.exp(-2j * np.pi / 3 * np.arange(3))


def wye(buses, kv):
    """Three terminals to ground for each of `buses`."""
    nodes = (3 * np.asarray(buses)[:, None] + np.arange(3)).ravel()
    pairs = np.column_stack([nodes, np.full(len(nodes), GROUND)])
    return Terminals(np.repeat(np.arange(len(buses)), 3), pairs, kv[nodes // 3] / np.sqrt(3))


def as_three_phases(feeder):
    """A balanced feeder with each line as three coupled conductors of that positive-sequence impedance."""
    buses, lines, every = feeder.buses, feeder.lines, np.arange(len(feeder.buses.name))
    elements = []
    for j in every[1:]:
        ohm = complex(lines.r_ohm[j], lines.x_ohm[j]) or 1e-7
        series = np.linalg.inv(ohm * (np.eye(3) + 0.6))
        turns = lines.tap[j] * buses.kv[j] / buses.kv[lines.parent[j]]
        admittance = np.kron([[turns**2, -turns], [-turns, 1]], series)
        nodes = np.r_[3 * lines.parent[j] + np.arange(3), 3 * j + np.arange(3)]
        elements.append(Element(f"line.l{j}", nodes, admittance, np.repeat([np.inf, lines.rating_ka[j]], 3)))
    for j in np.flatnonzero(buses.shunt_mvar):
        siemens = 1j * buses.shunt_mvar[j] / buses.kv[j] ** 2
        elements.append(Element(f"capacitor.c{j}", 3 * j + np.arange(3), siemens * np.eye(3)))
    return PhasedFeeder(
        buses=PhasedBuses(buses.name, buses.kv, buses.v_min_pu, buses.v_max_pu),
        nodes=Nodes(np.repeat(every, 3), np.tile([1, 2, 3], len(every))),
        elements=tuple(elements),
        source=Source(np.arange(3), feeder.v_set_pu * buses.kv[0] / np.sqrt(3) * TURN, 1e-6j * np.eye(3)),
        phases=wye(every, buses.kv),
        phase_names=("1", "2", "3") * len(every),
        loads=feeder.loads,
        load_terminals=wye(feeder.loads.bus, buses.kv),
        generators=feeder.generators,
        generator_terminals=wye(feeder.generators.bus, buses.kv),
    )


@cache
def example():
    """The built-in feeder: regulators, a switched capacitor, a delta bus and a centre tap."""
    return read_feeder(BUILTIN / "three-phase" / "feeder").feeder


def regulated(set_pu, band_pu=0.016, drop_pu=0.04, **settings):
    """A chain with fixed loads, whose first line is a regulator on each phase."""
    balanced = random_feeder(0, buses=6, depth=6, generators=0, drop_pu=drop_pu)
    feeder, kv = as_three_phases(changed(balanced, "loads", flexible_share=0.0)), 12.47 / np.sqrt(3)
    regulators = [
        Regulator(0, (k,), Sensor(((k, GROUND),), 0, (k,)), set_pu * kv, band_pu * kv, kv, **settings)
        for k in range(3, 6)
    ]
    return replace(feeder, regulators=tuple(regulators))


def with_probe(feeder, bus, p_mw):
    """The feeder with one more inflexible load, on all of the bus's phases."""
    probe = {"name": "probe", "bus": bus, "p_mw": p_mw}
    columns = {name: np.append(values, probe.get(name, 0.0)) for name, values in vars(feeder.loads).items()}
    terminals = feeder.load_terminals.followed_by(feeder.terminals_at([bus]), len(feeder.loads.name))
    return replace(feeder, loads=Loads(**columns), load_terminals=terminals)


def replayed(replay, feeder, result, row):
    """OpenDSS's import for one interval's schedule and controls."""
    by_name = (
        (feeder.loads.name, result.load_p_mw + 1j * result.load_q_mvar),
        (feeder.generators.name, result.generator_p_mw + 1j * result.generator_q_mvar),
        (feeder.control_names, result.control_state),
    )
    return replay.solve(*(dict(zip(names, values[row], strict=True)) for names, values in by_name))


def flexible(feeder, share=0.3, beta_mw=300.0):
    """Every load gives up `share` of its peak at a price of 2·`share`·`beta_mw`."""
    beta = beta_mw / np.maximum(np.abs(feeder.loads.p_mw), 1e-4)
    return changed(feeder, "loads", flexible_share=share, beta_p=beta, beta_q=beta)


def with_plants(feeder, buses, p_max_mw, cost_per_mwh, beta=20.0, phase=None):
    ones = np.ones(len(buses))
    added = {
        "bus": np.asarray(buses, dtype=np.int64),
        "p_min_mw": 0 * ones,
        "p_max_mw": p_max_mw * ones,
        "q_min_mvar": -p_max_mw * ones / 3,
        "q_max_mvar": p_max_mw * ones / 3,
        "cost_per_mwh": cost_per_mwh * ones,
        "beta_p": beta * ones,
        "beta_q": beta * ones,
    }
    own = vars(feeder.generators)
    names = own["name"] + tuple(f"plant-{len(own['name']) + k}" for k in range(len(buses)))
    generators = Generators(names, **{name: np.r_[own[name], values] for name, values in added.items()})
    return feeder.with_generators(generators, feeder.terminals_at(added["bus"], phase))


def with_ratings(feeder, rating_ka):
    """`rating_ka` has an array for each element, by its name. The others have no rating."""
    rated = (replace(element, rating_ka=rating_ka.get(element.name)) for element in feeder.elements)
    return replace(feeder, elements=tuple(rated))


def base_flow(feeder, alpha=1.0):
    off = np.zeros((1, len(feeder.generators.name)))
    return power_flow(feeder, alpha * feeder.loads.p_mw[None], alpha * feeder.loads.q_mvar[None], off, off)


def stressed(feeder, seed, count=12):
    """The feeder with seeded offers, plants and ratings that bind, and cases under any rule."""
    rng = np.random.default_rng(seed)
    peak_mw = feeder.peak_load_mw or 1.0
    feeder = flexible(feeder, rng.choice([0.0, 0.2, 0.5, 1.0]), rng.choice([0.0, 30, 300, 3000, 1e10]))
    plants = int(rng.integers(0, 6))
    places = feeder.loads.bus if len(feeder.loads.bus) else feeder.generators.bus
    sizes_mw = rng.uniform(0.05, 0.6, plants) * peak_mw / max(len(places) / 100, 1)
    betas = rng.choice([0.0, 20.0, 200.0], plants) / peak_mw
    feeder = with_plants(feeder, rng.choice(places, plants), sizes_mw, rng.uniform(0, 90, plants), betas)

    lines = [element for element in feeder.elements if element.name.startswith("line.")]
    ends = {
        line.name: np.where(np.arange(len(line.nodes)) < len(line.nodes) // 2, 1.0, np.inf) for line in lines
    }
    gauge = with_ratings(feeder, ends)
    carried_ka = base_flow(gauge).limit_value[0, limits_of(gauge).kind == "rating_ka"]
    by_line = np.split(carried_ka, np.cumsum([len(line.nodes) // 2 for line in lines])[:-1])
    ratings = {
        line.name: ends[line.name] * (rng.uniform(0.8, 1.5) * ka.max() + 0.005)
        for line, ka in zip(lines, by_line, strict=False)
        if rng.random() < min(0.3, 30 / len(lines))
    }
    feeder = with_ratings(feeder, ratings)

    alpha, unit = rng.uniform(0.1, 1.0, count), rng.choice([1.0, 1.0, 100.0])
    price = (
        unit * rng.choice([-50.0, -1.0, 0.0, 30.0, 30.0, 80.0, 1000.0], count) * rng.uniform(0.5, 1.5, count)
    )
    held_mw = alpha * peak_mw * rng.uniform(0.8, 1.05, count) if rng.random() < 0.2 else None
    export = str(rng.choice(["paid", "unpaid", "none"]))
    return feeder, Cases(alpha, price, rng.choice([0.0, 3.0]), rng.choice([0.0, 10.0]), export, None, held_mw)
