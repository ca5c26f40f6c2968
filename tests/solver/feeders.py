"""Seeded feeders for the solver's tests and benchmarks."""

from dataclasses import replace

import numpy as np

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.network.feeder import Buses, Feeder, Generators, Lines, Loads
from feedermarket.solver.network.powerflow import power_flow
from feedermarket.tasks.feeders.tables import read_feeder
from feedermarket.tasks.study.catalogue import BUILTIN


def ieee123():
    return read_feeder(BUILTIN / "new-england" / "feeder").feeder


def compile_solver():
    clear(random_feeder(0), Cases([0.5, 0.5], [30.0, -10.0]))
    clear(random_feeder(0), Cases([0.5, 6.0], [30.0, 30.0]), "newton")


def changed(feeder, table, **columns):
    """The feeder with some columns of one table replaced; a scalar fills its column."""
    old = getattr(feeder, table)
    full = {name: np.broadcast_to(value, getattr(old, name).shape).copy() for name, value in columns.items()}
    return replace(feeder, **{table: replace(old, **full)})


def base_flow(feeder, alpha=1.0):
    """The power flow at baseline load with every generator off."""
    off = np.zeros((1, len(feeder.generators.name)))
    return power_flow(feeder, alpha * feeder.loads.p_mw[None], alpha * feeder.loads.q_mvar[None], off, off)


def random_tree(rng, buses, depth):
    """Parents of a tree that is at most `depth` deep, and a chain if that is all its buses."""
    parent, level = [-1], [0]
    for j in range(1, buses):
        above = j - 1
        if j > depth and (level[above] == depth or rng.random() < 0.35):
            above = int(rng.choice(np.flatnonzero(np.array(level) < depth)))
        parent.append(above)
        level.append(level[above] + 1)
    return np.array(parent)


def random_generators(rng, buses, count, peak_mw):
    p_max_mw = rng.uniform(0.3, 2.0, count) * peak_mw / max(count, 2)
    beta = rng.choice([0.0, 20.0, 60.0], count) / peak_mw
    return Generators(
        name=tuple(f"dg-{k}" for k in range(count)),
        bus=rng.integers(1, buses, count),
        p_min_mw=np.zeros(count),
        p_max_mw=p_max_mw,
        q_min_mvar=-0.3 * p_max_mw,
        q_max_mvar=0.3 * p_max_mw,
        cost_per_mwh=rng.uniform(5, 90, count),
        beta_p=beta,
        beta_q=beta + 5 / peak_mw,
    )


def random_feeder(seed, buses=20, depth=8, peak_mw=4.0, generators=3, drop_pu=0.04):
    """A feeder whose voltage falls by about `drop_pu` at full load, with no ratings."""
    rng = np.random.default_rng(seed)
    loaded = np.union1d(np.flatnonzero(rng.random(buses) < 0.7), [buses - 1])
    p_mw = rng.lognormal(0, 0.7, len(loaded))
    p_mw *= peak_mw / p_mw.sum()
    beta = rng.uniform(200, 2000, len(loaded)) / p_mw
    ones, r_ohm = np.ones(buses), rng.lognormal(0, 0.7, buses) * 1e-3 / peak_mw
    feeder = Feeder(
        v_set_pu=1.0,
        buses=Buses(tuple(f"b{j}" for j in range(buses)), 12.47 * ones, 0.95 * ones, 1.05 * ones, 0 * ones),
        lines=Lines(
            random_tree(rng, buses, depth),
            r_ohm,
            r_ohm * rng.uniform(0.5, 2.5, buses),
            np.inf * ones,
            np.inf * ones,
            ones,
        ),
        loads=Loads(
            name=tuple(f"load-{j}" for j in loaded),
            bus=loaded,
            p_mw=p_mw,
            q_mvar=p_mw * rng.uniform(0.1, 0.5, len(loaded)),
            flexible_share=rng.choice([0.0, 0.2, 0.5], len(loaded)),
            beta_p=beta,
            beta_q=2 * beta,
        ),
        generators=random_generators(rng, buses, generators, peak_mw),
    )
    stretch = 0.95 * drop_pu / (1 - base_flow(feeder).voltage_pu.min())
    return changed(feeder, "lines", r_ohm=stretch * feeder.lines.r_ohm, x_ohm=stretch * feeder.lines.x_ohm)


def awkward_feeder(seed):
    """A random feeder of any size with taps, shunts, switches, and limits that generators can reach.

    It is feasible up to α = 1, because each rating and voltage limit leaves room for the baseline.
    """
    rng = np.random.default_rng([seed, 1])
    buses, peak_mw = int(rng.integers(4, 60)), float(10 ** rng.uniform(-1, 1.7))
    feeder = random_feeder(
        seed, buses, int(rng.integers(2, 20)), peak_mw, int(rng.integers(0, 6)), rng.uniform(0.01, 0.05)
    )

    def some(share):
        return rng.random(buses) < share

    switch = np.where(some(0.1), rng.choice([0.0, 1e-8], buses), 1.0)
    feeder = changed(
        feeder,
        "lines",
        r_ohm=feeder.lines.r_ohm * switch,
        x_ohm=feeder.lines.x_ohm * switch,
        tap=np.where(some(0.06), rng.uniform(0.99, 1.02, buses), 1.0),
    )
    feeder = changed(feeder, "buses", shunt_mvar=np.where(some(0.05), 0.02 * peak_mw, 0.0))
    full, empty = base_flow(feeder), base_flow(feeder, 0.0)
    room = rng.uniform(1.05, 1.5, buses)
    feeder = changed(
        feeder,
        "buses",
        v_min_pu=full.voltage_pu.min() - 0.002,
        v_max_pu=empty.voltage_pu.max() + rng.uniform(0.005, 0.03),
    )
    mva = np.maximum(full.line_mva, empty.line_mva)[0] + 0.02 * peak_mw
    ka = mva / (np.sqrt(3) * 12.47 * 0.95)
    return changed(
        feeder,
        "lines",
        rating_mva=np.where(some(0.25), room * mva, np.inf),
        rating_ka=np.where(some(0.15), room * ka, np.inf),
    )


def deep_chain():
    """500 buses in a row, where the lower voltage limit binds."""
    return changed(random_feeder(0, buses=501, depth=500), "buses", v_min_pu=0.978)


def two_level_feeder(seed):
    """A 33 kV root above 12.47 kV, with a regulator, a capacitor, and one bus at 400 V."""
    feeder = random_feeder(seed, buses=14)
    kv, tap, shunt_mvar = feeder.buses.kv.copy(), np.ones(14), np.zeros(14)
    kv[0], kv[-1], tap[1], tap[3], shunt_mvar[5] = 33.0, 0.4, 1.0125, 0.99, 0.2
    ohms = (kv / 12.47) ** 2
    feeder = changed(feeder, "buses", kv=kv, shunt_mvar=shunt_mvar)
    return changed(feeder, "lines", tap=tap, r_ohm=ohms * feeder.lines.r_ohm, x_ohm=ohms * feeder.lines.x_ohm)


def with_probe(feeder, bus, p_mw, q_mvar):
    """The feeder with one more inflexible load."""
    probe = {"name": "probe", "bus": bus, "p_mw": p_mw, "q_mvar": q_mvar}
    columns = {name: np.append(values, probe.get(name, 0.0)) for name, values in vars(feeder.loads).items()}
    return replace(feeder, loads=Loads(**columns))
