from datetime import date

import polars as pl
import pytest

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.removal import delete_scenario
from feedermarket.tasks.store.writer import Day, start_run, write_days
from feedermarket.tasks.workspace import Workspace
from tests.store.days import MAY_1, dates, frames, made_up_day, rows, scenario, store


def test_a_day_is_stored_with_its_keys_and_nan_becomes_null(workspace):
    run = store(workspace, scenario(), [MAY_1], not_cleared={5: "no_data"})
    assert rows(workspace, "SELECT DISTINCT scenario, local_date, currency, run_id FROM intervals") == [
        ("s", MAY_1, "USD", run.run_id)
    ]
    assert rows(workspace, "SELECT import_mw FROM intervals WHERE status = 'no_data'") == [(None,)]
    assert rows(workspace, "SELECT count(*) FROM dlmps") == [(23 * 3,)]
    assert rows(workspace, "SELECT solver, unnest(inputs, recursive := true) FROM runs") == [
        ("pac", "prices.csv", "0" * 64)
    ]
    assert rows(workspace, "SELECT bus, parent, rating_mva, rating_ka FROM feeder_buses") == [
        ("000", None, None, None),
        ("001", "000", None, 0.4),
        ("002", "001", None, 0.4),
    ]


def test_a_day_run_again_is_replaced_whole_and_alone(workspace):
    store(workspace, scenario("other"), [MAY_1])
    store(workspace, scenario(), dates(2))
    run = store(workspace, scenario(), [MAY_1], minutes=30)
    assert run.stored_days == dict.fromkeys(dates(2), "inputs")
    assert rows(
        workspace, "SELECT scenario, day(local_date), count(*) FROM dlmps GROUP BY ALL ORDER BY ALL"
    ) == [
        ("other", 1, 72),
        ("s", 1, 144),
        ("s", 2, 72),
    ]


def test_clock_change_days_pass_the_checks(workspace):
    store(workspace, scenario(), [date(2019, 3, 10), date(2019, 11, 3)])
    assert rows(workspace, "SELECT sum(hours) FROM intervals GROUP BY local_date ORDER BY 1") == [
        (23,),
        (25,),
    ]


def test_a_changed_study_is_never_mixed_with_the_old_days(workspace):
    store(workspace, scenario(), dates(3))
    changed = scenario(fingerprint="changed", buses=4)
    with pytest.raises(FeedermarketError, match="--start 2019-05-01 --end 2019-05-04"):
        start_run(workspace, changed, date(2019, 5, 3), date(2019, 5, 4), [])

    run = start_run(workspace, changed, MAY_1, date(2019, 5, 3), [])
    assert run.stored_days == {}
    assert rows(workspace, "SELECT count(*) FROM days") == [(3,)], "old days stay until a new one is ready"
    write_days(run, [made_up_day(changed, MAY_1)])
    assert rows(workspace, "SELECT count(*), (SELECT count(*) FROM feeder_buses) FROM dlmps") == [(96, 4)]


def test_two_studies_that_race_for_a_name_do_not_mix(workspace):
    one, other = (start_run(workspace, scenario(fingerprint=mark), MAY_1, MAY_1, []) for mark in "ab")
    write_days(one, [made_up_day(one.scenario, MAY_1)])
    with pytest.raises(FeedermarketError, match="different study"):
        write_days(other, [made_up_day(other.scenario, MAY_1)])
    assert rows(workspace, "SELECT run_id FROM days") == [(one.run_id,)]


def test_a_scenario_deleted_under_a_run_stays_deleted(workspace):
    run = store(workspace, scenario(), [MAY_1])
    delete_scenario(workspace, "s")
    with pytest.raises(FeedermarketError, match="deleted while"):
        write_days(run, [made_up_day(run.scenario, MAY_1)])


def test_ctrl_c_inside_a_day_keeps_the_days_before_it(workspace):
    study = scenario(feeders=("a", "b"))
    first, second = dates(2)

    def interrupted():
        yield frames(study, study.feeders[0], second)
        raise KeyboardInterrupt

    run = start_run(workspace, study, first, second, [])
    write_days(run, [made_up_day(study, first)])
    with pytest.raises(KeyboardInterrupt):
        write_days(run, [made_up_day(study, first, "new"), Day(second, "inputs", interrupted())])
    assert rows(workspace, "SELECT fingerprint FROM days") == [("inputs",)]
    assert rows(workspace, "SELECT DISTINCT local_date FROM dlmps") == [(first,)]


def first_row(column, value):
    return lambda frame: frame.with_columns(
        pl.when(pl.int_range(pl.len()) == 0).then(value).otherwise(column).alias(column)
    )


def nudged(column):
    return first_row(column, pl.col(column) + 0.001)


DAMAGE = [
    ("intervals", lambda frame: frame.filter(pl.int_range(24) != 7), "timeline.*the next starts"),
    ("intervals", lambda frame: pl.concat([frame, frame.head(1)]), "timeline.*the next starts"),
    ("intervals", lambda frame: frame.head(23), "another feeder lacks"),
    ("intervals", lambda frame: frame.head(0), "has no intervals"),
    ("intervals", first_row("feeder", pl.lit("?")), "no such feeder"),
    ("intervals", first_row("status", pl.lit("fine")), "the status is fine"),
    ("intervals", first_row("interval_start", pl.col("interval_start").dt.offset_by("-1d")), "another day"),
    ("intervals", first_row("status", pl.lit("failed")), "row counts.*rows, not 0"),
    ("bus_rows", lambda frame: frame.slice(1), "dlmps has 2 rows, not 3"),
    ("bus_rows", first_row("place", 1), "dlmps has a repeated or unknown name"),
    ("resource_rows", lambda frame: pl.concat([frame, frame.head(1)]), "schedules has 4 rows, not 3"),
    ("resource_rows", lambda frame: frame.head(0), "schedules has 0 rows, not 3"),
    ("dso_revenue", lambda frame: frame.slice(1), "dso_revenue has 0 rows, not 1"),
    ("resource_rows", nudged("p_mw"), "power balance.*by -0.001 MW"),
    ("intervals", first_row("losses_mw", None), "power balance.*not a number"),
    ("intervals", lambda frame: frame.fill_nan(0.0), "is no_data, yet has an import"),
    ("resource_rows", lambda frame: frame.with_columns(dlmp_p=40.01), "money balance"),
    ("bus_rows", first_row("loss", float("nan")), "a figure is missing.*bus_rows"),
    ("dso_revenue", nudged("hours"), "hours is out"),
    ("dso_revenue", nudged("net_revenue"), "net_revenue is out"),
    ("dso_revenue", nudged("revenue_increase"), "revenue_increase is out"),
    ("dso_revenue", nudged("reactive_saving"), "benchmark_revenue is out"),
    ("dso_revenue", nudged("ancillary_cost"), "ancillary_cost is out"),
    ("resource_rows", nudged("hours"), "consumer_saving is out"),
    ("resource_rows", nudged("scale"), "flex_cost is out"),
    ("resource_rows", first_row("place", 4), "schedules has a repeated or unknown name"),
]


@pytest.fixture(scope="module")
def stored_run(tmp_path_factory):
    return store(Workspace(tmp_path_factory.mktemp("checks")), scenario(feeders=("a", "b")), [MAY_1])


@pytest.mark.parametrize(("table", "damage", "message"), DAMAGE)
def test_a_damaged_day_is_refused_and_the_stored_one_kept(stored_run, table, damage, message):
    day = made_up_day(stored_run.scenario, MAY_1, "damaged", not_cleared={12: "no_data"})
    day.parts[0][table] = damage(day.parts[0][table])
    with pytest.raises(FeedermarketError, match=message):
        write_days(stored_run, [day])
    assert rows(stored_run.workspace, "SELECT fingerprint, (SELECT count(*) FROM dlmps) FROM days") == [
        ("inputs", 2 * 24 * 3)
    ]
