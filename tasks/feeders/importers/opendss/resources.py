"""The table rows of a model's loads, generators and batteries. Each is given while its element is active."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.feeders.importers.network import Record
from feedermarket.tasks.feeders.importers.opendss.model import Model
from feedermarket.tasks.feeders.importers.opendss.shapes import Shapes
from feedermarket.tasks.feeders.importers.series import CONSTANT, Curve

_HOLDS_VOLTAGE = 3
_DEFAULT_CUT_OUT = 20
_NO_PLACE = {"isource", "indmach012", "vccs", "upfc", "vsconverter", "gicline"}
_NO_PLACE |= {"invcontrol", "expcontrol", "storagecontroller", "gendispatcher", "espvlcontrol"}
_CONVERTED = {"line", "transformer", "capacitor", "reactor", "load", "generator", "pvsystem", "storage"}


def loads(model: Model) -> Iterator[Record]:
    """A generator of negative power is a load too."""
    dss, shapes, growth = model.dss, Shapes(model), _growth(model)
    multiplier = dss.Solution.LoadMult()
    if multiplier != 1:
        model.note(f"Multiplied loads by the model's LoadMult of {multiplier:g}")
    for name in _switched_on(model, dss.Loads):
        status = model.text("status")
        scale = growth[model.text("growth")] * (multiplier if status == "variable" else 1)
        row = _load(model, shapes, name, complex(dss.Loads.kW(), dss.Loads.kvar()), scale)
        if dss.Loads.Model() != 1:
            model.note("Loads that vary with voltage draw constant power", name)
        if dss.Loads.NumCust() > 1:
            row["customers"] = float(dss.Loads.NumCust())
        yield row | {"load": dss.Loads.Name().lower()}
    for name in _switched_on(model, dss.Generators):
        if model.number("kw") < 0:
            model.note("Generators of negative power became loads", name)
            kva = complex(model.number("kw"), model.number("kvar"))
            yield _load(model, shapes, name, kva, -_generator_multiplier(model))


def _load(model: Model, shapes: Shapes, name: str, kva: complex, scale: float) -> Record:
    mva = kva * scale * model.copies / 1000
    row: Record = {"load": name, "bus": model.ends()[0], "p_mw": mva.real, "q_mvar": mva.imag}
    if model.text("status") == "fixed":
        if model.options.shapes:
            row["shape"] = model.series.add_shape("constant", CONSTANT)
        else:
            model.note("Loads of fixed status follow their region, unless --shapes holds them constant", name)
    elif shape := shapes.of(name, kva.real * scale):
        row["shape"] = model.series.add_shape(*shape)
    return row


def generators(model: Model) -> Iterator[Record]:
    """Real and reactive ranges are cut until every mix of the two lies within the unit's kVA."""
    dss, shapes, curves = model.dss, Shapes(model), _xy_curves(model)
    for name in _switched_on(model, dss.Generators):
        if (stated_kw := model.number("kw")) < 0:
            continue
        kva, scale = model.number("kva"), _generator_multiplier(model)
        kvar = [model.number("minkvar"), model.number("maxkvar"), model.number("kvar") * scale]
        shape = None if model.text("status") == "fixed" else shapes.of(name, stated_kw * scale)
        kw = np.clip(stated_kw * scale * _with_stated(shape), 0, kva)
        if dss.Generators.Model() == _HOLDS_VOLTAGE:
            model.note("Left out voltage control. The market dispatches reactive power", name)
            kvar.pop()
        yield _generator(model, name, kw, kvar, shape)
    for name in _switched_on(model, dss.PVsystems):
        # OpenDSS takes the shape of a PV system as a multiplier, whatever its UseActual says.
        shape = shapes.of(name, 1.0)
        kva, kvar = model.number("kva"), [0.0, dss.PVsystems.kvar()]
        kw = _solar_kw(model, curves, _with_stated(shape))
        if not shape:
            model.note("Solar offers its stated power, day and night, until it has a profile", name)
        yield _generator(model, name, np.minimum(kw, _spare(kva, kvar[1])), kvar, shape)


def _with_stated(shape: tuple[str, Curve] | None) -> Floats:
    """A multiplier of 1, so that a unit keeps its stated size, and then those of its shape."""
    return np.asarray(np.r_[1.0, shape[1].values if shape else []])


def _generator(
    model: Model, name: str, kw: Floats, kvar: list[float], shape: tuple[str, Curve] | None
) -> Record:
    most_kw = float(kw.max())
    spare_kvar = _spare(model.number("kva"), most_kw)
    low, high = (min(max(each, -spare_kvar), spare_kvar) for each in (min(kvar), max(kvar)))
    if max(map(abs, kvar)) > spare_kvar + 1e-3:
        model.note("Narrowed reactive ranges to what the kVA rating leaves at full output", name)
    limits = {"p_max_mw": most_kw, "q_min_mvar": low, "q_max_mvar": high}
    row: Record = {"generator": name, "bus": model.ends()[0]}
    if shape and most_kw:
        row["profile"] = model.series.add_profile(shape[0], replace(shape[1], values=kw[1:] / most_kw))
    model.note("Generators have no cost in the model, so they offer at 0", name)
    return row | {column: value * model.copies / 1000 for column, value in limits.items()}


def _solar_kw(model: Model, curves: dict[str, Callable[[Floats], Floats]], sun: Floats) -> Floats:
    pmpp, kva = model.number("pmpp"), model.number("kva")
    kw = pmpp * model.number("irradiance") * np.maximum(sun, 0)
    if by_temperature := curves.get(model.text("p-tcurve")):
        kw *= by_temperature(np.array([model.number("temperature")]))
        if model.options.shapes and any(model.text(kind) for kind in ("tyearly", "tdaily", "tduty")):
            model.note("Left out temperature shapes. Panels stay at their stated temperature")
    if model.number("%cutout") != _DEFAULT_CUT_OUT:
        kw *= kw >= kva * model.number("%cutout") / 100
    elif len(sun) > 1:
        model.note("Left out OpenDSS's default cut-out, which stops solar below 20% of its inverter's kVA")
    if efficiency := curves.get(model.text("effcurve")):
        kw *= efficiency(kw / kva)
    return np.minimum(kw, pmpp * model.number("%pmpp") / 100)


def batteries(model: Model) -> Iterator[Record]:
    for name in _switched_on(model, model.dss.Storages):
        kw = min(model.number("kwrated") * model.number("%kwrated") / 100, model.number("kva"))
        reserve, stored = model.number("%reserve") / 100, model.number("%stored") / 100
        kwh = model.number("kwhrated") * (1 - reserve)
        if kw <= 0 or kwh <= 0:
            model.note("Left out batteries that have no power, or no energy above their reserve", name)
            continue
        if reserve:
            model.note("A battery's energy_mwh is what lies above its reserve", name)
        model.note("The market dispatches batteries. Their own dispatch and idling losses are left out", name)
        yield {
            "battery": name,
            "bus": model.ends()[0],
            "power_mw": kw * model.copies / 1000,
            "energy_mwh": kwh * model.copies / 1000,
            "efficiency": model.number("%effcharge") * model.number("%effdischarge") / 1e4,
            "initial_share": min(max((stored - reserve) / (1 - reserve), 0.0), 1.0),
        }


def note_left_out(model: Model) -> None:
    for name in map(str.lower, model.dss.Circuit.AllElementNames()):
        if (kind := name.partition(".")[0]) in _NO_PLACE | _CONVERTED:
            model.dss.Circuit.SetActiveElement(name)
            if not model.dss.CktElement.Enabled():
                model.note("Left out disabled elements", name)
            elif kind in _NO_PLACE:
                model.note("Left out elements that the tables cannot hold", name)


def _switched_on(model: Model, collection: Any) -> Iterator[str]:
    for name in model.each(collection):
        if model.is_open(name):
            model.note("Left out loads and devices that are switched off", name)
        else:
            yield name


def _generator_multiplier(model: Model) -> float:
    return 1.0 if model.text("status") == "fixed" else float(model.dss.Solution.GenMult())


def _spare(kva: float, used: float) -> float:
    return math.sqrt(max(kva**2 - used**2, 0.0))


def _growth(model: Model) -> dict[str, float]:
    """What the model's year makes of a load, by its growth shape."""
    dss, year = model.dss, model.dss.Solution.Year()
    factors = {"": (1 + dss.Solution.PctGrowth() / 100) ** (year - 1) if year else 1.0}
    dss.Circuit.SetActiveClass("growthshape")
    for name in dss.ActiveClass.AllNames():
        dss.ActiveClass.Name(name)
        years, rates = model.numbers("year"), model.numbers("mult")
        passed = range(round(years[0]), year) if year and years else range(0)
        factors[name.lower()] = math.prod(rates[np.searchsorted(years, each, "right") - 1] for each in passed)
    if factors[""] != 1:
        model.note(f"Grew loads to the model's year {year}")
    return factors


def _xy_curves(model: Model) -> dict[str, Callable[[Floats], Floats]]:
    """OpenDSS carries a curve's first and last segments on beyond its points."""
    curves: dict[str, Callable[[Floats], Floats]] = {}
    for curve in model.dss.XYCurves:
        xs, ys = np.array(curve.XArray()), np.array(curve.YArray())
        curves[curve.Name().lower()] = partial(_along, xs, ys)
    return curves


def _along(xs: Floats, ys: Floats, at: Floats) -> Floats:
    if len(xs) < 2:
        return np.full_like(at, ys[0])
    left = np.clip(np.searchsorted(xs, at) - 1, 0, len(xs) - 2)
    return np.asarray(ys[left] + (at - xs[left]) * (np.diff(ys) / np.maximum(np.diff(xs), 1e-12))[left])
