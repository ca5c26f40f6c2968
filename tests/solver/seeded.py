"""A seeded set of hostile feeders and cases, and checks of its prices from outside the solver."""

from dataclasses import replace

import numpy as np

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from tests.solver.feeders import awkward_feeder, changed, with_probe
from tests.solver.promises import assert_sound, price_allowance, price_error_share

INTERVALS = 8


def seeded_market(seed):
    """A feeder and its cases, in dollars or yen, with any export rule or a held import. Some cannot clear."""
    rng, feeder = np.random.default_rng([seed, 2]), awkward_feeder(seed)
    rate = rng.choice([1.0, 110.0], p=[0.8, 0.2])
    for table in ("loads", "generators"):
        resources = getattr(feeder, table)
        betas = {name: rate * getattr(resources, name) for name in ("beta_p", "beta_q")}
        if rng.random() < 0.3:
            odd = rng.random(len(resources.name)) < 0.3
            betas = {name: np.where(odd, rng.choice([0.0, 1e12], len(odd)), betas[name]) for name in betas}
        feeder = changed(feeder, table, **betas)
    feeder = changed(feeder, "generators", cost_per_mwh=rate * feeder.generators.cost_per_mwh)
    if rng.random() < 0.3:
        feeder = changed(feeder, "buses", v_min_pu=feeder.buses.v_min_pu + rng.uniform(0, 0.015))
    kinds = (
        rng.uniform(10, 150, INTERVALS),
        rng.uniform(-150, 10, INTERVALS),
        rng.uniform(150, 3000, INTERVALS),
    )
    price = np.choose(rng.choice(4, INTERVALS, p=[0.55, 0.25, 0.15, 0.05]), [*kinds, 0.0])
    availability = np.clip(rng.uniform(-0.3, 1.5, (INTERVALS, len(feeder.generators.name))), 0, 1)
    cases = Cases(
        alpha=rng.uniform(0.05, 1.1, INTERVALS),
        price_per_mwh=rate * price,
        reactive_price_per_mvarh=rate * rng.choice([0.0, 3.0]),
        loss_weight_per_mwh=rate * rng.choice([0.0, 5.0]),
        export=rng.choice(["paid", "unpaid", "none"]),
        availability=availability if rng.random() < 0.5 else None,
    )
    if rng.random() < 0.15:
        held_mw = cases.alpha * feeder.peak_load_mw * rng.uniform(0.7, 1.05, INTERVALS)
        cases = replace(cases, held_import_mw=held_mw)
    return feeder, cases


def cost_of_more(feeder, cases, bus, share, solver="newton"):
    """Each interval's rise in cost per MWh, for `share` of the peak load more at `bus`."""
    step_mw = share * feeder.peak_load_mw
    scale = np.column_stack([np.outer(cases.alpha, np.ones(len(feeder.loads.name))), np.ones(len(cases))])
    before, after = (
        clear(with_probe(feeder, bus, p_mw, 0.0), replace(cases, load_scale=scale), solver)
        for p_mw in (0.0, step_mw)
    )
    return (cost_on_target(cases, after) - cost_on_target(cases, before)) / step_mw


def cost_on_target(cases, result):
    """A held or blocked import misses by a fraction of a watt, which a price spike would magnify."""
    held = cases.held_import_mw
    miss_mw = result.import_mw - (0.0 if held is None else held)
    paid = np.where((cases.export == "unpaid") & (result.import_mw < 0), 0.0, cases.price_per_mwh)
    return result.cost_per_h - np.where(np.abs(miss_mw) < 1e-5, (paid - result.energy[:, 0]) * miss_mw, 0.0)


def off_the_cost_of_more(feeder, cases, result, bus):
    """Where the bus's price is not the cost of a little more load there, at any of several sizes.

    A large step can cross a kink or reach another local optimum, and a small one drowns in rounding.
    """
    off = result.cleared.copy()
    for share in (1e-5, 1e-4, 1e-6, 1e-7, 1e-8):
        if off.any():
            more = cost_of_more(feeder, cases, bus, share)
            if np.isnan(more[off]).any():
                # Where no more can be served, the price is what a little less would save.
                more = np.where(np.isnan(more), cost_of_more(feeder, cases, bus, -share), more)
            off &= ~(np.abs(more - result.dlmp_p[:, bus]) <= price_allowance(result)[:, 0])
    return off


def examine(seed, with_central):
    """What is found in each interval of a seeded market, as flags by name."""
    feeder, cases = seeded_market(seed)
    result = clear(feeder, cases, "newton")
    cleared, feasible = result.cleared, result.status != "infeasible"
    bus = np.random.default_rng([seed, 3]).integers(len(feeder.buses.name))
    wrong = off_the_cost_of_more(feeder, cases, result, bus)
    if cleared.any():
        try:
            assert_sound(feeder, cases.take(cleared), result.take(cleared))
        except AssertionError:
            wrong |= cleared
    found = {
        "intervals": np.ones_like(cleared),
        "feasible": feasible,
        "fell back": feasible & ~(cleared & (result.solver == "newton")),
        "failed": feasible & ~cleared,
    }
    if with_central:
        other = clear(feeder, cases, "central")
        by_central = other.cleared & (other.solver == "central")
        unique = by_central & (other.status == "optimal") & (result.status == "optimal")
        wrong |= (unique & (price_error_share(result, other) > 1)) | (by_central & ~feasible)
        bound_per_h = cost_on_target(cases, result) - (result.cost_per_h - result.relaxed_cost_per_h)
        wrong |= bound_per_h > cost_on_target(cases, other) + 100 * same_cost_per_h(feeder, result)
        found["compared"] = unique
    elif not feasible.all():
        # `newton` looks for the nearest schedule only locally, so a refusal always gets a second opinion.
        wrong[~feasible] = clear(feeder, cases.take(~feasible), "central").cleared
    return found | {"wrong": wrong}


def same_cost_per_h(feeder, result):
    """Costs that differ by less count as equal: a millionth of the peak load, at the largest d-LMP."""
    return 1e-6 * feeder.peak_load_mw * np.abs(result.dlmp_p).max(axis=1) + 1e-8
