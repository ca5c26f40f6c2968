"""Bills by NREL's System Advisor Model and by Feedermarket, for the same year of 2018."""

import copy
from datetime import datetime

import numpy as np
import polars as pl
from PySAM import Utilityrate5, UtilityRateTools

from feedermarket.tasks.settlement.tariffs.billing import bill_year
from feedermarket.tasks.settlement.tariffs.readings import metered, read_meters, span_starts
from feedermarket.tasks.settlement.tariffs.tariff import Clock

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31.0])
HOURS = pl.datetime_range(datetime(2018, 1, 1), datetime(2018, 12, 31, 23), "1h", eager=True)


def sam_model(record):
    model = Utilityrate5.new()
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.SystemOutput.degradation = [0]
    model.ElectricityRates.assign({"rate_escalation": [0], "ur_nm_yearend_sell_rate": 0})
    model.ElectricityRates.assign(UtilityRateTools.URDBv8_to_ElectricityRates(copy.deepcopy(record)))
    return model


def sam_bills(model, use_kw, solar_kw):
    model.Load.load = use_kw.tolist()
    model.SystemOutput.gen = solar_kw.tolist()
    model.execute(0)
    return np.array(model.Outputs.year1_monthly_utility_bill_w_sys)


def our_bills(terms, use_kw, solar_kw):
    """Power is [hour, meter]."""
    clock = Clock.of(HOURS)
    readings = read_meters(terms, clock, 60, span_starts(terms, clock), *metered(terms, use_kw, solar_kw))
    return bill_year(terms, readings, 2018, DAYS)


def uneven_year(random, mean_kw=1.0):
    """Use, and the output of solar panels that make as much in the year, both [hour]."""
    hour, season = np.arange(8760) % 24, np.cos(2 * np.pi * (np.arange(8760) / 8760 - 0.5))
    use = random.gamma(3, 1, 8760) * (1.2 + np.sin(2 * np.pi * (hour - 13) / 24)) * (1 - 0.3 * season)
    sun = np.maximum(np.sin(np.pi * (hour - 6) / 12), 0) * random.uniform(0.2, 1, 8760) * (1 + 0.5 * season)
    return mean_kw * use / use.mean(), mean_kw * sun / sun.mean()
