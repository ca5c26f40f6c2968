"""Hosting capacity by plain bisection on other programs' power flows."""

import numpy as np
import pandapower as pp

from tests.feeders.phased.replay import Replay
from tests.solver.peer import peer_power_flow


def bisect(fits, high, precision=2e-3):
    """The largest size that fits, where `high` is a first guess that need not be too large."""
    low = 0.0
    while fits(high):
        low, high = high, 2 * high
    while high - low > precision * high and high > 1e-6:
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return (low + high) / 2


def pandapower_fits(feeder, result, row, bus):
    """A test of the MW added at the bus, for a feeder whose lines are all lines."""
    net = peer_power_flow(feeder, result, row)
    added, lines = pp.create_sgen(net, bus, 0.0), feeder.lines

    def fits(mw):
        net.sgen.loc[added, "p_mw"] = mw
        try:
            pp.runpp(net, numba=False, init="flat", tolerance_mva=1e-7)
        except pp.LoadflowNotConverged:
            return False
        voltage, flows = net.res_bus.vm_pu.to_numpy(), net.res_line
        return bool(
            np.all((voltage >= feeder.buses.v_min_pu - 1e-7) & (voltage <= feeder.buses.v_max_pu + 1e-7))
            and np.all(np.hypot(flows.p_from_mw, flows.q_from_mvar) <= lines.rating_mva[1:] * (1 + 1e-7))
            and np.all(flows.i_from_ka <= lines.rating_ka[1:] * (1 + 1e-7))
        )

    return fits


class OpenDssSite(Replay):
    """The model's own file, with a new resource at one bus. The limits are those of the imported tables."""

    def __init__(self, path, feeder, bus, phase=None):
        super().__init__(path)
        new = feeder.terminals_at([bus], phase)
        self.count = len(new.owner)
        for k, (pair, kv) in enumerate(zip(new.nodes, new.nominal_kv, strict=True)):
            nodes = ".".join(str(feeder.nodes.number[node]) if node >= 0 else "0" for node in pair)
            at = f"bus1={feeder.buses.name[bus]}.{nodes} phases=1 kv={kv}"
            self.run(f"new load.site{k} {at} kw=0 kvar=0 model=1 vminpu=0.2 vmaxpu=5 vlowpu=0.1")
        self.run("solve")
        position = {name: k for k, name in enumerate(self.dss.Circuit.AllNodeNames())} | {"ground": -1}
        pairs = np.vstack([feeder.load_terminals.nodes, new.nodes])
        self.pairs = np.array([[position[feeder.node_name(node)] for node in pair] for pair in pairs])
        self.volts = 1000 * np.r_[feeder.load_terminals.nominal_kv, new.nominal_kv]
        owners = np.r_[feeder.loads.bus[feeder.load_terminals.owner], [bus] * self.count]
        self.v_min, self.v_max = feeder.buses.v_min_pu[owners], feeder.buses.v_max_pu[owners]
        self.amps = self._ratings(feeder)

    def _ratings(self, feeder):
        """For each conductor of each of OpenDSS's elements."""
        rated = {
            (element.name, feeder.node_name(node)): 1000 * ka
            for element in feeder.elements
            if element.rating_ka is not None
            for node, ka in zip(element.nodes, element.rating_ka, strict=True)
            if ka < np.inf
        }
        amps, element = [], self.dss.CktElement
        for name in self.dss.PDElements.AllNames():
            self.dss.Circuit.SetActiveElement(name)
            buses = np.repeat([bus.partition(".")[0] for bus in element.BusNames()], element.NumConductors())
            keys = [(name.lower(), f"{bus}.{n}") for bus, n in zip(buses, element.NodeOrder(), strict=True)]
            amps += [rated.pop(key, np.inf) for key in keys]
        assert not rated
        return np.array(amps)

    def hold(self, feeder, load_mva, control_state):
        controls = dict(zip(feeder.control_names, control_state, strict=True))
        self.fits(0.0)
        self.solve(dict(zip(feeder.loads.name, load_mva, strict=True)), {}, controls)

    def is_on_the_edge(self):
        """Past a voltage limit, but by less than the 2e-5 pu that a clearing is allowed."""
        return 0 < np.maximum(self.v_min - self._pu(), self._pu() - self.v_max).max() < 2e-5

    def _pu(self):
        volts = np.r_[np.array(self.dss.Circuit.AllBusVolts()).view(complex), 0]
        return np.abs(volts[self.pairs[:, 0]] - volts[self.pairs[:, 1]]) / self.volts

    def fits(self, mw):
        for k in range(self.count):
            self.run(f"load.site{k}.kw={-1000 * mw / self.count} kvar=0")
        self.dss.Solution.Solve()
        if not self.dss.Solution.Converged():
            return False
        pu, amps = self._pu(), np.abs(np.array(self.dss.PDElements.AllCurrents()).view(complex))
        return bool(
            np.all((pu >= self.v_min - 1e-7) & (pu <= self.v_max + 1e-7)) and np.all(amps <= self.amps)
        )
