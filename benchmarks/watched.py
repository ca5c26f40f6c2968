"""A command run as users run it, with an eye on every process that it starts."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

FEEDERMARKET = [sys.executable, "-P", "-c", "from flows.cli import main; main()"]
_POLL_SECONDS = 0.05


class Watched:
    def __init__(self, command: Sequence[str | Path], environment: Mapping[str, str] | None = None) -> None:
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self._started = time.perf_counter()
        self.process = subprocess.Popen(command, env=environment, stdout=self._log, stderr=subprocess.STDOUT)
        self._root = psutil.Process(self.process.pid)
        self._family = {self._root}
        self.peak_bytes = 0
        """The most memory that the command and its children held together."""
        self.seconds = 0.0

    @property
    def output(self) -> str:
        return Path(self._log.name).read_text(errors="replace")

    def running(self) -> bool:
        """Take one look, a moment from now."""
        time.sleep(_POLL_SECONDS)
        with suppress(psutil.Error):
            self._family.update(self._root.children(recursive=True))
            self.peak_bytes = max(self.peak_bytes, sum(each.memory_info().rss for each in self._alive()))
        self.seconds = time.perf_counter() - self._started
        return self.process.poll() is None

    def finish(self) -> int:
        while self.running():
            pass
        return self.process.returncode

    def left_behind(self, seconds: float = 30.0) -> list[psutil.Process]:
        """The processes still there after the command has ended and they have had time to follow."""
        deadline = time.monotonic() + seconds
        while self._alive() and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        return self._alive()

    def _alive(self) -> list[psutil.Process]:
        alive = []
        for each in self._family:
            with suppress(psutil.NoSuchProcess):
                if each.is_running() and each.status() != psutil.STATUS_ZOMBIE:
                    alive.append(each)
        return alive
