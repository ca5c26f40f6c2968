"""Where a circuit's taps and capacitors stand."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Positions:
    taps: dict[str, list[float]] = field(default_factory=dict)
    """Each transformer's, by winding."""
    states: dict[str, list[int]] = field(default_factory=dict)
    """Each capacitor's, by step: 1 for on."""

    @classmethod
    def read(cls, dss: Any) -> "Positions":
        positions = cls()
        for unit in dss.Transformers:
            taps = positions.taps[f"transformer.{unit.Name().lower()}"] = []
            for winding in range(1, unit.NumWindings() + 1):
                unit.Wdg(winding)
                taps.append(unit.Tap())
        for bank in dss.Capacitors:
            is_closed = not dss.CktElement.IsOpen(1, 0)
            positions.states[f"capacitor.{bank.Name().lower()}"] = [on * is_closed for on in bank.States()]
        return positions
