"""The same tasks on a Dask cluster, whose workers share no folder with the command."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from distributed import Client

from tests.flows.processes import free_port, started, wait_until
from tests.flows.studies import column, rows, varied, write_study

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def test_two_workers_give_the_local_results_though_one_is_killed(backtest, tmp_path, monkeypatch):
    study = write_study(tmp_path / "study", *varied(24 * 5))
    backtest(study, "--name", "local")

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ThreadPoolExecutor(1) as killer, ExitStack() as stack:
        scheduler = stack.enter_context(started([*DASK, "scheduler", *LOOPBACK, "--port", str(port)]))
        workers = {}
        for name in ("doomed", "spared"):
            options = ["--name", name, "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path / name]
            environment = os.environ | {"PREFECT_API_URL": ""}
            workers[name] = stack.enter_context(
                started([*DASK, "worker", address, *LOOPBACK, *options], environment)
            )
        client = stack.enter_context(Client(address, timeout=120, set_as_default=False))
        wait_until(lambda: len(client.nthreads()) == 2, scheduler, *workers.values())

        def doomed_is_at_work(dask_scheduler):
            (worker,) = (each for each in dask_scheduler.workers.values() if each.name == "doomed")
            return bool(worker.processing) and "memory" in (
                entry.finish for entry in dask_scheduler.transition_log
            )

        def kill():
            wait_until(lambda: client.run_on_scheduler(doomed_is_at_work), scheduler)
            workers["doomed"].process.kill()

        killing = killer.submit(kill)
        ended = backtest(study, "--name", "cluster", "--dask", address, "--intervals-per-task", "3")
        killing.result()

        # As on another machine, where a server on this one's loopback is out of reach.
        monkeypatch.setattr("feedermarket.flows.runtime.workers._reaches", lambda url: False)
        assert "cannot reach Prefect's server" in backtest(study, "--name", "afar", "--dask", address).err

    assert "120 of 120 cleared (120 by pac)" in ended.out
    ((count, worst),) = rows(
        tmp_path,
        """SELECT count(*), max(abs(a.dlmp_p / b.dlmp_p - 1)) FROM dlmps a JOIN dlmps b
        USING (interval_start, bus) WHERE a.scenario <> 'local' AND b.scenario = 'local'""",
    )
    assert count == 2 * 120 * 2 and worst <= 5e-4


def test_a_scheduler_that_does_not_answer_is_explained(backtest, tmp_path, monkeypatch):
    monkeypatch.setattr("feedermarket.flows.runtime.workers._CONNECT_SECONDS", 0.2)
    ended = backtest("--dask", f"tcp://127.0.0.1:{free_port()}", status=1)

    assert "No Dask scheduler answers" in ended.err and "dask scheduler" in ended.err
    assert column(tmp_path, "SELECT outcome FROM runs") == ["failed"]
