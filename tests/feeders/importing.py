"""Imports a model and clears it, and asks OpenDSS itself for the outside answer."""

from itertools import count
from pathlib import Path

import numpy as np
import opendssdirect

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from feedermarket.tasks.feeders.base_flow import base_flow
from feedermarket.tasks.feeders.importers.run import import_feeder
from feedermarket.tasks.feeders.tables import read_feeder

AWKWARD = Path(__file__).parent / "awkward"
HEAD = """clear
new circuit.c basekv=12.47 bus1=head r1=0 x1=0.0001 r0=0 x0=0.0001
new line.trunk bus1=head bus2=a r1=0.3 x1=0.4 r0=0.3 x0=0.4 c1=0 c0=0 length=2
"""
TAIL = "\nset voltagebases=[12.47] tolerance=1e-8\ncalcvoltagebases\nsolve\n"


class Import:
    def __init__(self, path, parent, **options):
        self.folder = next(folder for at in count() if not (folder := parent / f"out-{at}").exists())
        self.result = import_feeder(path, self.folder, **options)
        self.notes = (self.folder / "import-notes.txt").read_text()
        self.warnings = "\n".join(self.result.warnings)
        if not self.result.error:
            self.tables = read_feeder(self.folder)
            self.feeder = self.tables.feeder

    def flow(self, alpha=1.0):
        return base_flow(self.feeder, alpha=alpha)

    def clear(self, alpha=1.0, price=30.0):
        cleared = clear(self.feeder, Cases(np.array([alpha]), np.array([price])), "newton")
        assert cleared.status[0] in ("optimal", "repaired"), cleared.message
        return cleared

    def at(self, bus):
        return self.feeder.buses.name.index(bus)


def script(folder, text, name="master.dss"):
    (folder / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return folder / name


def opendss(path):
    """The file as it stands, with nothing of ours between."""
    dss = opendssdirect.NewContext()
    dss.Basic.AllowChangeDir(False)
    dss.Text.Command(f'redirect "{path}"')
    return dss
