"""Converts an OpenDSS model, in a process and a scratch folder of its own."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.network import Network
from feedermarket.tasks.feeders.importers.opendss.balance import balance
from feedermarket.tasks.feeders.importers.opendss.model import Model
from feedermarket.tasks.feeders.importers.outcome import Options

Result = TypeVar("Result")
_TIME_LIMIT_SECONDS = 900
_WORKER = "feedermarket.tasks.feeders.importers.opendss.worker"


def read_opendss(path: Path, options: Options) -> Network:
    return in_worker(balance, path, options)


def in_worker(job: Callable[[Model], Result], path: Path, options: Options) -> Result:
    """OpenDSS is native code, and a damaged model can bring its process down."""
    search = os.pathsep.join(os.fspath(Path(entry).absolute()) for entry in sys.path)
    with TemporaryDirectory() as scratch:
        request = Path(scratch) / "job"
        request.write_bytes(pickle.dumps((job, path.absolute(), options)))
        try:
            process = subprocess.run(
                [sys.executable, "-m", _WORKER, str(request)],
                cwd=scratch,
                env=os.environ | {"PYTHONPATH": search},
                capture_output=True,
                timeout=_TIME_LIMIT_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise FeedermarketError(f"{path}: OpenDSS did not finish in {_TIME_LIMIT_SECONDS} s") from None
        if not request.with_suffix(".out").exists():
            last_line = process.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise FeedermarketError(
                f"{path}: OpenDSS stopped with status {process.returncode}. "
                f"The model is damaged, or memory ran out. {last_line}"
            )
        outcome: Result | FeedermarketError = pickle.loads(request.with_suffix(".out").read_bytes())
    if isinstance(outcome, FeedermarketError):
        raise outcome
    return outcome
