"""Charts of several scenarios in one currency. Each goes by its letter and keeps its colour."""

from collections.abc import Mapping

import numpy as np

from feedermarket.tasks.report.charts.canvas import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Canvas,
    Chart,
)
from feedermarket.tasks.report.results import Results

COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, INK)

Group = Mapping[str, Results]


def charts(group: Group, currency: str) -> list[Chart]:
    alone = {"Customers": "customer_gain", "Generators": "generator_gain", "The DSO": "dso_gain"}
    charged = {
        "Customers": "customer_gain_after_charge",
        "Generators": "generator_gain",
        "System saving": "system_saving",
    }
    return [
        _gains(group, currency, alone).finish(
            f"Who gains and who loses, in {currency}",
            "At local prices alone, against the grid-only case. A bar below zero is a loss.",
            "totals",
        ),
        _gains(group, currency, charged).finish(
            f"With the break-even charge, in {currency}",
            "The DSO breaks even, and the others share the system saving.",
            "totals",
        ),
        _mean_day(group, currency, "mean_lmp").finish(
            f"The wholesale price, in {currency}", "The mean by hour of the day.", "by_hour_of_day"
        ),
        _mean_day(group, currency, "paid_per_mwh").finish(
            f"What customers pay, in {currency}",
            "Load revenue for each MWh delivered, by hour of the day, before any delivery charge.",
            "by_hour_of_day",
        ),
    ]


def _gains(group: Group, currency: str, columns: Mapping[str, str]) -> Canvas:
    canvas = Canvas(f"{currency} per MWh delivered", bottom=24)
    width, middles = 0.8 / len(group), np.arange(len(columns))
    for place, (label, results) in enumerate(group.items()):
        energy_mwh = results.totals["compared_energy_mwh"] or np.nan
        heights = np.array([results.totals[column] for column in columns.values()], dtype=float) / energy_mwh
        canvas.axes.bar(middles - 0.4 + (place + 0.5) * width, heights, 0.9 * width, color=COLOURS[place])
        canvas.key(label, COLOURS[place], "area")
    canvas.axes.set_xticks(middles, list(columns))
    canvas.value_axis(from_zero=True)
    return canvas


def _mean_day(group: Group, currency: str, column: str) -> Canvas:
    canvas = Canvas(f"{currency}/MWh")
    for place, (label, results) in enumerate(group.items()):
        hours, prices = results.tables["by_hour_of_day"], np.full(24, np.nan)
        prices[hours["local_hour"].to_numpy()] = hours[column].to_numpy()
        # Each line is thinner than the one before, so that equal scenarios do not hide each other.
        width = 3.2 - 1.8 * place / max(len(group) - 1, 1) if len(group) > 1 else 1.6
        canvas.axes.stairs(prices, range(25), baseline=None, color=COLOURS[place], linewidth=width)
        canvas.key(label, COLOURS[place], "line")
    canvas.axes.set_xticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
    canvas.axes.set_xlim(0, 24)
    canvas.axes.set_xlabel("Local time of day")
    canvas.value_axis(from_zero=True)
    return canvas
