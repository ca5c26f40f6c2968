"""The one way in which the solver's loops are compiled."""

import contextlib
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def _source_digest() -> str:
    solver = Path(__file__).parents[1]
    kernels = [solver / "network/per_unit.py", solver / "market/problem.py", solver / "numerics/lanes.py"]
    kernels += sorted((solver / "engines/pac").glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in kernels)).hexdigest()[:8]


_DIGEST = _source_digest()


def compiled(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code on disk.

    Division by zero gives inf or NaN, as in numpy, so that one bad interval cannot stop a block.
    """
    # numba notices a change only in the function's own file, and would keep stale code from its callees.
    function.__qualname__ += f"_{_DIGEST}"
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    # Where no folder is writable, each process compiles for itself.
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Leave a function as plain Python, and let compiled code call it too."""
    return cast(Function, register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function))
