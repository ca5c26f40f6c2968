"""The delivery charge: each month, what gives the DSO the margin under the market that it has today."""

import polars as pl

_QUANTITIES = {
    "per-mwh": pl.col("market_import_mwh"),
    "per-customer": pl.col("customers") * pl.col("month_share"),
    "per-peak-mw": pl.col("market_peak_mw") * pl.col("month_share"),
    "none": pl.lit(0.0),
}


def with_delivery_charges(
    bills: pl.DataFrame, margins: pl.DataFrame, recovered: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The bills with their part of it, and a row for each month. One rate holds on all feeders.

    `margins` has each month's `today_cost` and `market_margin`. They are NULL, and the month gets no bills,
    if it has a day that was stored without today's case.
    """
    bills = bills.join(margins.drop_nulls(), "month", "semi").with_columns(quantity=_QUANTITIES[recovered])
    tariff_bill = pl.sum_horizontal("energy_charge", "demand_charge", "fixed_charge", "minimum_charge")
    sums = bills.group_by("month").agg(pl.col("quantity").sum(), paid_today=tariff_bill.sum())
    today_margin, quantity = pl.col("paid_today") - pl.col("today_cost"), pl.col("quantity")
    charges = margins.join(sums, "month", "left").select(
        "month",
        "market_margin",
        "quantity",
        recovered=pl.lit(recovered),
        today_margin=today_margin,
        rate=pl.when(quantity > 1e-9).then((today_margin - pl.col("market_margin")) / quantity),
    )
    rated = bills.join(charges.select("month", "rate"), "month", maintain_order="left")
    return rated.with_columns(delivery_charge=pl.col("rate").fill_null(0.0) * quantity), charges
