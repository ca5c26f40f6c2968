"""Write a report from the database alone."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.report.exports import export_tables, replace_file
from feedermarket.tasks.report.folders import comparison_folder, scenario_folder
from feedermarket.tasks.report.page import comparison_page, scenario_page
from feedermarket.tasks.report.results import COMPARISON_QUERIES, SCENARIO_QUERIES, fetch
from feedermarket.tasks.report.scope import find_scope, stored_scenarios
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.workspace import Workspace


def write_report(
    workspace: Workspace, scenarios: Sequence[str], start: date | None = None, end: date | None = None
) -> Path:
    """Write one scenario's page, or the comparison of several, with its exports. Gives the page's path.

    `start` and `end` are local dates, both included.
    """
    names = [scenarios] if isinstance(scenarios, str) else list(dict.fromkeys(scenarios))
    if not names:
        raise FeedermarketError("Name at least one scenario to report.")
    _check_order(start, end)

    queries = SCENARIO_QUERIES if len(names) == 1 else COMPARISON_QUERIES
    with reading(workspace) as connection:
        scopes = [find_scope(connection, name, start, end) for name in names]
        reported = [fetch(connection, scope, queries) for scope in scopes]
        stored = stored_scenarios(connection)

    if len(names) == 1:
        folder, page = workspace.reports / scenario_folder(names[0], stored), scenario_page(reported[0])
    else:
        folder, page = workspace.reports / comparison_folder(names), comparison_page(reported)
    export_tables(folder, reported)
    replace_file(folder / "index.html", page.encode())
    return folder / "index.html"


def reportable_scenarios(workspace: Workspace, start: date | None, end: date | None) -> list[str]:
    """Those with a day between the two dates."""
    _check_order(start, end)
    query = "SELECT DISTINCT scenario FROM days WHERE local_date BETWEEN ? AND ? ORDER BY scenario"
    with reading(workspace) as connection:
        rows = connection.execute(query, [start or date.min, end or date.max]).fetchall()
    if not rows:
        dates = " between the dates asked for" if start or end else ""
        raise FeedermarketError(
            f"{workspace.database} has no results{dates}. `feedermarket status` shows what it holds."
        )
    return [name for (name,) in rows]


def _check_order(start: date | None, end: date | None) -> None:
    if start and end and start > end:
        raise FeedermarketError(f"The start, {start}, is after the end, {end}.")
