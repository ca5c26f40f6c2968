"""Shapes, profiles and batteries come along with a model."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandapower as pp
import pandas as pd
import polars as pl
import pytest
from pytest import approx

from tests.feeders.folders import refusal
from tests.feeders.importing import AWKWARD, HEAD, TAIL, Import, opendss, script

pytestmark = pytest.mark.usefixtures("in_process")
ZONE = "America/New_York"


def powers_mw(imported, first, count, minutes=60, zone=ZONE):
    """Each load's baseline and each generator's offer, from `first` in UTC."""
    starts = pl.Series([first.replace(tzinfo=UTC) + timedelta(minutes=minutes * at) for at in range(count)])
    tables, feeder = imported.tables, imported.feeder
    loads = (
        tables.shapes.scale(np.ones(count), starts, minutes, zone) if tables.shapes else np.ones((count, 1))
    )
    shares = tables.availability(starts, minutes, zone)
    offers = feeder.generators.p_max_mw * (np.ones((count, 1)) if shares is None else shares)
    columns = np.column_stack([loads * feeder.loads.p_mw, offers]).T
    return dict(zip(feeder.loads.name + feeder.generators.name, columns, strict=True))


def test_every_kind_of_shape_gives_opendss_own_powers(tmp_path):
    random = np.random.default_rng(1)
    np.savetxt(tmp_path / "year.csv", np.c_[np.arange(8760), 5 + random.random(8760)], delimiter=",")
    (200 * random.random(48)).astype(np.float32).tofile(tmp_path / "kw.sng")
    day = " ".join(f"{value:.3f}" for value in 1.3 * random.random(24))
    text = f"""{HEAD}
    new loadshape.year npts=8760 interval=1 mult=(file=year.csv col=2) action=normalize
    new loadshape.kw npts=48 minterval=60 sngfile=kw.sng useactual=yes
    new loadshape.Day-1 npts=24 sinterval=3600 mult=[{day}]
    new xycurve.eff npts=3 xarray=[0.1 0.4 1] yarray=[0.86 0.93 0.97]
    new xycurve.hot npts=2 xarray=[0 75] yarray=[1.2 0.8]
    new load.yearly bus1=a kw=500 yearly=year daily=day-1
    new load.actual bus1=a kw=1 yearly=kw
    new load.daily bus1=a kw=300 daily=day-1
    new load.fixed bus1=a kw=70 daily=day-1 status=fixed
    new generator.wind bus1=a kw=400 kva=900 pf=1 yearly=day-1
    new pvsystem.sun bus1=a pmpp=600 kva=550 irradiance=0.9 yearly=day-1 %cutin=5 %cutout=5
    ~ effcurve=eff p-tcurve=hot temperature=40
    set loadmult=0.8 genmult=0.9{TAIL}"""
    path = script(tmp_path, text)
    ours = powers_mw(Import(path, tmp_path, shapes=True, year=2019), datetime(2019, 1, 1, 5), 60)
    dss = opendss(path)
    dss.Text.Command("set mode=yearly number=1")
    for hour in range(60):
        dss.Solution.Solve()
        for name, mw in ours.items():
            dss.Circuit.SetActiveElement(name if "." in name else f"load.{name}")
            assert mw[hour] == approx(abs(sum(dss.CktElement.Powers()[::2])) / 1000, abs=1e-5), (name, hour)


def test_a_year_without_dates_is_refused_until_it_has_one_and_then_spans_clock_changes(tmp_path):
    np.savetxt(tmp_path / "year.csv", np.arange(8760) % 24 / 100)
    path = script(
        tmp_path, f"{HEAD}new loadshape.s npts=8760 csvfile=year.csv\nnew load.l bus1=a kw=1000 yearly=s"
    )
    assert "Add --year" in refusal(Import, path, tmp_path, shapes=True)
    assert "needs --shapes" in refusal(Import, path, tmp_path, year=2019)
    imported = Import(path, tmp_path, shapes=True, year=2019)
    assert 100 * powers_mw(imported, datetime(2019, 3, 10, 5), 4)["l"] == approx([0, 1, 3, 4])
    assert 100 * powers_mw(imported, datetime(2019, 11, 3, 4), 4)["l"] == approx([0, 1, 1, 2])
    assert np.isnan(powers_mw(imported, datetime(2020, 1, 2), 1)["l"])


def test_daily_shapes_of_any_step_need_no_year(tmp_path):
    text = f"""{HEAD}new loadshape.minutes npts=1440 minterval=1 mult=[{" 0 2" * 720}]
    new loadshape.corners npts=3 interval=0 hour=[0 12 24] mult=[0 1.2 0]
    new load.one bus1=a kw=1000 duty=minutes
    new load.two bus1=a kw=1000 daily=corners
    new load.none bus1=a kw=1000"""
    imported = Import(script(tmp_path, text), tmp_path, shapes=True)
    ours = powers_mw(imported, datetime(2031, 7, 1), 24, zone="UTC")
    assert (ours["one"], ours["two"][[0, 6, 12, 18]]) == (approx(1), approx([0, 0.6, 1.2, 0.6]))
    assert imported.tables.shapes.column[2] == -1


def test_a_generator_follows_its_shape(tmp_path):
    ours = powers_mw(
        Import(AWKWARD / "generator-shape.dss", tmp_path, shapes=True), datetime(2019, 1, 1), 24, zone="UTC"
    )
    assert ours["generator.turbine"] == approx(np.repeat([0, 0.2, 1, 0.1], 6))


def test_simbench_profiles_keep_their_clock_times_in_any_zone(tmp_path):
    net = pp.from_json(str(AWKWARD / "profiles-unlisted.json"))
    times = pd.date_range("2016-03-12", "2016-11-01", freq="60min", tz="Europe/Berlin")
    time, hour = times.strftime("%d.%m.%Y %H:%M"), times.hour.to_numpy()
    net.profiles = {
        "load": pd.DataFrame({"time": time, "homes_pload": hour / 100, "homes_qload": 0.1}),
        "renewables": pd.DataFrame({"time": time, "sun": hour / 20}),
    }
    pp.to_json(net, str(tmp_path / "net.json"))
    imported = Import(tmp_path / "net.json", tmp_path, shapes=True)
    ours = powers_mw(imported, datetime(2016, 7, 1, 4), 24)
    assert (ours["town"], ours["roof"]) == (
        approx(0.03 * np.arange(24)),
        approx(np.arange(24) / 20, abs=1e-6),
    )
    assert np.isfinite(powers_mw(imported, datetime(2016, 3, 13), 24 * 230)["town"]).all()
    assert "reactive profiles" in imported.notes


def test_opendss_storage_becomes_a_battery(tmp_path):
    text = f"""{HEAD}new load.town bus1=a kw=1000
    new storage.bank bus1=a kwrated=500 kva=400 kwhrated=2000 %reserve=20 %stored=60 %effcharge=95
    ~ %effdischarge=90 state=discharging{TAIL}"""
    imported = Import(script(tmp_path, text), tmp_path)
    bank = imported.feeder.batteries
    assert np.r_[bank.power_mw, bank.energy_mwh, bank.efficiency, bank.initial_share] == approx(
        [0.4, 1.6, 0.855, 0.5]
    )
    assert not imported.warnings


def test_pandapower_storage_becomes_a_battery_unless_it_is_not_controllable(tmp_path):
    net = pp.from_json(str(AWKWARD / "motor.json"))
    limits = {"min_e_mwh": 0.5, "soc_percent": 40, "max_p_mw": 0.6, "min_p_mw": -0.5}
    pp.create_storage(net, 1, -0.3, 2.5, name="bank", controllable=True, **limits)
    pp.create_storage(net, 1, 0.2, 2.5, name="held", controllable=False, **limits)
    pp.to_json(net, str(tmp_path / "net.json"))
    imported = Import(tmp_path / "net.json", tmp_path)
    bank, loads = imported.feeder.batteries, imported.feeder.loads
    assert np.r_[bank.power_mw, bank.energy_mwh, bank.initial_share] == approx([0.5, 2, 0.25])
    assert loads.p_mw[loads.name.index("held")] == 0.2
    assert not imported.warnings
