"""Days that an earlier release cleared with an estimated reference peak, where a measured one now stands."""

import json
from dataclasses import replace
from datetime import date
from typing import Any

from feedermarket.tasks.cases.market_data import dates_phrase
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.regions import ESTIMATED_PEAKS_MW, REGIONS
from feedermarket.tasks.store.connection import reading, writing
from feedermarket.tasks.study.model import StudyFeeder
from feedermarket.tasks.workspace import Workspace

_DAYS_BY_STUDY = """
    SELECT runs.study::VARCHAR, list(local_date) FROM days JOIN runs USING (run_id)
    WHERE days.scenario = ? GROUP BY ALL
"""


def adopt_measured_peaks(
    workspace: Workspace, prepared: Prepared, first_day: date, last_day: date
) -> list[str]:
    """Keep the correction from counting as a change of study, and say which days it outdates.

    Those days are then due like any whose inputs have changed, so a run of some of them is not refused.
    """
    if not any(map(_has_measured_peak, prepared.study.feeders)) or not workspace.database.exists():
        return []
    with reading(workspace) as connection:
        query = "SELECT study::VARCHAR, fingerprint FROM scenarios WHERE scenario = ?"
        stored = connection.execute(query, [prepared.name]).fetchone()
        days_by_study = connection.execute(_DAYS_BY_STUDY, [prepared.name]).fetchall()
    if stored is None:
        return []
    study_json, fingerprint = stored
    if fingerprint != prepared.fingerprint:
        if fingerprint != _with_estimates(prepared, _corrected(prepared, study_json)).fingerprint:
            return []
        with writing(workspace) as connection:
            connection.execute(
                "UPDATE scenarios SET study = ?, fingerprint = ? WHERE scenario = ? AND fingerprint = ?",
                [prepared.study.model_dump_json(), prepared.fingerprint, prepared.name, fingerprint],
            )
    outdated: dict[str, set[date]] = {}
    for cleared_with, days in days_by_study:
        for entry in _corrected(prepared, cleared_with):
            outdated.setdefault(entry.load_region, set()).update(days)
    return [_note(prepared.name, region, days, first_day, last_day) for region, days in outdated.items()]


def _has_measured_peak(entry: StudyFeeder) -> bool:
    region = entry.load_region
    return region in ESTIMATED_PEAKS_MW and entry.peak_load_mw == REGIONS[region].peak_load_mw


def _corrected(prepared: Prepared, study_json: str) -> list[StudyFeeder]:
    """The feeders that have the measured peak now, and had the estimate in that stored study."""
    stored: list[dict[str, Any]] = json.loads(study_json)["feeders"]
    before = {each["name"]: (each["load_region"], each["peak_load_mw"]) for each in stored}
    return [
        entry
        for entry in filter(_has_measured_peak, prepared.study.feeders)
        if before.get(entry.name) == (entry.load_region, ESTIMATED_PEAKS_MW[entry.load_region])
    ]


def _with_estimates(prepared: Prepared, corrected: list[StudyFeeder]) -> Prepared:
    feeders = tuple(
        entry.model_copy(update={"peak_load_mw": ESTIMATED_PEAKS_MW[entry.load_region]})
        if entry in corrected
        else entry
        for entry in prepared.study.feeders
    )
    return replace(prepared, study=prepared.study.model_copy(update={"feeders": feeders}))


def _note(scenario: str, region: str, days: set[date], first_day: date, last_day: date) -> str:
    estimate_mw = ESTIMATED_PEAKS_MW[region]
    sentences = [
        f"The reference peak of {region} is now the measured {REGIONS[region].peak_load_mw:,.0f} MW, and "
        f"{scenario} has days that were cleared with an estimate of {estimate_mw:,.0f} MW."
    ]
    if inside := {day for day in days if first_day <= day <= last_day}:
        sentences.append(f"Those {dates_phrase(min(inside), max(inside))} are cleared again.")
    if outside := days - inside:
        sentences.append(
            "Those outside this run's dates keep their figures, and the report says so, until a run with "
            f"--start {min(outside)} --end {max(outside)}."
        )
    return " ".join(sentences)
