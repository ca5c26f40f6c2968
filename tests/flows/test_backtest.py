"""The whole backtest, on real prices and on cases with known answers."""

import csv
from datetime import datetime

import numpy as np
import pytest
from prefect.client.schemas.filters import ArtifactFilter, FlowRunFilter
from pytest import approx

from tests.flows.processes import wait_until
from tests.flows.studies import RETAIL_PRICE, column, day, import_mw, rows, varied, write_study


def test_a_week_of_nema_has_the_sheets_prices_and_loads(backtest, shared, tmp_path):
    sheet = shared / "data/isone/smd_sheets_csv/2019_smd_hourly_NEMA.csv"
    ended = backtest(
        "--data", sheet, "--region", "isone/nema", "--start", "2019-05-01", "--end", "2019-05-07"
    )

    with sheet.open(encoding="utf-8-sig") as file:
        # 1 May is the year's 121st day, and the sheet has 24 rows for each.
        week = list(csv.DictReader(file))[120 * 24 : 127 * 24]
    status, lmp, alpha = zip(
        *rows(tmp_path, "SELECT status, lmp, alpha FROM intervals ORDER BY interval_start"), strict=True
    )
    assert set(status) <= {"optimal", "repaired"}
    assert lmp == approx([float(row["RT_LMP"]) for row in week])
    assert alpha == approx([float(row["RT_Demand"].replace(",", "")) / 4995 for row in week])
    assert "new-england+isone-nema from 2019-05-01 to 2019-05-07: 7 days stored" in ended.out
    assert "168 of 168 cleared" in ended.out


def test_tokyo_needs_an_exchange_rate_and_then_uses_it(backtest, shared, tmp_path):
    prices, loads = shared / "data/japan/spot_summary_2017.csv", shared / "data/japan/juyo-2018.csv"
    tokyo = ["--region", "jepx/tokyo", "--start", "2018-02-09", "--end", "2018-02-09"]
    tokyo += ["--data", prices, "--data", loads]

    refused = backtest(*tokyo, status=1)
    assert "JPY" in refused.err and "market.exchange_rate" in refused.err
    assert not (tmp_path / "data").exists()

    backtest(*tokyo, "--set", "market.exchange_rate=0.009")
    records = csv.reader(prices.read_text("utf-8", errors="replace").splitlines())
    yen_per_kwh = [float(record[8]) for record in records if record[0] == "2018/02/09"]
    assert len(yen_per_kwh) == 48
    assert column(tmp_path, "SELECT lmp FROM intervals ORDER BY interval_start") == approx(
        [9 * price for price in yen_per_kwh]
    )
    assert column(tmp_path, "SELECT DISTINCT currency FROM dso_revenue") == ["USD"]


@pytest.mark.parametrize("solver", ["pac", "central"])
def test_fifteen_bus_gives_its_expected_prices(backtest, shared, tmp_path, solver):
    folder = shared / "examples/fifteen-bus"
    backtest(folder / "study.toml", "--solver", solver)

    query = "SELECT epoch(interval_start), bus, dlmp_p, dlmp_q, voltage_pu FROM dlmps"
    stored = {(start, bus): figures for start, bus, *figures in rows(tmp_path, query)}
    expected = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert len(stored) == len(expected)
    for row in expected:
        dlmp_p, dlmp_q, voltage = stored[
            datetime.fromisoformat(row["interval_start"]).timestamp(), row["bus"]
        ]
        largest = max(
            float(each["dlmp_p"]) for each in expected if each["interval_start"] == row["interval_start"]
        )
        # The file is rounded to three places.
        within = max(5e-4 * largest, 0.005) + 0.0005
        assert (dlmp_p, dlmp_q) == approx((float(row["dlmp_p"]), float(row["dlmp_q"])), abs=within)
        assert voltage == approx(float(row["voltage_pu"]), abs=1e-4)
    assert column(tmp_path, "SELECT DISTINCT solver FROM intervals") == [solver]
    # A line is congested in the first and third hour.
    query = "SELECT DISTINCT hour(interval_start), kind FROM binding_limits ORDER BY 1"
    assert rows(tmp_path, query) == [(4, "rating_mva"), (6, "rating_mva")]


def test_the_summary_has_the_totals_worked_out_on_paper(backtest, tmp_path):
    prices, loads = np.array(varied(48))
    ended = backtest(write_study(tmp_path / "study", prices, loads))

    def shown(label):
        (line,) = [line for line in ended.out.splitlines() if line.strip().startswith(label)]
        return float(line.split(label)[1].split()[0].replace(",", ""))

    demand_mw = 2 * loads / 100
    assert shown("Energy delivered") == approx(demand_mw.sum(), abs=0.001)
    assert shown("d-LMPs") == approx(prices.min(), abs=0.03)
    assert shown("DSO net revenue") == approx(0, abs=1)
    assert shown("Consumers' savings") == approx((RETAIL_PRICE - prices) @ demand_mw, rel=1e-3)
    bill = prices @ import_mw(prices, loads)
    assert shown("Benchmark revenue") == approx(RETAIL_PRICE * demand_mw.sum() - bill, rel=1e-3)


def test_a_task_for_each_interval_gives_the_same_prices(backtest, api, tmp_path):
    backtest("--name", "blocks")
    backtest("--name", "one-by-one", "--intervals-per-task", "1")

    ((count, worst),) = rows(
        tmp_path,
        """
        SELECT sum(buses), max(error / greatest(5e-4 * largest, 0.005)) FROM (
            SELECT count(*) AS buses, max(abs(a.dlmp_p)) AS largest,
                max(greatest(abs(a.dlmp_p - b.dlmp_p), abs(a.dlmp_q - b.dlmp_q))) AS error
            FROM dlmps a JOIN dlmps b USING (interval_start, bus)
            WHERE a.scenario = 'blocks' AND b.scenario = 'one-by-one' GROUP BY interval_start
        )""",
    )
    assert count == 24 * 123 and worst <= 1

    (run,) = api.read_flow_runs(flow_run_filter=FlowRunFilter(name={"any_": ["one-by-one"]}))
    this_run = FlowRunFilter(id={"any_": [run.id]})
    names = {f"Clear ieee123 from 2019-05-14, block {number} of 24" for number in range(1, 25)}
    wait_until(lambda: names <= {task.name for task in api.read_task_runs(flow_run_filter=this_run)})
    (artifact,) = api.read_artifacts(artifact_filter=ArtifactFilter(flow_run_id={"any_": [run.id]}))
    assert "24 of 24 cleared" in artifact.data


@pytest.mark.parametrize(
    ("dates", "missing"),
    [
        (["--start", "2021-01-01", "--end", "2021-01-02"], "from 2021-01-01 to 2021-01-02"),
        (["--end", "2019-05-15"], "on 2019-05-15"),
    ],
)
def test_a_date_without_data_is_refused_and_the_shipped_day_never_stands_in(
    backtest, tmp_path, dates, missing
):
    ended = backtest(*dates, status=1)

    assert f"no real-time price for isone/hub and no load for isone/hub {missing}" in ended.err
    assert "--download" in ended.err and "--data" in ended.err
    assert column(tmp_path, "SELECT count(*) FROM intervals") == [0]


def test_a_gap_in_the_data_is_named_and_left_out(backtest, tmp_path):
    prices, loads = varied(72)
    prices[5:8] = [None] * 3
    prices[24:48] = [None] * 24
    study = write_study(tmp_path / "study", prices, loads)
    refused = backtest(study, "--start", day(2), "--end", day(2), status=1)
    assert "from 2021-06-01 to 2021-06-03, with a gap there" in refused.err

    ended = backtest(study, status=3)

    assert "45 of 72 cleared" in ended.out
    assert "27 no_data. The totals leave out 27 feeder-hours." in ended.out
    assert "main, 2021-06-01 05:00 to 2021-06-01 08:00, 3 no_data: No price for town" in ended.out
    assert "main, 2021-06-02 00:00 to 2021-06-03 00:00, 24 no_data" in ended.out
    assert rows(tmp_path, "SELECT count(*), count(import_mw), count(lmp) FROM intervals") == [(72, 45, 45)]
    assert column(tmp_path, "SELECT DISTINCT local_date FROM dso_revenue ORDER BY 1") == [day(1), day(3)]
    assert column(tmp_path, "SELECT outcome FROM runs") == ["incomplete"]


def test_an_infeasible_interval_spoils_no_other(backtest, tmp_path):
    # At full load the generator and the line together fall 0.1 MW short.
    loads = [50] * 10 + [100] * 2 + [50] * 12
    study = write_study(tmp_path / "study", [40] * 24, loads, rating_mva=0.9)
    ended = backtest(study, status=3)

    statuses = column(tmp_path, "SELECT status FROM intervals ORDER BY interval_start")
    assert statuses == ["optimal"] * 10 + ["infeasible"] * 2 + ["optimal"] * 12
    assert "2 infeasible. The totals leave out 2 feeder-hours." in ended.out
    assert "2021-06-01 10:00 to 2021-06-01 12:00" in ended.out
    assert "22.000 MWh" in ended.out
    for table in ("dlmps", "schedules", "dso_revenue", "consumer_savings"):
        assert column(tmp_path, f"SELECT count(DISTINCT interval_start) FROM {table}") == [22]
    assert "2 infeasible" in backtest(study, status=3).out


def test_figures_in_the_wrong_unit_are_remarked_on(backtest, tmp_path):
    study = write_study(tmp_path / "study", [30, 50], [0.05, 0.06])
    ended = backtest(study, "--set", "market.retail_price=0.18")

    assert "0.18 EUR/MWh, against a mean wholesale price of 40." in ended.err
    assert "peaks at 0.06 MW in this run, against a peak_load_mw of 100" in ended.err


def test_download_fetches_the_days_asked_for(backtest, site, tmp_path):
    first = datetime(2025, 3, 3).date()
    site.publish_isone_day(first, price=37.5, load_mw=12_000)
    backtest("--download", "--start", first, "--end", first)

    assert rows(tmp_path, "SELECT local_date, lmp, alpha, count(*) FROM intervals GROUP BY ALL") == [
        (first, 37.5, 0.5, 24)
    ]


def test_the_python_function_gives_what_the_command_prints(api, tmp_path):
    from feedermarket.flows.run import backtest

    study = write_study(tmp_path / "study", [40] * 24, [50] * 24)
    (result,) = backtest(study, workspace=tmp_path, start="2021-06-01", report=False)

    assert (result.scenario, result.days_stored, result.all_cleared) == ("line", 1, True)
    assert result.totals.energy_mwh == approx(24)
