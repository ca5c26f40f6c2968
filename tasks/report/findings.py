"""The first screen in words: who gains, who loses, and the headline figures."""

from dataclasses import dataclass, replace

import polars as pl

from feedermarket.tasks.report import formats
from feedermarket.tasks.report.formats import direction
from feedermarket.tasks.report.results import Results

_HALF_A_CENT = 0.005
_THAN = {"gain": "less than", "loss": "more than", "level": "the same as"}
"""How a cost compares, by the direction of the saving on it."""


@dataclass(frozen=True)
class Figure:
    column: str
    """Its name in totals.sql."""
    label: str
    value: float | None
    unit: str
    sentence: str
    is_loss: bool = False
    benchmarks: tuple["Figure", ...] = ()


def verdict(results: Results) -> str:
    """What the market does, against buying everything from the grid."""
    totals = results.totals
    if totals["system_saving"] is None:
        return "has no hour that can be compared"
    return {
        "gain": f"saves {_amount(results, 'system_saving')} in all",
        "loss": f"costs {_amount(results, 'system_saving')} more in all",
        "level": "neither saves nor costs anything in all",
    }[direction(totals["system_saving"])]


def parties(results: Results) -> list[Figure]:
    """Each party's gain against the grid-only case, and their sum."""
    rows = (
        ("customer_gain", "Customers", "", "Change in bills, plus curtailment payments, less discomfort"),
        ("generator_gain", "Generators", "", "What they are paid, less their running costs"),
        ("dso_gain", "The DSO", "s", "Change in the distribution operator’s net revenue"),
    )
    figures = []
    for column, name, ending, meaning in rows:
        value = results.totals[column]
        verb = {"gain": f"gain{ending}", "loss": f"lose{ending}", "level": f"break{ending} even"}[
            direction(value)
        ]
        figures.append(
            Figure(
                column, f"{name} {verb}", value, results.scope.currency, meaning, direction(value) == "loss"
            )
        )
    return figures


def headlines(results: Results) -> list[Figure]:
    totals, currency = results.totals, results.scope.currency

    def figure(column: str, label: str, loss_label: str, sentence: str) -> Figure:
        is_loss = direction(totals[column]) == "loss"
        return Figure(column, loss_label if is_loss else label, totals[column], currency, sentence, is_loss)

    return [
        replace(
            figure("net_revenue", "DSO net revenue", "DSO net revenue: a loss", _revenue(results)),
            benchmarks=_benchmarks(results),
        ),
        figure("consumer_saving", "Consumers’ savings", "Consumers’ savings: a loss", _savings(results)),
        Figure("der_payments", "Payments to DERs", totals["der_payments"], currency, _payments(results)),
        figure("system_saving", "System saving", "System saving: a loss", _system(results)),
        Figure(
            "delivery_charge_per_mwh",
            "Break-even delivery charge",
            totals["delivery_charge_per_mwh"],
            f"{currency}/MWh",
            _charge(results),
        ),
    ]


def paying_more(results: Results, column: str = "saving") -> pl.DataFrame:
    return (
        results.tables["customers"].filter(pl.col(column) < -_HALF_A_CENT).sort(column, maintain_order=True)
    )


def dearest_buses(results: Results, feeder: str) -> pl.DataFrame:
    """In the order that price_map.sql and price_parts.sql rank them."""
    return results.of_feeder("buses", feeder).sort(-pl.col("mean_dlmp_p").round(6), "bus")


def _amount(results: Results, column: str, *, signed: bool = False) -> str:
    value, currency = results.totals[column], results.scope.currency
    return f"{formats.money(value if signed else abs(value), currency)}\N{NO-BREAK SPACE}{currency}"


def _benchmarks(results: Results) -> tuple[Figure, ...]:
    """What the DSO would have earned otherwise, and how the market compares."""
    totals, currency = results.totals, results.scope.currency
    compared = ", in the hours compared" if totals["uncompared_hours"] else ""
    figures = []
    for column, gap, label in (
        ("benchmark_revenue", "revenue_increase", "Same dispatch at the retail price"),
        ("grid_only_revenue", "dso_gain", f"Grid only{compared}"),
    ):
        if totals[column] is not None:
            amount, way = _amount(results, gap), direction(totals[gap])
            words = {"gain": f"{amount} more", "loss": f"{amount} less", "level": "the same"}[way]
            figures.append(Figure(column, label, totals[column], currency, words, way == "loss"))
    return tuple(figures)


def _revenue(results: Results) -> str:
    sentence = "What customers pay the distribution operator, less what it pays for energy and curtailment"
    if direction(results.totals["ancillary_cost"]) in ("gain", "loss"):
        sentence += f", before {_amount(results, 'ancillary_cost', signed=True)} for contingencies"
    return sentence + "."


def _savings(results: Results) -> str:
    customers, losers = len(results.tables["customers"]), len(paying_more(results))
    if not customers:
        return "The feeder has no customers."
    return (
        f"Together, customers pay {_THAN[direction(results.totals['consumer_saving'])]} the retail price "
        f"for the energy they use, and {formats.share(losers, customers)} would pay more."
    )


def _payments(results: Results) -> str:
    if all(direction(results.totals[column]) == "level" for column in ("dg_cost", "flex_cost")):
        return "Distributed energy resources earn nothing: no generator and no flexible load is paid."
    return (
        f"Distributed energy resources are paid {_amount(results, 'dg_cost', signed=True)} for generating "
        f"and {_amount(results, 'flex_cost', signed=True)} for curtailing demand."
    )


def _system(results: Results) -> str:
    if results.totals["system_saving"] is None:
        return "Unknown: without the market, the feeder could not carry its full demand in any cleared hour."
    way = direction(results.totals["system_saving"])
    limits_cost = way == "loss" and len(results.tables["limits"])
    return (
        "Wholesale energy, generators’ running costs and the discomfort of curtailing come to "
        f"{_THAN[way]} the grid-only wholesale bill"
        + (", but that case ignores the network limits that bind the market." if limits_cost else ".")
    )


def _charge(results: Results) -> str:
    charge, left = results.totals["delivery_charge_per_mwh"], results.totals["saving_after_charge"]
    if charge is None:
        return "Unknown: no energy was delivered in an hour that has a grid-only case."
    if direction(charge) == "loss":
        opening = "No charge is needed: the DSO could refund this much and still match its grid-only revenue"
    else:
        opening = "This charge on each MWh delivered restores the DSO’s grid-only revenue"
    compared = _THAN[direction(left)]
    if direction(left) != "level":
        compared = f"{_amount(results, 'saving_after_charge')} {compared}"
    curtailing = (
        ", before what curtailing brings them" if direction(results.totals["flex_cost"]) == "gain" else ""
    )
    reactive = "" if direction(results.totals["reactive_saving"]) == "level" else " and reactive power"
    used = f"the energy{reactive} they use"
    return f"{opening}; with it, consumers pay {compared} the retail price for {used}{curtailing}."
