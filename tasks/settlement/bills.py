"""Monthly bills from the stored days, whichever runs stored them."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby

import numpy as np
import polars as pl

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.settlement.delivery import with_delivery_charges
from feedermarket.tasks.settlement.tariffs.billing import bill_year, export_credit, month_shares
from feedermarket.tasks.settlement.tariffs.cautions import tariff_cautions
from feedermarket.tasks.settlement.tariffs.readings import READ, Readings
from feedermarket.tasks.settlement.tariffs.tariff import KW_PER_MW, Clock, Terms
from feedermarket.tasks.store import bills as stored
from feedermarket.tasks.store.connection import Connection, reading, transaction, writing
from feedermarket.tasks.workspace import Workspace


def update_bills(workspace: Workspace, prepared: Prepared) -> None:
    """Bill every month that has stored days and no bills, such as those that a killed run left."""
    name, study = prepared.name, prepared.study
    with reading(workspace) as connection:
        if not stored.unbilled_months(connection, name, prepared.fingerprint):
            return
    with writing(workspace) as connection, transaction(connection):
        due = stored.unbilled_months(connection, name, prepared.fingerprint)
        for _, of_year in groupby(due, lambda month: month.year):
            months = list(of_year)
            margins = stored.dso_months(connection, name, months)
            parts = [_bill_feeder(connection, prepared, feeder, months) for feeder in prepared.tables]
            bills, charges = with_delivery_charges(pl.concat(parts), margins, study.market.delivery_charge)
            stored.write_bills(
                connection, name, study.currency, bills, charges, _tariffs(connection, prepared)
            )


def _bill_feeder(connection: Connection, prepared: Prepared, feeder: str, months: list[date]) -> pl.DataFrame:
    """The whole year so far is billed, since credit for exports is carried from month to month."""
    tables, year = prepared.tables[feeder], months[0].year
    customers, names = tables.customers, tables.feeder.loads.name
    sums = stored.customer_months(connection, prepared.name, feeder, year)
    days = np.zeros(12)
    for month, covered in sums.select("month", "days").unique("month").iter_rows():
        days[month.month - 1] = covered
    groups = list(customers.by_terms(prepared.study.market.retail_price))
    figures = {name: np.zeros((12, len(names))) for name in _FIGURES}
    for terms, loads in groups if days.any() else ():
        rows = stored.meter_readings(connection, prepared.name, feeder, year, [names[at] for at in loads])
        readings = _readings(rows, len(loads), prepared.study.timezone)
        for name, per_meter in zip(_FIGURES, _figures(terms, readings, year, days), strict=True):
            figures[name][:, loads] = per_meter * customers.count[loads]
    loads_frame = {
        "resource": pl.Series(names, dtype=pl.String),
        "customers": customers.count,
        "tariff": pl.Series([*customers.tariffs, None], dtype=pl.String).gather(customers.tariff),
        "has_generator": np.isin(np.arange(len(names)), customers.owner["generator"]),
    }
    billed = pl.concat(
        pl.DataFrame(
            loads_frame | {name: values[month.month - 1] for name, values in figures.items()}
        ).with_columns(month=month, month_share=month_shares(year, days)[month.month - 1])
        for month in months
    )
    return billed.join(sums, ["month", "resource"], maintain_order="left").with_columns(
        feeder=pl.lit(feeder), energy_charge=pl.col("energy_charge") + pl.col("reactive_charge")
    )


_FIGURES = (
    *("import_mwh", "export_mwh", "energy_charge", "demand_charge", "fixed_charge", "minimum_charge"),
    *("export_credit", "carried_mwh", "carried_credit"),
)


def _figures(terms: Terms, readings: Readings, year: int, days: Floats) -> Iterator[Floats]:
    """Those of `_FIGURES`, [month, meter]."""
    bills, in_month = bill_year(terms, readings, year, days), np.arange(12)[:, None] == readings.clock.month
    yield from (in_month @ kwh / KW_PER_MW for kwh in (readings.import_kwh, readings.export_kwh))
    yield from (bills.energy, bills.demand, bills.fixed, bills.minimum)
    yield export_credit(terms, readings, year, days, bills)
    yield from (bills.carried_kwh / KW_PER_MW, bills.carried_credit)


def _readings(rows: pl.DataFrame, meters: int, timezone: str) -> Readings:
    """The meters of one tariff share their spans, so rows in order of time and meter fill a table."""
    clock = Clock.of(rows["interval_start"].gather_every(meters).dt.convert_time_zone(timezone))
    figures = (rows[name].to_numpy().reshape(-1, meters) for name in READ)
    return Readings(clock, *figures)


def _tariffs(connection: Connection, prepared: Prepared) -> pl.DataFrame:
    minutes = stored.longest_interval_minutes(connection, prepared.name)
    return pl.DataFrame(
        {
            "feeder": feeder,
            "tariff": file,
            "name": tariff.name,
            "export_rule": str(tariff.terms.exports),
            "warnings": [*tariff.warnings, *tariff_cautions(tariff, prepared.study.currency, minutes)],
            "cautions": list(tariff.cautions),
        }
        for feeder, tables in prepared.tables.items()
        for file, tariff in tables.customers.tariffs.items()
    )
