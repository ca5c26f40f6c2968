"""Converts an OpenDSS model, in a process and a scratch folder of its own."""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.network import Network

_TIME_LIMIT_SECONDS = 900


def read_opendss(path: Path) -> Network:
    # OpenDSS is native code, and a damaged model can bring its process down.
    search = os.pathsep.join(os.fspath(Path(entry).absolute()) for entry in sys.path)
    with TemporaryDirectory() as scratch:
        result = Path(scratch) / "network.pickle"
        command = [
            sys.executable,
            "-m",
            "feedermarket.tasks.feeders.importers.opendss.worker",
            str(path.absolute()),
            str(result),
        ]
        try:
            process = subprocess.run(
                command,
                cwd=scratch,
                env=os.environ | {"PYTHONPATH": search},
                capture_output=True,
                timeout=_TIME_LIMIT_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise FeedermarketError(f"{path}: OpenDSS did not finish in {_TIME_LIMIT_SECONDS} s") from None
        if not result.exists():
            last_line = process.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise FeedermarketError(f"{path}: OpenDSS stopped with status {process.returncode}. {last_line}")
        outcome: Network | FeedermarketError = pickle.loads(result.read_bytes())
    if isinstance(outcome, FeedermarketError):
        raise outcome
    return outcome
