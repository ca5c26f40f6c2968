from datetime import datetime, timedelta

from tests.download.isone_files import EASTERN


def days_ago(count):
    return datetime.now(EASTERN).date() - timedelta(days=count)


def messages(outcomes, status):
    return [outcome.message for outcome in outcomes if outcome.status == status]


def raw_files(workspace):
    return {path.name: path.read_bytes() for path in workspace.raw.iterdir()}
