"""The process that runs OpenDSS: `python -m ... MODEL RESULT` writes a network or a refusal to RESULT."""

import pickle
import sys
from pathlib import Path
from typing import Any

import opendssdirect

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.network import Network
from feedermarket.tasks.feeders.importers.opendss.balance import Balancer
from feedermarket.tasks.feeders.importers.opendss.engine import Engine


def convert(path: Path) -> Network:
    network = Network(soft_ratings=True)
    engine = Engine(network)
    engine.run(path)
    dss = engine.dss
    if not dss.Basic.NumCircuits():
        raise FeedermarketError(f"{path.name} defines no circuit. Give the file that has `New Circuit`")
    try:
        dss.Text.Command("makebuslist")
        if not all(_each_bus(dss, "kVBase")):
            _set_voltage_bases(dss)
            network.note("Took the buses' kV from the source and the transformers, as the model lacks some")
        if not any(_each_bus(dss, "Coorddefined")) and (beside := _coordinates_beside(path)):
            engine.read_coordinates(beside)
            network.note("Took coordinates from a file that the model does not name", beside.name)
        engine.solve()
        if not dss.Solution.Converged():
            raise FeedermarketError("OpenDSS's own power flow does not converge")
        Balancer(dss, network).convert()
    except (opendssdirect.DSSException, FeedermarketError, ArithmeticError, ValueError) as error:
        raise FeedermarketError(f"{path.name}: {' '.join(str(error).split())}") from None
    return network


def _each_bus(dss: Any, quantity: str) -> list[Any]:
    values = []
    for position in range(dss.Circuit.NumBuses()):
        dss.Circuit.SetActiveBusi(position)
        values.append(getattr(dss.Bus, quantity)())
    return values


def _set_voltage_bases(dss: Any) -> None:
    bases = {source.BasekV() for source in dss.Vsources}
    for transformer in dss.Transformers:
        for winding in range(1, transformer.NumWindings() + 1):
            transformer.Wdg(winding)
            to_neutral = dss.CktElement.NumPhases() == 1 and not transformer.IsDelta()
            kv = transformer.kV() * (3**0.5 if to_neutral else 1)
            if all(abs(kv / base - 1) > 0.02 for base in bases):
                bases.add(kv)
    dss.Settings.VoltageBases(sorted(bases))
    dss.Text.Command("calcvoltagebases")


def _coordinates_beside(path: Path) -> Path | None:
    found = [
        other
        for other in path.parent.iterdir()
        if other.is_file() and any(word in other.name.lower() for word in ("buscoord", "busxy"))
    ]
    return found[0] if len(found) == 1 else None


if __name__ == "__main__":
    result: Network | FeedermarketError
    try:
        result = convert(Path(sys.argv[1]))
    except FeedermarketError as refusal:
        result = refusal
    Path(sys.argv[2]).write_bytes(pickle.dumps(result))
