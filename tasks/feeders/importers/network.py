"""What every importer gives: a balanced network that is not yet oriented from its root."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.columns import Value
from feedermarket.tasks.feeders.importers.outcome import Notes
from feedermarket.tasks.feeders.importers.series import Series

Record = dict[str, Value]
# A shunt whose real power is less than this share of its reactive power is a capacitor or coil with losses.
_LOSSY = 0.2


def figure(row: Record, column: str) -> float:
    return float(row.get(column) or 0.0)


@dataclass
class Bus:
    kv: float
    v_min_pu: float | None = None
    v_max_pu: float | None = None
    shunt_mvar: float = 0.0
    x: float | None = None
    y: float | None = None


@dataclass(frozen=True)
class Branch:
    """An ideal ratio at `one`, then an impedance to `other`. Per unit of 1 MVA and each bus's kV."""

    name: str
    one: str
    other: str
    z_pu: complex
    ratio: float = 1.0
    """The voltage at `other` over that at `one`, with no load."""
    rating_mva: float = 0.0
    rating_ka: float = 0.0
    in_service: bool = True
    is_switch: bool = False
    """Whether it joins all phases with next to no impedance, so that its ends are one busbar."""
    phases: frozenset[int] = frozenset()
    """The phases that it carries, where the source has phases."""

    def reversed(self) -> "Branch":
        z_pu = self.z_pu / self.ratio**2
        return replace(self, one=self.other, other=self.one, z_pu=z_pu, ratio=1 / self.ratio)


@dataclass(frozen=True)
class Solution:
    """The source tool's own power flow, to set beside ours."""

    tool: str
    losses_mw: float
    voltage_pu: dict[str, float]
    """For an unbalanced model, the mean of each bus's phases."""
    load_mw: float
    import_mw: float
    phase_range_pu: tuple[float, float] | None = None


@dataclass
class Network(Notes):
    root: str = ""
    v_set_pu: float = 1.0
    buses: dict[str, Bus] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    loads: list[Record] = field(default_factory=list)
    generators: list[Record] = field(default_factory=list)
    batteries: list[Record] = field(default_factory=list)
    series: Series = field(default_factory=Series)
    output_mva: dict[str, complex] = field(default_factory=dict)
    """What each generator and battery gives in `solution`."""
    solution: Solution | None = None
    shunt_losses_mw: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """Real power that the tables have no place for, by element."""
    soft_ratings: bool = False
    """Whether the source's ratings only raise warnings there, so that its own base case may break them."""
    grid_buses: set[str] = field(default_factory=set)
    """Buses that stand for the grid behind its impedance. The source tool counts no losses there."""
    unbalanced: bool = False

    def add_grid(self, bus: str, voltage_pu: float) -> None:
        """The first grid connection is the root. An ideal line holds each other one at its voltage."""
        if not voltage_pu > 0:
            raise FeedermarketError(f"the grid's voltage at bus {bus} is {voltage_pu:g} pu")
        if not self.root:
            self.root, self.v_set_pu = bus, voltage_pu
        elif bus != self.root:
            ratio = voltage_pu / self.v_set_pu
            self.branches.append(Branch(f"grid at {bus}", self.root, bus, 0j, ratio))
            self.note("Joined further grid connections to the root, by lines without impedance", bus)

    def add_load(self, name: str, bus: str, power_mva: complex) -> None:
        self.loads.append({"load": name, "bus": bus, "p_mw": power_mva.real, "q_mvar": power_mva.imag})

    def add_generator(self, row: Record, low_mw: float, high_mw: float) -> float:
        """What a unit must always draw becomes a load, and that many MW are given back."""
        name, demand_mw = str(row["generator"]), max(-high_mw, 0.0)
        if demand_mw:
            self.add_load(f"{name} least", str(row["bus"]), demand_mw)
            self.note("The least that a unit of negative power draws became a load", name)
            self.output_mva[name] = self.output_mva.get(name, 0j) + demand_mw
            row["cost_per_mwh"] = figure(row, "cost_per_mwh") - 2 * figure(row, "beta_p") * demand_mw
        self.generators.append(row | {"p_min_mw": low_mw + demand_mw, "p_max_mw": high_mw + demand_mw})
        return demand_mw

    def add_shunt(self, name: str, bus: str, drawn_mva: complex) -> None:
        """An admittance, given by the power that it draws at 1 pu."""
        self.buses[bus].shunt_mvar -= drawn_mva.imag
        if abs(drawn_mva.real) > 1e-9:
            self.shunt_losses_mw[name] += drawn_mva.real

    def add_impedance_load(self, name: str, bus: str, drawn_mva: complex) -> float:
        """A shunt that may be a demand, such as a heater. Gives the MW that became a load."""
        if abs(drawn_mva.real) <= max(_LOSSY * abs(drawn_mva.imag), 1e-9):
            self.add_shunt(name, bus, drawn_mva)
            return 0.0
        self.add_shunt(name, bus, 1j * drawn_mva.imag)
        self.add_load(name, bus, drawn_mva.real)
        self.note("Shunts that draw real power became loads, of what they draw at 1 pu", name)
        return drawn_mva.real
