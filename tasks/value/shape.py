"""The shape that a new generator or load follows: the share of its size in each stored interval."""

from pathlib import Path

import numpy as np

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.value.resource import Kind
from feedermarket.tasks.cases.timeline import HOUR, local_time, timestamps
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.columns import MAX_PROFILE_ROWS
from feedermarket.tasks.feeders.faults import some
from feedermarket.tasks.feeders.profiles import CLOCK, STAMP, Profile, time_column, timed_profile
from feedermarket.tasks.feeders.rows import read_grid, read_shares
from feedermarket.tasks.reading.spelling import did_you_mean
from feedermarket.tasks.reading.table import Fault
from feedermarket.tasks.reading.zones import local_label
from feedermarket.tasks.value.stored import Stored


def read_shape(path: Path, kind: Kind) -> Profile:
    """A generator's profile, or any file with its time column and one column of shares."""
    if not path.is_file():
        beside = (each.name for each in path.parent.glob("*") if each.is_file())
        raise FeedermarketError(f"The shape {path} is not a file.{did_you_mean(path.name, beside)}")
    grid = read_grid(path, MAX_PROFILE_ROWS)
    if (when := time_column(grid)) is None:
        raise FeedermarketError(
            f"{path.name}: a shape needs the column {CLOCK} or {STAMP}, and one of shares"
        )
    table = grid.table_with([when])
    others = [name for name in table.columns if name not in (STAMP, CLOCK) and not name.startswith("note")]
    if "availability" not in others and len(others) != 1:
        has = f"It has {some(others)}" if others else "It has none"
        raise FeedermarketError(
            f"{path.name}: a shape needs one column of shares, such as availability. {has}"
        )
    column = "availability" if "availability" in others else others[0]
    faults: list[Fault] = []
    shares = read_shares(table, column, faults)
    if faults:
        raise FeedermarketError(faults[0].message)
    table.reject(shares < 0, column, "is below 0")
    if kind == "generator":
        table.reject(shares > 1, column, "is not a share from 0 to 1")
    return timed_profile(path, table, shares.to_numpy())


def shares_of(shape: Profile | None, stored: Stored, feeder: str) -> Floats:
    """For each of the feeder's cleared intervals."""
    cleared, timezone = stored.cleared(feeder), stored.scope.timezone
    shares = np.ones(len(cleared))
    if shape is None:
        return shares
    starts, lengths = cleared["minute"].to_numpy(), np.rint(cleared["hours"].to_numpy() * HOUR).astype(int)
    for minutes in np.unique(lengths).tolist():
        shares[lengths == minutes] = shape.mean(timestamps(starts[lengths == minutes]), minutes, timezone)
    if len(gaps := starts[np.isnan(shares)]):
        first = local_label(local_time(int(gaps[0]), timezone), timezone)
        raise FeedermarketError(
            f"{shape.path.name} has gaps: no value for {len(gaps):,} of the {len(starts):,} intervals, "
            f"the first at {first}. Gaps are never filled: complete it, or use --start and --end."
        )
    if len(shares) and not shares.any():
        raise FeedermarketError(
            f"{shape.path.name} is 0 in every cleared interval, so there is nothing to value."
        )
    return np.minimum(shares, np.nanmax(shape.shares))
