"""Values of stored scenarios, against outside optimisers, second backtests and sums on paper."""

import numpy as np
import pytest
from pytest import approx

from feedermarket import import_feeder
from feedermarket.tasks.value.stored import PARTS
from feedermarket.tasks.value.text import cautions
from feedermarket.tasks.workspace import Workspace
from tests.flows.studies import FEEDER, write_study
from tests.report.backtests import backtest
from tests.store.days import rows
from tests.value.bisection import OpenDssSite, bisect
from tests.value.optimisers import fall_in_cost, seeded
from tests.value.valuing import stored_line, valued

UNEVEN = """
new circuit.uneven basekv=12.47 bus1=source
new line.trunk bus1=source bus2=middle length=3 r1=0.3 x1=0.6 r0=0.8 x0=1.9
new line.spur bus1=middle bus2=far length=4 r1=0.6 x1=0.5 r0=1.1 x0=1.8
new load.one bus1=far.1 phases=1 kv=7.2 kw=400 kvar=90
new load.two bus1=middle.2.3 phases=1 conn=delta kv=12.47 kw=700 kvar=200
set voltagebases=[12.47]
calcvoltagebases
"""


def site(valuation, bus):
    return valuation.table().filter(bus=bus).row(0, named=True)


@pytest.mark.parametrize(
    ("seed", "kind", "mw"),
    [(0, "generator", 6.0), (1, "generator", 1.0), (2, "load", 0.5), (3, "battery", 1.5)],
)
def test_value_is_the_fall_in_an_outside_optimisers_cost(tmp_path, seed, kind, mw):
    hours = 1 if kind == "battery" else None
    valuation = valued(seeded(tmp_path, seed), "line", kind, mw, hours=hours, buses=["b11"])
    found, fall = site(valuation, "b11"), fall_in_cost(valuation.stored.feeder("main"), "b11", kind, mw)
    assert found["value"] == approx(fall, rel=1e-3)
    assert found["value"] < found["marginal_value"] - 3e-3 * abs(fall)


@pytest.mark.parametrize("phase", [None, "2"])
def test_on_three_phases_a_generator_saves_what_opendss_lets_it(tmp_path, phase):
    """Nothing else is flexible, so the best output is the most that fits."""
    study, model = write_study(tmp_path, [30.0, 70.0], [50.0, 100.0]), tmp_path / "uneven.dss"
    model.write_text(UNEVEN)
    import_feeder(model, tmp_path / "uneven", phases=True)
    study.write_text(study.read_text().replace('"feeder"', '"uneven"'))
    backtest(Workspace(tmp_path), study, "line")
    valuation = valued(Workspace(tmp_path), "line", "generator", 20, phase=phase, buses=["far"])
    feeder = valuation.stored.feeder("main")
    peer, saved, sizes = OpenDssSite(model, feeder, feeder.buses.name.index("far"), phase), 0.0, []
    for price, alpha in ((30, 0.5), (70, 1.0)):
        peer.hold(feeder, alpha * (feeder.loads.p_mw + 1j * feeder.loads.q_mvar), ())
        before_kw = peer.dss.Circuit.TotalPower()[0]
        sizes.append(bisect(peer.fits, 1.0, 1e-5))
        saved += price * (peer.dss.Circuit.TotalPower()[0] - before_kw) / 1000
    found = site(valuation, "far")
    assert (found["value"], found["hosting_mw"]) == approx((saved, min(sizes)), rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "table", "row"),
    [
        ("generator", "generators", "new,end,1.5,0,0"),
        ("battery", "batteries", "new,end,1.5,6"),
    ],
)
def test_beside_devices_value_is_the_difference_of_two_backtests(tmp_path, kind, table, row):
    study = write_study(tmp_path, [10.0, 15.0, 90.0, 70.0], [50.0] * 4, rating_mva=2)
    workspace, folder = Workspace(tmp_path), tmp_path / "feeder"
    (folder / "batteries.csv").write_text("battery,bus,power_mw,energy_mwh\nold,end,0.5,1\n")
    (folder / "chargers.csv").write_text(
        "charger,bus,power_mw,energy_mwh,arrive,leave\nvans,end,0.4,0.6,00:00,04:00\n"
    )
    backtest(workspace, study, "line")
    found = site(valued(workspace, "line", kind, 1.5, buses=["end"]), "end")
    # The line is all but lossless, so the room is its rating less what the stored schedule sends down it.
    flow_mw = np.array(rows(workspace, "SELECT import_mw FROM intervals"))
    room_mw = 2 + flow_mw.min() if kind == "generator" else 2 - np.abs(flow_mw).max()
    assert found["hosting_mw"] == approx(room_mw, rel=2e-3) and np.ptp(flow_mw) > 2
    with (folder / f"{table}.csv").open("a") as file:
        file.write(f"{row}\n")
    backtest(workspace, study, "with")
    (without,), (within,) = rows(
        workspace, "SELECT sum(objective) FROM intervals GROUP BY scenario ORDER BY scenario"
    )
    assert found["value"] == approx(without - within, rel=1e-3)


def test_a_load_shape_above_one_is_pointed_out(tmp_path):
    (shape := tmp_path / "kw.csv").write_text("time_of_day,kw\n00:00,350\n12:00,100\n")
    valuation = valued(stored_line(tmp_path, [10.0, 50.0]), "line", "load", 0.002, shape=shape)
    assert "kw.csv reaches 350, so the load draws up to 0.7 MW" in next(cautions(valuation))


@pytest.mark.parametrize("kind", ["generator", "load", "battery"])
def test_value_tends_to_the_marginal_value(tmp_path, kind):
    workspace = seeded(tmp_path, 1)
    found = [site(valued(workspace, "line", kind, mw, buses=["b11"]), "b11") for mw in (0.3, 0.03, 0.003)]
    gaps = [abs(each["value"] / each["marginal_value"] - 1) for each in found]
    assert gaps[0] > 3 * gaps[1] > 9 * gaps[2] and gaps[2] < 1e-3
    assert sum(found[0][part] for part in PARTS) == approx(found[0]["marginal_value"])


def test_marginal_values_at_the_root_are_sums_on_paper(tmp_path):
    workspace = stored_line(tmp_path, [10.0, -20.0, 50.0, 30.0], minutes=30)
    shape = tmp_path / "shape.csv"
    shape.write_text(
        "time_of_day,share\n" + "".join(f"{hour}:00,{1 if hour else '50%'}\n" for hour in range(24))
    )

    def at_root(kind, **options):
        return site(valued(workspace, "line", kind, 2.0, **options), "root")

    assert at_root("generator", shape=shape)["marginal_value"] == approx(5 + 50 + 30, rel=1e-3)
    assert at_root("load", shape=shape)["marginal_value_per_kw"] == approx(-(5 - 10 + 80) / 2000, rel=1e-3)
    # It holds 0.5 of 1 MWh: it sells that at 10, fills at -20, sells it all at 50 and buys half back at 30.
    assert at_root("battery", hours=0.5, efficiency=1)["marginal_value"] == approx(5 + 20 + 50 - 15, rel=1e-3)


def test_the_curve_ends_where_the_line_is_full(tmp_path):
    workspace = stored_line(tmp_path, [10.0, 10.0], rating_mva=3)
    valuation = valued(workspace, "line", "generator", 1.0, top=2, curve=True)
    assert valuation.best().bus == "end" and site(valuation, "end")["hosting_mw"] == approx(4.0, rel=1e-3)
    assert valuation.sizes["value"][-1] == approx(2 * 10 * 4.0, rel=1e-3) and valuation.sizes["is_last"][-1]


def test_a_load_that_cannot_be_served_has_no_value(tmp_path):
    found = site(
        valued(stored_line(tmp_path, [10.0, 10.0], rating_mva=3), "line", "load", 9, buses=["end"]), "end"
    )
    assert (found["value"], found["hours_not_cleared"]) == (None, 2)


@pytest.mark.parametrize("kind", ["generator", "battery"])
def test_a_held_import_gaps_and_two_feeders(tmp_path, kind):
    study = write_study(
        tmp_path,
        [10.0] * 2 + [None] * 2 + [50.0] * 2 + [30.0] * 2,
        [50.0, 52.0] * 4,
        minutes=30,
        top='wholesale_minutes = 60\nalpha = "native"',
        market="hold_import = true",
        feeders=[FEEDER.format(name=name, region="town") for name in "ab"],
    )
    (tmp_path / "feeder/generators.csv").write_text(
        "generator,bus,p_min_mw,p_max_mw,cost_per_mwh,beta_p\nengine,end,-1,1,20,20\n"
    )
    backtest(Workspace(tmp_path), study, "line")
    table = valued(Workspace(tmp_path), "line", kind, 0.001, buses=["b/end"]).table()
    (found,) = table.drop_nulls("value").to_dicts()
    assert (len(table), found["feeder"], found["cleared_hours"]) == (4, "b", 3)
    assert found["value"] == approx(found["marginal_value"], rel=0.05)


@pytest.mark.parametrize(("kind", "phase"), [("generator", None), ("load", "2"), ("battery", "1")])
def test_on_three_phases_a_small_resource_is_worth_its_phases_prices(three_phase, kind, phase):
    table = valued(three_phase, "three-phase", kind, 0.001, phase=phase, top=2).table().drop_nulls("value")
    assert table["value"].to_list() == approx(table["marginal_value"].to_list(), rel=5e-3) and len(table) == 2


@pytest.fixture(scope="module")
def three_phase(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("phases"))
    backtest(workspace, "three-phase", "three-phase")
    return workspace
