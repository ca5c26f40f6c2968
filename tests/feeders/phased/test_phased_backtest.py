"""Three-phase feeders from their tables to the database and the report."""

import re
import shutil

import numpy as np
import polars as pl
import pytest

import feedermarket
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.report.scope import find_scope
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.study.catalogue import BUILTIN
from feedermarket.tasks.study.load import load_study
from feedermarket.tasks.workspace import Workspace
from tests.feeders.importing import Import
from tests.feeders.phased.replay import Replay, ieee
from tests.report.backtests import backtest

BALANCED = """
[[feeders]]
name = "rural"
path = "rural"
region = "isone/hub"
substation = "shared"

[[contingencies]]
feeder = "rural"
at = 2019-05-14T12:00:00
minutes = 60
kind = "generation"
mw = 2.0
"""


def write_study(folder, more=""):
    shutil.copytree(BUILTIN / "three-phase", folder)
    shutil.copytree(BUILTIN / "solar" / "feeder", folder / "rural")
    (folder / "study.toml").write_text((folder / "study.toml").read_text() + more)
    return folder


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    study = write_study(folder / "study", f'substation = "shared"\n{BALANCED}')
    backtest(Workspace(folder), study, "mixed", settings=["sweep=true"])
    return folder


def test_each_kind_of_feeder_has_its_solver_and_they_cover_each_other(mixed):
    def rows(sql):
        return feedermarket.query(sql, workspace=mixed).rows()

    solvers = rows("SELECT DISTINCT feeder, solver, status FROM intervals ORDER BY ALL")
    assert solvers == [("rural", "pac", "optimal"), ("valley", "newton", "optimal")]
    assert rows("SELECT DISTINCT feeder FROM phase_prices") == [("valley",)]
    assert ("digester",) in rows("SELECT resource FROM ancillary_awards WHERE feeder = 'valley'")
    assert rows("SELECT count(*) FROM outage_sweep WHERE feeder = 'valley'") == [(48,)]


def test_a_resource_is_settled_on_its_own_phases_and_a_bus_shows_their_mean(mixed):
    gaps = feedermarket.query(
        """SELECT
            (SELECT max(abs(d.dlmp_p - mean)) FROM dlmps AS d JOIN (
                SELECT feeder, interval_start, bus, avg(dlmp_p) AS mean FROM phase_prices GROUP BY ALL
            ) USING (feeder, interval_start, bus)),
            (SELECT max(abs(r.dlmp_p - p.dlmp_p))
             FROM resource_prices AS r JOIN phase_prices AS p USING (feeder, interval_start, bus)
             WHERE resource = 'lakeside-roofs'),
            (SELECT max(abs(dlmp_p - energy - loss - voltage - congestion)) FROM phase_prices)""",
        workspace=mixed,
    )
    assert gaps.row(0) == pytest.approx((0, 0, 0), abs=1e-6)
    legs = "SELECT supply_phase FROM feeder_phases WHERE bus = 'farmhouse'"
    assert feedermarket.query(legs, workspace=mixed).rows() == [(2,), (2,)]


def test_the_report_shows_the_phases_and_counts_the_taps_moves(mixed):
    page = feedermarket.report("mixed", workspace=mixed)
    text = re.sub(r"\s+", " ", page.read_text(encoding="utf-8"))
    for title in (
        "Prices on phase 3",
        "Each phase’s lowest voltage",
        "Voltage unbalance",
        "Tap moves by day",
    ):
        assert text.count(f"<figcaption>{title}") == 1
    sql = "SELECT value FROM control_states WHERE element = 'transformer.regulator-1' ORDER BY interval_start"
    taps = feedermarket.query(sql, workspace=mixed)["value"].to_numpy()
    moves = pl.read_parquet(page.parent / "tables" / "tap_moves.parquet").filter(
        element="transformer.regulator-1"
    )
    assert moves["moves"].to_list() == [round(np.abs(np.diff(taps)).sum() / 0.00625)] != [0]
    worst = feedermarket.query("SELECT max(unbalance) FROM intervals", workspace=mixed).item()
    assert f"worst voltage unbalance is {100 * worst:.2f}%" in text


@pytest.mark.parametrize("solver", ["pac", "admm", "central"])
def test_another_solver_is_refused_by_name(solver):
    with pytest.raises(FeedermarketError, match=rf"{solver} cannot clear three-phase feeders \(valley\)"):
        Prepared.read("any", load_study("three-phase"), solver)


@pytest.mark.usefixtures("in_process")
@pytest.mark.parametrize("price", [40, -20])
def test_opendss_replays_the_stored_schedule_and_taps(shared, tmp_path, price):
    study, model = write_study(tmp_path / "study"), ieee(shared, "ieee13")
    shutil.rmtree(study / "feeder")
    Import(model, tmp_path, phases=True).folder.rename(study / "feeder")
    loads = pl.read_csv(study / "feeder" / "loads.csv", infer_schema=False)
    loads.with_columns(flexible_share=0.2, beta_p=500, beta_q=500).write_csv(study / "feeder" / "loads.csv")
    backtest(Workspace(tmp_path), study, "replayed", settings=[f"market.fixed_price={price}"])

    feeder, replay = feedermarket.load_feeder(study / "feeder"), Replay(model)
    stored = {
        table: feedermarket.query(f"FROM {table}", workspace=tmp_path)
        for table in ("intervals", "schedules", "control_states", "phase_prices")
    }
    labels = list(zip(np.array(feeder.buses.name)[feeder.phases.owner], feeder.phase_names, strict=True))
    for start, import_mw in stored["intervals"].select("interval_start", "import_mw").rows()[::6]:
        now = {table: rows.filter(pl.col("interval_start") == start) for table, rows in stored.items()}
        drawn = {name: complex(p, q) for name, p, q in now["schedules"]["resource", "p_mw", "q_mvar"].rows()}
        taps = dict(now["control_states"]["element", "value"].rows())
        assert replay.solve(drawn, {}, taps) == pytest.approx(import_mw, abs=1e-4)
        voltage = {row[:2]: row[2] for row in now["phase_prices"]["bus", "phase", "voltage_pu"].rows()}
        assert [voltage[label] for label in labels] == pytest.approx(
            replay.phase_voltage_pu(feeder), abs=1e-5
        )
        assert replay.steps_that_controls_move() <= 1


def test_the_report_pays_each_generator_its_own_price(mixed):
    with reading(Workspace(mixed)) as connection:
        earnings = find_scope(connection, "mixed", None, None).run(connection, "earnings")
        ((paid,),) = connection.execute("SELECT sum(dg_cost) FROM dso_revenue").fetchall()
    assert earnings.filter(kind="generator")["earnings"].sum() == pytest.approx(paid, abs=1e-6)
