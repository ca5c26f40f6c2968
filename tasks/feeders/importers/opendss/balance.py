"""The balanced equivalent of a circuit that OpenDSS has solved.

An element on n phases is given the impedance that has its losses and voltage drop when those phases share
the power equally. For three phases that is the positive-sequence impedance, and for one it is three times
the conductor's, because that one conductor carries all the power.
"""

from dataclasses import replace

import numpy as np

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.network import Branch, Bus, Network, figure
from feedermarket.tasks.feeders.importers.opendss import resources
from feedermarket.tasks.feeders.importers.opendss.model import ROOT_3, Complexes, Model, to_complex
from feedermarket.tasks.feeders.importers.opendss.poles import part_buses
from feedermarket.tasks.feeders.importers.opendss.transformers import Transformers

# A source that drops less than this at full load is the root itself.
_STIFF_PU = 5e-4
_UNBALANCED_PU = 1e-3
_SWITCH_OHM = 0.002
_THREE_PHASES = {1: 1, 2: np.exp(-2j * np.pi / 3), 3: np.exp(2j * np.pi / 3)}


def balance(model: Model) -> Network:
    network = Network(soft_ratings=True, series=model.series, notes=model.notes, warnings=model.warnings)
    _Balancer(model, network).convert()
    return network


class _Balancer:
    def __init__(self, model: Model, network: Network) -> None:
        self.model, self.dss, self.network = model, model.dss, network
        self.solution = network.solution = model.solution
        self.volts: dict[str, dict[int, complex]] = {}
        """Each live node's voltage. Neutrals and ground have none."""
        self.star_points: set[str] = set()

    def convert(self) -> None:
        model, network = self.model, self.network
        self._buses()
        self._part_buses()
        self._resources()
        self._sources()
        transformers = Transformers(model, network)
        for name in model.each(self.dss.PDElements):
            if name.startswith(("transformer.", "autotrans.")):
                transformers.add(name, self._patterns(), self._phases(), self.volts)
            elif name.startswith(("line.", "reactor.", "capacitor.")):
                self._series_or_shunt(name)
            else:
                raise FeedermarketError(f"{name} cannot be converted. Model it as a transformer or a line")
        transformers.finish()
        for bus in self.star_points - {end for each in network.branches for end in (each.one, each.other)}:
            del network.buses[bus]
        resources.note_left_out(model)
        if model.positive_sequence:
            model.note("The model is of the positive sequence, so its one phase stands for three")
        elif network.unbalanced:
            network.note("Spread every load evenly over three phases")

    def _buses(self) -> None:
        dss, network = self.dss, self.network
        for name in self.model.each_bus():
            bus = network.buses[name] = Bus(round(dss.Bus.kVBase() * ROOT_3, 6))
            if dss.Bus.Coorddefined():
                bus.x, bus.y = dss.Bus.X(), dss.Bus.Y()
            self.volts[name] = self.model.live_volts()
            if self.volts[name] and not self.model.positive_sequence:
                spread_pu = np.ptp(np.abs(list(self.volts[name].values()))) / (1000 * dss.Bus.kVBase())
                network.unbalanced |= bool(spread_pu > _UNBALANCED_PU)
        for column, limit, usual in (
            ("v_min_pu", dss.Settings.NormVminpu(), 0.95),
            ("v_max_pu", dss.Settings.NormVmaxpu(), 1.05),
        ):
            for bus in network.buses.values() if abs(limit - usual) > 1e-9 else ():
                setattr(bus, column, limit)

    def _part_buses(self) -> None:
        self.model.parted = part_buses(self.model, self.volts)
        for (bus, node), name in self.model.parted.items():
            self.network.warn("Parted buses whose phases arrive by different ways. --phases keeps them", name)
            self.network.buses[name] = replace(self.network.buses[bus])
            self.volts.setdefault(name, {})[node] = self.volts[bus].pop(node)
            for each in (bus, name):
                kv = np.abs(list(self.volts[each].values())).mean() * ROOT_3 / 1000
                self.solution.voltage_pu[each] = float(kv / self.network.buses[each].kv)

    def _resources(self) -> None:
        model, network = self.model, self.network
        for kind, rows, found in (
            ("load", network.loads, resources.loads),
            ("generator", network.generators, resources.generators),
            ("battery", network.batteries, resources.batteries),
        ):
            for row in found(model):
                rows.append(row)
                network.unbalanced |= self.dss.CktElement.NumPhases() * model.copies < 3
                if kind != "load":
                    network.output_mva[str(row[kind])] = -model.drawn_mva()

    def _sources(self) -> None:
        model, network, dss = self.model, self.network, self.dss
        load_mva = sum(abs(complex(figure(row, "p_mw"), figure(row, "q_mvar"))) for row in network.loads)
        size_mva = max(load_mva, sum(figure(row, "p_max_mw") for row in network.generators))
        behind: dict[str, str] = {}
        for name in model.each(dss.Vsources):
            bus, other = model.ends()
            if model.is_open(name) or not self.volts[bus]:
                network.note("Left out sources that are switched off", name)
                continue
            if bus != other:
                raise FeedermarketError(f"{name} lies between two buses, and a source must be to ground")
            if any(model.text(kind) for kind in ("yearly", "daily", "duty")):
                network.note("Left out the shapes of sources. The grid's voltage is fixed", name)
            kv, phases = network.buses[bus].kv, dss.Vsources.Phases()
            z_pu = self._series_ohm(self._patterns()[0])[0] / kv**2
            if abs(z_pu) * size_mva < _STIFF_PU:
                network.add_grid(bus, round(self.solution.voltage_pu[bus], 5))
                continue
            across = ROOT_3 / (2 * np.sin(np.pi / phases)) if phases > 1 else ROOT_3
            source_pu = round(float(dss.Vsources.PU() * dss.Vsources.BasekV() * across / kv), 6)
            if bus not in behind:
                behind[bus] = name
                network.buses[name] = replace(network.buses[bus])
                network.grid_buses.add(name)
                network.add_grid(name, source_pu)
                network.note("Added a bus for the grid behind the source's impedance", name)
                first_pu = source_pu
            ratio = source_pu / first_pu
            network.branches.append(Branch(name, behind[bus], bus, z_pu, ratio, phases=self._phases()))
        if not network.root:
            raise FeedermarketError("it has no source in service to be the feeder's root")

    def _patterns(self) -> list[Complexes]:
        """For each terminal of the active element, its conductors' voltages in pu, ideally balanced."""
        element, patterns = self.dss.CktElement, []
        terminals = np.reshape(element.NodeOrder(), (element.NumTerminals(), -1))
        for bus, nodes in zip(self.model.ends(), terminals, strict=True):
            live = self.volts[bus] or _THREE_PHASES
            pattern = np.array([live.get(node, 0) for node in nodes], dtype=np.complex128)
            angles = np.angle(pattern / next(iter(live.values())))
            patterns.append((pattern != 0) * np.exp(1j * np.round(angles * 3 / np.pi) * np.pi / 3))
        return patterns

    def _phases(self) -> frozenset[int]:
        element = self.dss.CktElement
        live = self.volts[self.model.ends()[0]] or _THREE_PHASES
        return frozenset(element.NodeOrder()[: element.NumConductors()]).intersection(live)

    def _series_or_shunt(self, name: str) -> None:
        element, network, model = self.dss.CktElement, self.network, self.model
        ends, patterns, is_open = model.ends(), self._patterns(), model.is_open(name)
        kv = network.buses[ends[0]].kv
        if len(set(ends)) == 1 or (not is_open and self._ends_at_star_point(name, ends)):
            self._shunt(name, ends, patterns)
            return
        if not patterns[0].any():
            network.note("Left out conductors that carry no phase", name)
            return
        if is_open:
            for terminal in (1, 2):
                element.Close(terminal, 0)
            self.dss.Solution.BuildYMatrix(1, False)
        z_ohm, share = self._series_ohm(
            patterns[0], between_phases=not is_open and self._is_two_wire(patterns[0])
        )
        amps = model.rating_amps(name) if name.startswith("line.") else 0.0
        z_pu = complex(max(z_ohm.real, 0.0), z_ohm.imag) / kv**2
        ratio = kv / network.buses[ends[1]].kv
        is_switch = (
            abs(z_ohm) < _SWITCH_OHM and share > 0.99 and name.startswith("line.") and self._is_switch()
        )
        network.branches.append(
            Branch(
                name, ends[0], ends[1], z_pu * ratio**2, ratio, 0.0, amps / 1000 * share, not is_open,
                is_switch, self._phases(),
            )
        )  # fmt: skip
        if share < 0.99:
            network.note("Gave one- and two-phase lines the impedance of evenly shared power", name)
        size, admittance = len(patterns[0]), self._admittance()
        charging = _drawn_mva(admittance[:size, :size] + admittance[:size, size:], patterns[0] * kv / ROOT_3)
        if abs(charging.imag) > 1e-9 and not is_open:
            network.note("Moved line charging to the buses at each end", name)
            for end in ends:
                network.buses[end].shunt_mvar -= charging.imag

    def _is_switch(self) -> bool:
        return self.model.text("switch") == "yes" or self.network.buses[self.model.ends()[0]].kv > 1

    def _ends_at_star_point(self, name: str, ends: list[str]) -> bool:
        near, far = (max(map(abs, self.volts[end].values()), default=0.0) for end in ends)
        return not name.startswith("line.") and far < 0.3 * near

    def _shunt(self, name: str, ends: list[str], patterns: list[Complexes]) -> None:
        if ends[-1] != ends[0]:
            self.star_points.add(ends[1])
            self.solution.voltage_pu.pop(ends[1], None)
            patterns[1] = 0 * patterns[1]
        volts_kv = np.concatenate(patterns) * self.network.buses[ends[0]].kv / ROOT_3
        if self.network.add_impedance_load(name, ends[0], _drawn_mva(self._admittance(), volts_kv)):
            load_mw = self.solution.load_mw + self.model.drawn_mva().real
            self.solution = self.network.solution = replace(self.solution, load_mw=load_mw)
        else:
            self.network.note("Capacitors and shunt reactors are fixed, in their solved state", name)

    def _is_two_wire(self, pattern: Complexes) -> bool:
        """Whether the active line's current goes out on one phase and back on the other."""
        if np.count_nonzero(pattern) != 2:
            return False
        amps = to_complex(self.dss.CktElement.Currents())[: len(pattern)][pattern != 0]
        return bool(abs(amps.sum()) < 0.2 * np.abs(amps).sum())

    def _series_ohm(self, pattern: Complexes, between_phases: bool = False) -> tuple[complex, float]:
        """The active element's equivalent impedance, and the share of three phases' power in its amperes."""
        size, live = len(pattern), np.flatnonzero(pattern)
        # Where the element has a neutral wire of its own, the phases' current returns through it.
        currents = np.where(pattern == 0, -pattern.sum() / max(size - len(live), 1), pattern)
        if between_phases:
            currents[:] = 0
            currents[live] = 1, -1
        power = abs(pattern.conj() @ currents)
        z_ohm = 3 * currents.conj() @ np.linalg.pinv(-self._admittance()[:size, size:]) @ currents / power**2
        return complex(z_ohm), float(power * self.model.copies / 3)

    def _admittance(self) -> Complexes:
        values = to_complex(self.dss.CktElement.YPrim()) * self.model.copies
        return values.reshape(2 * [round(len(values) ** 0.5)])


def _drawn_mva(admittance_siemens: Complexes, volts_kv: Complexes) -> complex:
    return complex(volts_kv @ (admittance_siemens @ volts_kv).conj())
