"""Gives every bus its nominal voltage.

OpenDSS picks the nearest of the listed voltage bases, however far off. They only label its reports, so
models often list too few, or none.
"""

from itertools import combinations

import numpy as np

from feedermarket.tasks.feeders.importers.opendss.model import ROOT_3, Model, phase_volts, to_complex

# A 433 V winding on a 400 V system is 8% off and meant. 13.8 kV is 11% above 12.47 kV, and another level.
_SAME_LEVEL = 0.09
_DEAD_KV = 0.02


def repair_bases(model: Model) -> None:
    dss = model.dss
    dss.Text.Command("makebuslist")
    stated = {bus: dss.Bus.kVBase() for bus in model.each_bus()}
    levels = _rated_levels(model)
    for bus, measures in _without_load(model).items():
        kv = stated[bus]
        if measures[0] > _DEAD_KV and not any(kv and abs(each / kv - 1) < _SAME_LEVEL for each in measures):
            kv = min(levels, key=lambda level: abs(measures[0] / level - 1))
            kv = kv if abs(measures[0] / kv - 1) < _SAME_LEVEL else float(f"{measures[0]:.4g}")
            model.note("Took buses' kV from the source and transformers, as the voltage bases lack it", bus)
        dss.Text.Command(f'setkvbase bus="{bus}" kvln={kv or levels[0]!r}')
    # After CalcVoltageBases, OpenDSS may solve with the admittances that loads had before their last change.
    dss.Text.Command("buildy")


def _rated_levels(model: Model) -> list[float]:
    """In kV to neutral, without those that only round another."""
    dss, rated, between_phases = model.dss, [], []
    for _ in model.each(dss.Vsources):
        rated.append(dss.Vsources.BasekV() / (ROOT_3 if dss.Vsources.Phases() > 1 else 1))
    for _ in model.each(dss.Transformers):
        for winding in range(1, dss.Transformers.NumWindings() + 1):
            dss.Transformers.Wdg(winding)
            to_neutral = dss.CktElement.NumPhases() == 1 and not dss.Transformers.IsDelta()
            rated.append(dss.Transformers.kV() / (1 if to_neutral else ROOT_3))
            # One unit of a bank, such as a four-wire delta's, may be a side of a delta without saying so.
            if to_neutral and {*dss.CktElement.NodeOrder()[2 * winding - 2 : 2 * winding]} <= {1, 2, 3}:
                between_phases.append(dss.Transformers.kV() / ROOT_3)
    levels: list[float] = []
    for kv in dict.fromkeys(rated + between_phases):
        if kv > 0 and all(abs(kv / level - 1) > 0.02 for level in levels):
            levels.append(kv)
    return levels or [1.0]


def _without_load(model: Model) -> dict[str, list[float]]:
    """Each bus's kV to neutral with the taps at rest: as measured, and from the voltage between phases."""
    dss, taps = model.dss, {}
    for name in model.each(dss.Transformers):
        for winding in range(1, dss.Transformers.NumWindings() + 1):
            dss.Transformers.Wdg(winding)
            if 0 < abs((tap := dss.Transformers.Tap()) - 1) < 0.2:
                taps[name.partition(".")[2], winding] = tap
    _set_taps(model, dict.fromkeys(taps, 1.0))
    source_pu = next((dss.Vsources.PU() for _ in model.each(dss.Vsources)), 1.0) or 1.0
    dss.Text.Command("calcvoltagebases")
    measures = {}
    for bus in model.each_bus():
        kv = np.nan_to_num(to_complex(dss.Bus.Voltages())) / (1000 * source_pu)
        kv = kv[np.abs(kv) >= 0.3 * np.abs(kv).max(initial=0)]
        between = max((abs(one - other) for one, other in combinations(kv.tolist(), 2)), default=0.0)
        measures[bus] = [float(phase_volts(kv).max(initial=0)), between / ROOT_3]
    _set_taps(model, taps)
    return measures


def _set_taps(model: Model, taps: dict[tuple[str, int], float]) -> None:
    for (name, winding), tap in taps.items():
        model.dss.Transformers.Name(name)
        model.dss.Transformers.Wdg(winding)
        model.dss.Transformers.Tap(tap)
