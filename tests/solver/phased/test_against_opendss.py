"""OpenDSS replays our schedules on the models' own files, and with SLSQP it gives prices of its own."""

import re

import numpy as np
import pytest
from scipy.optimize import minimize

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.binding import binding_limits
from feedermarket.solver.market.cases import Cases
from feedermarket.tasks.feeders.importers.opendss import convert
from feedermarket.tasks.feeders.importers.opendss.worker import run_job
from tests.feeders.importing import AWKWARD, Import, script
from tests.feeders.phased import circuits
from tests.feeders.phased.replay import IEEE, Replay, ieee
from tests.solver.feeders import changed
from tests.solver.phased.networks import flexible, replayed, with_ratings
from tests.solver.promises import price_allowance

MODELS = [*sorted(path.name for path in AWKWARD.glob("*.dss")), "folder-change/master.dss"]


@pytest.fixture
def imported(monkeypatch, tmp_path):
    monkeypatch.setattr(convert, "in_worker", run_job)
    return lambda path: Import(path, tmp_path, phases=True).feeder


def as_meant(path, folder):
    """A copy without the lines that the import undoes: a fuse that blows, and the cut to one phase."""
    text = re.sub(r"(?m)^(New Fuse|MakePosSeq).*", "", path.read_text())
    return script(folder, re.sub(r"CD (\w+)\nRedirect (.*)", rf'Redirect "{path.parent}/\1/\2"', text))


# IEEE 8500 is replayed by benchmarks/three_phase.py.
@pytest.mark.parametrize("name", [*(name for name in IEEE if name != "ieee8500"), *MODELS])
def test_opendss_replays_the_schedule_and_the_taps(request, imported, tmp_path, name):
    path = ieee(request.getfixturevalue("shared"), name) if name in IEEE else AWKWARD / name
    assert_replayed(flexible(imported(path)), Replay(path if name in IEEE else as_meant(path, tmp_path)))


@pytest.mark.parametrize("style", circuits.STYLES, ids=lambda style: style.__name__)
def test_opendss_replays_circuits_in_utilities_styles(imported, tmp_path, style):
    (tmp_path / "model").mkdir()
    path = style(tmp_path / "model", 250)
    assert_replayed(flexible(imported(path)), Replay(path))


def assert_replayed(feeder, replay):
    result = clear(feeder, Cases([0.3, 1.0, 0.7], [30.0, 30.0, -40.0], 3.0))
    assert result.cleared.all(), result.message
    for row in range(3):
        assert replayed(replay, feeder, result, row) == pytest.approx(result.import_mw[row], abs=1e-3)
        assert replay.phase_voltage_pu(feeder) == pytest.approx(result.phase_voltage_pu[row], abs=1e-4)
        assert replay.steps_that_controls_move() <= 1


def test_prices_equal_those_of_slsqp_around_opendss_with_a_voltage_limit_and_a_rating_binding(
    shared, imported
):
    path, names = ieee(shared, "ieee13"), ["671", "634a", "645", "646", "675a", "675c", "611", "652"]
    feeder = imported(path)
    at = np.array([feeder.loads.name.index(name) for name in names])
    share = np.isin(feeder.loads.name, names) * 0.6
    feeder = changed(feeder, "loads", flexible_share=share, beta_p=400.0, beta_q=1e12)
    feeder = changed(
        feeder, "buses", v_min_pu=np.where(np.array(feeder.buses.name) == "611", 0.985, 0.9), v_max_pu=1.1
    )
    feeder = with_ratings(feeder, {"line.632645": np.array([0.11, 0.11, np.inf, np.inf])})
    result = clear(feeder, Cases([1.0], [30.0], 3.0))
    assert set(binding_limits(feeder, result).kind) == {"v_min", "rating_ka"}

    replay, peak = Replay(path), feeder.loads.p_mw + 1j * feeder.loads.q_mvar
    replayed(replay, feeder, result, 0)
    replay.run("set tolerance=1e-11")

    def opendss(cut_mw, extra_mva):
        """The cost, and the room left to each of the two kinds of limit."""
        power = peak + extra_mva
        power[at] -= cut_mw
        import_mw = replay.solve(dict(zip(feeder.loads.name, power, strict=True)), {}, {})
        cost = 30 * import_mw - 3 * replay.dss.Circuit.TotalPower()[1] / 1000 + 400 * cut_mw @ cut_mw
        replay.dss.Circuit.SetActiveBus("611")
        room_pu = replay.dss.Bus.puVmagAngle()[0] - 0.985
        replay.dss.Circuit.SetActiveElement("line.632645")
        return np.r_[cost, 10 * room_pu, 1 - np.array(replay.dss.CktElement.CurrentsMagAng()[:4:2]) / 110]

    def slopes(function, size):
        return np.array([function(step) - function(-step) for step in 1e-3 * np.eye(size)]).T / 2e-3

    def around(cut_mw):
        return slopes(lambda step: opendss(cut_mw + step, 0), len(at))

    best = minimize(
        lambda cut_mw: opendss(cut_mw, 0)[0] / 400,
        np.zeros(len(at)),
        jac=lambda cut_mw: around(cut_mw)[0] / 400,
        bounds=[(0, 0.6 * mw) for mw in peak.real[at]],
        constraints={"type": "ineq", "fun": lambda x: opendss(x, 0)[1:], "jac": lambda x: around(x)[1:]},
        method="SLSQP",
        options={"ftol": 1e-11, "maxiter": 40},
    ).x
    assert peak.real[at] - best == pytest.approx(result.load_p_mw[0, at], abs=1e-4)
    # The multipliers are those that leave no gain to the loads that are between their bounds.
    free, gradient = (best > 1e-5) & (best < 0.6 * peak.real[at] - 1e-5), around(best)
    tight = 1 + np.flatnonzero(opendss(best, 0)[1:] < 1e-5)
    duals = np.linalg.lstsq(gradient[tight][:, free].T, gradient[0, free])[0]
    for unit, ours in ((1, result.load_dlmp_p), (1j, result.load_dlmp_q)):
        rise = slopes(lambda step, unit=unit: opendss(best, unit * step), len(peak))
        assert np.abs(rise[0] - duals @ rise[tight] - ours[0]).max() < price_allowance(result)[0, 0]
