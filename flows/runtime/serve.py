"""Serve the daily flow as a Prefect deployment."""

import hashlib
import io
import logging
import os
import re
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from functools import partial

from prefect.schedules import Cron
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings
from prefect.types.entrypoint import EntrypointType

from feedermarket.flows.request import Request
from feedermarket.flows.runtime.guest import quiet_logs
from feedermarket.flows.runtime.server import answers, shown
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.errors import FeedermarketError

_ASK_AGAIN_SECONDS = 5.0


def serve(request: Request, cron: str, say: Callable[[str], None]) -> None:
    """Serve until interrupted."""
    scenarios = request.scenarios()
    study = scenarios[0].study
    try:
        schedule = Cron(cron, timezone=study.timezone)
    except ValueError as error:
        raise FeedermarketError(
            f"--cron {cron!r} is not a cron expression. '0 6 * * *' means 06:00 every day."
        ) from error
    url = _server()
    from feedermarket.flows.daily import daily_flow

    # Each run is a process of its own, which inherits these. A user's flows.py must not shadow ours there.
    os.environ |= {"PREFECT_API_URL": url, "PYTHONSAFEPATH": "1"}
    if "level" not in get_current_settings().logging.model_fields_set:
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")

    name = _deployment_name(request, scenarios)
    say(f"Serving daily/{name} on {shown(url)}, at '{cron}' in {study.timezone}. Ctrl-C stops it.")
    say(f"To run it now: PREFECT_API_URL={shown(url)} prefect deployment run daily/{name}")
    if study.end:
        say(f"The study ends on {study.end}, so no later day is cleared. Add --set end= to keep up to date.")
    serving = partial(
        daily_flow.serve,
        name=name,
        schedule=schedule,
        parameters={"request": request.model_dump(mode="json")},
        description=f"Keeps the market results of `{request.workspace}` up to date.",
        tags=["feedermarket"],
        limit=1,
        print_starting_message=False,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    logging.getLogger("prefect.runner").addHandler(_RunnerErrors(logging.ERROR))
    with quiet_logs(), temporary_settings({PREFECT_API_URL: url}):
        _through_outages(serving, url, say)


class _RunnerErrors(logging.Handler):
    """A run that cannot start, or whose process dies, has no way to say so itself."""

    def emit(self, record: logging.LogRecord) -> None:
        print(f"Error: {record.getMessage()}", file=sys.stderr, flush=True)


def _through_outages(serving: Callable[[], None], url: str, say: Callable[[str], None]) -> None:
    """Prefect gives up on a server that is away for a few minutes, as it may be during an upgrade."""
    while True:
        try:
            # As it gives up, it prints a traceback of each attempt.
            with redirect_stdout(io.StringIO()):
                return serving()
        except Exception:
            if answers(url):
                raise
        say(f"The Prefect server at {shown(url)} has stopped answering. Waiting for it.")
        while not answers(url):
            time.sleep(_ASK_AGAIN_SECONDS)
        say("The server is back, and the schedule goes on.")


def _server() -> str:
    """A temporary server has no scheduler, so a deployment needs one that stays."""
    settings = get_current_settings()
    url = settings.api.url or f"http://{settings.server.api.host}:{settings.server.api.port}/api"
    if not answers(url):
        raise FeedermarketError(
            f"A schedule needs a Prefect server, and none answers at {shown(url)}.\n"
            "Run `prefect server start` in another terminal, or set PREFECT_API_URL to your own server."
        )
    return url


def _deployment_name(request: Request, scenarios: Sequence[Prepared]) -> str:
    """The tag keeps two workspaces on one server from replacing each other's deployment."""
    names = [prepared.name for prepared in scenarios]
    tag = hashlib.sha256(repr((str(request.workspace), names)).encode()).hexdigest()[:6]
    readable = re.sub(r"[^\w.+=-]+", "-", names[0] if len(names) == 1 else request.title)
    return f"{readable[:80]}-{tag}"
