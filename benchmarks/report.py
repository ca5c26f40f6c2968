"""Time `feedermarket report` on a scenario that is already stored, against the targets for a year.

    python benchmarks/report.py WORKSPACE [SCENARIO]

The default scenario is the largest. The command is timed whole, start-up included, beside one plain scan of
the same d-LMPs.
"""

import argparse
import resource
import subprocess
import sys
import time
from pathlib import Path

from tasks.store.connection import reading
from tasks.workspace import Workspace

TARGETS = {"seconds": 20.0, "MB of memory": 1000.0, "MB of HTML": 5.0}
COMMAND = [sys.executable, "-c", "from flows.cli import main; main()"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("workspace", type=Path)
    parser.add_argument("scenario", nargs="?")
    arguments = parser.parse_args()

    with reading(Workspace(arguments.workspace)) as connection:
        sizes = dict(connection.execute("SELECT scenario, count(*) FROM dlmps GROUP BY ALL").fetchall())
    scenario = arguments.scenario or max(sizes, key=sizes.__getitem__)

    # The report runs first: on Linux a child's peak memory starts from that of its parent.
    started = time.perf_counter()
    command = [*COMMAND, "report", "--workspace", str(arguments.workspace), "--", scenario]
    page = Path(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip())
    seconds = time.perf_counter() - started
    peak_bytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )

    with reading(Workspace(arguments.workspace)) as connection:
        started = time.perf_counter()
        scan = "SELECT bus, avg(COLUMNS('^(dlmp_.|voltage.*|energy|loss|congestion)$')) FROM dlmps"
        connection.execute(f"{scan} WHERE scenario = ? GROUP BY bus", [scenario]).fetchall()
        scan_seconds = time.perf_counter() - started

    print(f"{scenario}: {sizes[scenario]:,} rows of dlmps")
    measured = (seconds, peak_bytes / 1e6, page.stat().st_size / 1e6)
    for (unit, target), value in zip(TARGETS.items(), measured, strict=True):
        print(f"{value:8.2f} {unit:13} target under {target:g}: {'met' if value < target else 'MISSED'}")
    print(f"{seconds / scan_seconds:8.1f} times one scan of its d-LMPs ({scan_seconds:.2f} s)")


if __name__ == "__main__":
    main()
