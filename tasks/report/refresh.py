"""A backtest's report, which is drawn again only when the stored days or valuations have changed."""

import hashlib
from importlib.metadata import version
from pathlib import Path

from feedermarket.tasks.report.folders import scenario_folder
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.workspace import Workspace


def refresh_report(workspace: Workspace, scenario: str) -> Path:
    with reading(workspace) as connection:
        names = [name for (name,) in connection.execute("SELECT scenario FROM scenarios").fetchall()]
        days = connection.execute("FROM days WHERE scenario = ? ORDER BY local_date", [scenario]).fetchall()
        query = "SELECT kind, epoch_us(valued_at) FROM valuations WHERE scenario = ? ORDER BY kind"
        valued = connection.execute(query, [scenario]).fetchall()
    page = workspace.reports / scenario_folder(scenario, names) / "index.html"
    stamp = page.with_name(".drawn-from")

    def digest() -> bytes:
        # The page itself counts, because `report --start` writes a shorter one to the same place.
        sources = repr((version("feedermarket"), days, valued)).encode() + page.read_bytes()
        return hashlib.sha256(sources).hexdigest().encode()

    if not (page.exists() and stamp.exists() and stamp.read_bytes() == digest()):
        # Imported here, since matplotlib takes longer to load than an unchanged run takes.
        from feedermarket.tasks.report.run import write_report

        page = write_report(workspace, [scenario])
        stamp.write_bytes(digest())
    return page
