"""Download what a study needs."""

from datetime import date

from tasks.study.model import Study
from tasks.workspace import Workspace


def download_for(workspace: Workspace, study: Study, first_day: date | None) -> list[str]:
    return []
