"""Eases the limits that a source tool does not enforce, but only those that no dispatch can keep."""

import math
from dataclasses import replace

import numpy as np

from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.limits import TOLERANCE
from feedermarket.solver.numerics.arrays import Bools, Floats
from feedermarket.tasks.feeders.importers.dispatch import best_flow, flow_with, units_of
from feedermarket.tasks.feeders.importers.network import Network, Record
from feedermarket.tasks.feeders.tables import FeederTables

_RATINGS = {"rating_mva": "line_mva", "rating_ka": "line_ka"}
_ROOM_PU = 0.005


def suit_limits(
    network: Network, tables: dict[str, list[Record]], feeder: Feeder, read: FeederTables
) -> None:
    peak = _peak_scale(read)
    if network.soft_ratings:
        feeder = _suit_ratings(network, tables["lines"], feeder, peak)
    firm = np.array([profile is None for profile in read.profiles], dtype=np.bool_)
    _suit_voltages(network, tables["buses"], feeder, peak, firm)


def _peak_scale(read: FeederTables) -> Floats:
    """What multiplies each load when their sum is highest."""
    p_mw = read.feeder.loads.p_mw
    if read.shapes is None:
        return np.ones(len(p_mw))
    column, shares = read.shapes.column, np.nan_to_num(read.shapes.profile.shares)
    by_shape = np.bincount(column[column >= 0], p_mw[column >= 0], shares.shape[1])
    return np.asarray(np.r_[shares[(shares @ by_shape).argmax()], 1.0][column])


def _suit_ratings(network: Network, rows: list[Record], feeder: Feeder, peak: Floats) -> Feeder:
    lines = {line["to_bus"]: line for line in rows if line["in_service"]}
    units = units_of(feeder)
    free = replace(feeder.buses, v_min_pu=0 * feeder.buses.kv, v_max_pu=0 * feeder.buses.kv + 2)
    at_rest = flow_with(feeder, peak, units, units.at_rest_mva)
    for scale in (peak, 0 * peak):
        while True:
            flow = best_flow(replace(feeder, buses=free), scale, units)
            loading = {
                name: getattr(flow, of)[0] / getattr(feeder.lines, name) for name, of in _RATINGS.items()
            }
            worst = max(np.nan_to_num(each[1:]).max() for each in loading.values())
            if worst <= 1 + TOLERANCE:
                break
            # The worst go first, since the search may have given up a lesser one for their sake.
            least = 1 + max((worst - 1) / 4 * bool(units.name), TOLERANCE)
            for column, shares in loading.items():
                ratings = getattr(feeder.lines, column)
                for at in np.flatnonzero(shares > least).tolist():
                    lines[feeder.buses.name[at]][column] = None
                    line = f"{feeder.line_name(at)} ({column} {ratings[at]:g})"
                    network.note("Left out ratings that no dispatch can keep at the model's own load", line)
                kept = replace(feeder.lines, **{column: np.where(shares > least, np.inf, ratings)})
                feeder = replace(feeder, lines=kept)
    for column, carried in _RATINGS.items():
        for at in np.flatnonzero(getattr(at_rest, carried)[0] > getattr(feeder.lines, column)).tolist():
            network.note(
                "Kept ratings that hold at full load only with a generator or battery", feeder.line_name(at)
            )
    return feeder


def _suit_voltages(network: Network, rows: list[Record], feeder: Feeder, peak: Floats, firm: Bools) -> None:
    """The model's own limits stay. Ours widen at the buses that break them, and at those that nearly do."""
    by_name = {row["bus"]: row for row in rows}
    buses = [by_name[name] for name in feeder.buses.name]
    if all(bus["v_min_pu"] is not None and bus["v_max_pu"] is not None for bus in buses):
        return
    flows = [best_flow(feeder, scale, units_of(feeder, firm)) for scale in (peak, 0 * peak)]
    voltages = np.array([flow.voltage_pu[0] for flow in flows if flow.converged[0]]).reshape(-1, len(buses))
    for column, sign in (("v_min_pu", -1), ("v_max_pu", 1)):
        unset, usual = np.array([bus[column] is None for bus in buses]), getattr(feeder.buses, column)
        beyond = np.where(unset, (sign * (voltages - usual)).max(axis=0, initial=-1.0), -1.0)
        beyond[0] = -1.0
        limits = usual.copy()
        if unset.any():
            network.note(f"Set {column} to {usual[unset][0]:g} where the model has none")
        if beyond.max() > TOLERANCE:
            near = beyond > -_ROOM_PU
            limits[near] = wide = (
                sign * math.ceil(100 * ((sign * usual + beyond)[near].max() + _ROOM_PU)) / 100
            )
            text = f"Eased {column} to {wide:g} where no dispatch keeps {usual[near][0]:g} at every load"
            network.note(text, *np.array(feeder.buses.name)[near].tolist())
        for bus, limit in zip(buses, limits.tolist(), strict=True):
            bus[column] = limit if bus[column] is None else bus[column]
