"""Charts of several scenarios in one currency. Each goes by its letter and keeps its colour."""

from collections.abc import Mapping

import numpy as np

from tasks.report.charts.canvas import BLUE, GREEN, INK, ORANGE, PURPLE, SKY, VERMILION, Canvas, Chart
from tasks.report.results import Results

COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, INK)
_PARTIES = {
    "customer_gain": "Customers",
    "generator_gain": "Generators",
    "dso_gain": "The DSO",
    "system_saving": "Together",
}


def gains(group: Mapping[str, Results], currency: str) -> Chart:
    canvas = Canvas(f"{currency} per MWh delivered", bottom=24)
    width = 0.8 / len(group)
    for place, (label, results) in enumerate(group.items()):
        energy_mwh = results.totals["compared_energy_mwh"] or np.nan
        heights = np.array([results.totals[party] for party in _PARTIES], dtype=float) / energy_mwh
        canvas.axes.bar(
            np.arange(4) - 0.4 + (place + 0.5) * width, heights, 0.9 * width, color=COLOURS[place]
        )
        canvas.key(label, COLOURS[place], "area")
    canvas.axes.set_xticks(range(4), list(_PARTIES.values()))
    canvas.value_axis(from_zero=True)
    note = "Against the grid-only case. A bar below zero is a loss."
    return canvas.finish(f"Who gains and who loses, in {currency}", note, "totals")


def mean_day(group: Mapping[str, Results], currency: str) -> Chart:
    canvas = Canvas(f"{currency}/MWh")
    for place, (label, results) in enumerate(group.items()):
        hours, prices = results.tables["by_hour_of_day"], np.full(24, np.nan)
        prices[hours["local_hour"].to_numpy()] = hours["paid_per_mwh"].to_numpy()
        # Each line is thinner than the one before, so that equal scenarios do not hide each other.
        width = 3.2 - 2.0 * place / max(len(group) - 1, 1) if len(group) > 1 else 1.6
        canvas.axes.stairs(prices, range(25), baseline=None, color=COLOURS[place], linewidth=width)
        canvas.key(label, COLOURS[place], "line")
    canvas.axes.set_xticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
    canvas.axes.set_xlim(0, 24)
    canvas.axes.set_xlabel("Local time of day")
    canvas.value_axis(from_zero=True)
    note = "Load revenue for each MWh delivered, by hour of the day, before any delivery charge."
    return canvas.finish(f"What customers pay, in {currency}", note, "by_hour_of_day")
