"""Charts of one feeder's prices over time."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize
from rich.cells import cell_len

from feedermarket.tasks.report import formats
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
from feedermarket.tasks.report.charts.steps import TimeChart, seconds
from feedermarket.tasks.report.results import Results

_MAP_LABELS = 15


def band(results: Results, feeder: str) -> Chart:
    chart = TimeChart(_unit(results), results, results.of_feeder("prices_over_time", feeder))
    chart.band("min_dlmp_p", "max_dlmp_p", "Lowest to highest d-LMP", "#8ccbf0")
    chart.line(
        "mean_lmp", "Mean wholesale LMP" if results.scope.is_averaged else "Wholesale LMP", INK, thin=True
    )
    chart.close("min_dlmp_p", "max_dlmp_p", "mean_lmp", from_zero=False)
    note = "The band holds the price of every bus in every interval."
    return chart.finish("The wholesale price and the local prices", note, "prices_over_time")


def duration(results: Results, feeder: str) -> Chart:
    curves = results.of_feeder("price_duration", feeder)
    canvas = Canvas(_unit(results))
    for curve, label, colour, dashed in (
        ("max_dlmp_p", "Dearest bus", VERMILION, False),
        ("min_dlmp_p", "Cheapest bus", SKY, False),
        ("lmp", "Wholesale LMP", INK, True),
    ):
        pieces = curves.filter(curve=curve)
        shares = 100 * pieces.select("from_share", "to_share").to_numpy().ravel()
        prices = pieces.select("high", "low").to_numpy().ravel()
        canvas.axes.plot(shares, prices, color=colour, linestyle=(0, (3, 1.5)) if dashed else "-")
        canvas.key(label, colour, "dashed" if dashed else "line")
    canvas.axes.set_xlim(-1, 101)
    canvas.axes.set_xlabel("% of the cleared hours")
    canvas.value_axis(spikes_in=curves.select("high", "low").to_numpy().ravel())
    note = "The share of the time in which the price is at least this high."
    return canvas.finish("Price duration", note, "price_duration")


def heat_map(results: Results, feeder: str) -> Chart:
    cells = results.of_feeder("price_map", feeder)
    rows = cells.unique("map_row").sort("map_row")
    steps = results.of_feeder("prices_over_time", feeder)
    named = np.arange(0, len(rows), math.ceil(len(rows) / _MAP_LABELS))
    names = [formats.shorten(rows["bus"][int(row)], 12) for row in named]
    left = max(50, 10 + 6 * max(map(cell_len, names)))
    unit = f"Bus · colour: {_unit(results)} above the substation"
    chart = TimeChart(unit, results, steps, height=250, left=left, right=70)

    edges = np.union1d(chart.starts, chart.ends)
    grid = np.full((len(rows), len(edges) - 1), np.nan)
    step_starts = chart.starts[np.searchsorted(chart.starts, seconds(cells["first_start"]), "right") - 1]
    grid[cells["map_row"].to_numpy() - 1, np.searchsorted(edges, step_starts)] = cells[
        "above_root"
    ].to_numpy()
    # A few spikes would leave every other cell white.
    largest = float(np.nanmax(np.abs(grid)))
    reach = max(float(np.nanquantile(np.abs(grid), 0.98)), 0.01)
    mesh = chart.axes.pcolormesh(
        edges,
        np.arange(len(rows) + 1),
        grid,
        cmap=colormaps["RdBu_r"].with_extremes(bad="#b8bfc7"),
        norm=Normalize(-reach, reach),
        rasterized=True,
    )
    chart.colour_bar(mesh, "both" if largest > reach else "neither")
    chart.axes.set_yticks(named + 0.5, names, fontsize=10)
    chart.axes.set_ylim(len(rows), 0)
    chart.axes.grid(False)
    if np.isnan(grid).any():
        chart.key("Not cleared", "#b8bfc7", "area")
    if rows["buses"][0] > 1:
        chart.note(f"A row is the mean of up to {rows['buses'][0]} buses of like price.")
    note = "Red is dearer than at the substation and blue is cheaper. The dearest buses are at the top."
    return chart.finish("Where and when the network moves the price", note, "price_map")


def parts(results: Results, feeder: str) -> Chart:
    steps = results.of_feeder("price_parts", feeder)
    whole = TimeChart(_unit(results), results, steps, height=110, bottom=6)
    whole.stack([("energy", "Energy", "#b9dcf2")])
    whole.line("dlmp_p", "d-LMP", BLUE, thin=True)
    whole.close()
    whole.axes.set_xticks([])

    # On the d-LMP's scale these three are often thinner than a line.
    added = TimeChart(f"Added to energy, {_unit(results)}", results, steps, height=140)
    added.stack(
        [
            ("loss", "Losses", ORANGE),
            ("voltage", "Voltage limits", GREEN),
            ("congestion", "Congestion", PURPLE),
        ]
    )
    # The floor keeps the solver's rounding from filling the panel.
    added.axes.update_datalim([(added.starts[0], 0.0), (added.starts[0], 0.01)])
    added.axes.autoscale(axis="y")
    added.close()
    if results.scope.study["market"]["loss_weight"]:
        added.note("Losses include the study’s extra weight on them.")
    title = f"The four parts of the price at bus {steps['bus'][0]}"
    note = "This bus has the highest mean price. The two panels have their own scales."
    return whole.finish(title, note, "price_parts").above(added.finish(title, note, "price_parts"))


def _unit(results: Results) -> str:
    return f"{results.scope.currency}/MWh"
