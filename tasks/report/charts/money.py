"""Charts of the DSO's accounts and of customers' savings."""

import numpy as np

from feedermarket.tasks.report import formats
from feedermarket.tasks.report.charts.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    SKY,
    VERMILION,
    Canvas,
    Chart,
)
from feedermarket.tasks.report.charts.steps import TimeChart
from feedermarket.tasks.report.results import Results

_MAX_NAMED_CUSTOMERS = 14


def waterfall(results: Results) -> Chart:
    totals, currency = results.totals, results.scope.currency
    moves = np.array([totals["load_revenue"], -totals["wem_cost"], -totals["dg_cost"], -totals["flex_cost"]])
    levels = np.cumsum(moves)
    heights = np.append(moves, totals["net_revenue"])
    bottoms = np.concatenate([[0], levels[:-1], [0]])
    net_label = "Net loss" if formats.direction(totals["net_revenue"]) == "loss" else "Net\nrevenue"
    labels = ["Load\nrevenue", "Wholesale\nenergy", "Paid to\ngenerators", "Paid for\ncurtailing", net_label]

    canvas = Canvas(currency, right=4)
    canvas.axes.bar(range(5), heights, 0.62, bottoms, color=np.where(heights < 0, VERMILION, BLUE))
    canvas.axes.hlines(levels, np.arange(4) - 0.31, np.arange(4) + 1.31, color=INK, linewidth=0.6)
    for place, (bottom, height) in enumerate(zip(bottoms, heights, strict=True)):
        top = (place, max(bottom, bottom + height))
        text = _bar_label(height, np.abs(heights).max(), currency)
        canvas.axes.annotate(text, top, (0, 4), textcoords="offset points", ha="center", fontsize=10.5)
    canvas.axes.set_xticks(range(5), labels)
    canvas.axes.use_sticky_edges = False
    canvas.axes.margins(0.02, 0.1)
    canvas.value_axis()
    canvas.key("Money in", BLUE, "area")
    canvas.key("Money out, or a loss", VERMILION, "area")
    note = "What customers pay at the d-LMPs, less what the DSO pays out."
    return canvas.finish("From load revenue to the DSO’s net revenue", note, "totals")


def revenue(results: Results) -> Chart:
    chart = _per_hour(results)
    chart.band("net_revenue_per_h", "benchmark_revenue_per_h", "Gap to the retail price", "#fbe9c6")
    chart.line("net_revenue_per_h", "Market", BLUE)
    chart.line("benchmark_revenue_per_h", "Retail price, same dispatch", VERMILION)
    chart.line("grid_only_revenue_per_h", "Grid only", INK, dashed=True)
    chart.close("net_revenue_per_h", "benchmark_revenue_per_h", "grid_only_revenue_per_h")
    return chart.finish("The DSO’s net revenue over time", "Below zero, the DSO loses money.", "over_time")


def supply_cost(results: Results) -> Chart:
    chart = _per_hour(results)
    chart.stack(
        [
            ("wem_cost_per_h", "Wholesale energy", SKY),
            ("dg_cost_per_h", "Generators", GREEN),
            ("flex_cost_per_h", "Curtailment", ORANGE),
        ]
    )
    chart.line("grid_only_wem_cost_per_h", "Grid only", INK, dashed=True)
    chart.close("grid_only_wem_cost_per_h")
    return chart.finish("What the DSO pays out", "Below zero, the DSO is paid.", "over_time")


def customer_savings(results: Results) -> Chart:
    customers = results.tables["customers"]
    saving, after = customers["saving"].to_numpy(), customers["saving_after_charge"].to_numpy()
    count, is_named = len(saving), len(saving) <= _MAX_NAMED_CUSTOMERS
    canvas = Canvas(f"{results.scope.currency} saved", bottom=58 if is_named else 38)
    places = np.arange(1, count + 1)
    if count <= 150:
        canvas.axes.bar(places, saving, 0.8, color=np.where(saving < 0, VERMILION, SKY))
    else:
        for part, colour in ((np.maximum(saving, 0), SKY), (np.minimum(saving, 0), VERMILION)):
            canvas.axes.fill_between(places, part, step="mid", color=colour, linewidth=0.5, rasterized=True)
    canvas.key("Saves", SKY, "area")
    canvas.key("Pays more", VERMILION, "area")
    if np.isfinite(after).any():
        size = 5 if is_named else 2.5
        canvas.axes.plot(
            places, after, "s", color=INK, markersize=size, markeredgewidth=0, rasterized=count > 150
        )
        canvas.key("After the break-even charge", INK, "square")
    if is_named:
        canvas.axes.set_xlim(0, count + 1)
        names = [formats.shorten(name, 10) for name in customers["resource"]]
        canvas.axes.set_xticks(places, names, rotation=40, ha="right", rotation_mode="anchor")
    else:
        canvas.axes.set_xlabel("Customers, from the one who fares worst")
    canvas.axes.axhline(0, color=GREY, linewidth=0.8)
    canvas.value_axis(from_zero=True)
    return canvas.finish("Savings by customer", "On real power, against the retail price.", "customers")


def _bar_label(value: float, largest: float, currency: str) -> str:
    """No wider than a bar, even for a year in yen."""
    if largest >= 1e7:
        return f"{formats.number(value / 1e6)}M"
    return formats.number(value, 0) if largest >= 1e4 else formats.money(value, currency)


def _per_hour(results: Results) -> TimeChart:
    return TimeChart(f"{results.scope.currency} per hour", results, results.tables["over_time"])
