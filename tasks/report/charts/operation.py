"""Charts of how demand is met, over all feeders."""

import polars as pl

from feedermarket.tasks.report.charts.canvas import BLUE, GREEN, INK, ORANGE, SKY, Chart
from feedermarket.tasks.report.charts.steps import TimeChart
from feedermarket.tasks.report.results import Results


def supply(results: Results) -> Chart:
    chart = TimeChart("MW", results, results.tables["over_time"])
    chart.stack(
        [
            ("import_mw", "Import", SKY),
            ("generation_mw", "Local generation", GREEN),
            ("curtailed_mw", "Curtailment", ORANGE),
        ]
    )
    chart.line("grid_only_import_mw", "Grid-only import", INK, dashed=True)
    chart.close()
    note = "Below zero, import is an export and curtailment is extra demand."
    return chart.finish("Import, generation and curtailment", note, "over_time")


def demand(results: Results) -> Chart:
    baseline = pl.col("baseline_load_mw")
    steps = results.tables["over_time"].with_columns(
        alpha=100 * pl.col("alpha"), share=pl.when(baseline > 0).then(100 * pl.col("curtailed_mw") / baseline)
    )
    chart = TimeChart("%", results, steps)
    chart.line("alpha", "Demand, as a share of its peak (α)", BLUE)
    chart.line("share", "Curtailment, as a share of demand", ORANGE)
    chart.close()
    note = "Demand follows the regional load."
    if results.totals["feeders"] > 1:
        note += " α is the mean of the feeders’."
    return chart.finish("Demand and how much of it is curtailed", note, "over_time")
