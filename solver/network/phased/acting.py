"""One round of the controls, as in OpenDSS's static mode: of those that would move, the least delayed do."""

from dataclasses import fields
from functools import lru_cache
from typing import Any, NamedTuple, get_args

import numpy as np

from feedermarket.solver.network.phased.controls import Pick, Regulator, SwitchedCapacitor, Watches
from feedermarket.solver.network.phased.feeder import PhasedFeeder
from feedermarket.solver.numerics.arrays import Bools, Complexes, Floats, Ints
from feedermarket.solver.numerics.compiled import compiled

_MEAN, _MAX, _MIN = (get_args(Pick).index(name) for name in ("mean", "max", "min"))
_KV, _KA, _MVAR = (get_args(Watches).index(name) for name in ("kv", "ka", "mvar"))


class Settings(NamedTuple):
    """The controls' numbers as records, and where each one's phases start among the sensors' readings."""

    regulators: Any
    capacitors: Any
    start: Ints
    pick: Ints
    watches: Ints


@lru_cache(maxsize=16)
def settings_of(feeder: PhasedFeeder) -> Settings:
    def records(kind: type[Regulator | SwitchedCapacitor], controls: tuple[object, ...]) -> Any:
        numbers: list[Any] = [(f.name, f.type) for f in fields(kind) if f.type in (float, complex, int, bool)]
        return np.array(
            [tuple(getattr(each, name) for name, _ in numbers) for each in controls], dtype=numbers
        )

    sensors = [control.sensor for control in feeder.controls]
    return Settings(
        records(Regulator, feeder.regulators),
        records(SwitchedCapacitor, feeder.capacitors),
        np.cumsum([0, *(len(sensor.across) for sensor in sensors)]),
        np.array([get_args(Pick).index(sensor.pick) for sensor in sensors], dtype=np.int64),
        np.array([get_args(Watches).index(each.watches) for each in feeder.capacitors], dtype=np.int64),
    )


def starting_state(feeder: PhasedFeeder, count: int) -> Floats:
    """The model's own taps and steps, [interval, control]."""
    state = [each.tap for each in feeder.regulators] + [
        each.steps_on / each.steps for each in feeder.capacitors
    ]
    return np.tile(np.array(state, dtype=np.float64), (count, 1))


@compiled
def next_state(settings: Settings, state: Floats, readings: Complexes, has_opened: Bools) -> Floats:
    """`readings` is [interval, sensor phase, kV or kA]. The other arrays are [interval, control]."""
    taps, count = len(settings.regulators), state.shape[1]
    moved, wanted, delay_s = state.copy(), np.empty(count), np.empty(count)
    for k in range(len(state)):
        soonest_s = np.inf
        for c in range(count):
            seen, pick, now = (
                readings[k, settings.start[c] : settings.start[c + 1]],
                settings.pick[c],
                state[k, c],
            )
            if c < taps:
                wanted[c], delay_s[c] = (
                    _tap(settings.regulators[c], seen, pick, now),
                    settings.regulators[c].delay_s,
                )
            else:
                bank = settings.capacitors[c - taps]
                wanted[c] = _share_on(bank, settings.watches[c - taps], seen, pick, now)
                closing_s = bank.on_delay_s + bank.dead_time_s * has_opened[k, c]
                delay_s[c] = closing_s if wanted[c] > now else bank.off_delay_s
            if wanted[c] != now:
                soonest_s = min(soonest_s, delay_s[c])
        for c in range(count):
            if delay_s[c] == soonest_s:
                moved[k, c] = wanted[c]
    return moved


@compiled
def _picked(seen: Complexes, column: int, pick: int) -> tuple[int, float]:
    """The phase that speaks for the rest, and the magnitude that the control sees."""
    phase, total = 0, 0.0
    for other in range(len(seen)):
        size, best = abs(seen[other, column]), abs(seen[phase, column])
        total += size
        if (pick == _MAX and size > best) or (pick == _MIN and size < best):
            phase = other
    return phase, total / len(seen) if pick == _MEAN else abs(seen[phase, column])


@compiled
def _tap(regulator: Any, seen: Complexes, pick: int, tap: float) -> float:
    phase, local_kv = _picked(seen, 0, pick)
    direction = seen[phase, 0] * (1 / abs(seen[phase, 0]))
    error_kv = regulator.set_kv - abs(local_kv * direction + regulator.compensator_ohm * seen[phase, 1])
    if local_kv > regulator.limit_kv:
        error_kv = regulator.limit_kv - local_kv
    elif not abs(error_kv) > regulator.band_kv / 2:
        return tap
    needed = np.rint(error_kv / regulator.winding_kv / regulator.tap_step)
    # It goes seven tenths of the way, so that regulators in series do not overshoot together.
    steps = np.sign(needed) * min(max(np.floor(0.7 * abs(needed)), 1.0), regulator.most_steps)
    moved = tap + (steps if regulator.raises else -steps) * regulator.tap_step
    moved = min(max(moved, regulator.tap_min), regulator.tap_max)
    return tap if steps == 0 or abs(moved - tap) < 1e-9 else float(np.rint(moved * 1e12) / 1e12)


@compiled
def _share_on(bank: Any, watches: int, seen: Complexes, pick: int, share: float) -> float:
    kv, power = _picked(seen, 0, pick)[1], 0j
    for phase in range(len(seen)):
        power += seen[phase, 0] * seen[phase, 1].conjugate()
    if watches == _KV:
        closes, opens = kv < bank.on, kv > bank.off
    elif share == 0 and kv < bank.on_below_kv:
        closes, opens = True, False
    elif share > 0 and kv > bank.off_above_kv:
        closes, opens = False, True
    elif watches in (_KA, _MVAR):
        flow = power.imag if watches == _MVAR else _picked(seen, 1, pick)[1]
        closes, opens = flow > bank.on, flow < bank.off
    else:
        factor = abs(power.real) / abs(power) if power != 0 else 1.0
        factor = 2 - factor if power.imag < 0 else factor
        closes, opens = factor < bank.on and power.imag > bank.least_mvar, factor > bank.off
    on = np.rint(share * bank.steps)
    return float((on - 1 if opens and on > 0 else on + 1 if closes and on < bank.steps else on) / bank.steps)
