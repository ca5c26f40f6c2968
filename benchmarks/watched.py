"""A command run as users run it, with an eye on every process that it starts."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

FEEDERMARKET = [sys.executable, "-P", "-c", "from feedermarket.flows.cli import main; main()"]
# Each look reads the system's whole list of processes, which takes time from the command.
_POLL_SECONDS = 0.1


class Watched:
    def __init__(self, command: Sequence[str | Path], environment: Mapping[str, str] | None = None) -> None:
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self._started = time.perf_counter()
        self.process = subprocess.Popen(command, env=environment, stdout=self._log, stderr=subprocess.STDOUT)
        self._root = psutil.Process(self.process.pid)
        self._family = {self._root}
        self.seconds = 0.0
        self.peak_bytes = 0
        """The most memory that the command and its children held together."""
        self.own_peak_bytes = 0
        """The most that the command's own process held."""
        self.cpu_seconds = 0.0
        """Of the command's own process."""
        self.main_thread_seconds = 0.0
        """The part of `cpu_seconds` that more cores cannot share."""

    @property
    def output(self) -> str:
        return Path(self._log.name).read_text(errors="replace")

    def running(self, for_seconds: float = _POLL_SECONDS) -> bool:
        """Wait a moment, and take one look."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(min(for_seconds, _POLL_SECONDS))
        self.seconds = time.perf_counter() - self._started
        with suppress(psutil.Error):
            self._family.update(self._root.children(recursive=True))
            self.peak_bytes = max(self.peak_bytes, sum(each.memory_info().rss for each in self._alive()))
            self.own_peak_bytes = max(self.own_peak_bytes, self._root.memory_info().rss)
            self.cpu_seconds = sum(self._root.cpu_times()[:2])
            for main in self._root.threads():
                if main.id == self._root.pid:
                    self.main_thread_seconds = main.user_time + main.system_time
        return self.process.poll() is None

    def finish(self) -> int:
        while self.running():
            pass
        return self.process.returncode

    def left_behind(self, seconds: float = 60.0) -> list[psutil.Process]:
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
