"""Keep a long run's memory level."""

import ctypes
import gc
import sys


def release_spent_memory() -> None:
    # A finished Prefect task holds its result in a cycle, and the collector counts objects, not bytes.
    gc.collect()
    # glibc keeps what threads have freed. Other allocators need no help.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
