"""OpenDSS's load shapes, as multiples of an element's stated power."""

import math
from dataclasses import replace

import numpy as np

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.feeders.importers.opendss.model import Model
from feedermarket.tasks.feeders.importers.series import DAY_SECONDS, HOUR_SECONDS, Curve

_KINDS = ("yearly", "daily", "duty")


class Shapes:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._curves: dict[str, tuple[Curve, bool]] = {}
        for _ in range(model.dss.LoadShape.First() * model.dss.LoadShape.Count() * model.options.shapes):
            self._read()
            model.dss.LoadShape.Next()

    def of(self, element: str, stated_kw: float) -> tuple[str, Curve] | None:
        """The shape that the active element follows, with its name. The longest kind wins.

        A shape in kW is divided by `stated_kw`, so that no multiplier of the model's changes it.
        """
        model = self._model
        names = [name for kind in _KINDS if (name := model.text(kind))]
        if not names:
            return None
        if not model.options.shapes:
            model.note("Left out load shapes, which --shapes brings", f"{names[0]} of {element}")
            return None
        if len(set(names)) > 1:
            model.note(
                "Of an element's shapes, took the yearly one before the daily, and the duty last", element
            )
        if names[0] not in self._curves:
            model.note("Left out shapes that have no values", names[0])
            return None
        curve, in_kw = self._curves[names[0]]
        if in_kw:
            curve = replace(curve, values=curve.values / (stated_kw or math.inf))
        return names[0], curve

    def _read(self) -> None:
        shape = self._model.dss.LoadShape
        name, values = shape.Name().lower(), np.array(shape.PMult(), dtype=np.float64)
        if not shape.Npts() or len(values) < shape.Npts():
            return
        if len(reactive := np.array(shape.QMult())) == len(values) > 1 and not np.allclose(reactive, values):
            self._model.note("Left out reactive multipliers. Reactive power follows the real", name)
        if shape.SInterval() > 0:
            curve = Curve(values, round(shape.SInterval(), 3))
        else:
            curve = _between(np.array(shape.TimeArray()) * HOUR_SECONDS, values)
        self._curves[name] = curve, bool(shape.UseActual())


def _between(seconds: Floats, values: Floats) -> Curve:
    """A shape with a time for each value, which OpenDSS joins by straight lines."""
    step = max(math.gcd(HOUR_SECONDS, *np.round(seconds).astype(int).tolist()), 60)
    period = max(math.ceil(seconds.max() / DAY_SECONDS), 1) * DAY_SECONDS
    if seconds[0] > 0:
        seconds, values = np.r_[seconds[-1] - period, seconds], np.r_[values[-1], values]
    if seconds[-1] < period:
        seconds, values = np.r_[seconds, seconds[0] + period], np.r_[values, values[0]]
    return Curve(np.interp(np.arange(0, period, step), seconds, values), step)
