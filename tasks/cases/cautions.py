"""What a user should be told about a study that can run, but may not mean what they think."""

from collections.abc import Iterator
from datetime import datetime
from statistics import fmean

from feedermarket.tasks.cases.market_data import MarketData, load_source, price_source
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.contingency.windows import windows
from feedermarket.tasks.download.steps import coarse_step_notes
from feedermarket.tasks.regions import peak_caution
from feedermarket.tasks.settlement.tariffs.cautions import tariff_cautions
from feedermarket.tasks.study.cautions import price_caution
from feedermarket.tasks.study.model import Study, StudyFeeder

# A reference peak from another year may be passed by a little, but not by this much.
_ODD_ALPHA = 1.25
_TINY_ALPHA = 0.02


def study_notes(prepared: Prepared, data: MarketData) -> Iterator[str]:
    study = prepared.study
    for entry in study.feeders:
        yield from (f"{entry.path}: {note}" for note in prepared.tables[entry.name].notes)
        minutes = study.clearing_minutes or min(
            series.step(data.opens, data.closes) for series in data.clocks
        )
        for file, tariff in prepared.tables[entry.name].customers.tariffs.items():
            yield from (
                f"{entry.path}: {file}: {note}" for note in tariff_cautions(tariff, study.currency, minutes)
            )
        load = data.series[load_source(entry)]
        highest_mw = load.value[load.overlapping(data.opens, data.closes)].max()
        if not _TINY_ALPHA <= highest_mw / entry.peak_load_mw <= _ODD_ALPHA:
            yield (
                f"The load for {entry.load_region} peaks at {highest_mw:,.6g} MW in this run, against a "
                f"peak_load_mw of {entry.peak_load_mw:,.6g}, so demand is scaled by "
                f"{highest_mw / entry.peak_load_mw:,.3g}. Check that both are in MW."
            )
    cautions = [peak_caution(entry.load_region, entry.peak_load_mw) for entry in study.feeders]
    mean_lmp = fmean(_mean_lmp(study, entry, data) for entry in study.feeders)
    cautions.append(price_caution(study.market.retail_price, mean_lmp, study.currency))
    yield from filter(None, dict.fromkeys(cautions))
    yield from coarse_step_notes(study, data)
    for source, figures in data.preliminary.items():
        if count := len(figures.start):
            yield (
                f"The {source.label} is preliminary in {count:,} of its intervals. "
                "Their days are cleared again once final figures arrive."
            )
    for number, contingency in enumerate(study.contingencies, start=1):
        dated = isinstance(contingency.at, datetime)
        if dated and not windows(contingency, study.timezone, data.opens * 60, data.closes * 60):
            yield f"Contingency {number}, at {contingency.at}, lies outside the dates of this run."


def _mean_lmp(study: Study, entry: StudyFeeder, data: MarketData) -> float:
    if study.market.fixed_price is not None:
        return study.market.fixed_price
    price = data.series[price_source(study, entry)]
    return float(price.value[price.overlapping(data.opens, data.closes)].mean()) * study.exchange_rate(entry)
