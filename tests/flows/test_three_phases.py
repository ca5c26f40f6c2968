"""A three-phase feeder through the command: resumed, and shared out on Dask."""

import shutil

from distributed import LocalCluster

from feedermarket.tasks.study.catalogue import BUILTIN
from tests.flows.studies import day, rows, varied, write_study


def test_days_resumed_on_dask_equal_those_of_one_local_run(backtest, tmp_path):
    study = write_study(tmp_path / "study", *varied(48))
    shutil.rmtree(study.parent / "feeder")
    shutil.copytree(BUILTIN / "three-phase" / "feeder", study.parent / "feeder")
    assert "48 of 48 cleared (48 by newton)" in backtest(study, "--name", "whole").out

    backtest(study, "--name", "resumed", "--end", str(day(1)))
    first = rows(tmp_path, "SELECT run_id FROM days WHERE scenario = 'resumed'")
    place = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **place) as cluster:
        backtest(study, "--name", "resumed", "--dask", cluster.scheduler_address, "--intervals-per-task", "7")
    stored = rows(tmp_path, "SELECT run_id FROM days WHERE scenario = 'resumed' ORDER BY local_date")
    assert stored[:1] == first != stored[1:]

    for table, keys, figure, count in (
        ("phase_prices", "bus, phase", "dlmp_p", 48 * 35),
        ("control_states", "element", "value", 48 * 4),
    ):
        ((found, gap),) = rows(
            tmp_path,
            f"""SELECT count(*), max(abs(a.{figure} - b.{figure})) FROM {table} a JOIN {table} b
            USING (interval_start, {keys}) WHERE a.scenario = 'whole' AND b.scenario = 'resumed'""",
        )
        assert found == count and gap < 1e-6
