"""What a reader must know before the figures: which time they cover, and any doubt about their inputs."""

import json
from collections.abc import Iterator
from datetime import time
from pathlib import PurePath
from zoneinfo import ZoneInfo

from feedermarket.tasks.ingest.scale import is_of_scale
from feedermarket.tasks.regions import MEAN_DAY_REGION, peak_caution
from feedermarket.tasks.report import formats
from feedermarket.tasks.report.results import Results
from feedermarket.tasks.report.scale import scale_doubts
from feedermarket.tasks.report.scope import Scope
from feedermarket.tasks.study.cautions import price_caution

_MOST_FILE_WARNINGS = 3
_CAUSES = {
    "no_data_hours": "had no data",
    "infeasible_hours": "had no schedule within the limits",
    "failed_hours": "could not be solved",
}


def sentences(results: Results) -> list[str]:
    doubts = [*scale_doubts(results), *_reading_doubts(results), *_doubts(results)]
    return [*_left_out(results), *dict.fromkeys(doubts)]


def period(scope: Scope) -> str:
    return (
        "A mean day of fiscal 2017"
        if _is_mean_day(scope)
        else formats.period(scope.first_day, scope.last_day)
    )


def _left_out(results: Results) -> list[str]:
    """Whatever makes the totals cover less than the period that the page names."""
    totals, scope, noun = results.totals, results.scope, results.hour_noun
    found = []
    if causes := [f"{formats.length(totals[key])} {cause}" for key, cause in _CAUSES.items() if totals[key]]:
        left_out = formats.length(totals["hours"] - totals["cleared_hours"])
        every = formats.hours(totals["hours"], noun)
        opening = (
            f"The totals leave out {left_out} of {every}"
            if results.is_cleared
            else f"Nothing was cleared, so there are no prices or money to report. Of {every}"
        )
        found.append(f"{opening}: {'; '.join(causes)}.")
    if not_run := results.tables["gaps"].filter(status="not_run")["hours"].sum():
        found.append(f"{formats.hours(float(not_run))} of this period were never run, and are in no total.")
    if totals["uncompared_hours"]:
        found.append(
            "Comparisons with the grid-only case leave out "
            f"{formats.hours(totals['uncompared_hours'], noun)} of those cleared, "
            "in which the feeder could not carry its full demand without the market."
        )
    start, end = (totals[key].astimezone(ZoneInfo(scope.timezone)) for key in ("period_start", "period_end"))
    if start.time() != time() or end.time() != time():
        found.append(
            f"The period is not whole days: it runs from {formats.moment(start, scope.timezone)} "
            f"to {formats.moment(end, scope.timezone)}."
        )
    if scope.asked_start and scope.asked_start < scope.first_day:
        found.append(f"Nothing is stored from {formats.day(scope.asked_start)}, as asked, until this period.")
    if scope.asked_end and scope.asked_end > scope.last_day:
        found.append(f"Nothing is stored after this period up to {formats.day(scope.asked_end)}, as asked.")
    return found


def coverage(results: Results) -> tuple[object, ...]:
    """Equal for two scenarios whose totals cover the same local hours."""
    zone = ZoneInfo(results.scope.timezone)
    period = [(results.totals["period_start"], results.totals["period_end"])]
    spans = period + results.tables["gaps"].select("gap_start", "gap_end").rows()
    return tuple(edge.astimezone(zone).replace(tzinfo=None) for span in spans for edge in span)


def _reading_doubts(results: Results) -> Iterator[str]:
    """What `ingest` warned of. Scale is judged apart, on the stored days themselves."""
    rows = [row for row in results.tables["input_warnings"].rows() if not is_of_scale(row[1])]
    yield from (f"{PurePath(path).name}: {warning}" for path, warning in rows[:_MOST_FILE_WARNINGS])
    if (more := len(rows) - _MOST_FILE_WARNINGS) > 0:
        yield f"More warnings about input files are in tables/input_warnings.csv: {more:,}."


def _doubts(results: Results) -> Iterator[str]:
    totals, scope = results.totals, results.scope
    if _is_mean_day(scope):
        yield (
            "This is not a real day. Each time of day has its mean over fiscal 2017, which smooths away "
            f"price spikes and peaks of load. The date, {formats.day(scope.first_day)}, is a placeholder."
        )
    cleared = formats.hours(totals["cleared_hours"], results.hour_noun)
    for kind, subject in (("price", "Wholesale prices"), ("load", "Regional loads")):
        if hours := totals[f"preliminary_{kind}_hours"]:
            yield (
                f"{subject} are preliminary in {formats.length(hours)} of the {cleared} cleared. "
                "The results may change with the publisher’s final figures."
            )
    if caution := price_caution(scope.study["market"]["retail_price"], totals["mean_lmp"], scope.currency):
        yield caution
    # From the runs, since days that were cleared before a peak was measured may lie beside later ones.
    feeders = (feeder for study in results.tables["runs"]["study"] for feeder in json.loads(study)["feeders"])
    cautions = (peak_caution(feeder["load_region"], feeder["peak_load_mw"]) for feeder in feeders)
    yield from filter(None, dict.fromkeys(cautions))


def _is_mean_day(scope: Scope) -> bool:
    return any(MEAN_DAY_REGION in (each["region"], each["load_region"]) for each in scope.study["feeders"])
