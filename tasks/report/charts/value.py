"""Charts of a valuation: where value and room are, what makes the best site's value, and how it grows."""

import numpy as np
import polars as pl
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.report import formats
from feedermarket.tasks.report.charts.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Canvas,
    Chart,
    label_axis,
)
from feedermarket.tasks.report.charts.network import MAX_NAMED_BUSES, MAX_VECTOR_BUSES, PRICE_COLOURS, lay_out
from feedermarket.tasks.report.results import Results
from feedermarket.tasks.report.value_findings import PART_NAMES, Siting

_PART_COLOURS = {"energy": SKY, "loss": GREEN, "voltage": PURPLE, "congestion": ORANGE}


def charts(results: Results, siting: Siting) -> list[Chart]:
    feeder, currency = siting.record["best_feeder"], results.scope.currency
    buses = results.of_feeder("buses", feeder).select("bus", "parent", "x", "y")
    buses = buses.join(siting.sites.filter(feeder=feeder), on="bus", how="left", maintain_order="left")
    where = f" on {feeder}" if results.totals["feeders"] > 1 else ""
    drawn = (
        [_value_map(buses, siting, currency, where), _hosting_map(buses, siting, where)] if len(buses) else []
    )
    drawn.append(_by_hour(siting, currency))
    if siting.sizes["value"].count():
        drawn.append(_by_size(siting, currency))
    return drawn


def _value_map(buses: pl.DataFrame, siting: Siting, currency: str, where: str) -> Chart:
    per_kw = buses["marginal_value_per_kw"].to_numpy()
    low, high = np.nanmin(per_kw), np.nanmax(per_kw)
    # The floor keeps the solver's rounding from showing as a spread.
    middle, reach = (low + high) / 2, max((high - low) / 2, 1e-3 * max(abs(low), abs(high)), 1e-5)
    scale = Normalize(middle - reach, middle + reach)
    canvas, _, _ = _map(f"Marginal value, {currency} for each kW", buses, siting, per_kw, scale)
    note = "Darker is cheaper to supply." if siting.record["kind"] == "load" else "Darker is worth more."
    return canvas.finish(f"Value by bus{where}", note, "site_values")


def _hosting_map(buses: pl.DataFrame, siting: Siting, where: str) -> Chart:
    mw = buses["hosting_mw"].to_numpy()
    known = mw[mw > 0] if (mw > 0).any() else np.ones(1)
    # Next to the substation it can be a hundred times what it is anywhere else.
    low, high = known.min() / 1.02, np.quantile(known, 0.95, method="higher") * 1.02
    canvas, points, colours = _map(
        "Hosting capacity, MW", buses, siting, np.where(mw > 0, mw, np.nan), LogNorm(low, high), bar=False
    )
    if (mw > 0).any():
        ticks = np.unique([float(f"{tick:.2g}") for tick in np.geomspace(low, high, 7)[1:-1]])
        canvas.colour_bar(colours, ticks=ticks[(ticks >= low) & (ticks <= high)])
    if len(full := points[mw == 0]):
        is_large = len(buses) > MAX_VECTOR_BUSES
        size = 4 if is_large else 60 if len(buses) <= MAX_NAMED_BUSES else 18
        canvas.axes.scatter(
            full[:, 0], full[:, 1], s=size, marker="s", color=VERMILION, rasterized=is_large, zorder=5
        )
        canvas.key("A limit is reached already", VERMILION, "square")
    if (buses["hosting_status"] == "no limit in reach").any():
        canvas.key("No limit in reach", GREY, "line")
    return canvas.finish(f"Hosting capacity by bus{where}", "Darker has more room.", "site_values")


def _map(
    unit: str, buses: pl.DataFrame, siting: Siting, figures: Floats, scale: Normalize, *, bar: bool = True
) -> tuple[Canvas, Floats, LineCollection]:
    """The feeder, with the best site marked. A bus without a figure is grey."""
    canvas = Canvas(unit, height=300, left=6, right=70, bottom=8)
    axes, (points, lines) = canvas.axes, lay_out(canvas, buses)
    is_large, is_small = len(buses) > MAX_VECTOR_BUSES, len(buses) <= MAX_NAMED_BUSES
    x, y = points[:, 0], points[:, 1]
    palette = PRICE_COLOURS.with_extremes(bad=GREY)
    colours = LineCollection(
        list(lines), array=figures, norm=scale, cmap=palette, rasterized=is_large, zorder=2
    )
    colours.set_linewidth(1.0 if is_large else 2.0)
    axes.add_collection(colours)
    if not is_large:
        fills = palette(scale(np.ma.masked_invalid(figures)))
        axes.scatter(x, y, s=60 if is_small else 14, color=fills, zorder=3)
    if bar:
        canvas.colour_bar(colours)
    axes.scatter(x[0], y[0], s=150, marker="s", facecolor="none", edgecolor=INK, zorder=4)
    canvas.key("Substation", INK, "square")
    best = buses["bus"].to_list().index(siting.record["best_bus"])
    axes.scatter(x[best], y[best], s=200, facecolor="none", edgecolor=BLUE, linewidth=2, zorder=6)
    canvas.key("Best site", BLUE, "ring")
    for bus in range(len(buses)) if is_small else [best]:
        axes.annotate(
            formats.shorten(buses["bus"][bus], 12),
            tuple(points[bus]),
            (0, 11),
            textcoords="offset points",
            ha="center",
            size=10,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.8},
            zorder=7,
        )
    axes.margins(0.08)
    axes.set_axis_off()
    return canvas, points, colours


def _by_hour(siting: Siting, currency: str) -> Chart:
    canvas, hours = Canvas(currency), siting.hours["hour"].to_numpy() + 0.5
    above, below = np.zeros(len(hours)), np.zeros(len(hours))
    for part, colour in _PART_COLOURS.items():
        money = siting.hours[part].fill_null(0).to_numpy()
        canvas.axes.bar(hours, money, 0.8, np.where(money > 0, above, below), color=colour)
        above, below = above + money.clip(0), below + money.clip(None, 0)
        canvas.key(PART_NAMES[part].capitalize(), colour, "area")
    canvas.axes.plot(hours, siting.hours["marginal_value"].to_numpy(), "s", color=INK, markersize=3)
    canvas.key("Their sum", INK, "square")
    canvas.axes.use_sticky_edges = False
    canvas.axes.set_xlim(0, 24)
    canvas.axes.set_xticks(range(0, 25, 6), [f"{hour:02}:00" for hour in range(0, 25, 6)])
    canvas.value_axis(from_zero=True)
    title = f"What makes the marginal value at bus {siting.record['best_bus']}"
    return canvas.finish(title, "By local hour, summed over the period. Below zero it pays.", "site_hours")


def _by_size(siting: Siting, currency: str) -> Chart:
    sizes, best, canvas = siting.sizes.drop_nulls("value"), siting.best, Canvas(currency, left=56)
    mw, value = (np.r_[0.0, sizes[column].to_numpy()] for column in ("mw", "value"))
    canvas.axes.plot(mw, value, "-o", color=BLUE, markersize=3.5, zorder=3)
    canvas.key("Cleared again", BLUE, "line")
    span = canvas.axes.get_ylim()
    canvas.axes.plot(mw, mw * 1000 * best["marginal_value_per_kw"], color=GREY, linestyle=(0, (3, 1.5)))
    canvas.key("If it moved no price", GREY, "dashed")
    canvas.axes.set_ylim(1.15 * span[0], 1.15 * span[1])
    if best["hosting_mw"] and best["hosting_mw"] <= mw[-1]:
        canvas.axes.axvline(best["hosting_mw"], color=VERMILION, linewidth=1.1)
        canvas.key("Hosting capacity", VERMILION, "line")
    canvas.axes.set_xlim(0, 1.03 * mw[-1])
    label_axis(canvas.axes.xaxis, *canvas.axes.get_xlim())
    canvas.axes.set_xlabel("Size, MW")
    canvas.value_axis(from_zero=True)
    note = "Each dot is a clearing of the whole period, in which the market makes what room it can."
    return canvas.finish(f"Value against size at bus {best['bus']}", note, "site_sizes")
