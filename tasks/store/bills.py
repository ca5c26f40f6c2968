"""What billing reads from the stored days, and the checked writing of its months."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.connection import Connection
from feedermarket.tasks.store.inserts import Inserts

_MONTH = "date_trunc('month', local_date)::DATE"
_OF_YEAR = (
    "scenario = $1 AND feeder = $2 AND local_date BETWEEN make_date($3, 1, 1) AND make_date($3, 12, 31)"
)

# From the bills as users see them: the DSO's margin under the market, with the charge, is its margin today.
_UNBALANCED = f"""
SELECT month, today, market + coalesce(charged, 0), market, market_margin
FROM (
    SELECT
        month, sum(tariff_bill) AS tariff_bills, sum(market_bill - delivery_charge) AS market_bills,
        sum(delivery_charge) AS charged, 1e-6 + 1e-9 * sum(abs(tariff_bill) + abs(market_bill)) AS tolerance
    FROM bills WHERE scenario = $1 AND list_contains($2, month) AND tariff_bill IS NOT NULL GROUP BY ALL
)
JOIN (
    SELECT
        {_MONTH} AS month,
        sum(t.wem_cost + unowned_cost) AS today_cost, sum(r.wem_cost + market_unowned_cost) AS market_cost
    FROM today AS t JOIN dso_revenue AS r USING (scenario, feeder, local_date, interval_start)
    WHERE scenario = $1 AND t.wem_cost IS NOT NULL GROUP BY ALL
) USING (month)
JOIN (FROM delivery_charges WHERE scenario = $1) USING (month),
LATERAL (SELECT tariff_bills - today_cost AS today, market_bills - market_cost AS market)
WHERE abs(market - market_margin) > tolerance
    OR (rate IS NOT NULL AND abs(market + charged - today) > tolerance)
ORDER BY month
"""


def remove_bills(connection: Connection, scenario: str, first_day: date, last_day: date) -> None:
    """Credit for exports is carried to the year's end, so these days bear on every month until then."""
    for table in ("billed_months", "delivery_charges"):
        connection.execute(
            f"DELETE FROM {table} WHERE scenario = ? AND month BETWEEN ? AND ?",
            [scenario, first_day.replace(day=1), date(last_day.year, 12, 1)],
        )


def unbilled_months(connection: Connection, scenario: str, fingerprint: str) -> list[date]:
    """None if the stored scenario is another study, whose tariffs are not at hand."""
    query = f"""
        SELECT {_MONTH} FROM days
        SEMI JOIN (SELECT scenario FROM scenarios WHERE fingerprint = $2) USING (scenario)
        WHERE scenario = $1 EXCEPT SELECT month FROM delivery_charges WHERE scenario = $1 ORDER BY ALL"""
    return [month for (month,) in connection.execute(query, [scenario, fingerprint]).fetchall()]


def dso_months(connection: Connection, scenario: str, months: Sequence[date]) -> pl.DataFrame:
    query = f"""
        SELECT
            month,
            if(is_whole, today_cost, NULL) AS today_cost,
            if(is_whole, market_margin, NULL) AS market_margin
        FROM (SELECT unnest($2) AS month) LEFT JOIN (
            SELECT
                {_MONTH} AS month,
                bool_and(t.hours IS NOT NULL) AS is_whole,
                sum(t.wem_cost + unowned_cost) AS today_cost,
                sum(net_revenue) FILTER (t.wem_cost IS NOT NULL) AS market_margin
            FROM dso_revenue LEFT JOIN today AS t USING (scenario, feeder, local_date, interval_start)
            WHERE scenario = $1 GROUP BY ALL
        ) USING (month)"""
    return _frame(connection, query, scenario, list(months))


def customer_months(connection: Connection, scenario: str, feeder: str, year: int) -> pl.DataFrame:
    summed = "reactive_charge", "export_value", "market_energy_charge", "flex_payment", "market_import_mwh"
    query = f"""
        SELECT
            {_MONTH} AS month, resource, sum(day_share) AS days, max(market_peak_mw) AS market_peak_mw,
            {", ".join(f"sum({name}) AS {name}" for name in summed)}
        FROM customer_days WHERE {_OF_YEAR} GROUP BY ALL"""
    return _frame(connection, query, scenario, feeder, year)


def meter_readings(
    connection: Connection, scenario: str, feeder: str, year: int, loads: Sequence[str]
) -> pl.DataFrame:
    """In order of time, and then of `loads`."""
    query = f"""
        SELECT interval_start, import_kwh, export_kwh, peak_kw
        FROM meter_readings JOIN wanted USING (resource) WHERE {_OF_YEAR} ORDER BY interval_start, position"""
    connection.register("wanted", pl.DataFrame({"resource": loads}).with_row_index("position").to_arrow())
    rows = _frame(connection, query, scenario, feeder, year)
    connection.unregister("wanted")
    return rows


def longest_interval_minutes(connection: Connection, scenario: str) -> int | None:
    query = "SELECT round(60 * max(hours))::INTEGER FROM today WHERE scenario = ?"
    minutes: int | None = connection.execute(query, [scenario]).fetchall()[0][0]
    return minutes


def write_bills(
    connection: Connection,
    scenario: str,
    currency: str,
    bills: pl.DataFrame,
    charges: pl.DataFrame,
    tariffs: pl.DataFrame,
) -> None:
    """To be called inside a transaction, which a failed check undoes."""
    columns = [name for name in connection.table("billed_months").columns if name != "scenario"]
    connection.execute("DELETE FROM tariffs WHERE scenario = ?", [scenario])
    inserts = Inserts(connection, scenario=scenario, currency=currency)
    inserts.add({"billed_months": bills.select(columns), "delivery_charges": charges, "tariffs": tariffs})
    inserts.flush()
    if unbalanced := connection.execute(_UNBALANCED, [scenario, charges["month"].to_list()]).fetchall():
        month, today, charged, market, accounts = unbalanced[0]
        raise FeedermarketError(
            f"The bills of scenario {scenario!r} were not stored, because {month:%Y-%m} failed the check "
            f"of its money balance. By the bills, the DSO's margin is {today:g} today, {charged:g} under the "
            f"market, and {market:g} without the delivery charge, where its accounts have {accounts:g}."
        )


def _frame(connection: Connection, query: str, *parameters: object) -> pl.DataFrame:
    return pl.DataFrame(connection.sql(query, params=parameters).to_arrow_table())
