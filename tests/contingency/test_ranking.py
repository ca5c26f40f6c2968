from datetime import UTC, datetime

import polars as pl
import pytest
import typer
from typer.testing import CliRunner

from feedermarket.flows.cli.sweep import sweep
from feedermarket.tasks.contingency.ranking import worst_trips
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.writer import Day, start_run, write_days
from feedermarket.tasks.workspace import Workspace
from tests.store.days import MAY_1, frames, rows, scenario, store

COLUMNS = ["generator", "interval_start", "shortfall_mw", "unserved_mw", "cost", "limits_broken", "message"]
NOON, ONE = (datetime(2019, 5, 1, hour, tzinfo=UTC) for hour in (16, 17))
TRIPS = [
    ("small", NOON, 0.1, 0.0, 900.0, 0, None),
    ("large", NOON, 5.0, 0.0, -50.0, 0, None),
    ("[bold]", NOON, 0.2, 0.0, 8.0, 5, "v; w; x; y; z"),
    ("lonely", NOON, 0.4, 0.0, 9.0, 1, "not the worst trip"),
    ("lonely", ONE, 0.3, 0.2, 4.0, 0, None),
]


@pytest.fixture
def workspace(tmp_path):
    workspace, study = Workspace(tmp_path), scenario("swept")
    trips = pl.DataFrame(TRIPS, COLUMNS, orient="row").with_columns(
        feeder=pl.lit("f"), span_start="interval_start", hours=1.0, bus=pl.lit("002"), lost_mw=5.0
    )
    day = Day(MAY_1, "inputs", [frames(study, study.feeders[0], MAY_1) | {"outage_sweep": trips}])
    write_days(start_run(workspace, study, MAY_1, MAY_1, []), [day])
    return workspace


def test_unserved_power_ranks_first_then_broken_limits_then_size(workspace):
    ranked = rows(workspace, "SELECT generator FROM worst_outages ORDER BY rank")
    assert [name for (name,) in ranked] == ["lonely", "[bold]", "lonely", "large", "small"]


def test_the_command_lists_each_generators_worst_trip(workspace):
    app = typer.Typer()
    app.command()(sweep)
    lines = CliRunner().invoke(app, ["--workspace", str(workspace.root), "--top", "2"]).output.splitlines()
    assert [line.strip() for line in lines[:-1]] == [
        "swept: the worst trip of 2 of 4 generators, in local time",
        "1. lonely on f, 2019-05-01 13:00: 0.300 MW short, 0.200 MW unserved, cost 4.00 USD",
        "Power is unserved in 1 and a limit is broken in 1 of 2 trips.",
        "2. [bold] on f, 2019-05-01 12:00: 0.200 MW short, 0.000 MW unserved, cost 8.00 USD",
        "Power is unserved in 0 and a limit is broken in 1 of 1 trips.",
        *["v", "w", "x", "and 2 more"],
    ]


def test_a_scenario_without_a_sweep_is_refused_with_the_way_to_get_one(workspace):
    store(workspace, scenario("plain"), [MAY_1])
    with pytest.raises(FeedermarketError, match=r"'plain'.*--set sweep=true.*have one: swept"):
        worst_trips(workspace, "plain")
