"""A circuit that OpenDSS holds, and the ways in which its importers read it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.network import Solution
from feedermarket.tasks.feeders.importers.opendss.positions import Positions
from feedermarket.tasks.feeders.importers.outcome import Notes, Options
from feedermarket.tasks.feeders.importers.series import Series

Complexes = NDArray[np.complex128]
DEFAULT_AMPS = 400.0
ROOT_3 = float(np.sqrt(3))


@dataclass
class Model(Notes):
    dss: Any
    options: Options
    series: Series = field(default_factory=Series)
    parted: dict[tuple[str, int], str] = field(default_factory=dict)
    """The nodes that a balanced import gives a bus of their own."""
    start: Positions = field(default_factory=Positions)
    """Where the model's own script leaves its taps and capacitors, before we solve it."""

    @property
    def positive_sequence(self) -> bool:
        """Whether one phase stands for three."""
        return bool(self.dss.Settings.CktModel())

    @property
    def copies(self) -> int:
        return 3 if self.positive_sequence else 1

    def each(self, collection: Any) -> Iterator[str]:
        """Makes each enabled element of the collection the active one, and gives its class and name."""
        more = collection.First()
        while more:
            yield self.dss.CktElement.Name().lower()
            more = collection.Next()

    def each_bus(self) -> Iterator[str]:
        for position, name in enumerate(self.dss.Circuit.AllBusNames()):
            self.dss.Circuit.SetActiveBusi(position)
            yield name

    def ends(self) -> list[str]:
        """The buses of the active element."""
        element = self.dss.CktElement
        buses = [name.partition(".")[0].lower() for name in element.BusNames()]
        if not self.parted:
            return buses
        terminals = zip(buses, np.reshape(element.NodeOrder(), (len(buses), -1)).tolist(), strict=True)
        return [self.parted.get((bus, next(filter(None, nodes), 0)), bus) for bus, nodes in terminals]

    def text(self, name: str) -> str:
        """A property of the active element."""
        return str(self.dss.Properties.Value(name)).lower()

    def number(self, name: str) -> float:
        return float(self.text(name))

    def numbers(self, name: str) -> list[float]:
        return [float(each) for each in self.text(name).strip("[]").replace(",", " ").split()]

    def rating_amps(self, name: str) -> float:
        """Of the active line, and 0 if it has none."""
        if (amps := self.dss.CktElement.NormalAmps()) == DEFAULT_AMPS:
            self.note("Left out the 400 A that OpenDSS gives a line whose rating is not stated", name)
            return 0.0
        return max(round(float(amps), 6), 0.0)

    def is_open(self, name: str) -> bool:
        """Whether every phase of the active element is open."""
        element = self.dss.CktElement
        terminals, phases = range(1, element.NumTerminals() + 1), range(1, element.NumPhases() + 1)
        if not any(element.IsOpen(terminal, 0) for terminal in terminals):
            return False
        if all(any(element.IsOpen(terminal, phase) for terminal in terminals) for phase in phases):
            return True
        if not self.options.phases:
            self.warn("Switches open on only some phases count as closed. --phases keeps them", name)
        return False

    def drawn_mva(self) -> complex:
        """By the active element, in OpenDSS's solution."""
        return complex(to_complex(self.dss.CktElement.Powers()).sum()) / 1000

    def live_volts(self) -> dict[int, complex]:
        """The active bus's phases. Neutrals and dead nodes are left out."""
        volts = to_complex(self.dss.Bus.Voltages())
        live = np.abs(volts) > max(0.3 * np.abs(volts).max(initial=0), 50 * self.dss.Bus.kVBase())
        return dict(zip(np.array(self.dss.Bus.Nodes())[live].tolist(), volts[live].tolist(), strict=True))

    @property
    def solution(self) -> Solution:
        """OpenDSS's own. Ask for it before anything in the circuit is changed."""
        dss, voltage_pu, phases_pu = self.dss, {}, []
        for name in self.each_bus():
            if live := self.live_volts():
                magnitudes = phase_volts(np.array(list(live.values()))) / (1000 * dss.Bus.kVBase())
                voltage_pu[name] = float(magnitudes.mean())
                phases_pu += magnitudes.tolist()
        if not phases_pu:
            raise FeedermarketError("no bus has a voltage in OpenDSS's own power flow")
        load_mw = sum(self.drawn_mva().real for _ in self.each(dss.Loads))
        load_mw += sum(self.drawn_mva().real for _ in self.each(dss.Generators) if dss.Generators.kW() < 0)
        import_mw = -sum(self.drawn_mva().real for _ in self.each(dss.Vsources))
        extremes = min(phases_pu), max(phases_pu)
        return Solution("OpenDSS", dss.Circuit.Losses()[0] / 1e6, voltage_pu, load_mw, import_mw, extremes)


def phase_volts(volts: Complexes) -> NDArray[np.float64]:
    """To ground, or from the voltages between three phases whose middle is far from ground."""
    if len(volts) == 3 and abs(volts.mean()) > 0.2 * np.abs(volts).mean():
        between = np.abs(volts - np.roll(volts, 1))
        if between.min() > 0.7 * between.max():
            return between / ROOT_3
    return np.abs(volts)


def to_complex(pairs: Any) -> Complexes:
    return np.array(pairs, dtype=np.float64).view(np.complex128)
