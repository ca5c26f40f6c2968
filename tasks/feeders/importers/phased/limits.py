"""Eases the limits that OpenDSS does not enforce, but only where controls and generators cannot keep them."""

import math

import numpy as np

from feedermarket.solver.network.interface import power_flow
from feedermarket.solver.network.limits import TOLERANCE
from feedermarket.solver.network.phased.feeder import PhasedFeeder
from feedermarket.solver.network.phased.limits import limits_of
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.feeders.importers.outcome import Notes
from feedermarket.tasks.feeders.importers.phased.result import Tables
from feedermarket.tasks.feeders.phased.circuit import element_name
from feedermarket.tasks.feeders.shapes import Shapes

# A control's band makes voltages rise and fall with the load, so the two ends of the range are not enough.
_LOAD_LEVELS = np.linspace(0.2, 1.0, 17)
_OUTPUTS = (0.0, 0.25, 0.5, 0.75, 1.0)
_NEAR_PU, _ROOM_PU = 0.015, 0.005
_RATED = {
    "lines": ("line", "line"),
    "transformers": ("transformer", "transformer"),
    "admittances": ("", "element"),
}


def suit_limits(tables: Tables, feeder: PhasedFeeder, shapes: Shapes | None, notes: Notes) -> None:
    excess = _excess(feeder, _load_scales(feeder, shapes))
    solved = np.asarray(np.isfinite(excess).all(axis=2))
    excess = np.where(solved[:, :, None], excess, np.inf)[:, solved.any(axis=0)]
    voltages = 2 * len(limits_of(feeder).across)
    _suit_ratings(tables, feeder, excess[:, :, voltages:].min(axis=0).max(axis=0, initial=-1.0), notes)
    best = excess[:, :, :voltages].clip(0).sum(axis=2).argmin(axis=0)
    beyond = excess[best, np.arange(len(best)), :voltages].max(axis=0, initial=-1.0)
    _suit_voltages(tables, feeder, beyond.reshape(2, -1), notes)


def _load_scales(feeder: PhasedFeeder, shapes: Shapes | None) -> Floats:
    """[level, load]. Loads with a shape take the times of their lowest sum to their highest."""
    scales = np.repeat(_LOAD_LEVELS[:, None], len(feeder.loads.name), axis=1)
    if shapes is not None:
        shaped, shares = shapes.column >= 0, np.nan_to_num(shapes.profile.shares)
        total_mw = shares @ np.bincount(shapes.column[shaped], feeder.loads.p_mw[shaped], shares.shape[1])
        ranks = np.linspace(0, len(shares) - 1, len(scales)).round().astype(int)
        scales[:, shaped] = shares[np.argsort(total_mw)[ranks]][:, shapes.column[shaped]]
    return scales


def _excess(feeder: PhasedFeeder, scales: Floats) -> Floats:
    """[dispatch, level, limit], with the controls acting."""
    units = feeder.generators
    reactive = [0 * units.q_max_mvar, *(each for each in (units.q_min_mvar, units.q_max_mvar) if each.any())]
    dispatches = [
        (share * units.p_max_mw, q) for share in _OUTPUTS[: 5 if units.name else 1] for q in reactive
    ]
    loads = (scales * feeder.loads.p_mw, scales * feeder.loads.q_mvar)
    return np.stack(
        [
            power_flow(feeder, *loads, *(np.tile(each, (len(scales), 1)) for each in dispatch)).excess
            for dispatch in dispatches
        ]
    )


def _suit_ratings(tables: Tables, feeder: PhasedFeeder, beyond: Floats, notes: Notes) -> None:
    broken: dict[str, list[int]] = {}
    for at, conductor in limits_of(feeder).conductors[beyond > TOLERANCE]:
        broken.setdefault(feeder.elements[at].name, []).append(conductor)
    width = 0
    for table, (kind, column) in _RATED.items():
        for row in tables.get(table, []):
            name = element_name(kind, str(row[column])) if kind else str(row[column])
            is_broken = name in broken
            if table == "transformers":
                # Each winding has a conductor for each phase, and one more.
                width = int(float(row["phases"] or 0)) + 1 if "phases" in row else width
                is_broken = any(each // width + 1 == row["winding"] for each in broken.get(name, ()))
            if is_broken and row.get("rating_ka"):
                text = "Left out ratings that no dispatch keeps at the model's own load"
                notes.note(text, f"{name} (rating_ka {row['rating_ka']:g})")
                row["rating_ka"] = None


def _suit_voltages(tables: Tables, feeder: PhasedFeeder, beyond: Floats, notes: Notes) -> None:
    """A limit widens at the buses that break it, and at those that nearly do."""
    buses = np.array(feeder.buses.name)[limits_of(feeder).bus[: beyond.shape[1]]]
    for (column, sign), excess in zip((("v_min_pu", -1), ("v_max_pu", 1)), beyond, strict=True):
        usual, widened = float(getattr(feeder.buses, column)[0]), {}
        if excess.max(initial=-1.0) > TOLERANCE:
            wide = sign * math.ceil(100 * (sign * usual + excess.max() + _ROOM_PU)) / 100
            widened = dict.fromkeys(buses[excess > -_NEAR_PU].tolist(), wide)
            text = (
                f"Set {column} to {wide:g} where the controls do not hold {usual:g} from 20% of load to full"
            )
            notes.note(f"{text}, or only just", *widened)
        notes.note(f"{column} is {'otherwise ' * bool(widened)}{usual:g}, since the model has none")
        for row in tables["buses"]:
            row[column] = widened.get(row["bus"], usual)
