"""The one way in which the solver's loops are compiled."""

import contextlib
import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_SOLVER = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from feedermarket\.solver\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _digest(module: Path) -> str:
    """Of all that a module's kernels can call or read: its imports, and theirs where kernels lead on."""
    sources: dict[Path, str] = {}
    waiting = [module]
    while waiting:
        path = waiting.pop()
        if path in sources or not path.is_file():
            continue
        text = sources[path] = path.read_text(encoding="utf-8")
        if path.parent == module.parent or "@compiled" in text or "@inlined" in text:
            for origin, names in _IMPORT.findall(text):
                place = _SOLVER.joinpath(*origin.split("."))
                waiting += [place.with_suffix(".py"), *(place / f"{n}.py" for n in re.findall(r"\w+", names))]
    return hashlib.sha256("".join(sorted(sources.values())).encode()).hexdigest()[:8]


def compiled(function: Function) -> Function:
    """Compile on first use, release the GIL, and keep the machine code on disk.

    Division by zero gives inf or NaN, as in numpy, so that one bad interval cannot stop a block.
    """
    # numba notices a change only in the function's own file, and would keep stale code from its callees.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename))}"
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    # Where no folder is writable, each process compiles for itself.
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Leave a function as plain Python, and let compiled code call it too."""
    return cast(Function, register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function))
