"""The pages: a scenario's, and the comparison of several."""

import json
import math
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import product
from pathlib import Path, PureWindowsPath
from string import ascii_uppercase

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from feedermarket.tasks.report import answers, assumptions, caveats, findings, formats, phase_findings
from feedermarket.tasks.report.charts import (
    bills,
    comparison,
    money,
    network,
    operation,
    phases,
    prices,
    storage,
    value,
)
from feedermarket.tasks.report.charts.canvas import Chart, drawing
from feedermarket.tasks.report.results import Results
from feedermarket.tasks.report.value_findings import Siting

_MAX_COLUMNS = 5
"""As many scenarios as fit across a printed page."""

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(findings=findings, caveats=caveats, assumptions=assumptions, formats=formats)
_TEMPLATES.globals.update(GROUPS=answers.GROUPS, LIMITS=answers.LIMITS, RECOVERED=answers.RECOVERED)
_TEMPLATES.globals.update(phase_findings=phase_findings)
_TEMPLATES.filters.update(
    number=formats.number,
    money=formats.money,
    hours=formats.length,
    change=formats.change,
    direction=formats.direction,
    moment=formats.moment,
    residual=formats.residual,
    # A Windows path splits at either kind of slash. A mailed page does not give away its author's folders.
    file_name=lambda path: PureWindowsPath(path).name,
    from_json=json.loads,
)


def scenario_page(results: Results) -> str:
    feeders = results.scope.drawn_feeders
    money_charts, operation_charts = [], []
    with drawing():
        if results.is_cleared:
            money_charts = [money.waterfall(results), money.revenue(results), money.supply_cost(results)]
            if len(results.tables["customers"]):
                money_charts.append(money.customer_savings(results))
            operation_charts = [operation.supply(results), operation.demand(results)]
        storage_charts = storage.charts(results)
        sitings = [
            (each, value.charts(results, each)) for each in Siting.all_of(results.tables, results.scope)
        ]
        bill_chart = bills.spread(results) if len(results.tables["bills"]) else None
        by_price = (prices.band, prices.duration, prices.heat_map, prices.parts, network.tree)
        by_bus = (network.voltages, network.power_by_bus)
        price_charts = {feeder: [draw(results, feeder) for draw in by_price] for feeder in feeders}
        bus_charts = {feeder: [draw(results, feeder) for draw in by_bus] for feeder in feeders}
        phase_charts = {feeder: drawn for feeder in feeders if (drawn := phases.charts(results, feeder))}
    return _render(
        "scenario.html",
        results=results,
        scope=results.scope,
        totals=results.totals,
        tables=results.tables,
        currency=results.scope.currency,
        bill_chart=bill_chart,
        storage_charts=storage_charts,
        sitings=sitings,
        money_charts=money_charts,
        price_charts=price_charts,
        operation_charts=operation_charts,
        bus_charts=bus_charts,
        phase_charts=phase_charts,
    )


def comparison_page(compared: Sequence[Results]) -> str:
    letters = (first + second for first, second in product(["", *ascii_uppercase], ascii_uppercase))
    lettered = dict(zip(letters, compared, strict=False))
    # In full, because two long lists may differ only in the part that the page leaves out.
    settings = [assumptions.assumptions(results.scope, limit=None) for results in compared]
    currencies = list(dict.fromkeys(results.scope.currency for results in compared))
    periods_differ = len({caveats.coverage(results) for results in compared}) > 1
    with drawing():
        charts = _comparison_charts(lettered)
    return _render(
        "comparison.html",
        lettered=lettered,
        currencies=currencies,
        periods_differ=periods_differ,
        subtracts=len(compared) == 2 and len(currencies) == 1 and not periods_differ,
        columns_per_table=math.ceil(len(compared) / math.ceil(len(compared) / _MAX_COLUMNS)),
        differing=[key for key in settings[0] if len({entry[key] for entry in settings}) > 1],
        charts=charts,
    )


def _comparison_charts(lettered: dict[str, Results]) -> list[Chart]:
    """Charts for each currency, and no more scenarios in one than there are colours."""
    groups: dict[str, list[tuple[str, Results]]] = {}
    for letter, results in lettered.items():
        if results.is_cleared:
            groups.setdefault(results.scope.currency, []).append(
                (f"{letter}: {results.scope.scenario}", results)
            )
    size = len(comparison.COLOURS)
    return [
        chart
        for currency, group in groups.items()
        for first in range(0, len(group), size)
        for chart in comparison.charts(dict(group[first : first + size]), currency)
    ]


def _render(template: str, **values: object) -> str:
    written = formats.moment(datetime.now(UTC), "UTC")
    return _TEMPLATES.get_template(template).render(values, written=written, version=version("feedermarket"))
