"""What clearing a block of intervals gives, in physical units."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from feedermarket.solver.network.feeder import Feeder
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
    def blank(cls, feeder: Feeder, count: int) -> "Clearings":
        """`count` intervals that are not cleared yet."""
        widths = {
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
        return cls(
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

    @classmethod
    def join(cls, blocks: Sequence["Clearings"]) -> "Clearings":
        return cls(
            **{name: np.concatenate([vars(block)[name] for block in blocks]) for name in vars(blocks[0])}
        )

    def __len__(self) -> int:
        return len(self.status)

    @property
    def cleared(self) -> Bools:
        return np.isin(self.status, ("optimal", "repaired"))

    def take(self, rows: Ints | Bools | slice) -> "Clearings":
        return Clearings(**{name: values[rows] for name, values in vars(self).items()})

    def put(self, rows: Ints, other: "Clearings") -> None:
        for name, values in vars(self).items():
            values[rows] = vars(other)[name]
