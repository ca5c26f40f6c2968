"""The one way in which the solver's loops are compiled."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code on disk.

    Division by zero gives inf or NaN, as in numpy, so that one bad interval cannot stop a block.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    # No folder is writable: compile in each process instead.
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
    return cast(Function, dispatcher)
