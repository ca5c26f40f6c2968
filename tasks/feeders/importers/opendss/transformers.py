"""The balanced equivalents of OpenDSS's transformers and regulators."""

from collections import defaultdict

import numpy as np

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.network import Branch, Bus, Network
from feedermarket.tasks.feeders.importers.opendss.model import ROOT_3, Complexes, Model

_REACTANCES = {"transformer": ("xhl", "xht", "xlt"), "autotrans": ("xhx", "xht", "xxt")}


class Transformers:
    def __init__(self, model: Model, network: Network) -> None:
        self.model, self.network = model, network

    def add(
        self,
        name: str,
        patterns: list[Complexes],
        phases: frozenset[int],
        volts: dict[str, dict[int, complex]],
    ) -> None:
        """Converts the active element."""
        model, network = self.model, self.network
        ends, closed = model.ends(), not model.is_open(name)
        if len(ends) > 3:
            raise FeedermarketError(
                f"{name} has {len(ends)} windings, and a balanced import takes 3. Add --phases"
            )
        single = model.dss.CktElement.NumPhases() == 1
        across = [(abs(each[0] - each[1]) / ROOT_3 or 1.0) if single else 1.0 for each in patterns]
        centre_tap = len(ends) == 3 and ends[1] == ends[2]
        if single and centre_tap and _is_four_wire_delta(volts[ends[1]]):
            across[1:] = 0.5, 0.5
            network.warn("A balanced feeder cannot stand for a four-wire delta. Add --phases", name)
        windings = zip(model.numbers("kvs"), model.numbers("taps"), ends, across, strict=True)
        turns = [kv * tap / (network.buses[bus].kv * share) for kv, tap, bus, share in windings]
        sizes_mva = [kva * model.copies / 1000 for kva in model.numbers("kvas")]
        hl, ht, lt = map(model.number, _REACTANCES[name.partition(".")[0]])
        x_percent = [hl + ht - lt, hl + lt - ht, ht + lt - hl] if len(ends) == 3 else [hl, hl]
        star = [
            complex(r, x / 2) / 100 / sizes_mva[0]
            for r, x in zip(model.numbers("%rs"), x_percent, strict=True)
        ]
        if centre_tap:
            star[1:] = [star[1] * star[2] / (star[1] + star[2])]
            network.note("Merged the two halves of centre-tapped transformers", name)
        rating_mva = model.number("normhkva") * model.copies / 1000
        if len(star) == 2:
            z_pu, ratio = sum(star) * turns[1] ** 2, turns[1] / turns[0]
            # A unit between two phases shares each with its neighbour, so it has no phase of its own.
            own = frozenset() if single and len(phases) > 1 else phases
            network.branches.append(
                Branch(name, ends[0], ends[1], z_pu, ratio, rating_mva, 0.0, closed, phases=own)
            )
        else:
            network.buses[name] = Bus(network.buses[ends[0]].kv)
            network.note("Added a star bus for each three-winding transformer", name)
            for bus, turn, z_pu, mva in zip(ends, turns, star, sizes_mva, strict=True):
                leg_mva = rating_mva * mva / sizes_mva[0]
                network.branches.append(Branch(name, name, bus, z_pu * turn**2, turn, leg_mva, 0.0, closed))
        core = complex(model.number("%noloadloss"), model.number("%imag"))
        network.add_shunt(name, ends[1], core / 100 * sizes_mva[0] * closed)

    def finish(self) -> None:
        """Deals with the wires that take the other phases past a single-phase regulator."""
        model, network = self.model, self.network
        spans = defaultdict(list)
        for branch in network.branches:
            if branch.in_service:
                spans[frozenset((branch.one, branch.other))].append(branch)
        for group in spans.values():
            wires = [branch for branch in group if branch.name.startswith("line.")]
            units = [branch for branch in group if branch.name.startswith("transformer.")]
            if not wires or not units:
                continue
            if all(unit.phases and not any(unit.phases & wire.phases for wire in wires) for unit in units):
                text = "A regulator on some phases alone became a smaller step on all three. Add --phases"
                network.warn(text, *(unit.name for unit in units))
                continue
            # An open-delta regulator passes one phase through a wire, which would short it once balanced.
            for wire in wires:
                network.branches.remove(wire)
                network.note("Left out jumpers beside regulators", wire.name)
        for _ in model.each(model.dss.RegControls):
            regulated = f"transformer.{model.dss.RegControls.Transformer()}"
            network.note("Regulators are fixed at their solved taps, whatever the load", regulated)


def _is_four_wire_delta(volts: dict[int, complex]) -> bool:
    magnitudes = np.abs(list(volts.values()))
    return len(volts) == 3 and bool(magnitudes.max() > 1.4 * magnitudes.min())
