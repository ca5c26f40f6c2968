"""Converts a pandapower network saved as JSON."""

import json
import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.network import Branch, Bus, Network, Record, Solution
from feedermarket.tasks.reading.text import read_text

_CONVERTED = {"bus", "line", "trafo", "trafo3w", "impedance", "switch", "shunt", "ext_grid", "poly_cost"}
_CONVERTED |= {"load", "asymmetric_load", "sgen", "gen"}


def read_pandapower(path: Path) -> Network:
    import pandapower

    text, network = read_text(path), Network(soft_ratings=True)
    try:
        with _quiet():
            saved = json.loads(text)
            if "pandapowerNet" not in text[:1000] and "bus" not in saved:
                raise FeedermarketError("is not a pandapower network. Save one with pandapower.to_json")
            net = pandapower.from_json_string(text, convert=True, ignore_unknown_objects=True)
            converter = _Converter(net, network)
            with suppress(pandapower.LoadflowNotConverged):
                pandapower.runpp(net, numba=False)
            converter.convert()
    except FeedermarketError as error:
        raise FeedermarketError(f"{path}: {error}") from None
    except json.JSONDecodeError as error:
        raise FeedermarketError(f"{path}, line {error.lineno}: is not whole JSON ({error.msg})") from None
    except Exception as error:
        # pandapower has no error type of its own for a damaged network.
        cause = f"{type(error).__name__}: {str(error)[:300]}"
        raise FeedermarketError(f"{path}: pandapower cannot read or solve this network ({cause})") from None
    return network


@contextmanager
def _quiet() -> Iterator[None]:
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


def _optional(row: Any, column: str) -> float | None:
    value = row.get(column)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def _first(*values: float | None) -> float:
    return next(value for value in values if value is not None)


class _Converter:
    def __init__(self, net: Any, network: Network) -> None:
        self.net, self.network = net, network
        self.bus = self._names("bus", "")
        self.open = {(row.et, row.element) for row in net.switch.itertuples() if not row.closed}
        for grids in (net.ext_grid, net.gen[net.gen.slack]):
            for grid in grids[grids.in_service].itertuples():
                network.add_grid(self.bus[grid.bus], float(grid.vm_pu))
        if not network.root:
            raise FeedermarketError("it has no external grid in service to be the feeder's root")

    def convert(self) -> None:
        net, network = self.net, self.network
        for _, name, row in self._rows("bus", in_service=False):
            bus = Bus(row["vn_kv"], _optional(row, "min_vm_pu"), _optional(row, "max_vm_pu"))
            with suppress(TypeError, ValueError, KeyError):
                bus.x, bus.y = map(float, json.loads(row["geo"])["coordinates"][:2])
            network.buses[name] = bus
        self._lines()
        self._switches()
        self._transformers()
        self._loads()
        self._generators()
        for table, rows in net.items():
            is_input = hasattr(rows, "columns") and not table.startswith(("res_", "_"))
            if is_input and len(rows) and table not in _CONVERTED:
                network.note("Left out tables", f"{table} ({len(rows)} rows)")
        if net.converged:
            voltage_pu = {self.bus[index]: pu for index, pu in net.res_bus.vm_pu.dropna().items()}
            branches = ("line", "trafo", "trafo3w", "impedance")
            losses_mw = sum(float(net[f"res_{table}"].pl_mw.sum()) for table in branches)
            losses_mw += float(net.res_shunt.p_mw.sum())
            network.solution = Solution("pandapower", losses_mw, voltage_pu)

    def _names(self, table: str, prefix: str) -> dict[int, str]:
        """The table's own names if each row has a different one, and otherwise its indices."""
        given = self.net[table]["name"].dropna()
        names = {index: " ".join(str(name).split()) for index, name in given.items()}
        if len(set(names.values()) - {""}) == len(self.net[table]):
            return names
        return {index: f"{prefix}{index}" for index in self.net[table].index}

    def _rows(self, table: str, in_service: bool = True) -> Iterator[tuple[int, str, dict[str, Any]]]:
        """With `in_service`, only the rows that are."""
        names = self.bus if table == "bus" else self._names(table, f"{table}-")
        for index, row in self.net[table].to_dict("index").items():
            if row.get("in_service", True) or not in_service:
                yield index, names[index], row
            else:
                self.network.note("Left out elements that are out of service", f"{table} {names[index]}")

    def _branch(self, name: str, ends: tuple[int, int], z_pu: complex, closed: bool, **rest: float) -> bool:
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
            rating_ka = _first(_optional(row, "max_i_ka"), 0.0) * count * row["df"] * _allowed_share(row)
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
            if row["et"] == "b":
                # pandapower gives a switch's impedance an R/X of 2.
                z_ohm = _first(_optional(row, "z_ohm"), 0.0) * (2 + 1j) / math.sqrt(5)
                z_pu = z_ohm / self.net.bus.vn_kv[row["bus"]] ** 2
                self._branch(name, (row["bus"], row["element"]), z_pu, row["closed"])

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
                self._two_port(
                    "trafo3w", at + block * len(self.net.trafo3w), name, ends, closed, row[f"sn_{side}_mva"]
                )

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

    def _loads(self) -> None:
        network = self.network
        for _, name, row in self._rows("load"):
            network.add_load(name, self.bus[row["bus"]], complex(row["p_mw"], row["q_mvar"]) * row["scaling"])
            if any(_optional(row, column) for column in row if column.startswith("const_")):
                network.note("Loads that vary with voltage draw constant power", name)
        for _, name, row in self._rows("asymmetric_load"):
            power = sum(complex(row[f"p_{phase}_mw"], row[f"q_{phase}_mvar"]) for phase in "abc")
            network.add_load(name, self.bus[row["bus"]], power * row["scaling"])
            network.note("Spread unbalanced loads evenly over three phases", name)
        for _, name, row in self._rows("shunt"):
            kv = self.net.bus.vn_kv[row["bus"]]
            drawn = (
                complex(row["p_mw"], row["q_mvar"])
                * row["step"]
                * (kv / _first(_optional(row, "vn_kv"), kv)) ** 2
            )
            network.add_shunt(name, self.bus[row["bus"]], drawn)
            network.note("Shunts are fixed at their present step", name)

    def _generators(self) -> None:
        net, network = self.net, self.network
        costs = {(row["et"], row["element"]): row for row in net.poly_cost.to_dict("records")}
        for table in ("sgen", "gen"):
            for index, name, row in self._rows(table):
                if row.get("slack"):
                    continue
                name = f"{table}-{index}" if name in network.output_mva else name
                p_mw, q_mvar = row["p_mw"] * row["scaling"], row.get("q_mvar", 0.0) * row["scaling"]
                solved = net[f"res_{table}"].fillna(0).loc[index] if net.converged else {"q_mvar": q_mvar}
                network.output_mva[name] = complex(p_mw, q_mvar := float(solved["q_mvar"]))
                record: Record = {
                    "generator": name,
                    "bus": self.bus[row["bus"]],
                    "p_max_mw": _first(_optional(row, "max_p_mw"), max(p_mw, 0.0)),
                    "p_min_mw": _first(_optional(row, "min_p_mw"), min(p_mw, 0.0)),
                    "q_min_mvar": _first(_optional(row, "min_q_mvar"), min(q_mvar, 0.0)),
                    "q_max_mvar": _first(_optional(row, "max_q_mvar"), max(q_mvar, 0.0)),
                }
                if _optional(row, "max_p_mw") is None:
                    network.note(
                        "Generators without limits offer from 0 to their set output, at all hours", name
                    )
                    if row["scaling"] != 1:
                        network.note("Generators are scaled as in the model, even to 0", name)
                if table == "gen":
                    network.note("Left out voltage control. The market dispatches reactive power", name)
                network.generators.append(record | self._cost(name, costs.pop((table, index), None)))
        if costs:
            network.note("Left out the costs of other elements", *(f"{table} {at}" for table, at in costs))

    def _cost(self, name: str, row: dict[str, float] | None) -> Record:
        if row is None:
            self.network.note("Generators have no polynomial cost in the model, so they offer at 0", name)
            return {}
        if row["cp0_eur"] or row["cq0_eur"] or row["cq1_eur_per_mvar"]:
            self.network.note("Left out fixed costs, and linear costs of reactive power", name)
        return {
            "cost_per_mwh": row["cp1_eur_per_mw"],
            "beta_p": row["cp2_eur_per_mw2"],
            "beta_q": row["cq2_eur_per_mvar2"],
        }


def _allowed_share(row: dict[str, Any]) -> float:
    return (_optional(row, "max_loading_percent") or 100.0) / 100
