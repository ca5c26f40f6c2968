import numpy as np
import pytest

from feedermarket.tasks.feeders.base_flow import base_flow
from feedermarket.tasks.feeders.importers.matpower.matlab import read_case
from feedermarket.tasks.feeders.importers.run import import_feeder
from feedermarket.tasks.feeders.tables import read_feeder
from tests.feeders.folders import refusal
from tests.feeders.models import MATPOWER


def convert(folder, text):
    (folder / "case.m").write_text(text)
    return import_feeder(folder / "case.m", folder / "out")


@pytest.mark.parametrize(
    ("case", "load_kw", "loss_kw", "lowest_pu", "bus", "ties"),
    [
        ("case33bw", 3715.0, 202.6771, 0.91309, "18", 5),
        ("case69", 3802.1, 224.9917, 0.90919, "65", 0),
        ("case141", 11944.6, 632.6956, 0.92786, "87", 0),
        ("case533mt_hi", 14873.5, 175.1235, 0.95875, "295", 45),
    ],
)
def test_published_cases_give_their_known_power_flow(
    shared, tmp_path, case, load_kw, loss_kw, lowest_pu, bus, ties
):
    import_feeder(shared / "data/feeders/matpower" / f"{case}.m", tmp_path)
    feeder = read_feeder(tmp_path).feeder
    flow = base_flow(feeder)
    assert 1000 * feeder.loads.p_mw.sum() == pytest.approx(load_kw, abs=0.05)
    assert 1000 * flow.losses_mw[0] == pytest.approx(loss_kw, abs=5e-5)
    assert flow.voltage_pu.min() == pytest.approx(lowest_pu, abs=5e-6)
    assert feeder.buses.name[flow.voltage_pu.argmin()] == bus
    assert (tmp_path / "lines.csv").read_text().count("false") == ties


def test_taps_charging_and_shunts_agree_with_pypower(tmp_path):
    from pandapower.pypower.makeYbus import makeYbus

    convert(tmp_path, MATPOWER)
    feeder = read_feeder(tmp_path / "out").feeder
    case = read_case(MATPOWER)
    bus, branch = case["bus"].copy(), np.pad(case["branch"], ((0, 0), (0, 20)))
    bus[:, 0] -= 1
    branch[:, :2] -= 1
    admittance = makeYbus(10.0, bus, branch)[0].toarray()
    volts = np.full(4, 1.02 + 0j)
    for _ in range(100):
        currents = (-(bus[1:, 2] + 1j * bus[1:, 3]) / 10 / volts[1:]).conj()
        volts[1:] = np.linalg.solve(admittance[1:, 1:], currents - admittance[1:, 0] * volts[0])
    assert feeder.buses.name == ("1", "2", "3", "4")
    np.testing.assert_allclose(base_flow(feeder).voltage_pu[0], abs(volts), atol=1e-8)
    generators = feeder.generators
    assert (generators.p_max_mw[0], generators.cost_per_mwh[0], generators.beta_p[0]) == (0.5, 30, 4)
    assert feeder.lines.rating_mva[1:].tolist() == [8, np.inf, np.inf]


def test_a_second_substation_keeps_its_own_voltage(tmp_path):
    imported = convert(tmp_path, MATPOWER + "mpc.bus(4, BUS_TYPE) = REF;\nmpc.branch(3, BR_STATUS) = 0;")
    feeder = read_feeder(tmp_path / "out").feeder
    assert base_flow(feeder).voltage_pu[0, feeder.buses.name.index("4")] == pytest.approx(0.99)
    assert any("further grid connections" in note for note in imported.notes)


def test_a_negative_resistance_becomes_0_and_is_listed(tmp_path):
    imported = convert(tmp_path, MATPOWER + "mpc.branch(1, BR_R) = -0.001;")
    assert read_feeder(tmp_path / "out").feeder.lines.r_ohm[1] == 0
    assert "Set negative resistances to 0: 1–2" in imported.notes


def test_a_meshed_case_is_written_with_its_loop_named(tmp_path):
    imported = convert(tmp_path, MATPOWER + "mpc.branch(end, BR_STATUS) = 1;")
    assert "a loop through" in str(imported.error)
    assert "never overwritten" in refusal(convert, tmp_path, MATPOWER)


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        ("[1 -2, 3 - 4 5-6]", [[1, -2, -1, -1]]),
        ("[-2^2 2^-1 ... more\n 1d1 .5e1]", [[-4, 0.5, 10, 5]]),
        ("[1 2 % first\n%{\n7 7\n%}\n3 4;] .* 2 ./ [1 2; 3 4]", [[2, 2], [2, 2]]),
        ("[50/2 -50/2 9/sqrt(9) (1+1)*3]", [[25, -25, 3, 6]]),
        ("a(b(1, 1):end, end)", [[4], [6]]),
    ],
)
def test_matlab_arithmetic(expression, values):
    assert read_case(f"a = [1 2; 3 4; 5 6]; b = 2;\nmpc.x = {expression};")["x"].tolist() == values


@pytest.mark.parametrize(
    "statement",
    [
        "system('touch made');",
        "mpc = scale_load(2, mpc);",
        "for k = 1:4, mpc.bus(k, PD) = 0; end",
        "if 0, mpc.baseMVA = 1; end",
        "mpc.bus(mpc.bus(:, PD) > 0, PD) = 0;",
        "mpc.branch(2, :) = [];",
        "mpc.bus(9, PD) = 1;",
        "mpc.bus = mpc.bus';",
        "mpc.bus = mpc.bus * mpc.bus;",
        "x = [1:1e12];",
    ],
)
def test_other_statements_are_refused_by_line(tmp_path, statement):
    line = MATPOWER.count("\n") + 1
    assert f"case.m: line {line}: " in refusal(convert, tmp_path, MATPOWER + statement)
    assert not (tmp_path / "out").exists()
