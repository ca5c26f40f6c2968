"""What a three-phase feeder's day adds to the result tables: its controls' states, and its unbalance."""

import numpy as np
import polars as pl

from feedermarket.solver.market.results import Clearings, PhasedClearings
from feedermarket.solver.network.phased.feeder import AnyFeeder, PhasedFeeder


def control_rows(starts: pl.Series, feeder: AnyFeeder, clearings: Clearings) -> dict[str, pl.DataFrame]:
    """`clearings` has only cleared intervals."""
    if not isinstance(feeder, PhasedFeeder) or not isinstance(clearings, PhasedClearings):
        return {}
    interval, control = np.indices(clearings.control_state.shape).reshape(2, -1)
    states = {
        "interval_start": starts.gather(interval),
        "element": pl.Series(feeder.control_names, dtype=pl.String).gather(control),
        # A tap is a sum of steps, and the same tap must always be the same number.
        "value": clearings.control_state.ravel().round(10),
    }
    return {"control_states": pl.DataFrame(states)}


def worst_unbalance(feeder: AnyFeeder, clearings: Clearings) -> dict[str, pl.Series]:
    """Columns of `intervals`."""
    if not isinstance(clearings, PhasedClearings):
        return {}
    unbalance = np.nan_to_num(clearings.unbalance, nan=-1.0)
    known = pl.Series(unbalance.max(axis=1) >= 0)
    return {
        "unbalance": pl.Series(unbalance.max(axis=1)).set(~known, None),
        "unbalance_bus": pl.Series(feeder.buses.name, dtype=pl.String)
        .gather(unbalance.argmax(axis=1))
        .set(~known, None),
    }
