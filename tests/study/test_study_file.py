from datetime import date, datetime, time

import pytest

from feedermarket.tasks.study.catalogue import builtin_names
from feedermarket.tasks.study.load import load_study
from feedermarket.tasks.study.model import Study
from feedermarket.tasks.study.scenario_name import scenario_name
from tests.feeders.folders import STUDY, refusal, write_study

ALERT = '\n[[contingencies]]\nfeeder = "north"\nminutes = 30\nkind = "generation"\nmw = 0.5\nat = '
SOUTH = '\n[[feeders]]\nname = "south"\npath = "feeder"\nregion = "isone/me"\n'


def test_defaults_come_from_the_region_and_paths_from_the_file(tmp_path):
    study = load_study(write_study(tmp_path))
    (feeder,) = study.feeders
    assert (study.timezone, study.product(feeder)) == ("America/New_York", "real-time")
    assert (feeder.path, feeder.load_region, feeder.substation) == (tmp_path / "feeder", "isone/hub", "main")
    assert (study.market.export, study.exchange_rate(feeder), study.end) == ("paid", 1.0, None)


@pytest.mark.parametrize("name", builtin_names())
def test_built_in_studies_survive_json(name):
    study = load_study(name)
    assert study.name == name
    assert Study.model_validate_json(study.model_dump_json()) == study


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ('"6:30"', time(6, 30)),
        ("18:00:00", time(18)),
        ('"14 May 2019 6:00 PM"', datetime(2019, 5, 14, 18)),
        ("2019-05-14T18:00:00", datetime(2019, 5, 14, 18)),
        ('"2019-11-03 01:30-05:00"', datetime.fromisoformat("2019-11-03T06:30Z")),
    ],
)
def test_contingency_times(tmp_path, written, meant):
    study = load_study(write_study(tmp_path, STUDY + ALERT + written))
    assert study.contingencies[0].at == meant
    assert Study.model_validate_json(study.model_dump_json()) == study


@pytest.mark.parametrize(
    "resaved",
    [
        STUDY.encode("utf-16"),
        STUDY.encode("utf-8-sig"),
        STUDY.replace("\n", "\r"),
        STUDY.replace(" = ", "\xa0=\xa0"),
        STUDY.replace("[market]\nretail_price", "[Market]\nRetail_Price").replace("isone/hub", "ISONE/Hub"),
        STUDY.replace("2019-05-14", '"5/14/2019"').replace("USD", "usd"),
        STUDY.replace("USD", "ＵＳＤ"),
        STUDY.replace('"feeder"', "'.\\feeder'"),
    ],
)
def test_resaved_studies_are_the_same(tmp_path, resaved):
    assert load_study(write_study(tmp_path, resaved)) == load_study(write_study(tmp_path))


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (STUDY.replace("retail_price", "retail_prise"), "Did you mean 'retail_price'?"),
        (
            STUDY + "clearing_minutes = 5",
            "feeders.north.clearing_minutes is not a known key. It belongs at the top",
        ),
        (STUDY.replace("110.5", "110,5"), "decimal point"),
        (STUDY.replace("110.5", "nan"), "finite"),
        (STUDY.replace("110.5", "true"), "must be a number"),
        (STUDY.replace('"town"', "“town”"), "straight quotes"),
        (STUDY.replace("2019-05-14", '"01/02/2019"'), "day-first or month-first"),
        (STUDY.replace('"feeder"', '"elsewhere"'), "elsewhere does not exist"),
        (STUDY.replace("[[feeders]]", "[feeders]"), "[[feeders]]"),
        (STUDY.replace("isone/hub", "mine"), "timezone is required"),
        (STUDY.replace("isone/hub", "isone/nemma"), "Did you mean 'isone/nema'?"),
        (STUDY.replace("isone/hub", "jepx/system"), "prices but no load"),
        (STUDY.replace("110.5", "110.5\nexchange_rate = 0.9"), "already in USD"),
        (STUDY + SOUTH.replace("south", "north"), "2 are named 'north'"),
        (STUDY + ALERT.replace("north", "west") + '"18:00"', "'west' is not one of north"),
        (STUDY + ALERT + '"2019-03-10 02:30"', "skip 2019-03-10 02:30"),
        ('timezone = "Asia/Tokio"\n' + STUDY, "Did you mean 'Asia/Tokyo'?"),
        ("end = 2019-05-13\n" + STUDY, "is after end"),
        ("clearing_minutes = 7\n" + STUDY, "must divide an hour"),
        ("clearing_minutes = 10\nwholesale_minutes = 15\n" + STUDY, "no multiple"),
    ],
)
def test_faults_name_the_file_and_the_cause(tmp_path, text, named):
    message = refusal(load_study, write_study(tmp_path, text))
    assert "study.toml" in message
    assert named in message


def test_an_unknown_study_suggests_a_built_in_one():
    assert "Did you mean 'new-england'?" in refusal(load_study, "new-englnd")


def test_region_moves_prices_load_peak_zone_and_product(tmp_path):
    path = write_study(tmp_path, 'timezone = "America/New_York"\n' + STUDY + 'load_region = "isone/me"')
    study = load_study(path, region="jepx/tokyo", settings=["market.exchange_rate=0.009"])
    (feeder,) = study.feeders
    assert (feeder.region, feeder.load_region, study.timezone) == ("jepx/tokyo", "jepx/tokyo", "Asia/Tokyo")
    assert 50_000 < feeder.peak_load_mw < 60_000
    assert (study.product(feeder), study.exchange_rate(feeder)) == ("day-ahead", 0.009)
    assert "market.exchange_rate" in refusal(load_study, path, region="jepx/tokyo")


def test_an_exchange_rate_never_follows_to_another_currency(tmp_path):
    path = write_study(tmp_path, STUDY.replace("USD", "EUR").replace("110.5", "110.5\nexchange_rate = 0.9"))
    assert load_study(path, region="isone/me").market.exchange_rate == 0.9
    assert "EUR per JPY" in refusal(load_study, path, region="jepx/tokyo")
    assert "EUR per JPY" in refusal(load_study, path, settings=["feeders.region=jepx/tokyo"])
    assert "GBP per USD" in refusal(load_study, path, settings=["currency=GBP"])
    study = load_study("new-england", region="isone/me", settings=["market.exchange_rate=0.009"])
    assert study.exchange_rate(study.feeders[0]) == 1


def test_a_peak_stays_only_with_its_own_region(tmp_path):
    def peak_mw(**overrides):
        return load_study(write_study(tmp_path), **overrides).feeders[0].peak_load_mw

    assert peak_mw(region="isone/hub") == 20000
    assert peak_mw(settings=["feeders.load_region=isone/vt"]) < 1200
    assert peak_mw(region="isone/vt", settings=["feeders.peak_load_mw=950"]) == 950
    assert peak_mw(settings=["feeders.peak_load_mw=950", "feeders.region=isone/vt"]) == 950
    assert "peak_load_mw is required" in refusal(peak_mw, region="mine", settings=["timezone=UTC"])


def test_set_reaches_every_kind_of_key(tmp_path, monkeypatch):
    (tmp_path / "here" / "mine").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "here")
    settings = ["market.export=none", "market.hold_import=true", "clearing_minutes=5", "start="]
    settings += ["feeders.substation=007", "feeders.south.peak_load_mw=1e3", "feeders.0.path=mine"]
    study = load_study(write_study(tmp_path, STUDY + SOUTH), settings=settings, end=date(2019, 1, 1))
    assert (study.market.export, study.market.hold_import, study.clearing_minutes) == ("none", True, 5)
    assert (study.start, study.end) == (None, date(2019, 1, 1))
    assert [(feeder.substation, feeder.peak_load_mw, feeder.path) for feeder in study.feeders] == [
        ("007", 20000, tmp_path / "here" / "mine"),
        ("007", 1000, tmp_path / "feeder"),
    ]


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("export=none", "Did you mean 'market.export'?"),
        ("market.export", "KEY=VALUE"),
        ("market.export=never", "'paid', 'unpaid' or 'none'"),
        ("feeders.west.region=isone/me", "It has ieee123"),
        ("contingencies.mw=1", "It has none"),
    ],
)
def test_bad_settings(setting, named):
    assert named in refusal(load_study, "new-england", settings=[setting])


def test_scenario_names_show_what_changes_the_results():
    study = load_study("new-england")
    assert scenario_name(study, settings=["start=2019-01-01"]) == "new-england"
    settings = ["market.export=none", "alpha=native"]
    name = scenario_name(study, "isone/nema", "central", settings)
    assert name == "new-england+isone-nema+central+alpha=native+market.export=none"
    assert name == scenario_name(study, "ISONE/NEMA", "central", settings[::-1])
    paths = ["a/b", "a-b", "a b", "x" * 300, "x" * 301]
    names = {scenario_name(study, settings=[f"feeders.path={path}"]) for path in paths}
    assert len(names) == len(paths)
    assert all(len(name) < 150 and "/" not in name for name in names)
