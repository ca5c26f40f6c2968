"""A feeder's batteries.csv and chargers.csv: what only they can get wrong, and their data for the solver."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from feedermarket.solver.network.devices import Batteries, Chargers
from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.tasks.feeders.rows import Row

DEVICE_TABLES = ("batteries", "chargers")
# A spreadsheet saves 18:00 as 18:00:00 or 6:00 PM.
_CLOCK = re.compile(r"(\d{1,2})(?::([0-5]\d)(?::([0-5]\d))?|(?=\s*[ap]))\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)


def device_faults(tables: Mapping[str, Sequence[Row]]) -> Iterator[str]:
    for row in tables.get("chargers", []):
        unread = [name for name in ("arrive", "leave") if row[name] and _hour(row[name]) is None]
        for name in unread:
            yield f"{row.place}: {name} {row[name]!r} is not a local time of day, such as 18:30"
        arrive, leave = _hour(row["arrive"] or ""), _hour(row["leave"] or "")
        if arrive is None or leave is None or None in (row["power_mw"], row["energy_mwh"]):
            continue
        hours = (leave - arrive) % 24 or 24.0
        if arrive == leave:
            yield f"{row.place}: arrive and leave are the same. For the whole day, write 00:00 and 24:00"
        elif row["energy_mwh"] > row["power_mw"] * hours * (1 + 1e-9):
            yield (
                f"{row.place}: {row['charger']!r} cannot get its energy_mwh of {row['energy_mwh']:g}. "
                f"{row['power_mw']:g} MW from {row['arrive']} to {row['leave']} gives at most "
                f"{row['power_mw'] * hours:g} MWh"
            )


def assemble_devices(
    tables: Mapping[str, Sequence[Row]], index: Mapping[str, int]
) -> tuple[Batteries, Chargers]:
    """From tables that have no faults. `index` gives each bus's position."""
    batteries, chargers = (tables[name] for name in DEVICE_TABLES)

    def common(rows: Sequence[Row], name: str) -> tuple[tuple[str, ...], Ints, Floats, Floats]:
        bus = np.array([index[row["bus"]] for row in rows], dtype=np.int64)
        power_mw, energy_mwh = (np.array([row[size] for row in rows]) for size in ("power_mw", "energy_mwh"))
        return tuple(row[name] for row in rows), bus, power_mw, energy_mwh

    rules = (
        np.array([row[name] for row in batteries]) for name in ("efficiency", "initial_share", "wear_per_mwh")
    )
    window = (np.array([_hour(row[name]) for row in chargers]) for name in ("arrive", "leave"))
    return Batteries(*common(batteries, "battery"), *rules), Chargers(*common(chargers, "charger"), *window)


def device_identity(*tables: Batteries | Chargers) -> list[object]:
    """For a feeder's hash. It is empty without devices."""
    return [
        [np.asarray(values).tolist() for values in vars(table).values()] for table in tables if table.name
    ]


def describe_devices(batteries: Batteries, chargers: Chargers) -> list[str]:
    """Lines for `feeder check`."""
    kinds = (("Batteries", batteries, "of storage"), ("Chargers", chargers, "a day"))
    return [
        f"{title}: {len(table.name):,}, with {table.power_mw.sum():,.4f} MW "
        f"and {table.energy_mwh.sum():,.4f} MWh {what}"
        for title, table, what in kinds
        if table.name
    ]


def _hour(text: str) -> float | None:
    if not (match := _CLOCK.fullmatch(text.strip())):
        return None
    hour, part = int(match[1]), int(match[2] or 0) / 60 + int(match[3] or 0) / 3600
    if match[4]:
        return hour % 12 + 12 * (match[4].lower() == "p") + part if 1 <= hour <= 12 else None
    return hour + part if hour + part <= 24 else None
