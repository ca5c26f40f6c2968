"""What every importer gives: a balanced network that is not yet oriented from its root."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.columns import Value

Record = dict[str, Value]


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
    phase_range_pu: tuple[float, float] | None = None


@dataclass
class Network:
    root: str = ""
    v_set_pu: float = 1.0
    buses: dict[str, Bus] = field(default_factory=dict)
    branches: list[Branch] = field(default_factory=list)
    loads: list[Record] = field(default_factory=list)
    generators: list[Record] = field(default_factory=list)
    output_mva: dict[str, complex] = field(default_factory=dict)
    """What each generator gives in `solution`."""
    solution: Solution | None = None
    shunt_losses_mw: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """Real power that the tables have no place for, by element."""
    soft_ratings: bool = False
    """Whether the source's ratings only raise warnings there, so that its own base case may break them."""
    notes: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """Each approximation or omission, with the elements that it touched."""

    def note(self, text: str, *elements: str) -> None:
        self.notes[text].extend(elements)

    def add_grid(self, bus: str, voltage_pu: float) -> None:
        """The first grid connection is the root. An ideal line holds each other one at its voltage."""
        if not voltage_pu > 0:
            raise FeedermarketError(f"the grid's voltage at bus {bus} is {voltage_pu:g} pu")
        if not self.root:
            self.root, self.v_set_pu = bus, voltage_pu
        elif bus != self.root:
            self.branches.append(Branch(f"grid at {bus}", self.root, bus, 0j, voltage_pu / self.v_set_pu))
            self.note("Joined further grid connections to the root, by lines without impedance", bus)

    def add_load(self, name: str, bus: str, power_mva: complex) -> None:
        self.loads.append({"load": name, "bus": bus, "p_mw": power_mva.real, "q_mvar": power_mva.imag})

    def add_shunt(self, name: str, bus: str, drawn_mva: complex) -> None:
        """An admittance, given by the power that it draws at 1 pu."""
        self.buses[bus].shunt_mvar -= drawn_mva.imag
        if abs(drawn_mva.real) > 1e-9:
            self.shunt_losses_mw[name] += drawn_mva.real
