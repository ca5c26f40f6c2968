"""Running again: what is skipped, what is redone, and what is never mixed."""

import pytest
from pytest import approx

from tests.flows.studies import column, day, rows, runs_by_day, varied, write_series, write_study


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "study", *varied(72))


def changed(before, after):
    return sorted(local_date for local_date in after if after[local_date] != before.get(local_date))


def test_unchanged_days_are_skipped_until_forced(backtest, study, tmp_path):
    first = backtest(study)
    before = runs_by_day(tmp_path)

    again = backtest(study)
    assert "0 days stored, 3 unchanged and skipped" in again.out and "Clearing" not in again.err
    assert again.out.splitlines()[2:] == first.out.splitlines()[2:]
    assert runs_by_day(tmp_path) == before

    backtest(study, "--force", "--start", day(2))
    assert changed(before, runs_by_day(tmp_path)) == [day(2), day(3)]
    assert column(tmp_path, "SELECT count(*) FROM intervals") == [72]


def test_a_backfill_clears_only_the_days_that_it_lacks(backtest, study, tmp_path):
    backtest(study, "--start", day(2), "--end", day(2))
    before = runs_by_day(tmp_path)

    assert "2 days stored, 1 unchanged" in backtest(study).out
    assert changed(before, runs_by_day(tmp_path)) == [day(1), day(3)]


def test_a_revised_price_redoes_its_day_alone(backtest, study, tmp_path):
    backtest(study)
    before = runs_by_day(tmp_path)
    prices, loads = varied(72)
    prices[30] = 59.0
    write_series(study.with_name("series.csv"), prices, loads)

    backtest(study)
    assert changed(before, runs_by_day(tmp_path)) == [day(2)]
    assert column(tmp_path, "SELECT lmp FROM intervals ORDER BY interval_start") == prices


def test_a_new_model_version_redoes_every_day(backtest, study, monkeypatch):
    backtest(study)
    monkeypatch.setattr("feedermarket.tasks.cases.feeder_day.MODEL_REVISION", "999")

    assert "3 days stored" in backtest(study).out


@pytest.mark.parametrize(
    ("file", "old", "new", "saving"),
    [("study.toml", "price = 100.0", "price = 90.0", 50), ("feeder/loads.csv", "end,2", "end,3", 90)],
)
def test_a_changed_study_or_feeder_is_never_mixed_with_the_old(backtest, tmp_path, file, old, new, saving):
    study = write_study(tmp_path / "study", [40] * 48, [50] * 48)
    backtest(study)
    before = runs_by_day(tmp_path)
    edited = study.parent / file
    edited.write_text(edited.read_text().replace(old, new))

    assert "never mixed" in backtest(study, "--start", day(2), status=1).err
    assert runs_by_day(tmp_path) == before

    assert "its stored days are replaced" in backtest(study).err
    assert column(tmp_path, "SELECT saving FROM consumer_savings") == approx([saving] * 48, abs=0.05)


def test_each_region_and_override_is_a_scenario_of_its_own(backtest, tmp_path):
    series = tmp_path / "zones.csv"
    series.write_text(
        "region,interval_start,price_per_mwh,load_mw\n"
        + "".join(
            f"{region},2020-01-01T{hour:02}:00:00-05:00,{price},{load_mw}\n"
            for region, price, load_mw in (("isone/me", 25, 981), ("isone/vt", 35, 666))
            for hour in range(24)
        )
    )
    common = ["--data", series, "--start", "2020-01-01", "--end", "2020-01-01", "--region", "isone/me"]
    backtest(*common, "--region", "isone/vt")
    backtest(*common, "--set", "market.fixed_price=30")

    assert rows(tmp_path, "SELECT scenario, lmp, alpha, count(*) FROM intervals GROUP BY ALL ORDER BY 1") == [
        ("new-england+isone-me", 25, 0.5, 24),
        ("new-england+isone-me+market.fixed_price=30", 30, 0.5, 24),
        ("new-england+isone-vt", 35, 0.75, 24),
    ]


def test_a_region_without_data_is_refused_before_any_other_is_cleared(backtest, tmp_path):
    ended = backtest("--region", "isone/hub", "--region", "isone/vt", status=1)

    assert "isone/vt" in ended.err
    assert column(tmp_path, "SELECT count(*) FROM runs") == [0]


def test_the_report_is_drawn_again_only_when_its_days_change(api, command, study, tmp_path):
    page = tmp_path / "reports/line/index.html"
    assert str(page) in command("backtest", study, "--end", day(1)).out
    drawn = page.stat().st_mtime_ns

    assert command("backtest", study, "--end", day(1)).status == 0
    assert page.stat().st_mtime_ns == drawn

    assert command("backtest", study).status == 0
    assert page.stat().st_mtime_ns > drawn
