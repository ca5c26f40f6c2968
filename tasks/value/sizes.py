"""Value against size at one site: the sizes to try, up to where one more MW earns nothing."""

from collections.abc import Mapping

import polars as pl

from feedermarket.tasks.value.trials import Outcome

NOTHING_SHARE = 0.01
"""One more MW earns nothing once it earns less than this share of what the first did."""
_STEPS = (0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128, 256)
_FIRST_WAVE, _WAVE = 4, 2


def waves(hosting_mw: float | None, peak_load_mw: float, mw: float) -> list[list[float]]:
    """Sizes in rising order, a few at a time. Prices move most from about the hosting capacity on."""
    own_mw = peak_load_mw or mw
    scale = min(max(hosting_mw, own_mw / 16), 4 * own_mw) if hosting_mw is not None else own_mw
    # Where nothing limits it, the curve is a straight line with no end to look for.
    steps = _STEPS if hosting_mw is not None else _STEPS[:_FIRST_WAVE]
    sizes = [float(f"{step * scale:.2g}") for step in steps]
    later = range(_FIRST_WAVE, len(sizes), _WAVE)
    return [sizes[:_FIRST_WAVE], *(sizes[first : first + _WAVE] for first in later)]


def curve(outcomes: Mapping[float, Outcome], *, is_load: bool) -> pl.DataFrame:
    """A row for each size. `is_last` marks one that does not clear, or whose last MW earned nothing."""
    rows = [(mw, outcome.value, outcome.hours_not_cleared) for mw, outcome in sorted(outcomes.items())]
    schema = dict.fromkeys(("mw", "value", "hours_not_cleared"), pl.Float64)
    value, mw, added = pl.col("value"), pl.col("mw"), pl.col("added_value_per_mw")
    # A load's value only falls, so its curve ends where it can no longer be served.
    is_flat = pl.lit(False) if is_load else added <= NOTHING_SHARE * added.first().clip(0)
    return (
        pl.DataFrame(rows, schema, orient="row")
        .with_columns(added_value_per_mw=(value - value.shift(fill_value=0)) / (mw - mw.shift(fill_value=0)))
        .with_columns(is_last=(value.is_null() | is_flat).fill_null(False))
    )
