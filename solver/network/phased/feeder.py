"""An unbalanced feeder in physical units. Loops are allowed."""

from dataclasses import dataclass, field, replace

import numpy as np

from feedermarket.solver.network.devices import NO_BATTERIES, NO_CHARGERS, Batteries, Chargers
from feedermarket.solver.network.feeder import Feeder, Generators, Loads
from feedermarket.solver.network.phased.controls import Regulator, Sensor, SwitchedCapacitor
from feedermarket.solver.numerics.arrays import Complexes, Floats, Ints

GROUND = -1
"""Stands for the earth wherever a node is asked for."""


@dataclass(frozen=True, eq=False)
class PhasedBuses:
    """Bus 0 is the source's. The limits hold across the terminals of the resources at the bus."""

    name: tuple[str, ...]
    kv: Floats
    """Line to line. Its nodes' voltages are scaled by kv/√3."""
    v_min_pu: Floats
    v_max_pu: Floats


@dataclass(frozen=True, eq=False)
class Nodes:
    """One conductor of a bus each."""

    bus: Ints
    number: Ints
    """As in OpenDSS: 1 to 3 for the phases, and usually 4 for a neutral."""


@dataclass(frozen=True, eq=False)
class Element:
    """A line, transformer, reactor or capacitor. The currents into it are `admittance_s` · voltages."""

    name: str
    """With its class, as in `line.650632`."""
    nodes: Ints
    """The node of each conductor, one end after another. A node may repeat."""
    admittance_s: Complexes
    """Symmetric, [conductor, conductor]."""
    rating_ka: Floats | None = None
    """For each conductor, with `inf` for no limit."""


@dataclass(frozen=True, eq=False)
class Source:
    """Fixed voltages to ground behind an impedance. The import is measured at `nodes`."""

    nodes: Ints
    voltage_kv: Complexes
    impedance_ohm: Complexes


@dataclass(frozen=True, eq=False)
class Terminals:
    """Pairs of nodes. A resource's power is shared equally among those that it owns."""

    owner: Ints
    nodes: Ints
    """[terminal, 2]"""
    nominal_kv: Floats
    """The voltage across the pair that is 1 pu."""

    @classmethod
    def none(cls) -> "Terminals":
        return cls(np.zeros(0, np.int64), np.zeros((0, 2), np.int64), np.zeros(0))

    def followed_by(self, other: "Terminals", owners: int) -> "Terminals":
        """Both sets, where `other`'s owners come after the `owners` of this one."""
        return Terminals(
            np.r_[self.owner, other.owner + owners].astype(np.int64),
            np.vstack([self.nodes, other.nodes]).astype(np.int64),
            np.r_[self.nominal_kv, other.nominal_kv],
        )


@dataclass(frozen=True, eq=False)
class PhasedFeeder:
    buses: PhasedBuses
    nodes: Nodes
    elements: tuple[Element, ...]
    source: Source
    phases: Terminals
    """Where prices are given. Their owners are buses, and every bus has at least one."""
    phase_names: tuple[str, ...]
    """`1` for a phase against ground or its neutral, and `1.2` where the bus has no path to ground."""
    loads: Loads
    load_terminals: Terminals
    generators: Generators
    generator_terminals: Terminals
    regulators: tuple[Regulator, ...] = ()
    capacitors: tuple[SwitchedCapacitor, ...] = ()
    batteries: Batteries = NO_BATTERIES
    battery_terminals: Terminals = field(default_factory=Terminals.none)
    chargers: Chargers = NO_CHARGERS
    charger_terminals: Terminals = field(default_factory=Terminals.none)

    def __post_init__(self) -> None:
        # The compiled kernels index without bounds checks, so sizes and indices are checked here.
        for table in (self.buses, self.loads, self.generators):
            for column, values in vars(table).items():
                if values is not None:
                    _check_size(f"{type(table).__name__}.{column}", len(values), len(table.name))
        _check_size("phase_names", len(self.phase_names), len(self.phases.owner))
        for name, part in (("Nodes", self.nodes), ("Loads", self.loads), ("Generators", self.generators)):
            _check_range(f"{name}.bus", part.bus, 0, len(self.buses.name))
        self._check_terminals("bus", self.buses.name, self.phases)
        self._check_terminals("load", self.loads.name, self.load_terminals)
        self._check_terminals("generator", self.generators.name, self.generator_terminals)
        self._check_terminals("battery", self.batteries.name, self.battery_terminals)
        self._check_terminals("charger", self.chargers.name, self.charger_terminals)
        self._check_elements()
        for control in self.controls:
            _check_range("A control's element", np.array([control.element]), 0, len(self.elements))
            self._check_sensor(self.elements[control.element].name, control.sensor)

    @property
    def has_devices(self) -> bool:
        return bool(self.batteries.name or self.chargers.name)

    @property
    def v_set_pu(self) -> float:
        """The source's voltage behind its impedance."""
        return round(float(np.abs(self.source.voltage_kv).mean() * 3**0.5 / self.buses.kv[0]), 10)

    @property
    def peak_load_mw(self) -> float:
        return float(np.clip(self.loads.p_mw, 0.0, None).sum())

    @property
    def controls(self) -> tuple[Regulator | SwitchedCapacitor, ...]:
        return (*self.regulators, *self.capacitors)

    @property
    def control_names(self) -> tuple[str, ...]:
        """The element that each control moves, in the order of every [interval, control] array."""
        return tuple(self.elements[control.element].name for control in self.controls)

    def node_name(self, node: int) -> str:
        return (
            "ground"
            if node == GROUND
            else f"{self.buses.name[self.nodes.bus[node]]}.{self.nodes.number[node]}"
        )

    def terminals_at(self, buses: Ints, phase: str | None = None) -> Terminals:
        """For one new resource at each of `buses`: all of the bus's phases, or the one named."""
        allowed = np.array([phase in (None, name) for name in self.phase_names])
        found = [np.flatnonzero(allowed & (self.phases.owner == bus)) for bus in buses]
        for bus, rows in zip(buses, found, strict=True):
            if not len(rows):
                raise ValueError(f"Bus {self.buses.name[bus]} has no phase {phase}")
        rows = np.concatenate([np.zeros(0, np.int64), *found])
        owner = np.repeat(np.arange(len(found)), [len(some) for some in found])
        return Terminals(owner, self.phases.nodes[rows], self.phases.nominal_kv[rows])

    def with_generators(self, generators: Generators, added: Terminals | None = None) -> "PhasedFeeder":
        """`generators` are this feeder's and then new ones, on `added` or else all phases of their buses."""
        count = len(self.generators.name)
        terminals = self.generator_terminals.followed_by(
            added or self.terminals_at(generators.bus[count:]), count
        )
        return replace(self, generators=generators, generator_terminals=terminals)

    def _check_terminals(self, kind: str, names: tuple[str, ...], terminals: Terminals) -> None:
        count = len(terminals.owner)
        if terminals.nodes.shape != (count, 2) or terminals.nominal_kv.shape != (count,):
            raise ValueError(f"Each {kind} terminal needs two nodes and a nominal voltage")
        _check_range(f"The owner of a {kind} terminal", terminals.owner, 0, len(names))
        _check_range(f"The node of a {kind} terminal", terminals.nodes, GROUND, len(self.nodes.bus))
        if len(bare := np.setdiff1d(np.arange(len(names)), terminals.owner)):
            raise ValueError(f"The {kind} {names[bare[0]]} has no terminal")
        if len(shorted := terminals.owner[terminals.nodes[:, 0] == terminals.nodes[:, 1]]):
            raise ValueError(f"The {kind} {names[shorted[0]]} has both ends of a terminal on one node")

    def _check_elements(self) -> None:
        source, count = self.source, len(self.nodes.bus)
        _check_range("The source's node", source.nodes, 0, count)
        _check_size("Source.voltage_kv", len(source.voltage_kv), len(source.nodes))
        for element in (*self.elements, Element("the source", source.nodes, source.impedance_ohm)):
            size, shape = len(element.nodes), element.admittance_s.shape
            if shape != (size, size):
                raise ValueError(f"The matrix of {element.name} has shape {shape} for {size} conductors")
            if element.rating_ka is not None:
                _check_size(f"rating_ka of {element.name}", len(element.rating_ka), size)
        every = np.concatenate([source.nodes, *(element.nodes for element in self.elements)])
        _check_range("An element's node", every, GROUND, count)
        if len(loose := np.setdiff1d(np.arange(count), every)):
            raise ValueError(f"Node {self.node_name(loose[0])} floats: no element touches it")

    def _check_sensor(self, name: str, sensor: Sensor) -> None:
        if not sensor.across or len(sensor.across) != len(sensor.conductors):
            raise ValueError(
                f"The control of {name} needs a voltage and a current for each phase that it watches"
            )
        _check_range(f"The element that {name} watches", np.array([sensor.element]), 0, len(self.elements))
        _check_range(f"A node that {name} watches", np.array(sensor.across), GROUND, len(self.nodes.bus))
        size = len(self.elements[sensor.element].nodes)
        _check_range(f"A conductor that {name} watches", np.array(sensor.conductors), 0, size)


AnyFeeder = Feeder | PhasedFeeder


def _check_size(what: str, size: int, expected: int) -> None:
    if size != expected:
        raise ValueError(f"{what} has {size} entries, not {expected}")


def _check_range(what: str, values: Ints, low: int, end: int) -> None:
    if np.any((values < low) | (values >= end)):
        raise ValueError(f"{what} must lie between {low} and {end - 1}")
