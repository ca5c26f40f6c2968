"""The spread of bill changes across customers."""

import numpy as np

from feedermarket.tasks.report import formats
from feedermarket.tasks.report.answers import GROUPS
from feedermarket.tasks.report.charts.canvas import BLUE, GREY, VERMILION, Canvas, Chart, label_axis
from feedermarket.tasks.report.results import Results

_MOST_DRAWN_SHARP = 300
_GOLDEN = (5**0.5 - 1) / 2


def spread(results: Results) -> Chart:
    bills, currency = results.tables["bills"], results.scope.currency
    groups = results.answers.groups["has_generator"].to_list()
    canvas = Canvas("", height=60 + 50 * len(groups), left=12, right=12, bottom=34)
    axes, change, customers = (
        canvas.axes,
        bills["change_per_customer"].to_numpy(),
        bills["customers"].to_numpy(),
    )
    row = np.searchsorted(groups, bills["has_generator"].to_numpy())
    # Neighbours in size go far apart in height, so that few dots hide each other.
    height = -row + 0.45 * ((np.arange(len(bills)) * _GOLDEN + 0.5) % 1 - 0.5)
    area = np.maximum(min(150.0, max(6000 / len(bills), 8.0)) * customers / customers.max(), 9.0)
    colours = np.where(change > 0.005, VERMILION, np.where(change < -0.005, BLUE, GREY))
    axes.scatter(
        change, height, area, colours, alpha=0.7, linewidths=0, rasterized=len(bills) > _MOST_DRAWN_SHARP
    )
    for at, group in enumerate(groups):
        axes.text(0, 0.42 - at, GROUPS[group], transform=axes.get_yaxis_transform(), fontsize=10.5)
        axes.axhline(-at, color="#e6e9ed", linewidth=0.8, zorder=0)
    axes.axvline(0, color=GREY, linewidth=0.8, zorder=0)
    axes.set(ylim=(0.6 - len(groups), 0.4), yticks=[], xlabel=f"Change in a customer’s bill, {currency}")
    axes.xaxis.labelpad = 2

    reach = max(np.abs(change).max(), 0.01)
    usual = float(np.quantile(np.abs(change), 0.8, weights=customers, method="inverted_cdf"))
    if usual > 0.005 and reach > 8 * usual:
        decade = 10.0 ** np.floor(np.log10(usual))
        axes.set_xscale("symlog", linthresh=decade, linscale=0.6)
        ticks = decade * 10.0 ** np.arange(0, np.log10(2 * reach / decade), 1 + (reach > 2e3 * decade))
        ticks = np.r_[-ticks, 0, ticks]
        axes.set_xticks(ticks, [formats.number(tick, max(0, -round(np.log10(decade)))) for tick in ticks])
        axes.set_xticks([], minor=True)
        axes.set_xlim(-2 * reach, 2 * reach)
        canvas.note("The scale is compressed away from 0.")
    else:
        axes.set_xlim(-1.1 * reach, 1.1 * reach)
        label_axis(axes.xaxis, *axes.get_xlim())
    canvas.key("Pays less", BLUE, "area")
    canvas.key("Pays more", VERMILION, "area")
    return canvas.finish("Bill changes", "A dot is a load, sized by its customers.", "bills")
