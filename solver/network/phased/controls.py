"""The settings of regulators and switched capacitors, in primary units: PT and CT ratios are applied."""

from dataclasses import dataclass
from typing import Literal

Pick = Literal["mean", "max", "min", "first"]
Watches = Literal["kv", "ka", "mvar", "power_factor"]


@dataclass(frozen=True)
class Sensor:
    """What a control measures, with an entry for each phase that it watches."""

    across: tuple[tuple[int, int], ...]
    """Pairs of nodes for the voltage."""
    element: int
    conductors: tuple[int, ...]
    """The element's conductors for the current, which is positive into the element."""
    pick: Pick = "mean"
    """How several phases give one voltage or current. Power is their sum."""


@dataclass(frozen=True)
class Regulator:
    """Moves one winding's tap. The element is given at a tap of 1.

    A tap t divides the rows and the columns of the winding's `conductors` by t.
    """

    element: int
    conductors: tuple[int, ...]
    sensor: Sensor
    set_kv: float
    band_kv: float
    """The band's whole width."""
    winding_kv: float
    """The rated voltage across the watched winding, which turns an error into steps."""
    compensator_ohm: complex = 0j
    """The line drop: the control holds |voltage + compensator · current into the element|."""
    tap: float = 1.0
    """Where every interval starts."""
    tap_min: float = 0.9
    tap_max: float = 1.1
    tap_step: float = 0.00625
    most_steps: int = 16
    """In one move. With 0 the tap is fixed."""
    delay_s: float = 15.0
    raises: bool = True
    """A higher tap raises the watched voltage. False where the tap is on another winding."""
    limit_kv: float = float("inf")
    """Above this voltage, before compensation, it taps down whatever the set point."""


@dataclass(frozen=True)
class SwitchedCapacitor:
    """Switches a bank of equal steps. The element is given with every step on, and scales with their share.

    Watching `kv` or `power_factor` it closes below `on` and opens above `off`. Watching `ka` or `mvar` it
    closes above `on` and opens below `off`. A power factor runs from 0 to 2, and leads above 1.
    """

    element: int
    sensor: Sensor
    watches: Watches
    on: float
    off: float
    steps: int = 1
    steps_on: int = 1
    """Where every interval starts."""
    on_below_kv: float = 0.0
    off_above_kv: float = float("inf")
    """The voltage override."""
    least_mvar: float = 0.0
    """Watching the power factor, it closes only above this reactive flow."""
    on_delay_s: float = 15.0
    off_delay_s: float = 15.0
    dead_time_s: float = 300.0
    """Added to the delay of closing once it has opened."""
