"""The DSO's accounts (18)-(22), beside the grid-only Scenario 1."""

from dataclasses import dataclass

import numpy as np

from feedermarket.solver.day.accounts import device_money, on_arrival_mw
from feedermarket.solver.day.twin import flow_with_devices
from feedermarket.solver.market.cases import Cases, Offers, offers
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.interface import AnyFeeder, AnyFlow
from feedermarket.solver.numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Settlement:
    """Money is in the prices' currency, for the interval's whole length.

    Every figure of an interval that was not cleared is NaN. So are the grid-only figures of an interval
    whose grid-only power flow does not converge.
    """

    # [interval]
    load_revenue: Floats
    flex_cost: Floats
    dg_cost: Floats
    wem_cost: Floats
    net_revenue: Floats
    benchmark_revenue: Floats
    revenue_increase: Floats
    grid_only_import_mw: Floats
    grid_only_wem_cost: Floats
    grid_only_revenue: Floats
    energy_mwh: Floats
    """Delivered to the loads that consume. A negative load does not offset it."""
    consumer_saving: Floats
    reactive_saving: Floats
    """The reactive twin of (21), summed over the loads."""
    generator_cost: Floats
    disutility: Floats
    battery_payment: Floats
    battery_wear: Floats
    charger_revenue: Floats
    """A battery counts as a generator and a charger as a load, so these three are parts of `dg_cost`,
    `generator_cost` and `load_revenue`."""

    # [interval, load]
    load_energy_mwh: Floats
    saving: Floats
    flex_payment: Floats


def settle(
    feeder: AnyFeeder,
    cases: Cases,
    clearings: Clearings,
    hours: Floats | float,
    retail_price_per_mwh: float,
    retail_reactive_price_per_mvarh: float = 0.0,
) -> Settlement:
    """Settle a block of intervals, each `hours` long."""
    if len(clearings) != len(cases):
        raise ValueError(f"There are {len(clearings)} clearings for {len(cases)} cases")
    loads, generators, offered = feeder.loads, feeder.generators, offers(feeder, cases)
    p, q = clearings.load_p_mw, clearings.load_q_mvar
    p0, q0 = offered.load_p_mw.baseline, offered.load_q_mvar.baseline
    pg, qg = clearings.generator_p_mw, clearings.generator_q_mvar
    mu_p, mu_q, generator_mu_p, generator_mu_q = clearings.resource_prices(feeder)
    retail_p, retail_q = retail_price_per_mwh, retail_reactive_price_per_mvarh
    # NaN hours blank every figure of an interval that was not cleared, sums over no resource included.
    h = np.where(clearings.cleared, hours, np.nan)

    def total(per_resource_and_hour: Floats) -> Floats:
        return np.asarray(per_resource_and_hour.sum(axis=1) * h)

    flex_per_h = mu_p * (p0 - p) + mu_q * (q0 - q)
    saving_per_h = (retail_p - mu_p) * p
    battery_payment, battery_wear, charger_revenue = map(total, device_money(feeder, clearings))
    charged_mwh, arrival_mw = total(clearings.charger_p_mw), on_arrival_mw(feeder, cases, clearings)
    load_revenue = total(mu_p * p + mu_q * q) + charger_revenue
    flex_cost = total(flex_per_h)
    dg_cost = total(generator_mu_p * pg + generator_mu_q * qg) + battery_payment
    wem_cost = h * _bill_per_h(cases, clearings, exports_paid=cases.export != "unpaid")
    net_revenue = load_revenue - flex_cost - dg_cost - wem_cost  # (18)
    benchmark_revenue = total(retail_p * p + retail_q * q) + retail_p * charged_mwh - wem_cost  # (19)

    grid_only = _grid_only_flow(feeder, offered, arrival_mw)
    # Nothing curtails negative loads without the market, so under `none` they can still export, unpaid.
    grid_only_wem_cost = h * _bill_per_h(cases, grid_only, exports_paid=cases.export == "paid")

    return Settlement(
        load_revenue=load_revenue,
        flex_cost=flex_cost,
        dg_cost=dg_cost,
        wem_cost=wem_cost,
        net_revenue=net_revenue,
        benchmark_revenue=benchmark_revenue,
        revenue_increase=net_revenue - benchmark_revenue,  # (20)
        grid_only_import_mw=np.where(clearings.cleared, grid_only.import_mw, np.nan),
        grid_only_wem_cost=grid_only_wem_cost,
        grid_only_revenue=total(retail_p * p0 + retail_q * q0)
        + retail_p * total(arrival_mw)
        - grid_only_wem_cost,
        energy_mwh=total(np.maximum(p, 0.0)) + charged_mwh,
        consumer_saving=total(saving_per_h) + retail_p * charged_mwh - charger_revenue,
        reactive_saving=total((retail_q - mu_q) * q),
        generator_cost=total(
            generators.cost_per_mwh * pg + generators.beta_p * pg**2 + generators.beta_q * qg**2
        )
        + battery_wear,
        disutility=total(loads.beta_p * (p - p0) ** 2 + loads.beta_q * (q - q0) ** 2),
        battery_payment=battery_payment,
        battery_wear=battery_wear,
        charger_revenue=charger_revenue,
        load_energy_mwh=p * h[:, None],
        saving=saving_per_h * h[:, None],  # (21)
        flex_payment=flex_per_h * h[:, None],
    )


def _grid_only_flow(feeder: AnyFeeder, offered: Offers, arrival_mw: Floats) -> AnyFlow:
    """Scenario 1 schedules no DER: loads are at their baselines. Generators and batteries are off."""
    off, rest = (
        np.zeros_like(offered.generator_p_mw.high),
        np.zeros((len(arrival_mw), len(feeder.batteries.name))),
    )
    return flow_with_devices(
        feeder, offered.load_p_mw.baseline, offered.load_q_mvar.baseline, off, off, rest, arrival_mw
    )


def _bill_per_h(cases: Cases, flow: Clearings | AnyFlow, *, exports_paid: bool) -> Floats:
    billed_mw = flow.import_mw if exports_paid else np.maximum(flow.import_mw, 0.0)
    return cases.price_per_mwh * billed_mw + cases.reactive_price_per_mvarh * flow.import_mvar
