"""The shipped studies against the paper's tables, and against the scripts that write them."""

from collections import Counter

import numpy as np
import polars as pl
import pytest
from pytest import approx

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.tables import read_feeder
from feedermarket.tasks.regions import known_region
from feedermarket.tasks.study.load import load_study
from scripts.paper.__main__ import build
from scripts.paper.parameters import BUILTIN
from tests.solver.feeders import base_flow


def feeders(study):
    return [read_feeder(feeder.path).feeder for feeder in load_study(study).feeders]


def by_bus(feeder, resources, values):
    return {
        int(feeder.buses.name[bus]): value for bus, value in zip(resources.bus, values, strict=True) if value
    }


def test_the_scripts_reproduce_every_shipped_table(shared, tmp_path):
    build(shared / "data", tmp_path)
    built, shipped = (
        {path.relative_to(root): path.read_text() for path in root.glob("paper-*/**/*.csv")}
        for root in (tmp_path, BUILTIN)
    )
    assert len(built) == 5 * 4 + 3
    assert built == shipped


def test_the_scripts_name_a_missing_file_and_write_nothing(tmp_path):
    with pytest.raises(FeedermarketError, match=r"spot_summary_2017\.csv"):
        build(tmp_path, tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("study", "buses", "voltages", "rating_mva", "scale", "minutes"),
    [
        ("paper-tokyo", 84, (0.95, 1.05), 2, 1000, 1),
        ("paper-ieee123", 123, (0.8, 1.2), 10, 1, 5),
        ("paper-ieee13x3", 13, (0.9, 1.1), 10, 1, 5),
    ],
)
def test_table_i(study, buses, voltages, rating_mva, scale, minutes):
    settings = load_study(study)
    assert (settings.clearing_minutes, settings.wholesale_minutes) == (minutes, 5)
    assert (settings.market.loss_weight, settings.market.reactive_price) == (100 * scale, scale)
    for feeder in feeders(study):
        assert len(feeder.buses.name) == buses
        assert set(zip(feeder.buses.v_min_pu, feeder.buses.v_max_pu, strict=True)) == {voltages}
        assert set(feeder.lines.rating_mva[1:]) == {rating_mva}
        assert set(feeder.loads.flexible_share) == {1}
        for resources, low in ((feeder.loads, 400), (feeder.generators, 4)):
            betas = np.r_[resources.beta_p, resources.beta_q] / scale
            assert low <= betas.min() < betas.max() <= 2 * low


def test_tables_ii_and_iii():
    (feeder,) = feeders("paper-tokyo")
    head = list(range(84))
    for bus, parent in enumerate(feeder.lines.parent):
        head[bus] = head[parent] if parent > 0 else bus
    line = np.array([int(feeder.buses.name[bus]) for bus in head])
    ends = np.setdiff1d(np.arange(84), feeder.lines.parent)
    starts = [2, 10, 41, 59, 67, 75]
    for counted, expected in (
        (line, [8, 31, 18, 8, 8, 10]),
        (line[ends], [1, 14, 6, 1, 1, 4]),
        (line[feeder.loads.bus], [4, 17, 12, 4, 4, 6]),
    ):
        assert [Counter(counted)[start] for start in starts] == expected
    totals_mw = np.bincount(line[feeder.loads.bus], feeder.loads.p_mw)[starts]
    assert totals_mw == approx([0.84, 3.56, 2.51, 0.84, 0.84, 1.26])

    generators = by_bus(feeder, feeder.generators, feeder.generators.p_max_mw)
    assert generators == {9: 5, 18: 0.6, 33: 1.2, 53: 0.6, 62: 0.3, 78: 1.8, 83: 3}
    loads = by_bus(feeder, feeder.loads, feeder.loads.p_mw)
    assert [loads.get(bus, 0) for bus in sorted(generators)] == [0, 0.14, 0.08, 0.31, 0.08, 0.32, 0.07]
    assert feeder.generators.q_max_mvar == approx(0.15 * feeder.generators.p_max_mw)


def test_tables_iv_and_v():
    networks = feeders("paper-ieee123") + feeders("paper-ieee13x3")
    assert [by_bus(feeder, feeder.generators, feeder.generators.p_max_mw) for feeder in networks] == [
        {25: 0.5, 40: 0.7, 67: 0.8, 81: 1.2, 94: 0.75},
        {4: 0.8, 10: 0.5, 13: 0.3},
        {5: 1, 8: 1.5, 12: 1.5},
        {10: 2, 8: 0.25},
    ]


def test_the_ieee13_feeders_differ_around_the_published_feeder():
    networks = feeders("paper-ieee13x3")
    assert len({feeder.peak_load_mw for feeder in networks}) == 3
    for feeder in networks:
        assert feeder.loads.q_mvar.sum() == approx(2.102)
        assert feeder.peak_load_mw == approx(3.466, rel=0.2)
        # The unbalanced original, with its capacitors and regulators, loses 3.2% of its load.
        assert 0.025 < base_flow(feeder).losses_mw[0] / feeder.peak_load_mw < 0.045


def test_the_mean_day_has_the_years_means_and_is_no_real_regions_day():
    study = load_study("paper-tokyo")
    means = pl.read_csv(study.data[0])
    assert means["price_per_mwh"].mean() == approx(9719.5, abs=0.05)
    assert means["load_mw"].mean() == approx(32819.16, abs=0.01)
    assert [known_region(region) for region in means["region"].unique()] == [None]


def test_real_days_in_tokyo_take_the_regions_own_load_and_peak():
    (feeder,) = load_study("paper-tokyo", region="jepx/tokyo").feeders
    assert (feeder.load_region, feeder.peak_load_mw) == (
        "jepx/tokyo",
        known_region("jepx/tokyo").peak_load_mw,
    )
