"""One chart: a matplotlib drawing as inline SVG, with its title, legend and note left to the page.

Text stays text in the SVG, so the reader's browser supplies the fonts, Japanese ones included.
"""

import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

import matplotlib.style
import numpy as np
from markupsafe import Markup
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.report import formats

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072b2", "#e69f00", "#009e73", "#d55e00"
SKY, PURPLE = "#56b4e9", "#cc79a7"
INK, GREY, PALE = "#1c2733", "#7b8794", "#dde1e6"

Shape = Literal["line", "dashed", "area", "triangle", "ring", "square"]

_WIDTH_PT = 432
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "feedermarket",
    "text.parse_math": False,
    "font.size": 11,
    "text.color": INK,
    "axes.labelcolor": "#52606d",
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": "#e6e9ed",
    "xtick.color": "#52606d",
    "ytick.color": "#52606d",
    "ytick.left": False,
    "lines.linewidth": 1.6,
}
# matplotlib's settings belong to the whole process.
_DRAWING = threading.Lock()


@dataclass(frozen=True)
class Key:
    label: str
    colour: str
    shape: Shape


@dataclass(frozen=True)
class Chart:
    title: str
    note: str
    query: str
    keys: list[Key]
    svg: Markup

    def above(self, lower: "Chart") -> "Chart":
        """Two panels as one chart. The lower gives the title and the note."""
        keys = [key for key in self.keys if key not in lower.keys] + lower.keys
        return replace(lower, keys=keys, svg=self.svg + lower.svg)


@contextmanager
def drawing() -> Iterator[None]:
    """Charts are made inside this, so that a user's matplotlibrc has no say."""
    with _DRAWING, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


class Canvas:
    """Margins are fixed, in points: a layout engine would double the time that a chart takes."""

    def __init__(self, unit: str, *, height: int = 230, left: int = 50, right: int = 24, bottom: int = 38):
        self._height = height
        self._figure = Figure((_WIDTH_PT / 72, height / 72))
        self._box = (
            left / _WIDTH_PT,
            bottom / height,
            1 - (left + right) / _WIDTH_PT,
            1 - (bottom + 24) / height,
        )
        self.axes = self._figure.add_axes(self._box)
        self._figure.text(0.002, 1 - 12 / height, unit, color="#52606d")
        self._keys: list[Key] = []
        self._notes: list[str] = []

    def key(self, label: str, colour: str, shape: Shape) -> None:
        self._keys.append(Key(label, colour, shape))

    def note(self, sentence: str) -> None:
        self._notes.append(sentence)

    def value_axis(self, *, spikes_in: Floats | None = None, from_zero: bool = False) -> None:
        """Call this after drawing. The ends are compressed if some of `spikes_in` would flatten the rest."""
        low, high = self.axes.get_ylim()
        if from_zero:
            self.axes.set_ylim(min(low, 0), max(high, 0))
        if low < 0 < high:
            self.axes.axhline(0, color=GREY, linewidth=0.8, zorder=1)
        linear_to = None if spikes_in is None else _usual_reach(spikes_in)
        if linear_to is None:
            label_axis(self.axes.yaxis, *self.axes.get_ylim())
            return
        lowest, highest = self.axes.dataLim.intervaly
        self.axes.set_yscale("symlog", linthresh=linear_to, linscale=1.2)
        self.axes.set_ylim(min(1.3 * lowest, 0), max(1.3 * highest, 0))
        to_share = self.axes.transData + self.axes.transAxes.inverted()
        ticks: dict[float, float] = {}
        for factor in (0, 1, 10, 100, 1e3, 1e4, 0.5, 3, 30):
            for tick in (factor * linear_to, -factor * linear_to):
                share = to_share.transform((0, tick))[1]
                if -1e-9 <= share <= 1 and all(abs(share - taken) > 0.1 for taken in ticks.values()):
                    ticks[tick] = share
        self.axes.set_yticks(list(ticks), [_tick_labels(np.array([tick]))[0] for tick in ticks])
        self.axes.set_yticks([], minor=True)
        self.note(f"The scale is compressed beyond {linear_to:,.10g}, to fit the spikes.")

    def colour_bar(
        self,
        colours: ScalarMappable,
        extend: Literal["neither", "both"] = "neither",
        ticks: Floats | None = None,
    ) -> None:
        """Needs a right margin of 70 points. A scale that is not linear gives its own `ticks`."""
        _, bottom, _, height = self._box
        place = self._figure.add_axes((1 - 62 / _WIDTH_PT, bottom, 9 / _WIDTH_PT, height))
        self._figure.colorbar(colours, cax=place, extend=extend)
        place.spines["outline"].set_visible(False)
        if ticks is None:
            label_axis(place.yaxis, *place.get_ylim())
        else:
            place.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
            place.set_yticks([], minor=True)

    def finish(self, title: str, note: str, query: str) -> Chart:
        buffer = io.StringIO()
        self._figure.savefig(buffer, format="svg", dpi=170, transparent=True)
        body = buffer.getvalue().split("</metadata>", 1)[1]
        # Group ids would repeat from chart to chart, and a hundredth of a point is below any printer's dot.
        body = re.sub(r'<g id="[^"]*"', "<g", body)
        body = re.sub(r'<path d="[^"]*"', lambda path: re.sub(r"(\.\d\d)\d+|\n", r"\1", path[0]), body)
        opening = Markup('<svg viewBox="0 0 {} {}" role="img" aria-label="{}">')
        svg = opening.format(_WIDTH_PT, self._height, title) + Markup(body)
        return Chart(title, " ".join([note, *self._notes]), query, self._keys, svg)


def label_axis(axis: Axis, low: float, high: float) -> None:
    """Ticks that need no offset or multiplier written beside the axis."""
    ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=3).tick_values(low, high))
    slack = 1e-9 * (high - low)
    ticks = ticks[(ticks >= low - slack) & (ticks <= high + slack)]
    axis.set_ticks(ticks, _tick_labels(ticks))


def _tick_labels(ticks: Floats) -> list[str]:
    size = np.abs(ticks).max(initial=0)
    if size >= 1e6:
        unit, suffix = (1e9, "bn") if size >= 1e9 else (1e6, "M")
    else:
        unit, suffix = (1e3, "k") if size >= 1e4 and not np.any(ticks.round(6) % 1e3) else (1, "")
    scaled = ticks / unit
    exact = (places for places in range(6) if np.allclose(scaled.round(places), scaled, rtol=1e-9, atol=1e-9))
    decimals = next(exact, 6)
    return [formats.number(tick, decimals) + suffix if abs(tick) > 1e-12 else "0" for tick in scaled]


def _usual_reach(values: Floats) -> float | None:
    """A round size that holds most values, if a few are so much larger that they would hide the others."""
    sizes = np.abs(values[np.isfinite(values)])
    usual = float(np.quantile(sizes, 0.85)) if len(sizes) else 0.0
    if usual < 0.01 or sizes.max() < 6 * usual:
        return None
    decade = 10.0 ** np.floor(np.log10(usual))
    return float(next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= usual))
