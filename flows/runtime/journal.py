"""What a flow run leaves in Prefect's UI: its stages and notes as a log, and a summary artifact."""

from collections.abc import Iterator
from contextlib import contextmanager

from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from feedermarket.flows.runtime.progress import Once, watched_by, watcher
from feedermarket.tasks.report.summary import Result
from feedermarket.tasks.report.summary_text import as_markdown, headline


class _Journal(Once):
    def stage(self, text: str, intervals: int | None = None) -> None:
        get_run_logger().info(text)
        super().stage(text, intervals)

    def note(self, text: str) -> None:
        if text not in self.notes:
            get_run_logger().warning(text)
        super().note(text)


@contextmanager
def journal() -> Iterator[list[Result]]:
    """Gives a list for the run's results, which the artifact then shows."""
    results: list[Result] = []
    entries = _Journal(watcher())
    with watched_by(entries):
        yield results
    for result in results:
        get_run_logger().info(headline(result))
    create_markdown_artifact(
        as_markdown(results, entries.notes), key="summary", description="What the run stored"
    )
