"""Converts a pandapower network that has been solved."""

import json
import math
from contextlib import suppress
from typing import Any

from feedermarket.tasks.feeders.importers.network import Branch, Bus, Network, Solution
from feedermarket.tasks.feeders.importers.outcome import Options
from feedermarket.tasks.feeders.importers.pandapower.elements import Elements, Row, optional
from feedermarket.tasks.feeders.importers.pandapower.resources import Resources

_CONVERTED = {"bus", "line", "trafo", "trafo3w", "impedance", "switch", "shunt", "ext_grid", "poly_cost"}
_CONVERTED |= {
    "load",
    "asymmetric_load",
    "motor",
    "ward",
    "xward",
    "sgen",
    "asymmetric_sgen",
    "gen",
    "storage",
}
_CONVERTED |= {"pwl_cost", "shunt_characteristic_table", "trafo_characteristic_table"}
_CARRY_POWER = {"svc", "ssc", "tcsc", "dcline", "vsc", "vsc_stacked", "vsc_bipolar", "load_dc", "source_dc"}


def convert(net: Any, network: Network, options: Options) -> None:
    elements = Elements(net, network)
    _Wires(elements).convert()
    resources = Resources(elements, options)
    resources.convert()
    for table, rows in net.items():
        is_input = hasattr(rows, "columns") and not table.startswith(("res_", "_"))
        if is_input and len(rows) and table not in _CONVERTED:
            tell = network.warn if table in _CARRY_POWER and rows.in_service.any() else network.note
            tell("Left out tables", f"{table} ({len(rows)} rows)")
    if net.converged:
        voltage_pu = {elements.bus[index]: pu for index, pu in net.res_bus.vm_pu.dropna().items()}
        branches = ("line", "trafo", "trafo3w", "impedance")
        losses_mw = sum(float(net[f"res_{table}"].pl_mw.sum()) for table in branches)
        losses_mw += float(net.res_shunt.p_mw.sum()) - resources.shunt_load_mw
        resistive = net.res_switch[(net.switch.et == "b") & (net.switch.z_ohm > 0)]
        losses_mw += float((resistive.p_from_mw + resistive.p_to_mw).sum())
        import_mw = float(net.res_ext_grid.p_mw.sum() + net.res_gen.p_mw[net.gen.slack].sum())
        network.solution = Solution("pandapower", losses_mw, voltage_pu, resources.load_mw, import_mw)


class _Wires:
    def __init__(self, elements: Elements) -> None:
        self.net, self.network, self.bus, self._rows = (
            elements.net,
            elements.network,
            elements.bus,
            elements.rows,
        )
        self.open = {(row.et, row.element) for row in self.net.switch.itertuples() if not row.closed}
        self.switch_ka: dict[int, float] = {}
        """The rating of the weakest switch on each line."""

    def convert(self) -> None:
        net, network = self.net, self.network
        for grids in (net.ext_grid, net.gen[net.gen.slack]):
            for grid in grids[grids.in_service].to_dict("records"):
                network.add_grid(self.bus[grid["bus"]], float(grid["vm_pu"]))
                if any(
                    optional(grid, f"{end}_{unit}") is not None
                    for end in ("min", "max")
                    for unit in ("p_mw", "q_mvar")
                ):
                    network.note(
                        "Left out the grid's own limits. The market buys any power", self.bus[grid["bus"]]
                    )
        for _, name, row in self._rows("bus", in_service=False):
            bus = Bus(row["vn_kv"], optional(row, "min_vm_pu"), optional(row, "max_vm_pu"))
            with suppress(TypeError, ValueError, KeyError):
                bus.x, bus.y = map(float, json.loads(row["geo"])["coordinates"][:2])
            network.buses[name] = bus
        self._switches()
        self._lines()
        self._transformers()

    def _branch(self, name: str, ends: tuple[int, int], z_pu: complex, closed: bool, **rest: Any) -> bool:
        closed = bool(closed and all(self.net.bus.in_service.get(end, True) for end in ends))
        self.network.branches.append(
            Branch(name, self.bus[ends[0]], self.bus[ends[1]], z_pu, in_service=closed, **rest)
        )
        return closed

    def _lines(self) -> None:
        for index, name, row in self._rows("line", in_service=False):
            ends, km, count = (row["from_bus"], row["to_bus"]), row["length_km"], row["parallel"]
            kv = self.net.bus.vn_kv[ends[0]]
            z_pu = complex(row["r_ohm_per_km"], row["x_ohm_per_km"]) * km / count / kv**2
            rating_ka = (optional(row, "max_i_ka") or 0.0) * count * row["df"] * _allowed_share(row)
            rating_ka = min(filter(None, (rating_ka, self.switch_ka.get(index))), default=0.0)
            closed = row["in_service"] and ("l", index) not in self.open
            susceptance = 2 * math.pi * self.net.f_hz * row["c_nf_per_km"] * 1e-9
            drawn = complex(row["g_us_per_km"] * 1e-6, -susceptance) * km * count * kv**2
            if self._branch(name, ends, z_pu, closed, rating_ka=rating_ka) and drawn:
                self.network.note("Moved line charging to the buses at each end", name)
                for end in ends:
                    self.network.add_shunt(name, self.bus[end], drawn / 2)
            elif drawn and row["in_service"]:
                self.network.note("Left out the charging of lines behind an open switch", name)

    def _switches(self) -> None:
        for _, name, row in self._rows("switch"):
            rating_ka = optional(row, "in_ka") or 0.0
            if row["et"] == "l" and rating_ka:
                self.switch_ka[row["element"]] = min(rating_ka, self.switch_ka.get(row["element"], math.inf))
            elif row["et"] == "b":
                # pandapower gives a switch's impedance an R/X of 2.
                z_ohm = (optional(row, "z_ohm") or 0.0) * (2 + 1j) / math.sqrt(5)
                z_pu = z_ohm / self.net.bus.vn_kv[row["bus"]] ** 2
                self._branch(name, (row["bus"], row["element"]), z_pu, row["closed"], rating_ka=rating_ka)

    def _transformers(self) -> None:
        for at, (index, name, row) in enumerate(self._rows("trafo", in_service=False)):
            rating_mva = row["sn_mva"] * row["parallel"] * row["df"] * _allowed_share(row)
            closed = row["in_service"] and ("t", index) not in self.open
            self._two_port("trafo", at, name, (row["hv_bus"], row["lv_bus"]), closed, rating_mva)
            self.network.note("Transformers' taps are fixed, and their phase shifts left out", name)
        for at, (_, name, row) in enumerate(self._rows("impedance", in_service=False)):
            self._two_port("impedance", at, name, (row["from_bus"], row["to_bus"]), row["in_service"], 0.0)
            self.network.note("Impedance elements have their from-to value in both directions", name)
        switches = self.net.switch
        opened = {
            (row.element, row.bus) for row in switches[(switches.et == "t3") & ~switches.closed].itertuples()
        }
        for at, (index, name, row) in enumerate(self._rows("trafo3w", in_service=False)):
            star = -1 - at
            self.bus[star] = f"{name} star"
            self.network.buses[self.bus[star]] = Bus(self.net.bus.vn_kv[row["hv_bus"]])
            self.network.note("Added a star bus for each three-winding transformer", name)
            for block, side in enumerate(("hv", "mv", "lv")):
                bus = row[f"{side}_bus"]
                ends = (bus, star) if side == "hv" else (star, bus)
                closed = row["in_service"] and (index, bus) not in opened
                rating_mva = row[f"sn_{side}_mva"] * _allowed_share(row)
                self._two_port("trafo3w", at + block * len(self.net.trafo3w), name, ends, closed, rating_mva)

    def _two_port(
        self, table: str, at: int, name: str, ends: tuple[int, int], closed: bool, rating_mva: float
    ) -> None:
        """Takes pandapower's own per-unit branch, which has every kind of tap changer worked in."""
        from pandapower.pypower.idx_brch import BR_B, BR_G, BR_R, BR_X, TAP

        base_mva = self.net.sn_mva
        values = self.net._ppc["branch"][self.net._pd2ppc_lookups["branch"][table][0] + at].real
        ratio = 1 / float(values[TAP])
        z_pu = complex(values[BR_R], values[BR_X]) / base_mva
        if self._branch(name, ends, z_pu, closed, ratio=ratio, rating_mva=rating_mva):
            drawn = complex(values[BR_G], -values[BR_B]) * base_mva / 2
            self.network.add_shunt(name, self.bus[ends[0]], drawn * ratio**2)
            self.network.add_shunt(name, self.bus[ends[1]], drawn)


def _allowed_share(row: Row) -> float:
    return (optional(row, "max_loading_percent") or 100.0) / 100
