"""What clearing a block of intervals gives, in physical units."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from feedermarket.solver.network.phased.feeder import AnyFeeder, PhasedFeeder
from feedermarket.solver.network.phased.limits import limits_of
from feedermarket.solver.numerics.arrays import Bools, Floats, Ints, Texts


def _none() -> Floats:
    return np.empty((0, 0))


@dataclass(eq=False)
class Clearings:
    """Arrays have a row per interval. Every figure of an interval that was not cleared is NaN.

    Flows, voltages and the import are those of an AC power flow on the schedule.
    """

    # [interval]
    status: Texts
    """`optimal`, `repaired`, `infeasible` or `failed`."""
    solver: Texts
    message: Texts
    iterations: Ints
    import_mw: Floats
    import_mvar: Floats
    losses_mw: Floats
    cost_per_h: Floats
    """The objective (5) at the schedule."""
    relaxed_cost_per_h: Floats
    """The relaxation's optimum: no physical schedule costs less."""
    voltage_residual_pu: Floats
    import_residual_mw: Floats
    price_residual_per_mwh: Floats
    """The three residuals are the largest gaps between the solver's own figures and the power flow's."""

    # [interval, bus]
    dlmp_p: Floats
    dlmp_q: Floats
    energy: Floats
    loss: Floats
    voltage: Floats
    congestion: Floats
    voltage_pu: Floats
    line_mva: Floats
    line_ka: Floats
    voltage_limit_price: Floats
    """Saving per hour for each pu by which the limit is eased: above 0 at the upper, below 0 at the lower."""
    rating_mva_price: Floats
    rating_ka_price: Floats
    """Saving per hour for each MVA or kA more on the line that feeds the bus; 0 where it does not bind."""

    # [interval, load] and [interval, generator]
    load_p_mw: Floats
    load_q_mvar: Floats
    generator_p_mw: Floats
    generator_q_mvar: Floats

    voltage_drop_price: Floats = field(default_factory=_none)
    """[interval, bus]: the voltage equation's multiplier, the paper's μⱽ. It is the saving per hour for
    each pu² less that the bus's line would drop the squared voltage. NaN where it is not given."""

    # [interval, battery] and [interval, charger]
    battery_p_mw: Floats = field(default_factory=_none)
    """Above 0 when discharging."""
    battery_stored_mwh: Floats = field(default_factory=_none)
    """At the end of the interval."""
    charger_p_mw: Floats = field(default_factory=_none)
    """Above 0 when drawing."""

    def __post_init__(self) -> None:
        for name in ("battery_p_mw", "battery_stored_mwh", "charger_p_mw"):
            if not getattr(self, name).size and len(getattr(self, name)) != len(self):
                setattr(self, name, np.empty((len(self), 0)))
        if self.voltage_drop_price.shape != self.dlmp_p.shape:
            self.voltage_drop_price = np.full(self.dlmp_p.shape, np.nan)

    @classmethod
    def blank(cls, feeder: AnyFeeder, count: int) -> "Clearings":
        """`count` intervals that are not cleared yet."""
        widths: dict[str, tuple[int, ...]] = {
            "import_mw import_mvar losses_mw cost_per_h relaxed_cost_per_h": (),
            "voltage_residual_pu import_residual_mw price_residual_per_mwh": (),
            "dlmp_p dlmp_q energy loss voltage congestion voltage_pu": (len(feeder.buses.name),),
            "line_mva line_ka voltage_limit_price rating_mva_price rating_ka_price": (
                len(feeder.buses.name),
            ),
            "load_p_mw load_q_mvar": (len(feeder.loads.name),),
            "generator_p_mw generator_q_mvar": (len(feeder.generators.name),),
            "battery_p_mw battery_stored_mwh": (len(feeder.batteries.name),),
            "charger_p_mw": (len(feeder.chargers.name),),
        }
        kind: type[Any] = Clearings
        if isinstance(feeder, PhasedFeeder):
            kind, widths = PhasedClearings, widths | _phased_widths(feeder)
        blank: Clearings = kind(
            status=np.full(count, "failed", dtype=object),
            solver=np.full(count, "", dtype=object),
            message=np.full(count, "", dtype=object),
            iterations=np.zeros(count, dtype=np.int64),
            **{
                name: np.full((count, *width), np.nan)
                for names, width in widths.items()
                for name in names.split()
            },
        )
        return blank

    @classmethod
    def join(cls, blocks: Sequence["Clearings"]) -> "Clearings":
        return type(blocks[0])(
            **{name: np.concatenate([vars(block)[name] for block in blocks]) for name in vars(blocks[0])}
        )

    def __len__(self) -> int:
        return len(self.status)

    @property
    def cleared(self) -> Bools:
        return np.isin(self.status, ("optimal", "repaired"))

    def take(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(**{name: values[rows] for name, values in vars(self).items()})

    def put(self, rows: Ints, other: "Clearings") -> None:
        for name, values in vars(self).items():
            values[rows] = vars(other)[name]

    @property
    def held_controls(self) -> Floats | None:
        """The `control_state` of a power flow on this schedule."""
        return None

    def resource_prices(self, feeder: AnyFeeder) -> "ResourcePrices":
        loads, generators = feeder.loads.bus, feeder.generators.bus
        return ResourcePrices(
            self.dlmp_p[:, loads],
            self.dlmp_q[:, loads],
            self.dlmp_p[:, generators],
            self.dlmp_q[:, generators],
        )


class ResourcePrices(NamedTuple):
    """The price that each resource is settled at, [interval, load] and [interval, generator]."""

    load_p: Floats
    load_q: Floats
    generator_p: Floats
    generator_q: Floats


@dataclass(eq=False, kw_only=True)
class PhasedClearings(Clearings):
    """Those of a three-phase feeder. A bus's prices and voltage are the means of its phases'.

    The figures for the line that feeds a bus, and `voltage_limit_price`, have no columns: `limit_value` and
    `limit_price` take their place. No relaxation is solved, so `relaxed_cost_per_h` is NaN.
    """

    # [interval, phase], in the order of the feeder's `phases`
    phase_dlmp_p: Floats
    phase_dlmp_q: Floats
    phase_energy: Floats
    phase_loss: Floats
    phase_voltage: Floats
    phase_congestion: Floats
    phase_voltage_pu: Floats

    # [interval, load] and [interval, generator]: the mean over each one's terminals
    load_dlmp_p: Floats
    load_dlmp_q: Floats
    generator_dlmp_p: Floats
    generator_dlmp_q: Floats
    """Batteries' and then chargers' prices follow the generators'."""

    control_state: Floats
    """[interval, control]: a regulator's tap in per unit, or the share of a capacitor's steps that is on."""

    # [interval, limit], in the order of `limits_of(feeder)`
    limit_value: Floats
    """The voltage in pu, or the current in kA."""
    limit_price: Floats
    """Saving per hour for each pu or kA by which the limit is eased; 0 where it does not bind."""

    unbalance: Floats
    """[interval, bus]: negative- over positive-sequence voltage, and NaN where a bus lacks a phase."""

    @property
    def held_controls(self) -> Floats:
        return self.control_state

    def resource_prices(self, feeder: AnyFeeder) -> ResourcePrices:
        own = np.s_[:, : len(feeder.generators.name)]
        return ResourcePrices(
            self.load_dlmp_p, self.load_dlmp_q, self.generator_dlmp_p[own], self.generator_dlmp_q[own]
        )


def _phased_widths(feeder: PhasedFeeder) -> dict[str, tuple[int, ...]]:
    return {
        "line_mva line_ka voltage_limit_price rating_mva_price rating_ka_price": (0,),
        "phase_dlmp_p phase_dlmp_q phase_voltage_pu": (len(feeder.phase_names),),
        "phase_energy phase_loss phase_voltage phase_congestion": (len(feeder.phase_names),),
        "load_dlmp_p load_dlmp_q": (len(feeder.loads.name),),
        "generator_dlmp_p generator_dlmp_q": (
            len(feeder.generators.name + feeder.batteries.name + feeder.chargers.name),
        ),
        "control_state": (len(feeder.controls),),
        "limit_value limit_price": (len(limits_of(feeder).bound),),
        "unbalance": (len(feeder.buses.name),),
    }
