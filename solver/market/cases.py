"""What changes from one interval of a feeder to the next, and the ranges that it gives each resource."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from feedermarket.solver.network.phased.feeder import AnyFeeder
from feedermarket.solver.numerics.arrays import Floats, Ints

Export = Literal["paid", "unpaid", "none"]
_BY_RESOURCE = ("availability", "load_scale", "held_device_mw")
_BY_INTERVAL = (
    "alpha",
    "price_per_mwh",
    "held_import_mw",
    "clock_hour",
    "day_ahead_price_per_mwh",
    *_BY_RESOURCE,
)


@dataclass(frozen=True, eq=False)
class Cases:
    """A block of one feeder's intervals. Arrays have a row per interval."""

    alpha: Floats
    price_per_mwh: Floats
    reactive_price_per_mvarh: float = 0.0
    loss_weight_per_mwh: float = 0.0
    export: Export = "paid"
    availability: Floats | None = None
    """The share of each generator's `p_max_mw` on offer, [interval, generator]. None offers all."""
    held_import_mw: Floats | None = None
    """The real import that each interval must meet. None leaves it free."""
    load_scale: Floats | None = None
    """What multiplies each load's peak in place of α, [interval, load]. None lets every load follow α."""

    # With batteries or chargers, a block is one local day, in order. It may have gaps.
    interval_hours: float | None = None
    """Each interval's length. None spreads 24, 48, 96 or 288 intervals over 24 hours."""
    clock_hour: Floats | None = None
    """The local time at which each interval starts, in hours. None begins at midnight, with no gaps."""
    day_ahead_price_per_mwh: Floats | None = None
    """The devices are scheduled on these and then held, and rest at a NaN. None gives perfect foresight."""
    held_device_mw: Floats | None = None
    """What each battery and then each charger must inject, [interval, device]. None schedules them."""

    def __post_init__(self) -> None:
        if self.export not in ("paid", "unpaid", "none"):
            raise ValueError(f"export is {self.export!r}, not 'paid', 'unpaid' or 'none'")
        for name in _BY_INTERVAL:
            if getattr(self, name) is None:
                continue
            values = np.asarray(getattr(self, name), dtype=np.float64)
            object.__setattr__(self, name, values)
            if values.ndim != (2 if name in _BY_RESOURCE else 1):
                raise ValueError(f"{name} has shape {values.shape}. Give one value per interval")
            if len(values) != len(self):
                raise ValueError(f"{name} has {len(values)} rows for {len(self)} intervals")
            if not (np.isfinite(values) | (np.isnan(values) & (name == "day_ahead_price_per_mwh"))).all():
                raise ValueError(f"{name} holds a value that is not a finite number")
        for name in ("reactive_price_per_mvarh", "loss_weight_per_mwh"):
            if np.ndim(getattr(self, name)) or not np.isfinite(getattr(self, name)):
                raise ValueError(f"{name} is not a finite number. It takes one for all intervals")
        if self.interval_hours is not None and not 0 < self.interval_hours <= 24:
            raise ValueError(f"interval_hours is {self.interval_hours}, not a length above 0 and up to 24")
        if np.any(self.alpha < 0):
            raise ValueError("alpha holds a negative value")
        if self.availability is not None and np.any(np.abs(self.availability - 0.5) > 0.5 + 1e-9):
            raise ValueError("availability holds a value outside 0 to 1")

    def __len__(self) -> int:
        return len(self.alpha)

    @classmethod
    def join(cls, parts: Sequence["Cases"]) -> "Cases":
        """Blocks of one feeder under one market's rules, end to end."""
        joined: dict[str, Any] = {
            name: np.concatenate([part.arrays[name] for part in parts]) for name in parts[0].arrays
        }
        return replace(parts[0], **joined)

    @property
    def arrays(self) -> dict[str, Any]:
        """Each array that is given, by name."""
        return {name: values for name in _BY_INTERVAL if (values := getattr(self, name)) is not None}

    def clock(self) -> tuple[Floats, float]:
        """Each interval's local start and their length, in hours, for a block that is one day."""
        if self.interval_hours is None and len(self) not in (24, 48, 96, 288):
            raise ValueError(f"Batteries and chargers need interval_hours for a day of {len(self)} intervals")
        hours = self.interval_hours or 24 / len(self)
        if len(self) * hours > 26:
            raise ValueError(
                f"Batteries and chargers clear one day at a time, not {len(self) * hours:g} hours"
            )
        from_midnight = np.asarray(np.arange(len(self)) * hours, dtype=np.float64)
        return from_midnight if self.clock_hour is None else self.clock_hour, hours

    def generator_range(self, p_min_mw: Floats, p_max_mw: Floats) -> "Range":
        zero = np.zeros((len(self), len(p_max_mw)))
        available_mw = p_max_mw * (zero + 1.0 if self.availability is None else self.availability)
        # A generator cannot be made to run above what is available.
        return Range(np.minimum(p_min_mw, available_mw), zero, available_mw)

    def take(self, rows: Ints | slice) -> "Cases":
        return replace(self, **{name: values[rows] for name, values in self.arrays.items()})


@dataclass(frozen=True, eq=False)
class Range:
    """A quantity's bounds and the point where its quadratic cost is zero, each [interval, resource]."""

    low: Floats
    baseline: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Offers:
    load_p_mw: Range
    load_q_mvar: Range
    generator_p_mw: Range
    generator_q_mvar: Range


def offers(feeder: AnyFeeder, cases: Cases) -> Offers:
    """The range of every load, scaled by α or by its shape, and the available range of every generator."""
    loads, generators = feeder.loads, feeder.generators
    zero = np.zeros((len(cases), len(generators.name)))
    scale = cases.alpha[:, None] if cases.load_scale is None else cases.load_scale
    if cases.load_scale is not None and scale.shape[1] != len(loads.name):
        raise ValueError(f"load_scale has shape {scale.shape} for {len(loads.name)} loads")
    return Offers(
        load_p_mw=_load_range(loads.p_mw, loads.flexible_share, scale),
        load_q_mvar=_load_range(loads.q_mvar, loads.flexible_share, scale),
        generator_p_mw=cases.generator_range(generators.p_min_mw, generators.p_max_mw),
        generator_q_mvar=Range(zero + generators.q_min_mvar, zero, zero + generators.q_max_mvar),
    )


def _load_range(peak: Floats, flexible_share: Floats, scale: Floats) -> Range:
    share = np.where((peak < 0) | (scale < 0), 0.0, flexible_share)
    baseline = scale * peak
    return Range((1 - share) * baseline, baseline, baseline + share * np.maximum(peak - baseline, 0.0))
