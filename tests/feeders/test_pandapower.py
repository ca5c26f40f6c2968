import numpy as np
import pandapower as pp
import pytest
from pandapower.control import DiscreteTapControl

from feedermarket.tasks.feeders.base_flow import base_flow
from feedermarket.tasks.feeders.importers.run import import_feeder
from feedermarket.tasks.feeders.tables import read_feeder
from tests.feeders.folders import refusal


@pytest.fixture(scope="module")
def net():
    """One of each element that is converted, with a ring that a switch holds open."""
    net = pp.create_empty_network()
    kvs = {"grid": 110, "mv": 20, "ten": 10, "a": 20, "b": 20, "b2": 20, "lv": 0.4, "far": 10, "dead": 20}
    bus = {name: pp.create_bus(net, kv, name=name, geodata=(kv, 1)) for name, kv in kvs.items()}
    pp.create_ext_grid(net, bus["grid"], vm_pu=1.03)
    pp.create_transformer3w(net, bus["grid"], bus["mv"], bus["ten"], "63/25/38 MVA 110/20/10 kV", tap_pos=2)
    pp.create_transformer(net, bus["b2"], bus["lv"], "0.63 MVA 20/0.4 kV", tap_pos=-1, parallel=2)
    net.trafo.pfe_kw = net.trafo3w.pfe_kw = 0.0
    cable = "NA2XS2Y 1x95 RM/25 12/20 kV"
    pp.create_line(net, bus["a"], bus["mv"], 3, cable, parallel=2)
    pp.create_line(net, bus["a"], bus["b"], 2, cable)
    pp.create_line(net, bus["a"], bus["dead"], 2, cable, in_service=False)
    ring = pp.create_line_from_parameters(net, bus["b"], bus["mv"], 1, 0.3, 0.1, 0, 0.2)
    pp.create_switch(net, bus["b"], ring, "l", closed=False)
    pp.create_switch(net, bus["b"], bus["b2"], "b")
    pp.create_impedance(net, bus["ten"], bus["far"], 0.02, 0.05, 10)
    pp.create_shunt(net, bus["a"], -0.2, vn_kv=21, step=2, max_step=2)
    for name, p_mw in {"a": 3, "lv": 0.8, "far": 4, "dead": 1}.items():
        pp.create_load(net, bus[name], p_mw, p_mw / 4, scaling=0.9)
    pp.create_poly_cost(net, pp.create_sgen(net, bus["b"], 0.5, 0.1), "sgen", 25, cp2_eur_per_mw2=3)
    pp.create_storage(net, bus["b"], 0, 1)
    pp.runpp(net, numba=False)
    return net


def test_the_import_keeps_pandapowers_power_flow(net, tmp_path):
    pp.to_json(net, str(tmp_path / "net.json"))
    imported = import_feeder(tmp_path / "net.json", tmp_path / "out")
    tables = read_feeder(tmp_path / "out")
    feeder = tables.feeder
    flow = base_flow(feeder, np.array([0.5 + 0.1j]))
    ours = dict(zip(feeder.buses.name, flow.voltage_pu[0], strict=True))
    theirs = dict(zip(net.bus.name[:-1], net.res_bus.vm_pu[:-1], strict=True))
    assert {name: ours[name] for name in theirs} == pytest.approx(theirs, abs=1e-6)
    assert flow.import_mw[0] == pytest.approx(net.res_ext_grid.p_mw[0], abs=1e-5)
    assert feeder.lines.rating_ka[feeder.buses.name.index("a")] == 0.504
    assert (feeder.generators.cost_per_mwh[0], feeder.generators.beta_p[0], tables.x[0]) == (25, 3, 110)
    for left_out in ("load at its set power: storage-0", "to the root: dead", "loads at those buses: load-3"):
        assert left_out in "\n".join(imported.notes)


def test_what_changes_the_figures_is_listed(tmp_path):
    net = pp.create_empty_network()
    grid, low = pp.create_bus(net, 20), pp.create_bus(net, 0.4)
    pp.create_ext_grid(net, grid)
    transformer = pp.create_transformer(net, grid, low, "0.4 MVA 20/0.4 kV")
    net.trafo.pfe_kw = 1.2
    pp.create_load(net, low, 0.45)
    pp.create_sgen(net, low, 0.1, scaling=0)
    DiscreteTapControl(net, transformer, 0.98, 1.02)
    pp.to_json(net, str(tmp_path / "net.json"))
    imported = import_feeder(tmp_path / "net.json", tmp_path / "out")
    for listed in ("even to 0: sgen-0", "controller (1 rows)", "own load: 0 → 1 (rating_mva 0.4)"):
        assert listed in "\n".join(imported.notes)
    assert "batteries give the output that they have in the model" in imported.comparison[-2]
    assert "About 1.2 kW of the gap" in imported.comparison[-1]


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (lambda text: text[: len(text) // 2], "is not whole JSON"),
        (lambda text: '{"type": "FeatureCollection"}', "is not a pandapower network"),
        (lambda text: text.replace("r_ohm_per_km", "r"), "pandapower cannot read or solve"),
    ],
)
def test_damaged_files_are_refused(net, tmp_path, damage, named):
    (tmp_path / "net.json").write_text(damage(pp.to_json(net)))
    assert named in refusal(import_feeder, tmp_path / "net.json", tmp_path / "out")
