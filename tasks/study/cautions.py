"""Settings that a study may have, but that are more often a slip. A backtest and its report both tell."""

# Per kWh in place of per MWh is 1,000 times off, and a rate the wrong way round is off by its square.
_RETAIL_OVER_WHOLESALE = (1 / 20, 200)


def price_caution(retail_price: float, mean_lmp: float | None, currency: str) -> str | None:
    low, high = _RETAIL_OVER_WHOLESALE
    if mean_lmp is None or mean_lmp <= 0 or low <= retail_price / mean_lmp <= high:
        return None
    return (
        f"The retail price is {retail_price:,.6g} {currency}/MWh, against a mean wholesale price of "
        f"{mean_lmp:,.6g}. Check that both are per MWh, and that any exchange rate is the right way round."
    )
