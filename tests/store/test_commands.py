import csv
import io
import json
import subprocess
import sys
from datetime import date

import pytest
from typer.testing import CliRunner

from feedermarket.flows.cli import app
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.writer import Day, start_run, write_days
from feedermarket.tasks.workspace import Workspace
from tests.store.days import MAY_1, dates, frames, rows, scenario, store

NAME = "[bold]'; DROP TABLE days; -- 東京"


def command(workspace, *words):
    arguments = [*words, "--workspace", str(workspace.root)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout_bytes.decode()


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("sql"))
    store(workspace, scenario(NAME), [MAY_1])
    return workspace


def test_a_table_shows_whole_values(stored):
    query = "SELECT scenario, 0.1::DOUBLE + 0.2 AS x, NULL AS n, chr(27) AS e FROM days"
    assert command(stored, "sql", query).splitlines()[2] == rf"{NAME}  0.30000000000000004  NULL  \x1b"


def test_json_is_exact_and_strict(stored):
    query = """
        SELECT '007' AS a, '=1' AS a, 123456789012345678901 AS big, 'nan'::DOUBLE AS nan, NULL AS n,
            [1, 2] AS list, min(interval_start) AS start, min(local_date) AS day FROM intervals;"""
    text = command(stored, "sql", query, "--format", "json")
    assert json.loads(text, parse_constant=pytest.fail) == [
        {
            "a": "007",
            "a_1": "=1",
            "big": 123456789012345678901,
            "nan": "NaN",
            "n": None,
            "list": [1, 2],
            "start": "2019-05-01 04:00:00+00",
            "day": "2019-05-01",
        }
    ]
    assert json.loads(command(stored, "sql", "FROM alerts", "--format", "json")) == []


def test_csv_defuses_formulas_and_leaves_numbers(stored):
    query = """SELECT '=SUM(A1)' AS "@x", '-1+1', ' +2', -1.5e-7, -3, 'a' || chr(13) || '=b', NULL, '007'"""
    header, row = csv.reader(io.StringIO(command(stored, "sql", query, "--format", "csv"), newline=""))
    assert header[0] == "'@x"
    assert row == ["'=SUM(A1)", "'-1+1", "' +2", "-1.5e-07", "-3", "a\r=b", "", "007"]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("SHOW TABLES", "dso_revenue"),
        ("DESCRIBE dlmps", "dlmp_p"),
        ("SUMMARIZE days", "local_date"),
        ("EXPLAIN FROM dlmps", "dlmps"),
        ("PIVOT schedules ON kind USING sum(p_mw) GROUP BY feeder", "12.0  48.0"),
        ("FROM range(10001)", "Only the first 10,000 rows"),
        ("SELECT bus FROM feeder_buses WHERE bus <> '東京;' ORDER BY bus DESC; -- comment", "002\n001\n000"),
    ],
)
def test_other_ways_of_reading_work(stored, query, expected):
    assert expected in command(stored, "sql", query)


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("DELETE FROM days", "read-only"),
        ("SELECT 1; DROP TABLE days", "read-only"),
        ("COPY days TO '{root}/out.csv'", "read-only"),
        ("EXPLAIN ANALYZE COPY days TO '{database}'", "failed"),
        ("WITH copied AS (COPY days TO '{root}/out.csv') SELECT 1", "no other file"),
        ("WITH gone AS (DELETE FROM days RETURNING *) FROM gone", "read-only"),
        ("EXPORT DATABASE '{root}/out'", "read-only"),
        ("ATTACH '{root}/other.duckdb'", "read-only"),
        ("SET enable_external_access = true", "read-only"),
        ("FROM read_text('{root}/*')", "no other file"),
        ("FROM enable_logging(storage = 'file', storage_path = '{root}/log')", "."),
        ("SELECT 1; SELECT 2", "one query"),
        (" ", "one query"),
        ("SELECT dlmp FROM dlmps", "dlmp_p"),
    ],
)
def test_sql_changes_nothing(stored, query, message):
    def files():
        return {path: path.read_bytes() for path in stored.root.rglob("*") if path.is_file()}

    before = files()
    with pytest.raises(FeedermarketError, match=message):
        command(stored, "sql", query.format(root=stored.root, database=stored.database))
    assert files() == before


def test_sql_installs_no_extension(stored):
    query = (
        "SELECT current_setting('autoinstall_known_extensions'), current_setting('enable_external_access')"
    )
    assert command(stored, "sql", query, "--format", "csv").splitlines()[1] == "false,false"


def test_sql_and_status_load_no_slow_library(stored):
    program = """if True:
        import sys
        from feedermarket.flows.cli import app
        for words in (["sql", "FROM intervals"], ["status"]):
            app([*words, "--workspace", sys.argv[1]], standalone_mode=False)
        sys.exit(" ".join({"polars", "pandas", "prefect", "numba"} & set(sys.modules)) or 0)"""
    done = subprocess.run([sys.executable, "-c", program, stored.root], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_an_empty_workspace_is_explained_and_left_empty(workspace):
    assert "No scenarios" in command(workspace, "status")
    for words in (["sql", "SELECT 1"], ["delete", "s"]):
        with pytest.raises(FeedermarketError, match="no database"):
            command(workspace, *words)
    assert not workspace.root.exists()


def test_status_names_dates_gaps_and_what_was_not_cleared(workspace):
    study = scenario(NAME)
    store(workspace, study, [date(2019, 3, 10)])
    store(workspace, study, [MAY_1], not_cleared={3: "infeasible", 5: "infeasible", 23: "no_data"})
    run = store(workspace, study, [date(2019, 5, 2)], not_cleared={0: "no_data"})
    whole = frames(study, study.feeders[0], date(2019, 5, 4))
    morning = whole["intervals"].head(3).select("interval_start")
    short = {table: frame.join(morning, on="interval_start") for table, frame in whole.items()}
    write_days(run, [Day(date(2019, 5, 4), "inputs", [short])])
    start_run(workspace, scenario("killed"), MAY_1, MAY_1, [])

    lines = command(workspace, "status").splitlines()
    assert lines[:9] == [
        NAME,
        "  Days         4: 2019-03-10 to 2019-05-04 (America/New_York)",
        "  Gaps         2019-03-11 to 2019-04-30, 2019-05-03",
        "  Short days   2019-05-04 has 3 h",
        "  Intervals    70 optimal (70 h), 2 infeasible (2 h), 2 no_data (2 h)",
        "  Not cleared  4",
        "    2019-05-01 03:00 to 2019-05-01 04:00, f, infeasible: made up",
        "    2019-05-01 05:00 to 2019-05-01 06:00, f, infeasible: made up",
        "    2019-05-01 23:00 to 2019-05-02 01:00, f, no_data: made up",
    ]
    assert lines[-2] == "  Days         none stored"
    assert lines[-1].endswith("unfinished: still running, or killed")


def test_delete_removes_one_scenario_from_every_table(workspace):
    store(workspace, scenario(NAME), dates(2))
    store(workspace, scenario("kept"), [MAY_1])
    with pytest.raises(FeedermarketError, match=r"no scenario 'kep'.*'kept'"):
        command(workspace, "delete", "kep")
    assert "2 days" in command(workspace, "delete", NAME)
    tables = rows(workspace, "SELECT table_name FROM duckdb_columns() WHERE column_name = 'scenario'")
    everywhere = " UNION ".join(f"SELECT scenario FROM {table}" for (table,) in tables)
    assert rows(workspace, everywhere) == [("kept",)]
