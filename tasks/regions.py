"""The market regions that Feedermarket knows. Any other name is the user's own."""

import unicodedata
from dataclasses import dataclass
from typing import Literal

Product = Literal["real-time", "day-ahead"]

NEW_ENGLAND_TIME = "America/New_York"
JAPAN_TIME = "Asia/Tokyo"


@dataclass(frozen=True)
class Region:
    name: str
    timezone: str
    currency: str
    product: Product
    """The prices that a study uses unless it asks for others."""
    peak_load_mw: float | None
    """The reference peak behind alpha; None where the region has prices only."""


# docs/data.md says where each peak comes from. Changing one changes users' results.
_ISONE_PEAKS_MW = {
    "hub": 24361.0,
    "me": 1962.0,
    "nh": 2299.0,
    "vt": 888.0,
    "ct": 6270.0,
    "ri": 1763.0,
    "sema": 3276.0,
    "wcma": 3132.0,
    "nema": 4995.0,
}
_JEPX_PEAKS_MW = {
    "system": None,
    "hokkaido": 5116.0,
    "tohoku": 14339.0,
    "tokyo": 57006.0,
    "chubu": 25344.0,
    "hokuriku": 5216.0,
    "kansai": 27659.0,
    "chugoku": 10645.0,
    "shikoku": 5056.0,
    "kyushu": 17112.0,
}

ESTIMATED_PEAKS_MW = {
    "jepx/hokkaido": 5200.0,
    "jepx/tohoku": 14500.0,
    "jepx/chubu": 25000.0,
    "jepx/hokuriku": 5100.0,
    "jepx/chugoku": 10800.0,
    "jepx/shikoku": 5100.0,
}
"""The round figures that an earlier release used, which stored days and users' studies may still hold."""

MEAN_DAY_REGION = "jepx-fy2017-mean"
"""The series that paper-tokyo ships, whose one date is a placeholder."""

REGIONS = {
    region.name: region
    for region in [
        *(
            Region(f"isone/{zone}", NEW_ENGLAND_TIME, "USD", "real-time", peak_mw)
            for zone, peak_mw in _ISONE_PEAKS_MW.items()
        ),
        *(
            Region(f"jepx/{area}", JAPAN_TIME, "JPY", "day-ahead", peak_mw)
            for area, peak_mw in _JEPX_PEAKS_MW.items()
        ),
    ]
}


def region_key(name: str) -> str:
    """A region's name as it is compared: letter case and the form of accents make no difference."""
    return unicodedata.normalize("NFKC", name).strip().lower()


def known_region(name: str) -> Region | None:
    """The region of that name in any letter case, or None for a name of the user's own."""
    return REGIONS.get(region_key(name))


def peak_caution(load_region: str, peak_load_mw: float) -> str | None:
    """What a user must know if their demand is scaled by a peak that we did not measure."""
    region = known_region(load_region)
    if region is None or ESTIMATED_PEAKS_MW.get(region.name) != peak_load_mw:
        return None
    return (
        f"Demand is scaled by a peak of {peak_load_mw:,.0f} MW for {region.name}, which is a round estimate. "
        f"The measured peak is {region.peak_load_mw:,.0f} MW, which a backtest uses unless its study sets "
        "peak_load_mw."
    )
