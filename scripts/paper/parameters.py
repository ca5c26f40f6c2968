"""Table I: the rows that the three networks build their tables from."""

from dataclasses import dataclass
from math import sqrt
from pathlib import Path

import numpy as np

BUILTIN = Path(__file__).resolve().parents[2] / "tasks/study/builtin"
BETA_LOAD = (400.0, 800.0)
BETA_GENERATOR = (4.0, 8.0)

Row = dict[str, str | float | None]
Tables = dict[str, list[Row]]


def draws(seed: int) -> np.random.RandomState:
    """NumPy's older generator, because only its stream is promised to stay the same in later releases."""
    return np.random.RandomState(seed)


@dataclass(frozen=True)
class Network:
    """One column of Table I."""

    v_min_pu: float
    v_max_pu: float
    rating_mva: float
    random: np.random.RandomState
    beta_scale: float = 1.0
    """1,000 where the paper's prices are per kWh."""

    def bus(self, name: str, kv: float, v_set_pu: float | None = None) -> Row:
        limits = {"v_min_pu": self.v_min_pu, "v_max_pu": self.v_max_pu}
        return {"bus": name, "kv": kv, "v_set_pu": v_set_pu, **limits}

    def line(self, parent: str, bus: str, ohm: complex, kv: float) -> Row:
        return {
            "from_bus": parent,
            "to_bus": bus,
            "r_ohm": round(ohm.real, 7),
            "x_ohm": round(ohm.imag, 7),
            "rating_mva": self.rating_mva,
            # The bound l ≤ S²/v̄ of (1), as a current.
            "rating_ka": round(self.rating_mva / (sqrt(3) * kv * self.v_max_pu), 5),
        }

    def load(self, name: str, bus: str, p_mw: float, q_mvar: float = 0.0) -> Row:
        power = {"p_mw": round(p_mw, 4), "q_mvar": round(q_mvar, 4)}
        return {"load": name, "bus": bus, **power, "flexible_share": 1.0, **self._betas(*BETA_LOAD)}

    def generator(self, name: str, bus: str, p_mw: float, q_mvar: tuple[float, float] = (0.0, 0.0)) -> Row:
        power = {"p_max_mw": p_mw, "q_min_mvar": round(q_mvar[0], 4), "q_max_mvar": round(q_mvar[1], 4)}
        return {"generator": name, "bus": bus, **power, **self._betas(*BETA_GENERATOR)}

    def _betas(self, low: float, high: float) -> Row:
        return {
            name: round(self.random.uniform(low, high) * self.beta_scale, 2) for name in ("beta_p", "beta_q")
        }
