"""What a workspace keeps, and which of it a backtest sees."""

import os
import shutil
from itertools import permutations

import pytest
from typer.testing import CliRunner

from feedermarket.flows.cli import app
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest import content
from feedermarket.tasks.ingest.inputs import gather_inputs
from feedermarket.tasks.ingest.options import ReadOptions
from feedermarket.tasks.ingest.run import forget, ingest
from feedermarket.tasks.ingest.summary import notices
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.store.series import read_prices
from feedermarket.tasks.study.load import load_study
from feedermarket.tasks.study.model import Study
from feedermarket.tasks.workspace import Workspace
from tests.ingest import files
from tests.ingest.files import five_minute_lmp, hourly_lmp, plain


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "work")


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        path = tmp_path / name.replace("raw/", "work/data/raw/")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    return write


def study(*data, region="mine"):
    keys = {"name": "s", "currency": "USD", "timezone": "America/New_York", "market": {"retail_price": 1}}
    feeder = {"name": "f", "path": "/feeder", "region": region, "peak_load_mw": 1}
    return Study.model_validate({**keys, "data": data, "feeders": [feeder]})


def run(workspace, chosen, *extra, **more):
    """The prices that a backtest would use, and what it would tell the user."""
    inputs = gather_inputs(workspace, chosen, extra, **more)
    feeder = chosen.feeders[0]
    with reading(workspace) as connection:
        prices = read_prices(connection, inputs.sources, feeder.region, chosen.product(feeder))
    return prices["price_per_mwh"].to_list(), "\n".join(notices(inputs.outcomes))


def stored(workspace):
    with reading(workspace) as connection:
        rows = connection.execute(
            "SELECT price_per_mwh FROM prices WHERE region <> 'isone/nema' ORDER BY interval_start"
        )
        return [price for (price,) in rows.fetchall()]


def test_one_rule_resolves_overlaps(workspace, write):
    def hours(*labels, price):
        return [(f"{label:02}", price) for label in labels]

    write("raw/z-old.csv", hourly_lmp(hours(1, 2, 3, 4, 5, price=1), generated="06/01/2019 10:00:00"))
    write("raw/a-resettled.csv", hourly_lmp(hours(2, price=2), generated="09/01/2019 10:00:00"))
    write("raw/prelim.csv", hourly_lmp(hours(1, 6, price=9), status="prelim"))
    write("raw/five-prelim.csv", five_minute_lmp([0], status="prelim"))
    write("raw/five.csv", five_minute_lmp([2, 3], first_price=100))
    write("raw/own.csv", plain([4], region="isone/hub", first_hour=3))
    write("raw/final-one-record.json", files.web_lmp("FiveMinLmp").replace("T00:", "T04:"))
    expected = [1, 2, *range(100, 112), 4, 1, 9]
    assert run(workspace, study(region="isone/hub"))[0] == stored(workspace) == expected


def test_the_order_of_ingest_makes_no_difference(tmp_path, write):
    paths = [write("a.csv", plain([1, 1])), write("b.csv", plain([2, 2]))]
    for at, order in enumerate(permutations(paths)):
        workspace = Workspace(tmp_path / str(at))
        ingest(workspace, order[:1])
        (outcome,) = ingest(workspace, order[1:])
        assert stored(workspace) == [2, 2]
        assert "Revised: 2 of its prices" in outcome.changes[0]
        assert "from 1 to 2" in outcome.changes[0]


def test_an_unchanged_file_is_parsed_once(workspace, write, monkeypatch):
    parsed, read_content = [], content.read_content
    monkeypatch.setattr(content, "read_content", lambda *args: parsed.append(args[1]) or read_content(*args))
    good, _ = write("raw/a.csv", hourly_lmp([("01", 1)])), write("raw/bad.csv", "<html>")
    assert [each.state for each in ingest(workspace, [workspace.raw])] == ["read", "refused"]
    good.touch()
    moved = Workspace(shutil.move(workspace.root, workspace.root.with_name("moved")))
    prices, told = run(moved, study(region="isone/hub"), moved.raw / "a.csv")
    assert (prices, len(parsed)) == ([1], 2)
    assert "bad.csv: is an HTML page" in told


def test_a_file_edited_in_place_replaces_what_it_held(workspace, write):
    path = write("a.csv", plain([1, 2, 3]))
    ingest(workspace, [path])
    before = path.stat()
    write("a.csv", plain([1, 2, 7]))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    prices, told = run(workspace, study())
    assert prices == [1, 2, 7]
    assert "1 of its prices differ from what it held before" in told
    write("a.csv", plain([1]))
    assert run(workspace, study())[0] == stored(workspace) == [1]


def test_a_damaged_file_loses_nothing_but_stops_a_run_that_names_it(workspace, write):
    path = write("raw/a.csv", plain([1]))
    run(workspace, study())
    write("raw/a.csv", "<html>")
    prices, told = run(workspace, study())
    assert prices == [1]
    assert "is kept, and is still used" in told
    with pytest.raises(FeedermarketError, match="HTML page"):
        run(workspace, study(path))


def test_ingested_files_stay_and_raw_files_go_with_their_folder(workspace, write):
    kept, raw = write("a.csv", plain([1])), write("raw/b.csv", plain([2], first_hour=1))
    ingest(workspace, [kept, raw])
    kept.unlink(), raw.unlink()
    prices, told = run(workspace, study())
    assert prices == [1]
    assert "b.csv: has left data/raw/" in told
    forget(workspace, [kept])
    assert stored(workspace) == []


def test_options_are_remembered_and_new_ones_replace_them(workspace, write):
    path = write("raw/a.csv", plain([1], region=None))
    ingest(workspace, [path], ReadOptions(region="first"))
    (outcome,) = ingest(workspace, [path], ReadOptions(region="mine", price_unit="per-kWh"))
    assert outcome.changes == ("It no longer counts for first, as it did before.",)
    write("raw/a.csv", plain([2], region=None))
    assert run(workspace, study())[0] == stored(workspace) == [2000]
    assert run(workspace, study(region="first"), path)[0] == []


def test_studies_that_share_a_region_name_do_not_share_figures(workspace, write):
    one, other = study(write("a/s.csv", plain([1, 1, 1]))), study(write("b/s.csv", plain([2], region=None)))
    assert [run(workspace, each)[0] for each in (one, other, study())] == [[1, 1, 1], [2], []]
    ingest(workspace, one.data)
    prices, told = run(workspace, other)
    assert prices == [2]
    assert "a/s.csv: is not used" in told


def test_raw_files_continue_a_studys_own_series_in_its_time_zone(workspace, write):
    write("raw/next.csv", plain([2], first_hour=1).replace("-04:00", ""))
    prices, told = run(workspace, study(write("s.csv", plain([1]))))
    assert prices == [1, 2]
    assert "next.csv: adds to mine" in told


def test_a_runs_region_labels_only_unlabelled_files_given_with_it(workspace, write):
    own = write("own.csv", plain([1], region=None))
    write("raw/lying.csv", plain([2], region=None, first_hour=1))
    sheet = write("smd_NEMA.csv", files.csv(files.smd_rows("2019-05-14", [(3, 900, 3)])))
    given = write("given.csv", plain([4], region=None, first_hour=3))
    moved = study(own, region="isone/ct")
    prices, told = run(workspace, moved, sheet, given, home=study(own))
    assert prices == [4]
    assert "holds only isone/nema, which this run does not use" in told
    assert "given.csv: names no region, and is read as isone/ct" in told
    with pytest.raises(FeedermarketError, match="does not say which region"):
        run(workspace, moved, given, home=study(own), several_regions=True)


def test_the_shipped_day_serves_only_its_own_region_and_fills_no_gap(workspace, write):
    home = load_study("new-england")
    prices, _ = run(workspace, home)
    assert (len(prices), min(prices), max(prices)) == (24, 19.28, 40.26)
    assert run(workspace, load_study("new-england", region="isone/nema"), home=home)[0] == []
    assert run(workspace, load_study("new-england", settings=["market.product=day-ahead"]))[0] == []
    write("raw/a.csv", hourly_lmp([("01", 1), ("03", 3)], status="prelim"))
    assert run(workspace, home)[0] == [1, 3]


def test_prices_in_another_currency_are_refused(workspace, write):
    path = write("s.csv", "interval_start,price_per_mwh,currency\n2019-05-14T00:00Z,1,EUR\n")
    with pytest.raises(FeedermarketError, match="has prices in EUR"):
        run(workspace, study(path))


def test_the_command_says_what_each_file_held(workspace, write):
    write("in/[bold]a.csv", plain([1, "", 3], region=None))
    write("in/notes.md", "About these files")
    folder = write("in/bad.csv", "No data exists for this period.").parent
    arguments = ["ingest", str(folder), "--region", "ISONE/HUB", "--workspace", str(workspace.root)]
    result = CliRunner().invoke(app, arguments)
    assert result.exit_code == 1
    assert "[bold]a.csv: plain series" in result.stdout
    assert "real-time prices for isone/hub: 2 x 60 min" in result.stdout
    assert "1 missing: 2019-05-14 01:00 to 2019-05-14 02:00" in result.stdout
    assert "Files: 1 read, 1 refused, 1 skipped." in result.stdout
    assert "bad.csv: holds only ISO-NE's answer" in result.stderr
    assert stored(workspace) == [1, 3]


def test_feeders_that_spell_one_region_differently_still_label_a_file(workspace, write):
    one = study(write("s.csv", plain([7], region=None)))
    other = study(region="Mine").feeders[0].model_copy(update={"name": "g"})
    assert run(workspace, one.model_copy(update={"feeders": (*one.feeders, other)}))[0] == [7]
