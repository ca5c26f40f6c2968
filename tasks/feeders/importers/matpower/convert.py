"""Converts a MATPOWER case, format 2."""

import re
from pathlib import Path

import numpy as np

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.columns import MAX_ROWS
from feedermarket.tasks.feeders.importers.matpower.matlab import Value, read_case
from feedermarket.tasks.feeders.importers.network import Branch, Bus, Network, Record, Solution, figure
from feedermarket.tasks.feeders.importers.outcome import Options
from feedermarket.tasks.feeders.importers.text import ModelText

_COLUMNS = {"bus": 13, "branch": 11, "gen": 10, "gencost": 4}
_PV, _REFERENCE, _ISOLATED = 2, 3, 4
_POLYNOMIAL = 2
_COMMENTS = rb"%[^\r\n]*|(?ms:^[ \t]*%\{[ \t\r]*$.*?^[ \t]*%\})"
_MATRIX = re.compile(r"\.(bus|branch|gen)\s*=\s*\[([^\]]*)")
_ROW = re.compile(r"(?m)(?:^|;)[ \t]*\d")


def read_matpower(path: Path, options: Options) -> Network:
    network = Network()
    text = ModelText(network, options.encoding, _COMMENTS).read(path)
    try:
        _check_rows(text)
        _convert(read_case(text), network)
        network.series.review(network, options)
    except FeedermarketError as error:
        raise FeedermarketError(f"{path}: {error}") from None
    if "sqrt(3)" in text:
        network.note("The case divides by √3, so it may be per phase. Its powers and kV are kept as given")
    return network


def _check_rows(text: str) -> None:
    for name, body in _MATRIX.findall(text):
        if (rows := sum(1 for _ in _ROW.finditer(body))) > MAX_ROWS:
            raise FeedermarketError(
                f"mpc.{name} has {rows:,} rows, and the limit is {MAX_ROWS:,}. Import one feeder at a time"
            )


def _convert(case: dict[str, Value], network: Network) -> None:
    buses, branches, generators = (_matrix(case, name) for name in ("bus", "branch", "gen"))
    base = case.get("baseMVA")
    if not isinstance(base, np.ndarray) or base.size != 1 or not 0 < base.item() < np.inf:
        raise FeedermarketError("mpc.baseMVA must be one number above 0")
    shunt_loads = _add_buses(network, buses)
    isolated = {_name(row[0]) for row in buses if row[1] == _ISOLATED}
    for number, row in enumerate(branches.tolist(), 1):
        _add_branch(network, number, row, base.item(), isolated)
    costs = _matrix(case, "gencost") if np.size(case.get("gencost", [])) else np.empty((0, 4))
    feeding = _add_grids(network, buses, generators)
    load_mva = float(np.hypot(buses[:, 2], buses[:, 3]).sum())
    for number, row in enumerate(generators.tolist(), 1):
        if number not in feeding:
            _add_generator(network, number, row, costs[number - 1 : number], load_mva)
    if len(costs) > len(generators):
        network.note("Left out the costs of reactive power")
    if controlled := [_name(row[0]) for row in buses if row[1] == _PV]:
        network.note(
            "Left out voltage control at PV buses. The market dispatches reactive power", *controlled
        )
    if branches.shape[1] >= 17 and branches[:, 13:17].any():
        network.solution = _saved_solution(network, buses, branches, generators, feeding, shunt_loads)
    elif branches.shape[1] > 13:
        network.note("Left out the columns of mpc.branch after the 13th")
    if generators.shape[1] >= 16 and generators[:, 10:16].any():
        network.note("Left out generators' capability curves")
    if np.size(case.get("dcline", [])):
        network.warn("Left out the DC lines of mpc.dcline")
    if others := sorted(case.keys() - _COLUMNS.keys() - {"version", "baseMVA"}):
        network.note("Left out other fields", *(f"mpc.{name}" for name in others))


def _saved_solution(
    network: Network, buses: Floats, branches: Floats, generators: Floats, feeding: set[int], loads: Floats
) -> Solution:
    """The results that MATPOWER's savecase keeps. `loads` is the part of each bus's Gs that became a load."""
    squared = buses[:, 7] ** 2
    losses_mw = float(branches[:, [13, 15]].sum() + (buses[:, 4] - loads) @ squared)
    voltage_pu = {_name(row[0]): row[7] for row in buses.tolist() if row[1] != _ISOLATED}
    load_mw = sum(figure(row, "p_mw") for row in network.loads) + float(loads @ (squared - 1))
    return Solution("MATPOWER", losses_mw, voltage_pu, load_mw, sum(generators[at - 1, 1] for at in feeding))


def _matrix(case: dict[str, Value], name: str) -> Floats:
    matrix = case.get(name)
    if not isinstance(matrix, np.ndarray) or not matrix.size:
        raise FeedermarketError(f"there is no mpc.{name} matrix. Is this a whole MATPOWER case?")
    if matrix.shape[1] < _COLUMNS[name]:
        raise FeedermarketError(f"mpc.{name} has {matrix.shape[1]} columns, and needs {_COLUMNS[name]}")
    bad = ~np.isfinite(matrix)
    # Limits may be infinite.
    for column in {"gen": (3, 4, 8, 9), "branch": (5, 6, 7)}.get(name, ()):
        bad[:, column] = np.isnan(matrix[:, column])
    if bad.any():
        row, column = np.argwhere(bad)[0] + 1
        raise FeedermarketError(f"mpc.{name} row {row}, column {column} is not a finite number")
    return matrix


def _name(number: float) -> str:
    return f"{number:.15g}"


def _known_bus(network: Network, number: float, place: str) -> str:
    if _name(number) not in network.buses:
        raise FeedermarketError(f"{place} names bus {_name(number)}, which is not in mpc.bus")
    return _name(number)


def _add_buses(network: Network, buses: Floats) -> Floats:
    """Gives the MW of each bus's shunt that became a load."""
    shunt_loads = []
    for position, row in enumerate(buses.tolist(), 1):
        number, _, p_mw, q_mvar, gs_mw, bs_mvar, _, _, _, kv, _, v_max_pu, v_min_pu = row[:13]
        name = _name(number)
        if name in network.buses:
            raise FeedermarketError(f"mpc.bus row {position} repeats bus {name}")
        if kv <= 0:
            raise FeedermarketError(f"mpc.bus row {position}: baseKV is {kv:g}. Fill in bus {name}'s voltage")
        network.buses[name] = Bus(kv, v_min_pu, v_max_pu)
        shunt_loads.append(network.add_impedance_load(f"shunt-{name}", name, complex(gs_mw, -bs_mvar)))
        if p_mw or q_mvar:
            network.add_load(f"load-{name}", name, complex(p_mw, q_mvar))
    return np.array(shunt_loads)


def _add_branch(network: Network, number: int, row: list[float], base_mva: float, isolated: set[str]) -> None:
    one, other = (_known_bus(network, end, f"mpc.branch row {number}") for end in row[:2])
    r_pu, x_pu, b_pu, rating_mva, rating_b, rating_c, tap, shift, status = row[2:11]
    name, ratio = f"{one}–{other}", 1 / (tap or 1.0)
    in_service = status != 0 and not {one, other} & isolated
    rating_mva = rating_mva if np.isfinite(rating_mva) else 0.0
    z_pu = complex(r_pu, x_pu) / base_mva
    network.branches.append(Branch(name, one, other, z_pu, ratio, rating_mva, in_service=in_service))
    if b_pu and in_service:
        network.buses[one].shunt_mvar += b_pu * base_mva / 2 * ratio**2
        network.buses[other].shunt_mvar += b_pu * base_mva / 2
        network.note("Moved line charging to the buses at each end", name)
    if shift:
        network.note("Left out phase shifts, which change no flow in a radial feeder", name)
    if rating_b or rating_c:
        network.note("Left out the short-term and emergency ratings", name)


def _add_grids(network: Network, buses: Floats, generators: Floats) -> set[int]:
    """The rows of mpc.gen that stand for the grid: the first in service at each reference bus."""
    feeding = set()
    for bus in buses[buses[:, 1] == _REFERENCE]:
        rows = np.flatnonzero((generators[:, 0] == bus[0]) & (generators[:, 7] > 0))
        network.add_grid(_name(bus[0]), float(generators[rows[0], 5] if rows.size else bus[7]))
        feeding.update((rows[:1] + 1).tolist())
    if not network.root:
        raise FeedermarketError("mpc.bus has no reference bus (type 3) to be the feeder's root")
    network.note("The reference generator is the grid. Wholesale prices replace its limits and cost")
    return feeding


def _add_generator(network: Network, number: int, row: list[float], cost: Floats, load_mva: float) -> None:
    q_max, q_min, _, _, status, p_max, p_min = row[3:10]
    name, bus = f"gen-{number}", _known_bus(network, row[0], f"mpc.gen row {number}")
    if status <= 0:
        network.note("Left out generators that are out of service", name)
        return
    if p_max <= 0 and row[1] < 0 and not cost[:, 4:].any():
        network.add_load(name, bus, -complex(row[1], row[2]))
        network.note("Generators of negative power that have no bid became loads", name)
        return
    network.output_mva[name] = complex(row[1], row[2])
    record: Record = {"generator": name, "bus": bus}
    limits = {"p_min_mw": p_min, "p_max_mw": p_max, "q_min_mvar": q_min, "q_max_mvar": q_max}
    for column, limit in limits.items():
        record[column] = float(np.nan_to_num(limit, posinf=load_mva, neginf=-load_mva))
        if np.isinf(limit):
            network.note("Replaced generators' infinite limits with the case's whole apparent load", name)
    network.add_generator(
        record | _cost(network, name, cost), figure(record, "p_min_mw"), figure(record, "p_max_mw")
    )


def _cost(network: Network, name: str, rows: Floats) -> Record:
    if not len(rows):
        network.note("Generators have no cost in the case, so they offer at 0", name)
        return {}
    model, count, terms = rows[0, 0], int(rows[0, 3]), rows[0, 4:].tolist()
    needed = count if model == _POLYNOMIAL else 2 * count
    if not 0 < needed <= len(terms):
        raise FeedermarketError(f"mpc.gencost for {name} promises {needed} values and has {len(terms)}")
    if model != _POLYNOMIAL:
        network.note("Replaced piecewise linear costs with their mean slope", name)
        width = terms[needed - 2] - terms[0]
        return {"cost_per_mwh": (terms[needed - 1] - terms[1]) / width if width else 0.0}
    polynomial: list[float] = [0.0, 0.0, *terms[:count]]
    *higher, quadratic, linear, constant = polynomial
    if constant or any(higher) or rows[0, 1:3].any():
        network.note("Left out start-up, fixed and above-quadratic costs", name)
    return {"cost_per_mwh": linear, "beta_p": quadratic}
