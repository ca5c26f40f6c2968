"""OpenDSS's own power flow of a schedule, on the model's own file with nothing of ours between."""

import numpy as np

from tests.feeders.importing import opendss

IEEE = {
    "ieee13": "IEEE13Nodeckt.dss",
    "ieee34": "ieee34Mod1.dss",
    "ieee37": "ieee37.dss",
    "ieee123": "IEEE123Master.dss",
    "ieee8500": "Master.dss",
}


def ieee(shared, name):
    return shared / "data" / "feeders" / name / IEEE[name]


class Replay:
    def __init__(self, path):
        self.dss = opendss(path)
        self.run("set controlmode=off loadmult=1 tolerance=1e-8 maxiterations=500")
        self.run("batchedit load..* model=1 vminpu=0.2 vmaxpu=5 vlowpu=0.1")
        self.run("batchedit storage..* enabled=no")

    def run(self, command):
        self.dss.Text.Command(command)

    def solve(self, loads_mva, generators_mva, controls):
        """Each argument is by name. Gives the import in MW."""
        for name, mva in loads_mva.items():
            self.run(f"edit load.{name} kw={1000 * mva.real} kvar={1000 * mva.imag}")
        for name, mva in generators_mva.items():
            power = f"kvar={1000 * mva.imag} kva=1e6 model=1 vminpu=0.2 vmaxpu=5"
            if name.startswith("pvsystem."):
                power += f" pmpp={1000 * mva.real + 1e-9} irradiance=1 %pmpp=100 %cutin=0 %cutout=0"
                self.run(f"edit {name} {power} kvarmax=1e6 kvarmaxabs=1e6")
            else:
                self.run(f"edit {name} kw={1000 * mva.real} {power}")
        for name, value in controls.items():
            if name.startswith("transformer."):
                self.run(f"edit {name} wdg=2 tap={value}")
            else:
                self.dss.Capacitors.Name(name.partition(".")[2])
                steps = self.dss.Capacitors.NumSteps()
                (self.dss.CktElement.Close if value else self.dss.CktElement.Open)(1, 0)
                self.run(f"edit {name} states={[int(step < value * steps) for step in range(steps)]}")
        self.run("solve")
        assert self.dss.Solution.Converged()
        return -self.dss.Circuit.TotalPower()[0] / 1000

    def phase_voltage_pu(self, feeder):
        volts = np.array(self.dss.Circuit.AllBusVolts()).view(complex)
        by_name = dict(zip(self.dss.Circuit.AllNodeNames(), volts / 1000, strict=True)) | {"ground": 0}
        across = [by_name[feeder.node_name(a)] - by_name[feeder.node_name(b)] for a, b in feeder.phases.nodes]
        return np.abs(across) / feeder.phases.nominal_kv

    def steps_that_controls_move(self):
        before = [control.TapNumber() for control in self.dss.RegControls]
        self.run("set controlmode=static maxcontroliter=200")
        self.run("solve")
        self.run("set controlmode=off")
        after = [control.TapNumber() for control in self.dss.RegControls]
        return max((abs(one - other) for one, other in zip(before, after, strict=True)), default=0)
