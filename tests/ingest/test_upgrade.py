"""Files that the first reader stored wrongly are read again, and what worked with them still works."""

import json

import pytest

from feedermarket.tasks.ingest import content
from feedermarket.tasks.ingest.options import ReadOptions
from feedermarket.tasks.ingest.run import ingest
from feedermarket.tasks.ingest.summary import described
from feedermarket.tasks.store.connection import reading, writing
from feedermarket.tasks.workspace import Workspace
from tests.ingest.commands import parsed
from tests.ingest.test_workspace import run, study


def stored_by_first_reader(folder, text, options, as_then="", then_text=None):
    """`as_then` and `then_text` make today's reader store what the first one did."""
    workspace, path = Workspace(folder), folder / "file.csv"
    path.write_text(text, encoding="utf-8")
    ingest(workspace, [path], parsed(options))
    with reading(workspace) as connection:
        (sha256,) = connection.sql("SELECT sha256 FROM series_files").fetchall()[0]
    path.write_text(then_text or text, encoding="utf-8")
    assert ingest(workspace, [path], parsed(f"{options} {as_then}"))[0].holdings
    path.write_text(text, encoding="utf-8")
    with writing(workspace) as connection:
        (outcomes,) = connection.sql("SELECT outcomes FROM series_files").fetchall()[0]
        quiet = json.dumps([outcome | {"notes": []} for outcome in json.loads(outcomes)])
        connection.execute(
            "UPDATE series_files SET reader_version = 1, options = ?, outcomes = ?, sha256 = ?",
            [parsed(options).model_dump_json(exclude_defaults=True), quiet, sha256],
        )
    return workspace, path


def test_what_would_now_need_an_option_is_corrected_and_the_run_says_why(tmp_path, monkeypatch):
    text = "interval_start,value,unit\n2024-06-13T00:00Z,6.15,ct/kWh\n"
    workspace, path = stored_by_first_reader(
        tmp_path, text, "--region mine --price-column value", "--price-unit per-MWh"
    )
    prices, said = run(workspace, study())
    assert prices == [pytest.approx(61.5)]
    assert "The file has not changed, but this release corrects how it is read" in said
    monkeypatch.setattr(content, "read_content", None)
    assert run(workspace, study()) == (prices, "")
    assert ingest(workspace, [path], ReadOptions(region="mine", price_column="value"))[0].state == "unchanged"


def test_what_would_now_be_refused_stays_with_a_warning_on_every_run(tmp_path, monkeypatch):
    text = "Prices in EUR/MWh\ninterval_start,price_per_mwh\n2024-06-13T00:00Z,61.5\n"
    workspace, path = stored_by_first_reader(tmp_path, text, "--region isone/me", then_text=text[18:])
    (outcome,) = ingest(workspace, [path], ReadOptions(region="isone/me"))
    assert outcome.state == "unchanged" and "says EUR, which is not USD" in described(outcome)
    monkeypatch.setattr(content, "read_content", None)
    prices, said = run(workspace, study(path, region="isone/me"))
    assert prices == [61.5] and "an earlier release stored, and they may be wrong" in said


def test_prices_that_turn_out_to_be_day_ahead_still_serve_the_study(tmp_path):
    text = "interval_start,price_per_mwh,market\n2024-06-13T00:00Z,61.5,DAM\n"
    workspace, _ = stored_by_first_reader(tmp_path, text, "--region isone/me", "--product real-time")
    for _ in range(2):
        prices, said = run(workspace, study(region="isone/me"))
        assert prices == [61.5] and "holds day-ahead prices of isone/me, which an earlier release" in said


def test_a_currency_that_was_not_seen_warns_and_does_not_stop_the_study(tmp_path):
    text = "Prices in EUR/MWh\ninterval_start,price_per_mwh\n2024-06-13T00:00Z,61.5\n"
    workspace, _ = stored_by_first_reader(tmp_path, text, "--region mine", then_text=text[18:])
    prices, said = run(workspace, study())
    assert prices == [61.5] and "has prices in EUR" in said
