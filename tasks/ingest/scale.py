"""The last line of defence against a wrong unit: figures far from the scale that is known for them."""

import math

from feedermarket.tasks.regions import known_region

_USUAL_SHARE_OF_PEAK = 0.55
_USUAL_PRICES = dict.fromkeys(("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "$"), 50.0) | {"JPY": 10_000.0}
_LOAD_UNITS = {6: "W", 3: "kW", -3: "GW"}
# A thousandfold slip lands beyond these, and no real day does, not even Texas's at 9,000 USD/MWh.
_LOAD_BAND = 30
_PRICE_CEILING = 200
_KNOWN_PRICE_CEILING = 60
_PRICE_FLOOR = 50
# Japan's loads are often published in tens of MW, and never fall to this share of the usual one.
_JAPAN_FLOOR = 0.2


def is_of_scale(warning: str) -> bool:
    return warning.startswith(("Loads for ", "Prices for "))


def load_doubt(region: str, load_mw: float, peak_mw: float) -> tuple[str, str] | None:
    """A sentence and the likely unit, if a typical load is far from the peak."""
    ratio = load_mw / (_USUAL_SHARE_OF_PEAK * peak_mw)
    in_tens = region.startswith("jepx/") and 1 / _LOAD_BAND <= ratio < _JAPAN_FLOOR
    if ratio <= 0 or (1 / _LOAD_BAND <= ratio <= _LOAD_BAND and not in_tens):
        return None
    unit = "10MW" if in_tens else _LOAD_UNITS[min(_LOAD_UNITS, key=lambda at: abs(at - math.log10(ratio)))]
    return (
        f"Loads for {region} are around {load_mw:,.6g} MW, against a peak of {peak_mw:,.6g} MW. "
        f"They are probably in {unit}, not MW.",
        unit,
    )


def price_doubt(region: str, typical: float, highest: float, currency: str | None) -> tuple[str, str] | None:
    """A sentence and the likely unit, from the typical and the largest size of some prices."""
    usual = _USUAL_PRICES.get(currency or "")
    ceiling = _KNOWN_PRICE_CEILING if known_region(region) else _PRICE_CEILING
    if usual is None or not (typical > usual * ceiling or 0 < highest < usual / _PRICE_FLOOR):
        return None
    low = highest < usual
    cause = "per kWh, not per MWh" if low else "per MWh already, but multiplied as if per kWh, or per GWh"
    return (
        f"Prices for {region} are around {typical:,.6g} {currency}/MWh, where {usual:,.0f} is usual. "
        f"They are probably {cause}.",
        "per-kWh" if low else "per-MWh",
    )
