"""docs/tables.md against a real database."""

import re
from pathlib import Path

from feedermarket.tasks.store.connection import writing

PAGE = (Path(__file__).resolve().parents[2] / "docs/tables.md").read_text(encoding="utf-8")
INTERNAL = {
    *("series_files", "series_values", "series_candidates"),
    *("places", "bus_rows", "resource_rows", "bus_results", "resource_results"),
    *("valuation_rows", "site_value_rows", "site_hour_rows", "site_size_rows"),
    *("customer_days", "billed_months"),
    *("dlmps_v1", "schedules_v1", "consumer_savings_v1"),
}


def first_cells(text):
    return {
        name for cell in re.findall(r"^\| (`.*?) \|", text, re.M) for name in re.findall(r"`(\w+)`", cell)
    }


def test_the_page_has_every_table_and_column_and_no_other(workspace):
    with writing(workspace) as connection:
        query = "SELECT table_name, list(column_name) FROM duckdb_columns() WHERE NOT internal GROUP BY ALL"
        stored = {table: set(columns) for table, columns in connection.execute(query).fetchall()}
    sections = dict(re.findall(r"^#+ `?(\w+)`?\n(.*?)(?=^#)", PAGE, re.M | re.S))
    described = re.findall(r"^### `(\w+)`", PAGE, re.M)
    assert set(described) == set(stored) - INTERNAL

    shared = first_cells(sections["Conventions"] + sections["Contingencies"])
    for table in described:
        assert stored[table] - shared <= first_cells(sections[table]) <= stored[table], table
