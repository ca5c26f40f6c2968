"""What a benchmark of whole commands needs of the machine: a core, a scratch folder and a clock."""

import os
import resource
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def keep_to_one_core() -> None:
    """For this process and all that it starts, where the system allows it."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """It holds Prefect's home too, so that commands start their own server and leave the user's alone."""
    with tempfile.TemporaryDirectory() as name:
        os.environ.pop("PREFECT_API_URL", None)
        os.environ["PREFECT_HOME"] = str(Path(name) / "prefect")
        yield Path(name)


def children_seconds() -> float:
    """The CPU time of the commands that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
