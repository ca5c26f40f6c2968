"""Charts of a three-phase feeder: prices and voltages by phase, unbalance, and the controls' moves."""

from datetime import timedelta

import numpy as np
import polars as pl
from matplotlib.collections import LineCollection

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.report import formats
from feedermarket.tasks.report.charts import network
from feedermarket.tasks.report.charts.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE,
    PURPLE,
    VERMILION,
    Canvas,
    Chart,
)
from feedermarket.tasks.report.charts.steps import TimeChart
from feedermarket.tasks.report.results import Results

PHASES = {1: BLUE, 2: ORANGE, 3: GREEN}
_KINDS = {"regulator": ("Regulators’ tap steps", BLUE), "capacitor": ("Capacitors’ switchings", ORANGE)}
_MOST_BARS = 10


def charts(results: Results, feeder: str) -> list[Chart]:
    """A balanced feeder has none."""
    if not len(phases := results.of_feeder("phases", feeder)):
        return []
    drawn = [_price_map(results, feeder, phase) for phase in PHASES if phase in phases["supply_phase"]]
    drawn += [_voltages(results, feeder, extreme) for extreme in ("min", "max")]
    if results.of_feeder("unbalance", feeder)["unbalance"].count():
        drawn.append(_unbalance(results, feeder))
    if days := results.of_feeder("tap_moves", feeder)["local_date"].n_unique():
        canvas = _moves_by_day(results, feeder) if days > 1 else _moves_of_one_day(results, feeder)
        note = "An estimate: each interval starts from the model’s positions, and not from the last one’s."
        drawn.append(canvas.finish("Tap moves by day", note, "tap_moves"))
    return drawn


def _by_bus(results: Results, feeder: str, phase: int, figure: pl.Expr) -> Floats:
    """NaN at the buses that the phase does not reach."""
    rows = (
        results.of_feeder("phases", feeder).filter(supply_phase=phase).group_by("position").agg(value=figure)
    )
    values = np.full(len(results.of_feeder("buses", feeder)), np.nan)
    values[rows["position"].to_numpy()] = rows["value"].to_numpy()
    return values


def _price_map(results: Results, feeder: str, phase: int) -> Chart:
    buses, price = results.of_feeder("buses", feeder), _by_bus(results, feeder, phase, pl.mean("mean_dlmp_p"))
    is_large, reached = len(buses) > network.MAX_VECTOR_BUSES, np.isfinite(price)
    canvas = Canvas(f"Mean d-LMP, {results.scope.currency}/MWh", height=260, left=6, right=70, bottom=8)
    points, lines = network.lay_out(canvas, buses)
    norm = network.price_scale(results.of_feeder("phases", feeder)["mean_dlmp_p"].to_numpy())
    width = 1.0 if is_large else 2.2
    absent = LineCollection(
        list(lines[~reached]), color=PALE, linewidth=width * 0.7, rasterized=is_large, zorder=1
    )
    colours = LineCollection(
        list(lines[reached]), array=price[reached], cmap=network.PRICE_COLOURS, rasterized=is_large, norm=norm
    )
    colours.set(linewidth=width, zorder=2, capstyle="round")
    for collection in (absent, colours):
        canvas.axes.add_collection(collection)
    if len(buses) <= network.MAX_NAMED_BUSES:
        canvas.axes.scatter(
            points[reached, 0],
            points[reached, 1],
            s=40,
            c=price[reached],
            cmap=network.PRICE_COLOURS,
            norm=norm,
        )
    canvas.axes.scatter(points[0, 0], points[0, 1], s=50, marker="s", color=INK, zorder=4)
    canvas.key("Substation", INK, "square")
    if not reached.all():
        canvas.key(f"Has no phase {phase}", PALE, "line")
    canvas.colour_bar(colours)
    canvas.axes.margins(0.05)
    canvas.axes.set_axis_off()
    dearest = buses["bus"][int(np.nanargmax(price))]
    note = f"Darker is dearer, on one scale for all phases. The dearest bus is {dearest}."
    return canvas.finish(f"Prices on phase {phase}", note, "phases")


def _voltages(results: Results, feeder: str, extreme: str) -> Chart:
    buses, column = results.of_feeder("buses", feeder), f"{extreme}_voltage_pu"
    parent = network.parents(buses)
    depth, is_large = network.depths(parent), len(buses) > network.MAX_VECTOR_BUSES
    canvas = Canvas("pu")
    for phase, colour in PHASES.items():
        voltage = _by_bus(results, feeder, phase, pl.min(column) if extreme == "min" else pl.max(column))
        if np.isfinite(voltage).any():
            trace = network.branch_trace(np.column_stack([depth, voltage]), parent)
            canvas.axes.plot(*trace.T, color=colour, linewidth=0.6 if is_large else 1.3, rasterized=is_large)
            canvas.key(f"Phase {phase}", colour, "line")
    limits = buses[f"v_{extreme}_pu"].to_numpy()
    limit, (low, high) = limits.max() if extreme == "min" else limits.min(), canvas.axes.get_ylim()
    if low - 0.02 < limit < high + 0.02:
        canvas.axes.axhline(limit, color=VERMILION, linestyle=(0, (3, 1.5)), linewidth=1.1)
        canvas.key("Tightest limit of any bus", VERMILION, "dashed")
    canvas.axes.set_xlabel("Lines from the substation")
    canvas.axes.locator_params("x", integer=True, nbins=7)
    canvas.value_axis()
    title = f"Each phase’s {'lowest' if extreme == 'min' else 'highest'} voltage along the feeder"
    return canvas.finish(title, "Limits hold only where a load or a generator is connected.", "phases")


def _unbalance(results: Results, feeder: str) -> Chart:
    steps = results.of_feeder("unbalance", feeder).with_columns(percent=100 * pl.col("unbalance"))
    chart = TimeChart("%", results, steps)
    chart.line("percent", "The worst bus, at its worst in each step", PURPLE)
    if steps["hours_above_2_percent"].sum():
        chart.axes.axhline(2, color=GREY, linestyle=(0, (3, 1.5)), linewidth=1.1)
        chart.key("2%, a usual limit", GREY, "dashed")
    chart.close()
    note = "Negative-sequence voltage as a share of positive-sequence. The market does not limit it."
    return chart.finish("Voltage unbalance", note, "unbalance")


def _moves_of_one_day(results: Results, feeder: str) -> Canvas:
    moves = results.of_feeder("tap_moves", feeder).sort("moves", maintain_order=True).tail(_MOST_BARS)
    canvas = Canvas("Moves in the day", left=110)
    canvas.axes.barh(
        np.arange(len(moves)), moves["moves"], 0.6, color=[_KINDS[kind][1] for kind in moves["kind"]]
    )
    names = [formats.shorten(name.partition(".")[2], 15) for name in moves["element"]]
    canvas.axes.set_yticks(np.arange(len(moves)), names)
    canvas.axes.grid(False)
    canvas.axes.set_xlim(0, max(moves["moves"][-1], 1))
    canvas.axes.locator_params("x", integer=True, nbins=6)
    for kind in moves["kind"].unique().sort(descending=True):
        canvas.key(*_KINDS[kind], "area")
    return canvas


def _moves_by_day(results: Results, feeder: str) -> Canvas:
    """A day's bar covers the day, so that a year of them is two shapes and not 730."""
    zone, moves = results.scope.timezone, results.of_feeder("tap_moves", feeder)
    midnight = pl.col("local_date").cast(pl.Datetime("us"))
    days = moves.group_by("local_date").agg(
        pl.col("moves").filter(kind=kind).sum().alias(kind) for kind in _KINDS
    )
    days = days.sort("local_date").with_columns(
        (midnight + timedelta(days=later, hours=12)).dt.replace_time_zone(zone).dt.truncate("1d").alias(name)
        for later, name in enumerate(("step_start", "step_end"))
    )
    chart = TimeChart("Moves a day", results, days.with_columns(hours_left_out=0.0), names_step=False)
    chart.stack([(kind, *look) for kind, look in _KINDS.items() if kind in moves["kind"]])
    chart.close()
    return chart
