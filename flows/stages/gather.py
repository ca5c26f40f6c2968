"""The first steps of a run: download, ingest, and read the series that the study needs."""

from datetime import date
from pathlib import Path

from feedermarket.flows.request import Request
from feedermarket.flows.runtime.progress import watcher
from feedermarket.flows.stages.steps import step
from feedermarket.tasks.cases.cautions import study_notes
from feedermarket.tasks.cases.market_data import MarketData, NotPublishedError, read_market_data
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.download.for_study import download_for, downloadable
from feedermarket.tasks.ingest.inputs import Inputs, gather_inputs
from feedermarket.tasks.ingest.summary import notices
from feedermarket.tasks.study.catalogue import BUILTIN
from feedermarket.tasks.study.model import Study
from feedermarket.tasks.workspace import Workspace

_download = step(download_for, "download", "Download for {study.name}")
_gather_inputs = step(gather_inputs, "ingest", "Ingest and validate for {study.name}")


def fetch(request: Request, study: Study) -> list[str]:
    """Download if asked to. Gives what failed, which does not stop a run that has the data already."""
    if not request.download or not downloadable(study):
        return []
    first_day = study.start or _first_day_held(request, study)
    watcher().stage("Downloading")
    outcomes = _download(Workspace(request.workspace), study, first_day)
    for outcome in outcomes:
        if outcome.status in ("failed", "not_published"):
            watcher().note(outcome.message)
    return [outcome.message for outcome in outcomes if outcome.status == "failed"]


def gather(request: Request, prepared: Prepared, *, wait: bool = False) -> MarketData:
    """With `wait`, days that are not yet published are left for a later run."""
    inputs = _ingest(request, prepared.study)
    data = read_market_data(Workspace(request.workspace), inputs, prepared.study, wait=wait)
    for note in study_notes(prepared, data):
        watcher().note(note)
    return data


def _ingest(request: Request, study: Study) -> Inputs:
    watcher().stage("Reading prices and loads")
    inputs = _gather_inputs(
        Workspace(request.workspace),
        study,
        request.data,
        request.home_study(),
        several_regions=len(request.regions) > 1,
    )
    # How a shipped file is laid out is nothing that the user can act on.
    for note in notices(each for each in inputs.outcomes if not Path(each.source).is_relative_to(BUILTIN)):
        watcher().note(note)
    return inputs


def _first_day_held(request: Request, study: Study) -> date | None:
    try:
        return read_market_data(Workspace(request.workspace), _ingest(request, study), study).first_day
    except NotPublishedError:
        return None
