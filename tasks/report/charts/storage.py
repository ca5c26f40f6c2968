"""One day of the batteries and chargers, against the price."""

from dataclasses import replace

from feedermarket.tasks.report import formats
from feedermarket.tasks.report.charts.canvas import BLUE, GREEN, INK, ORANGE, PURPLE, Chart
from feedermarket.tasks.report.charts.steps import TimeChart
from feedermarket.tasks.report.results import Results

_PANEL_HEIGHT = 140


def charts(results: Results) -> list[Chart]:
    steps = results.tables["device_day"]
    if not len(steps):
        return []
    day, feeder = steps["local_date"][0], steps["feeder"][0]
    # Whatever the report's period, these steps are single intervals.
    scope = replace(results.scope, first_day=day, last_day=day, clearing_minutes=[60])
    note = f"Feeder {feeder}. " if results.totals["feeders"] > 1 else ""
    if results.scope.first_day < results.scope.last_day:
        note += "It is the day on which they gained most, so it is not a typical one."

    def panel(unit: str, *lines: tuple[str, str, str], area: tuple[str, str, str], title: str = "") -> Chart:
        chart = TimeChart(unit, replace(results, scope=scope), steps, height=_PANEL_HEIGHT)
        chart.stack([area])
        for line in lines:
            chart.line(*line, dashed=True)
        chart.close()
        return chart.finish(f"{title} on {formats.day(day)}", note, "device_day")

    canvas = TimeChart(f"{scope.currency}/MWh", replace(results, scope=scope), steps, height=_PANEL_HEIGHT)
    canvas.line("dlmp_p", "Their mean d-LMP", BLUE)
    canvas.line("lmp", "Wholesale price", INK, dashed=True, thin=True)
    canvas.close(from_zero=False)
    price, drawn = canvas.finish("Prices at the batteries and chargers", "", "device_day"), []
    if steps["battery_mw"].count():
        power = panel("MW", area=("battery_mw", "Discharging, or charging below zero", GREEN), title="Power")
        stored = panel("MWh", area=("stored_mwh", "Stored at the interval’s end", PURPLE), title="Batteries")
        drawn.append(price.above(power).above(stored))
    if steps["charger_mw"].count():
        managed, arrival = ("charger_mw", "Managed", ORANGE), ("on_arrival_mw", "On arrival", PURPLE)
        drawn.append(price.above(panel("MW", arrival, area=managed, title="Charging")))
    return drawn
