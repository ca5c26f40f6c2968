"""A stand-alone writer for the tests to kill, starve and race: ROOT SCENARIO DAYS [LARGEST_FILE_BYTES].

It prints "ready" once it has started up, waits for a line, and then prints each day once it is stored.
"""

import resource
import sys
from pathlib import Path

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.writer import start_run, write_days
from feedermarket.tasks.workspace import Workspace
from tests.store.days import dates, made_up_day, scenario


def backfill(workspace, name, count):
    study, days = scenario(name, buses=12), dates(count)
    run = start_run(workspace, study, days[0], days[-1], [])
    for day in days:
        if day not in run.stored_days:
            write_days(run, [made_up_day(study, day)])
            print(day, flush=True)


if __name__ == "__main__":
    root, name, count, *largest_file_bytes = sys.argv[1:]
    for size in map(int, largest_file_bytes):
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    print("ready", flush=True)
    input()
    try:
        backfill(Workspace(Path(root)), name, int(count))
    except FeedermarketError as error:
        sys.exit(f"Error: {error}")
