"""A radial, balanced feeder in physical units."""

from dataclasses import dataclass

import numpy as np

from feedermarket.solver.network.devices import NO_BATTERIES, NO_CHARGERS, Batteries, Chargers
from feedermarket.solver.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Buses:
    """Bus 0 is the root, and every other bus comes after its parent."""

    name: tuple[str, ...]
    kv: Floats
    v_min_pu: Floats
    v_max_pu: Floats
    shunt_mvar: Floats


@dataclass(frozen=True, eq=False)
class Lines:
    """Entry j is the line from `parent[j]` to bus j. The root's entry has parent -1 and is unused.

    Ohms and kiloamperes are at the kV of bus j. A line without a rating has `inf`.
    """

    parent: Ints
    r_ohm: Floats
    x_ohm: Floats
    rating_mva: Floats
    rating_ka: Floats
    tap: Floats


@dataclass(frozen=True, eq=False)
class Loads:
    """Peak demand. Each β is in currency per MW² (or Mvar²) per hour."""

    name: tuple[str, ...]
    bus: Ints
    p_mw: Floats
    q_mvar: Floats
    flexible_share: Floats
    beta_p: Floats
    beta_q: Floats


@dataclass(frozen=True, eq=False)
class Generators:
    name: tuple[str, ...]
    bus: Ints
    p_min_mw: Floats
    p_max_mw: Floats
    q_min_mvar: Floats
    q_max_mvar: Floats
    cost_per_mwh: Floats
    beta_p: Floats
    beta_q: Floats


@dataclass(frozen=True, eq=False)
class Feeder:
    v_set_pu: float
    buses: Buses
    lines: Lines
    loads: Loads
    generators: Generators
    batteries: Batteries = NO_BATTERIES
    chargers: Chargers = NO_CHARGERS

    def __post_init__(self) -> None:
        # The compiled kernels index without bounds checks, so sizes and indices are checked here.
        count = len(self.buses.name)
        sizes = (count, count, len(self.loads.name), len(self.generators.name))
        for table, size in zip((self.buses, self.lines, self.loads, self.generators), sizes, strict=True):
            for column, values in vars(table).items():
                if len(values) != size:
                    raise ValueError(f"{type(table).__name__}.{column} has {len(values)} entries, not {size}")
        parent = self.lines.parent[1:]
        if count == 0 or np.any((parent < 0) | (parent >= np.arange(1, count))):
            raise ValueError("The root must be bus 0, and every other bus must come after its parent")
        for resources in (self.loads, self.generators, self.batteries, self.chargers):
            if np.any((resources.bus < 0) | (resources.bus >= count)):
                raise ValueError(f"{type(resources).__name__}.bus must lie between 0 and {count - 1}")

    @property
    def has_devices(self) -> bool:
        return bool(self.batteries.name or self.chargers.name)

    @property
    def peak_load_mw(self) -> float:
        return float(np.clip(self.loads.p_mw, 0.0, None).sum())

    def line_name(self, bus: int) -> str:
        """The name of the line that feeds `bus`, from the end nearer the root."""
        return f"{self.buses.name[self.lines.parent[bus]]} → {self.buses.name[bus]}"
