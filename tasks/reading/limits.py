"""Limits on the size of a table, which are checked on counts before it is parsed."""

from contextlib import suppress
from pathlib import Path

from feedermarket.tasks.errors import FeedermarketError

MAX_CELLS = 100_000_000
_FEW_CELLS = 200_000
# Measured from the bytes to the stored values.
_BYTES_PER_CELL = 30
_BYTES_PER_ROW = 300
# `ulimit` counts what threads and allocators only reserve.
_RESERVED_BYTES = 500 * 10**6
_RESERVED_PER_USED = 3


class NoRoomError(MemoryError):
    """The file may be sound, and could be read with more memory."""


def check_cells(cells: int, source: str) -> None:
    if cells > MAX_CELLS:
        raise FeedermarketError(f"{source}: has {cells:,} cells, over the limit of {MAX_CELLS:,} cells.")


def check_room(rows: int, cells: int, source: str) -> None:
    """Polars ends the process when it cannot get memory, so that is foreseen."""
    needed_bytes = cells * _BYTES_PER_CELL + rows * _BYTES_PER_ROW
    if cells > _FEW_CELLS and needed_bytes > (free_bytes := _free_bytes()):
        raise NoRoomError(
            f"{source}: its {rows:,} rows need about {needed_bytes / 1e6:,.0f} MB of memory, and "
            f"{max(free_bytes, 0) / 1e6:,.0f} MB can be used. Split it, or allow more memory."
        )


def _free_bytes() -> int:
    """The least that the machine, `ulimit` and the container allow."""
    import psutil

    process = psutil.Process()
    used, free = process.memory_info(), [psutil.virtual_memory().available + psutil.swap_memory().free]
    for name, taken in (("RLIMIT_AS", used.vms), ("RLIMIT_DATA", getattr(used, "data", 0))):
        if hasattr(psutil, name) and (cap := process.rlimit(getattr(psutil, name))[0]) > 0:
            free.append((cap - taken - _RESERVED_BYTES) // _RESERVED_PER_USED)
    with suppress(OSError, ValueError):
        free.append(int(Path("/sys/fs/cgroup/memory.max").read_text()) - used.rss)
    return min(free)
