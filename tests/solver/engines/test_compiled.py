import re
import subprocess
import sys

import numba

from feedermarket.solver.engines.pac import kernel
from tests.solver.feeders import compile_solver

COUNT_COMPILATIONS = """
from numba.core import event
from tests.solver.feeders import compile_solver
with event.install_recorder("numba:compile") as recorder:
    compile_solver()
print(len(recorder.buffer))
"""


def test_a_second_process_compiles_nothing(pytestconfig):
    compile_solver()
    command = [sys.executable, "-c", COUNT_COMPILATIONS]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "0"


def test_the_iteration_is_vector_code_and_releases_the_gil():
    compile_solver()
    assert kernel.run.targetoptions["nogil"]
    # Code loaded from the cache cannot be inspected, so the inner loop is compiled afresh.
    fresh = numba.njit(error_model="numpy")(kernel._period.py_func)
    network, wiring, tables, settings, *_ = kernel.run.signatures[0]
    fresh.compile((network, wiring, tables, settings))
    (code,) = fresh.inspect_llvm().values()
    arithmetic = re.findall(r"= f(?:add|sub|mul|div) (?:contract )?(<8 x double>|double)", code)
    assert arithmetic.count("<8 x double>") > 0.8 * len(arithmetic) > 200
