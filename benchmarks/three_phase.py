"""Time all of `clear` on three phases against OpenDSS's power flow, and have OpenDSS replay what it stores.

    python -m benchmarks.three_phase [--quick] [--only speed|year|styles]

Every load is flexible, and the hours are ISO-NE's of 2019. Times are CPU seconds on one core.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

import feedermarket
from benchmarks.scale_inputs import HOURLY
from benchmarks.targets import Target, judge
from benchmarks.three_phase_command import IEEE_123, IEEE_8500, opendss_ms
from benchmarks.years import year_of
from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import PhasedClearings
from feedermarket.solver.network.phased.feeder import PhasedFeeder
from tests.feeders.phased.circuits import STYLES
from tests.feeders.phased.replay import Replay
from tests.solver.feeders import changed
from tests.solver.phased.networks import flexible, replayed, with_plants

_BLOCK = 168
_REPLAYED = Cases([1.0, 0.3, 0.7], [30.0, 30.0, -40.0], 3.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--quick", action="store_true", help="every seventh hour, and one replay of IEEE 8500"
    )
    parser.add_argument("--only", choices=("speed", "year", "styles"))
    arguments = parser.parse_args()
    hours = year_of(HOURLY.parent / "2019_smd_hourly_ISONE CA.csv")
    hours = hours.take(slice(None, None, 7 if arguments.quick else 1))
    small = changed(imported(IEEE_123), "buses", v_min_pu=0.95, v_max_pu=1.05)
    targets = year(small, hours) if arguments.only in (None, "year") else []
    if arguments.only in (None, "styles"):
        targets += styles()
    if arguments.only in (None, "speed"):
        large = imported(IEEE_8500)
        targets += speed(small, large, hours)
        cases = _REPLAYED.take(slice(1 if arguments.quick else 3))
        targets += replays("IEEE 8500", IEEE_8500, large, clear(large, cases))
    sys.exit(0 if judge(targets) else 1)


def imported(model: Path) -> PhasedFeeder:
    """Each load sheds a fifth at 80 per MWh."""
    with tempfile.TemporaryDirectory() as scratch:
        feedermarket.import_feeder(model, Path(scratch) / "feeder", phases=True)
        return flexible(feedermarket.load_feeder(Path(scratch) / "feeder"), 0.2, 200.0)


def speed(small: PhasedFeeder, large: PhasedFeeder, hours: Cases) -> list[Target]:
    flow_ms, sample = opendss_ms(IEEE_123, hours.alpha), hours.take(slice(None, None, len(hours) // 48))
    sunny = with_plants(small, small.loads.bus[10::18], 0.4, 10.0)
    print(f"{'OpenDSS, one power flow of IEEE 123':44}{flow_ms:8.3f} ms")
    small_ms = clear_ms("IEEE 123", small, hours, flow_ms)
    clear_ms("IEEE 123 with five plants", sunny, hours, flow_ms)
    large_ms = clear_ms("IEEE 8500", large, sample, opendss_ms(IEEE_8500, sample.alpha, flows=len(sample)))
    by_node = large_ms / len(large.nodes.bus) / (small_ms / len(small.nodes.bus))
    return [
        Target("IEEE 123: all of clear, in power flows", small_ms / flow_ms, "at most", 10),
        Target("IEEE 8500: time for each node over IEEE 123's", by_node, "at most", 2),
    ]


def clear_ms(label: str, feeder: PhasedFeeder, cases: Cases, flow_ms: float) -> float:
    clear(feeder, cases.take(slice(2)))
    started, iterations, binding = time.process_time(), 0, 0
    for first in range(0, len(cases), _BLOCK):
        result = clear(feeder, cases.take(slice(first, first + _BLOCK)))
        iterations, binding = (
            iterations + result.iterations.sum(),
            binding + (result.limit_price > 0).any(axis=1).sum(),
        )
    each_ms = 1000 * (time.process_time() - started) / len(cases)
    print(
        f"{label:44}{each_ms:8.3f} ms, {each_ms / flow_ms:.1f} power flows, {iterations / len(cases):.1f} "
        f"iterations, a limit binds in {binding / len(cases):.0%}"
    )
    return each_ms


def year(feeder: PhasedFeeder, hours: Cases) -> list[Target]:
    targets = []
    for label, loads in (("flexible", feeder), ("fixed", changed(feeder, "loads", flexible_share=0.0))):
        result = clear(loads, hours)
        print(f"2019 with {label} loads: {dict(Counter(result.status))}", *sorted(set(result.message))[:3])
        targets.append(
            Target(f"2019, {label} loads: hours not cleared", np.sum(~result.cleared), "at most", 0)
        )
        extremes = [
            pick(each) for each in (hours.alpha, hours.price_per_mwh) for pick in (np.argmin, np.argmax)
        ]
        rows = np.union1d(extremes, np.arange(0, len(hours), 50))
        targets += replays(f"2019, {label} loads", IEEE_123, loads, result.take(rows))
    return targets


def styles() -> list[Target]:
    """Invented circuits of the kinds and sizes that utilities have."""
    targets = []
    for style in STYLES:
        with tempfile.TemporaryDirectory() as scratch:
            feeder = imported(model := style(Path(scratch)))
            clear_ms(
                f"{style.__name__}, {len(feeder.nodes.bus):,} nodes",
                feeder,
                _REPLAYED,
                opendss_ms(model, _REPLAYED.alpha, flows=3),
            )
            targets += replays(style.__name__, model, feeder, clear(feeder, _REPLAYED))
    return targets


def replays(label: str, model: Path, feeder: PhasedFeeder, result: PhasedClearings) -> list[Target]:
    replay, gaps = Replay(model), []
    for row in range(len(result)):
        import_gap_kw = 1000 * abs(replayed(replay, feeder, result, row) - result.import_mw[row])
        voltage_gap_pu = np.abs(replay.phase_voltage_pu(feeder) - result.phase_voltage_pu[row]).max()
        gaps.append((import_gap_kw, 1e6 * voltage_gap_pu, replay.steps_that_controls_move()))
    names = (
        ("import against OpenDSS, kW", 1),
        ("voltage gap, millionths", 100),
        ("steps that OpenDSS moves", 1),
    )
    return [
        Target(f"{label}: {name}", gap, "at most", most)
        for (name, most), gap in zip(names, np.max(gaps, axis=0), strict=True)
    ]


if __name__ == "__main__":
    main()
