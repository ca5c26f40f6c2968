"""A pandapower network's demands, generators and batteries."""

import math
from dataclasses import replace

import numpy as np

from feedermarket.tasks.feeders.importers.network import Record
from feedermarket.tasks.feeders.importers.outcome import Options
from feedermarket.tasks.feeders.importers.pandapower.elements import Elements, Row, first, optional
from feedermarket.tasks.feeders.importers.pandapower.profiles import Profiles


class Resources:
    def __init__(self, elements: Elements, options: Options) -> None:
        self.elements, self.net, self.network = elements, elements.net, elements.network
        self.profiles = Profiles(self.net, self.network, options.shapes)
        self.load_mw = self.shunt_load_mw = 0.0
        """What the elements that became loads draw in pandapower's solution."""
        self._taken: set[tuple[bool, str]] = set()
        self._costs = {
            (row["et"], row["element"]): row
            for table in (self.net.pwl_cost[self.net.pwl_cost.power_type == "p"], self.net.poly_cost)
            for row in table.to_dict("records")
        }

    def convert(self) -> None:
        self._loads()
        self._shunts()
        for table in ("sgen", "gen", "asymmetric_sgen"):
            for index, name, row in self.elements.rows(table):
                if not row.get("slack"):
                    self._generator(table, index, name, row)
        for index, name, row in self.elements.rows("storage"):
            self._battery(index, name, row)
        if self._costs:
            self.network.note(
                "Left out the costs of other elements", *(f"{table} {at}" for table, at in self._costs)
            )

    def _unique(self, table: str, index: int, name: str, is_load: bool) -> str:
        """Several of pandapower's tables become one of ours."""
        name = f"{table}-{index}" if (is_load, name) in self._taken else name
        self._taken.add((is_load, name))
        return name

    def _load(self, table: str, index: int, name: str, row: Row, power_mva: complex) -> None:
        name = self._unique(table, index, name, is_load=True)
        self.network.add_load(name, self.elements.bus[row["bus"]], power_mva)
        if profile := self.profiles.of(name, row, is_load=table == "load"):
            self.network.loads[-1]["shape"] = self.network.series.add_shape(*profile)
        if self.elements.solved("bus", row["bus"], "vm_pu"):
            solved = self.elements.solved(table, index, "p_mw") if table == "load" else None
            self.load_mw += first(solved, power_mva.real)

    def _loads(self) -> None:
        rows, note = self.elements.rows, self.network.note
        for index, name, row in rows("load"):
            self._load("load", index, name, row, _set_mva(row))
            if any(optional(row, column) for column in row if column.startswith("const_")):
                note("Loads that vary with voltage draw constant power", name)
            if optional(row, "controllable"):
                note("Controllable loads are at their set power, until you give them a flexible_share", name)
        for index, name, row in rows("asymmetric_load"):
            self._load("asymmetric_load", index, name, row, _set_mva(row))
            note("Spread unbalanced loads evenly over three phases", name)
        for index, name, row in rows("motor"):
            p_mw = row["pn_mech_mw"] * row["loading_percent"] / row["efficiency_percent"] * row["scaling"]
            self._load("motor", index, name, row, p_mw * complex(1, math.tan(math.acos(row["cos_phi"]))))
        for table in ("ward", "xward"):
            for index, name, row in rows(table):
                self._load(table, index, name, row, complex(row["ps_mw"] + row["pz_mw"], row["qs_mvar"]))
                self.network.add_shunt(name, self.elements.bus[row["bus"]], 1j * row["qz_mvar"])
                note("Ward equivalents became a load and a shunt, with no voltage source", name)

    def _shunts(self) -> None:
        for index, name, row in self.elements.rows("shunt"):
            kv, drawn = self.net.bus.vn_kv[row["bus"]], complex(row["p_mw"], row["q_mvar"]) * row["step"]
            if optional(row, "step_dependency_table"):
                steps = self.net.shunt_characteristic_table
                own = (steps.id_characteristic == row["id_characteristic_table"]) & (
                    steps.step == row["step"]
                )
                drawn = complex(steps.p_mw[own].sum(), steps.q_mvar[own].sum())
            drawn *= (kv / first(optional(row, "vn_kv"), kv)) ** 2
            unique = f"shunt-{index}" if (True, name) in self._taken else name
            if self.network.add_impedance_load(unique, self.elements.bus[row["bus"]], drawn):
                self.load_mw += (drawn_mw := self.elements.solved("shunt", index, "p_mw") or 0.0)
                self.shunt_load_mw += drawn_mw
            self.network.note("Shunts are fixed at their present step", name)

    def _generator(self, table: str, index: int, name: str, row: Row) -> None:
        network, set_mva = self.network, _set_mva(row)
        # In pandapower a gen is controllable unless it says otherwise, and an sgen only if it says so.
        free = bool(first(optional(row, "controllable"), table == "gen"))
        if set_mva.real < 0 and not (free and optional(row, "min_p_mw") is not None):
            self._load(table, index, name, row, -set_mva)
            network.note("Generators of negative power became loads", name)
            return
        name = self._unique(table, index, name, is_load=False)
        if table == "gen":
            set_mva += 1j * (self.elements.solved(table, index, "q_mvar") or 0.0)
            network.note("Left out voltage control. The market dispatches reactive power", name)
        network.output_mva[name] = set_mva
        real, reactive = (row if free else {}), (row if free or table == "gen" else {})
        if optional(real, "max_p_mw") is None:
            network.note(
                "Generators that are not controllable, or have no limits, offer from 0 to their set output",
                name,
            )
            if row["scaling"] != 1:
                network.note("Generators are scaled as in the model, even to 0", name)
        record: Record = {"generator": name, "bus": self.elements.bus[row["bus"]]}
        high_mw = most_mw = first(optional(real, "max_p_mw"), max(set_mva.real, 0.0))
        if profile := self.profiles.of(name, row, is_load=False):
            available_mw = np.maximum(profile[1].values, 0) * (set_mva.real or high_mw)
            most_mw = high_mw if optional(real, "max_p_mw") else max(high_mw, float(np.nanmax(available_mw)))
        low_mw = first(optional(real, "min_p_mw"), 0.0)
        mvar = [
            first(optional(reactive, "min_q_mvar"), min(set_mva.imag, 0.0)),
            first(optional(reactive, "max_q_mvar"), max(set_mva.imag, 0.0)),
        ]
        mva = optional(row, "sn_mva") or math.inf
        # A gen that came from a MATPOWER case has the case's base power there, which is no rating.
        is_rating = not (table == "gen" and mva == self.net.sn_mva < most_mw)
        if is_rating and math.hypot(max(most_mw, -low_mw), max(map(abs, mvar))) > mva * (1 + 1e-6):
            network.note("Narrowed generators' ranges to fit within their sn_mva", name)
            most_mw, low_mw = min(most_mw, mva), min(max(low_mw, -mva), mva)
            spare = math.sqrt(mva**2 - max(most_mw, -low_mw) ** 2)
            mvar = [min(max(each, -spare), spare) for each in mvar]
        if optional(row, "reactive_capability_curve"):
            network.note("Left out reactive capability curves", name)
        if profile and most_mw > 0:
            shares = replace(profile[1], values=np.minimum(available_mw / most_mw, 1))
            record["profile"] = network.series.add_profile(profile[0], shares)
        record |= {"q_min_mvar": mvar[0], "q_max_mvar": mvar[1]} | self._cost(name, (table, index))
        self.load_mw += network.add_generator(record, low_mw, most_mw)

    def _cost(self, name: str, element: tuple[str, int]) -> Record:
        if (row := self._costs.pop(element, None)) is None:
            self.network.note("Generators have no cost in the model, so they offer at 0", name)
            return {}
        if "points" in row:
            widths, slopes = np.array([(high - low, slope) for low, high, slope in row["points"]]).T
            if np.ptp(slopes):
                self.network.note("Replaced piecewise linear costs with their mean slope", name)
            return {"cost_per_mwh": float(np.average(slopes, weights=widths))}
        if row["cp0_eur"] or row["cq0_eur"] or row["cq1_eur_per_mvar"]:
            self.network.note("Left out fixed costs, and linear costs of reactive power", name)
        return {
            "cost_per_mwh": row["cp1_eur_per_mw"],
            "beta_p": row["cp2_eur_per_mw2"],
            "beta_q": row["cq2_eur_per_mvar2"],
        }

    def _battery(self, index: int, name: str, row: Row) -> None:
        network, set_mva = self.network, _set_mva(row)
        limits = [abs(mw) for column in ("max_p_mw", "min_p_mw", "sn_mva") if (mw := optional(row, column))]
        reserve_mwh, full_mwh = optional(row, "min_e_mwh") or 0.0, optional(row, "max_e_mwh") or 0.0
        power_mw, energy_mwh = min(limits, default=abs(set_mva.real)), full_mwh - reserve_mwh
        if optional(row, "controllable") == 0 or power_mw <= 0 or energy_mwh <= 0:
            network.note(
                "Storage that is not controllable, or lacks a power or an energy, is a load at its set power",
                name,
            )
            self._load("storage", index, name, row | {"profile": None}, set_mva)
            return
        name = self._unique("storage", index, name, is_load=False)
        network.output_mva[name] = -set_mva
        record: Record = {"battery": name, "bus": self.elements.bus[row["bus"]]}
        if (percent := optional(row, "soc_percent")) is not None:
            record["initial_share"] = min(
                max((full_mwh * percent / 100 - reserve_mwh) / energy_mwh, 0.0), 1.0
            )
        if efficiency := optional(row, "efficiency_percent"):
            # SimBench writes a share in this column.
            record["efficiency"] = efficiency / 100 if efficiency > 1 else efficiency
        else:
            network.note("Batteries have no efficiency in the model, so they take the default", name)
        network.note("The market dispatches batteries. Their own set power or profile is left out", name)
        network.batteries.append(record | {"power_mw": power_mw, "energy_mwh": energy_mwh})


def _set_mva(row: Row) -> complex:
    if "p_a_mw" in row:
        return complex(
            row["scaling"] * sum(complex(row[f"p_{each}_mw"], row[f"q_{each}_mvar"]) for each in "abc")
        )
    return complex(row["scaling"] * complex(row["p_mw"], optional(row, "q_mvar") or 0.0))
