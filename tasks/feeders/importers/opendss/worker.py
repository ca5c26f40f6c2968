"""The process that runs OpenDSS: `python -m ... FILE` writes the result of the job in FILE beside it."""

import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import opendssdirect

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.opendss.bases import repair_bases
from feedermarket.tasks.feeders.importers.opendss.engine import Engine
from feedermarket.tasks.feeders.importers.opendss.model import Model
from feedermarket.tasks.feeders.importers.opendss.positions import Positions
from feedermarket.tasks.feeders.importers.opendss.snapshot import solve
from feedermarket.tasks.feeders.importers.outcome import Options

Result = TypeVar("Result")
_DEFAULTS = Options()


def run_job(job: Callable[[Model], Result], path: Path, options: Options = _DEFAULTS) -> Result:
    model = open_model(path, options)
    with _naming(path):
        result = job(model)
        model.series.review(model, options)
        return result


def open_model(path: Path, options: Options = _DEFAULTS) -> Model:
    """The circuit as its author wrote it, solved, and with a nominal voltage at every bus."""
    engine = Engine(path.parent, options)
    engine.run(path)
    model, dss = engine.model, engine.dss
    if not dss.Basic.NumCircuits():
        raise FeedermarketError(f"{path.name} defines no circuit. Give the file that has `New Circuit`")
    with _naming(path):
        if model.positive_sequence and dss.Vsources.First() and dss.Vsources.Phases() > 1:
            dss.Text.Command("set cktmodel=multiphase")
            model.note("Skipped CktModel=Positive, since the circuit has its three phases")
        repair_bases(model)
        if not any(dss.Bus.Coorddefined() for _ in model.each_bus()) and (
            beside := _coordinates_beside(path)
        ):
            engine.read_coordinates(beside)
            model.note("Took coordinates from a file that the model does not name", beside.name)
        model.start = Positions.read(dss)
        solve(model)
        if not dss.Solution.Converged():
            raise FeedermarketError("OpenDSS's own power flow does not converge. Mend the model there first")
    return model


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (opendssdirect.DSSException, FeedermarketError, ArithmeticError, ValueError) as error:
        raise FeedermarketError(f"{path.name}: {' '.join(str(error).split())}") from None


def _coordinates_beside(path: Path) -> Path | None:
    found = [
        other
        for other in path.parent.iterdir()
        if other.is_file() and any(word in other.name.lower() for word in ("buscoord", "busxy"))
    ]
    return found[0] if len(found) == 1 else None


if __name__ == "__main__":
    exchange = Path(sys.argv[1])
    try:
        outcome = run_job(*pickle.loads(exchange.read_bytes()))
    except FeedermarketError as refusal:
        outcome = refusal
    exchange.with_suffix(".out").write_bytes(pickle.dumps(outcome))
