"""Charts of one feeder's buses: its tree, its voltages, and where power is made and used."""

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize

from feedermarket.solver.numerics.arrays import Floats, Ints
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
from feedermarket.tasks.report.results import Results

# Past this many buses, marks are drawn as one picture: a shape for each would weigh more and show no more.
MAX_VECTOR_BUSES = 300
MAX_NAMED_BUSES = 20
# The palest yellow would not show on white.
PRICE_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0.92, 0, 128)))


def tree(results: Results, feeder: str) -> Chart:
    buses, limits = results.of_feeder("buses", feeder), results.of_feeder("limits", feeder)
    price = buses["mean_dlmp_p"].to_numpy()
    is_large, is_small = len(buses) > MAX_VECTOR_BUSES, len(buses) <= MAX_NAMED_BUSES
    canvas = Canvas(f"Mean d-LMP, {results.scope.currency}/MWh", height=330, left=6, right=70, bottom=8)
    axes = canvas.axes

    points, lines = lay_out(canvas, buses)
    norm = price_scale(price)
    colours = LineCollection(
        list(lines), array=price, norm=norm, cmap=PRICE_COLOURS, rasterized=is_large, zorder=2
    )
    colours.set_linewidth(1.0 if is_large else 2.0)
    axes.add_collection(colours)
    if not is_large:
        axes.scatter(
            points[:, 0],
            points[:, 1],
            s=60 if is_small else 14,
            c=price,
            norm=norm,
            cmap=PRICE_COLOURS,
            zorder=3,
        )
    canvas.colour_bar(colours)

    axes.scatter(points[0, 0], points[0, 1], s=70, marker="s", color=INK, zorder=4)
    canvas.key("Substation", INK, "square")
    if len(at := points[buses["has_generator"].to_numpy()]):
        size = 130 if is_small else 70 if len(at) <= 40 else 16
        axes.scatter(
            at[:, 0],
            at[:, 1],
            s=size,
            marker="^",
            color="white",
            edgecolor=INK,
            rasterized=is_large,
            zorder=5,
        )
        canvas.key("Generator", INK, "triangle")
    is_voltage = pl.col("kind").is_in(["v_min", "v_max"])
    if len(at := points[buses["bus"].is_in(limits.filter(is_voltage)["bus"].to_list()).to_numpy()]):
        axes.scatter(
            at[:, 0], at[:, 1], s=170, facecolor="none", edgecolor=VERMILION, linewidth=1.8, zorder=6
        )
        canvas.key("Voltage limit binds", VERMILION, "ring")
    if len(at := lines[buses["bus"].is_in(limits.filter(~is_voltage)["bus"].to_list()).to_numpy()]):
        axes.add_collection(LineCollection(list(at), color=VERMILION, linewidth=8, zorder=1))
        canvas.key("Line rating binds", VERMILION, "line")

    for bus in range(len(buses)) if is_small else {int(price.argmax()), int(price.argmin())}:
        name = formats.shorten(buses["bus"][bus], 12)
        axes.annotate(
            name,
            tuple(points[bus]),
            (0, 9) if is_small else (10, 16),
            textcoords="offset points",
            ha="center",
            size=10,
            bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.8},
            arrowprops=None if is_small else {"arrowstyle": "-", "linewidth": 0.7, "shrinkA": 0},
            zorder=7,
        )
    axes.margins(0.08)
    axes.set_axis_off()
    note = "Darker is dearer." + ("" if is_small else " The dearest and the cheapest bus are named.")
    return canvas.finish("The feeder, coloured by price", note, "buses")


def voltages(results: Results, feeder: str) -> Chart:
    buses = results.of_feeder("buses", feeder)
    parent = parents(buses)
    depth = depths(parent)
    canvas = Canvas("pu")
    for column, label, colour in (("max_voltage_pu", "Highest", ORANGE), ("min_voltage_pu", "Lowest", BLUE)):
        trace = branch_trace(np.column_stack([depth, buses[column].to_numpy()]), parent)
        is_large = len(buses) > MAX_VECTOR_BUSES
        canvas.axes.plot(*trace.T, color=colour, linewidth=0.6 if is_large else 1.3, rasterized=is_large)
        canvas.key(label, colour, "line")
    # A limit far from every voltage would flatten the profile.
    lowest, highest = buses["min_voltage_pu"].to_numpy().min(), buses["max_voltage_pu"].to_numpy().max()
    limits = np.array(
        [buses["v_min_pu"].to_numpy()[1:].max(initial=0), buses["v_max_pu"].to_numpy()[1:].min(initial=9)]
    )
    for limit in (near := limits[(limits > lowest - 0.025) & (limits < highest + 0.025)]):
        canvas.axes.axhline(limit, color=VERMILION, linestyle=(0, (3, 1.5)), linewidth=1.1)
    if len(near):
        canvas.key("Tightest limit of any bus", VERMILION, "dashed")
    canvas.axes.set_xlabel("Lines from the substation")
    canvas.axes.locator_params("x", integer=True, nbins=7)
    canvas.value_axis()
    note = "Each branch of the feeder, with its buses’ extremes over the period."
    if len(near) < 2 and len(buses) > 1:
        note += f" The tightest limits are {limits[0]:g} and {limits[1]:g} pu."
    return canvas.finish("Voltages along the feeder", note, "buses")


def power_by_bus(results: Results, feeder: str) -> Chart:
    buses = results.of_feeder("buses", feeder)
    is_large, is_small = len(buses) > MAX_VECTOR_BUSES, len(buses) <= MAX_NAMED_BUSES
    canvas = Canvas("MW (bars) and Mvar (dots)", bottom=58 if is_small else 38)
    places = np.arange(1, len(buses) + 1)
    for name, sign, colour in (("generation", 1, GREEN), ("load", -1, SKY)):
        real, reactive = sign * buses[f"{name}_mw"].to_numpy(), sign * buses[f"{name}_mvar"].to_numpy()
        width = max(min(250 / len(buses), 14), 0.7)
        canvas.axes.vlines(places, 0, real, color=colour, linewidth=width, rasterized=is_large)
        shown = np.abs(reactive) > 1e-6
        size = 4 if is_small else 1.2 if is_large else 2.2
        canvas.axes.plot(
            places[shown],
            reactive[shown],
            "s",
            color=INK,
            markersize=size,
            markeredgewidth=0,
            rasterized=is_large,
        )
        canvas.key(name.capitalize(), colour, "area")
    canvas.key("Reactive power", INK, "square")
    if is_small:
        names = [formats.shorten(name, 10) for name in buses["bus"]]
        canvas.axes.set_xticks(places, names, rotation=40, ha="right", rotation_mode="anchor")
    else:
        canvas.axes.set_xlabel("Buses, from the substation outwards")
    canvas.axes.axhline(0, color=GREY, linewidth=0.8)
    canvas.value_axis()
    return canvas.finish(
        "Mean power by bus", "What a bus gives is above zero, and what it takes is below.", "buses"
    )


def lay_out(canvas: Canvas, buses: pl.DataFrame) -> tuple[Floats, Floats]:
    """Each bus's point, and the path to it from its parent. Without coordinates the drawing is schematic."""
    parent, points = parents(buses), buses.select("x", "y").to_numpy().astype(np.float64)
    known = np.isfinite(points).all(axis=1)
    # Utilities' models often place the poles, but not the source or the service drops.
    if known.mean() >= 0.5 and len(buses) > MAX_NAMED_BUSES:
        points[0] = points[known.argmax()]
        for bus in np.flatnonzero(~known):
            points[bus] = points[parent[bus]]
        if not known.all():
            canvas.note("Buses without coordinates are drawn at the bus that feeds them.")
    if np.isfinite(points).all() and np.ptp(points, axis=0).all():
        canvas.axes.set_aspect("equal", adjustable="datalim")
        return points, np.stack([points[parent], points], axis=1)
    points = _tree_layout(parent)
    canvas.note("The drawing is schematic.")
    return points, np.stack(
        [points[parent], np.column_stack([points[parent, 0], points[:, 1]]), points], axis=1
    )


def price_scale(price: Floats) -> Normalize:
    # The floor keeps the solver's rounding from showing as a spread of prices.
    middle, reach = (price.max() + price.min()) / 2, max(np.ptp(price) / 2, 0.01, 5e-4 * np.abs(price).max())
    return Normalize(middle - reach, middle + reach)


def branch_trace(points: Floats, parent: Ints) -> Floats:
    """A stroke from each bus's parent to it, as one line whose pen lifts between them."""
    return np.stack([points[parent], points, np.full_like(points, np.nan)], axis=1).reshape(-1, 2)


def parents(buses: pl.DataFrame) -> Ints:
    """Each bus's parent by row. The root, in row 0, is its own."""
    row = {name: index for index, name in enumerate(buses["bus"])}
    return np.array([row.get(name, 0) for name in buses["parent"]])


def depths(parent: Ints) -> Ints:
    depth = np.zeros_like(parent)
    for bus in range(1, len(parent)):
        depth[bus] = depth[parent[bus]] + 1
    return depth


def _tree_layout(parent: Ints) -> Floats:
    """Depth runs to the right. Each leaf has a row, and a bus shares that of its largest branch."""
    count = len(parent)
    leaves = np.zeros(count, dtype=int)
    for bus in range(count - 1, 0, -1):
        leaves[bus] = max(leaves[bus], 1)
        leaves[parent[bus]] += leaves[bus]
    depth = depths(parent)
    row, next_free = np.zeros(count), np.zeros(count)
    for bus in np.lexsort((-leaves, depth))[1:]:
        row[bus] = next_free[bus] = next_free[parent[bus]]
        next_free[parent[bus]] += leaves[bus]
    return np.column_stack([depth, -row])
