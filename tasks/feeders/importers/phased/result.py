"""What the process that runs OpenDSS hands back."""

from dataclasses import dataclass

from feedermarket.tasks.feeders.importers.network import Record
from feedermarket.tasks.feeders.importers.opendss.positions import Positions
from feedermarket.tasks.feeders.importers.outcome import Notes
from feedermarket.tasks.feeders.importers.series import Series

Tables = dict[str, list[Record]]


@dataclass(frozen=True)
class Reference:
    """One of OpenDSS's own power flows."""

    import_mva: complex
    load_mw: float
    output_mva: dict[str, complex]
    """By generator."""
    node_kv: dict[str, complex]
    """To ground, by names such as `671.1`."""
    losses_mw: float
    positions: Positions


@dataclass(frozen=True)
class Converted:
    tables: Tables
    notes: Notes
    series: Series
    as_written: Reference
    constant_power: Reference | None
    """At the same taps. None if OpenDSS finds no solution."""
