"""The balanced equivalent of a circuit that OpenDSS has solved.

An element on n phases is given the impedance that has its losses and voltage drop when those phases share
the power equally. For three phases that is the positive-sequence impedance, and for one it is three times
the conductor's, because that one conductor carries all the power.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.network import Branch, Bus, Network, Solution

Complexes = NDArray[np.complex128]
_ROOT_3 = float(np.sqrt(3))
_DEFAULT_AMPS = 400.0
_HOLDS_VOLTAGE = 3
_NO_PLACE = {"storage", "isource", "indmach012", "vccs", "upfc", "vsconverter", "gicline"}
_NO_PLACE |= {"invcontrol", "expcontrol", "storagecontroller", "gendispatcher"}


class Balancer:
    def __init__(self, dss: Any, network: Network) -> None:
        self.dss, self.network = dss, network
        self.phasors: dict[str, dict[int, complex]] = {}
        """The direction of each live node's voltage. Neutrals and ground have none."""

    def convert(self) -> None:
        dss, network = self.dss, self.network
        network.solution = self._buses()
        self._sources(network.solution.voltage_pu)
        for name in self._each(dss.PDElements):
            if name.startswith("transformer."):
                self._transformer(name)
            elif name.startswith(("line.", "reactor.", "capacitor.")):
                self._series_or_shunt(name)
            elif name.startswith("fault."):
                network.note("Left out elements that the tables cannot hold", name)
            else:
                raise FeedermarketError(f"{name} cannot be converted. Model it as a transformer or a line")
        self._drop_jumpers()
        self._loads_and_generators()

    def _each(self, collection: Any) -> Iterator[str]:
        """Makes each enabled element of the collection the active one."""
        more = collection.First()
        while more:
            yield self.dss.CktElement.Name().lower()
            more = collection.Next()

    def _ends(self) -> list[str]:
        return [name.partition(".")[0].lower() for name in self.dss.CktElement.BusNames()]

    def _buses(self) -> Solution:
        dss, voltage_pu, phases_pu = self.dss, {}, []
        for position, name in enumerate(dss.Circuit.AllBusNames()):
            dss.Circuit.SetActiveBusi(position)
            volts, kv = _complex(dss.Bus.Voltages()), dss.Bus.kVBase()
            bus = self.network.buses[name] = Bus(round(kv * _ROOT_3, 6))
            if dss.Bus.Coorddefined():
                bus.x, bus.y = dss.Bus.X(), dss.Bus.Y()
            live = np.abs(volts) > max(0.3 * np.abs(volts).max(initial=0), 50 * kv)
            nodes = np.array(dss.Bus.Nodes())[live].tolist()
            self.phasors[name] = dict(zip(nodes, volts[live] / np.abs(volts[live]), strict=True))
            if live.any():
                magnitudes = np.abs(volts[live]) / (1000 * kv)
                voltage_pu[name] = float(magnitudes.mean())
                phases_pu += magnitudes.tolist()
        if not phases_pu:
            raise FeedermarketError("no bus has a voltage in OpenDSS's own power flow")
        losses_mw = dss.Circuit.Losses()[0] / 1e6
        return Solution("OpenDSS", losses_mw, voltage_pu, (min(phases_pu), max(phases_pu)))

    def _sources(self, voltage_pu: dict[str, float]) -> None:
        for _ in self._each(self.dss.Vsources):
            bus = self._ends()[0]
            self.network.add_grid(bus, round(voltage_pu.get(bus, 0.0), 5))
        self.network.note("Left out the source's impedance. The root is held at its solved voltage")

    def _patterns(self) -> list[Complexes]:
        """For each terminal of the active element, its conductors' voltages in pu, ideally balanced."""
        element, patterns = self.dss.CktElement, []
        for bus, nodes in zip(
            self._ends(), np.reshape(element.NodeOrder(), (element.NumTerminals(), -1)), strict=True
        ):
            live = self.phasors[bus] or {1: 1, 2: np.exp(-2j * np.pi / 3), 3: np.exp(2j * np.pi / 3)}
            pattern = np.array([live.get(node, 0) for node in nodes], dtype=np.complex128)
            angles = np.angle(pattern / next(iter(live.values())))
            patterns.append(np.abs(pattern).round() * np.exp(1j * np.round(angles * 3 / np.pi) * np.pi / 3))
        return patterns

    def _is_open(self, name: str) -> bool:
        element = self.dss.CktElement
        terminals, phases = range(1, element.NumTerminals() + 1), range(1, element.NumPhases() + 1)
        if not any(element.IsOpen(terminal, 0) for terminal in terminals):
            return False
        if all(any(element.IsOpen(terminal, phase) for terminal in terminals) for phase in phases):
            return True
        self.network.note("Switches that are open on only some phases count as closed", name)
        return False

    def _series_or_shunt(self, name: str) -> None:
        element, network = self.dss.CktElement, self.network
        ends, patterns = self._ends(), self._patterns()
        size, kv = len(patterns[0]), network.buses[ends[0]].kv
        is_open = self._is_open(name)
        if len(set(ends)) == 1:
            volts_kv = np.concatenate(patterns) * kv / _ROOT_3
            network.add_shunt(name, ends[0], _drawn_mva(self._admittance(), volts_kv))
            network.note("Capacitors and shunt reactors are fixed, in their solved state", name)
            return
        if is_open:
            for terminal in (1, 2):
                element.Close(terminal, 0)
            self.dss.Solution.BuildYMatrix(1, False)
        admittance, phases = self._admittance(), np.count_nonzero(patterns[0])
        if not phases:
            network.note("Left out conductors that carry no phase", name)
            return
        # Where the element has a neutral wire of its own, the phases' current returns through it.
        currents = np.where(patterns[0] == 0, -patterns[0].sum() / max(size - phases, 1), patterns[0])
        z_ohm = 3 * currents.conj() @ np.linalg.pinv(-admittance[:size, size:]) @ currents / phases**2
        amps = element.NormalAmps() if name.startswith("line.") else 0.0
        if amps == _DEFAULT_AMPS:
            network.note("Left out ratings of 400 A, which OpenDSS gives a line that has none", name)
        rating_ka = 0.0 if amps == _DEFAULT_AMPS else max(amps, 0.0) / 1000 * phases / 3
        z_pu = complex(max(z_ohm.real, 0.0), z_ohm.imag) / kv**2
        ratio = kv / network.buses[ends[1]].kv
        branch = Branch(name, ends[0], ends[1], z_pu * ratio**2, ratio, 0.0, rating_ka, not is_open)
        network.branches.append(branch)
        if phases < 3:
            network.note("Gave one- and two-phase lines the three-phase impedance with the same losses", name)
        charging = _drawn_mva(admittance[:size, :size] + admittance[:size, size:], patterns[0] * kv / _ROOT_3)
        if abs(charging.imag) > 1e-9 and not is_open:
            network.note("Moved line charging to the buses at each end", name)
            for end in ends:
                network.buses[end].shunt_mvar -= charging.imag

    def _admittance(self) -> Complexes:
        values = _complex(self.dss.CktElement.YPrim())
        return values.reshape(2 * [round(len(values) ** 0.5)])

    def _transformer(self, name: str) -> None:
        dss, network = self.dss, self.network
        dss.Transformers.Name(name.partition(".")[2])
        ends, patterns, closed = self._ends(), self._patterns(), not self._is_open(name)
        if len(ends) > 3:
            raise FeedermarketError(f"{name} has {len(ends)} windings, and at most 3 can be converted")
        turns, r_pu = [], []
        for winding, (bus, pattern) in enumerate(zip(ends, patterns, strict=True), 1):
            dss.Transformers.Wdg(winding)
            across = abs(pattern[0] - pattern[1]) / _ROOT_3 if dss.CktElement.NumPhases() == 1 else 1.0
            turns.append(
                dss.Transformers.kV() * dss.Transformers.Tap() / (network.buses[bus].kv * (across or 1))
            )
            r_pu.append(dss.Transformers.R() / 100)
        dss.Transformers.Wdg(1)
        mva = dss.Transformers.kVA() / 1000
        hl, ht, lt = dss.Transformers.Xhl(), dss.Transformers.Xht(), dss.Transformers.Xlt()
        x_pu = [hl + ht - lt, hl + lt - ht, ht + lt - hl] if len(ends) == 3 else [hl, hl]
        star = [complex(r, x / 200) / mva for r, x in zip(r_pu, x_pu, strict=True)]
        if len(ends) == 3 and ends[1] == ends[2]:
            star[1:] = [star[1] * star[2] / (star[1] + star[2])]
            network.note("Merged the two halves of centre-tapped transformers", name)
        if len(star) == 2:
            z_pu, rating_mva = sum(star) * turns[1] ** 2, float(dss.Properties.Value("normhkva")) / 1000
            network.branches.append(
                Branch(name, ends[0], ends[1], z_pu, turns[1] / turns[0], rating_mva, 0.0, closed)
            )
        else:
            network.buses[name] = Bus(network.buses[ends[0]].kv)
            network.note(
                "Added a star bus for each three-winding transformer, and left out its ratings", name
            )
            for bus, turn, z_pu in zip(ends, turns, star, strict=True):
                network.branches.append(Branch(name, name, bus, z_pu * turn**2, turn, in_service=closed))
        core = complex(float(dss.Properties.Value("%noloadloss")), float(dss.Properties.Value("%imag")))
        network.add_shunt(name, ends[1], core / 100 * mva * closed)

    def _drop_jumpers(self) -> None:
        """An open-delta regulator passes one phase through a wire, which would short it once balanced."""
        network = self.network
        closed = [branch for branch in network.branches if branch.in_service]
        spans = {frozenset((each.one, each.other)) for each in closed if each.name.startswith("transformer.")}
        for branch in closed:
            if branch.name.startswith("line.") and frozenset((branch.one, branch.other)) in spans:
                network.branches.remove(branch)
                network.note("Left out jumpers beside regulators", branch.name)
        if regulated := [
            f"transformer.{self.dss.RegControls.Transformer()}" for _ in self._each(self.dss.RegControls)
        ]:
            network.note("Regulators are fixed at their solved taps, whatever the load", *regulated)

    def _loads_and_generators(self) -> None:
        dss, network = self.dss, self.network
        for name in self._each(dss.Loads):
            if self._is_open(name):
                network.note("Left out loads that are switched off", name)
                continue
            network.add_load(
                dss.Loads.Name(), self._ends()[0], complex(dss.Loads.kW(), dss.Loads.kvar()) / 1000
            )
            if dss.Loads.Model() != 1:
                network.note("Loads that vary with voltage draw constant power", name)
            if dss.Loads.Daily() or dss.Loads.Yearly():
                network.note("Left out load shapes. Every load follows its region's", name)
        network.note("Spread every load evenly over three phases")
        for name in self._each(dss.Generators):
            limits = (float(dss.Properties.Value(limit)) for limit in ("minkvar", "maxkvar"))
            self._generator(name, dss.Generators.kW(), *limits)
            if dss.Generators.Model() == _HOLDS_VOLTAGE:
                network.note("Left out voltage control. The market dispatches reactive power", name)
        for name in self._each(dss.PVsystems):
            self._generator(name, min(dss.PVsystems.Pmpp(), dss.PVsystems.kVARated()), 0.0, 0.0)
            network.note("Solar offers its full power, day and night, until you give it a profile", name)
        for name in map(str.lower, dss.Circuit.AllElementNames()):
            kind = name.partition(".")[0]
            if kind in _NO_PLACE:
                network.note("Left out elements that the tables cannot hold", name)
            elif kind in ("line", "transformer", "capacitor", "reactor", "load", "generator", "pvsystem"):
                dss.Circuit.SetActiveElement(name)
                if not dss.CktElement.Enabled():
                    network.note("Left out disabled elements", name)

    def _generator(self, name: str, kw: float, low_kvar: float, high_kvar: float) -> None:
        low, high = sorted((low_kvar / 1000, high_kvar / 1000))
        limits = {"p_max_mw": kw / 1000, "q_min_mvar": low, "q_max_mvar": high}
        self.network.generators.append({"generator": name, "bus": self._ends()[0], **limits})
        self.network.output_mva[name] = -complex(_complex(self.dss.CktElement.Powers()).sum()) / 1000
        self.network.note("Generators have no cost in the model, so they offer at 0", name)


def _complex(pairs: Any) -> Complexes:
    return np.array(pairs, dtype=np.float64).view(np.complex128)


def _drawn_mva(admittance_siemens: Complexes, volts_kv: Complexes) -> complex:
    return complex(volts_kv @ (admittance_siemens @ volts_kv).conj())
