"""Invented OpenDSS models in the styles that utilities write. Each takes a folder and a size in buses."""

import numpy as np

_POLES = """
New WireData.acsr336 Rac=0.306 Runits=mi GMRac=0.0244 GMRunits=ft diam=0.721 radunits=in normamps=530
New WireData.acsr2 Rac=1.69 Runits=mi GMRac=0.00418 GMRunits=ft diam=0.316 radunits=in normamps=180
New LineGeometry.arm nconds=4 nphases=3 reduce=y
~ cond=1 wire=acsr336 x=-4 h=28 units=ft cond=2 wire=acsr336 x=-1.5 h=28 units=ft
~ cond=3 wire=acsr336 x=3 h=28 units=ft cond=4 wire=acsr2 x=0 h=24 units=ft
New LineGeometry.pin nconds=2 nphases=1 reduce=y
~ cond=1 wire=acsr2 x=0.5 h=29 units=ft cond=2 wire=acsr2 x=0 h=24 units=ft
New LineCode.cable nphases=1 r1=0.27 x1=0.11 r0=0.27 x0=0.11 c1=55 c0=55 units=kft normamps=155
New LineCode.drop1 nphases=1 r1=0.33 x1=0.055 r0=0.33 x0=0.055 c1=0 c0=0 units=kft normamps=165
New LineCode.drop3 nphases=3 r1=0.03 x1=0.02 r0=0.09 x0=0.05 c1=0 c0=0 units=kft normamps=900
New LineCode.triplex nphases=2 rmatrix=[.41|.12 .41] xmatrix=[.17|.13 .17] cmatrix=[3|-2.4 3] units=kft
New Loadshape.homes npts=24 interval=1 mult=(file=homes.txt)
"""


class _Radial:
    """A trunk with single-phase laterals, which grows by one pole and its customers at a time."""

    def __init__(self, seed, kv, trunk_km, allocated=False, split=False, regulated_at=()):
        self.rng, self.kv, self.trunk_km = np.random.default_rng(seed), kv, trunk_km
        self.allocated, self.split, self.regulated_at = allocated, split, regulated_at
        self.text, self.places = [], {"head": np.zeros(2)}

    def grow(self, buses, total_kw):
        spans, last = max(buses // 22, 6), "head"
        self.home_kw = 0.7 * total_kw / (11 * spans)
        for span in range(spans):
            bus, metres = f"t{span}", 1000 * self.trunk_km / spans
            self.line(last, bus, "1.2.3", f"geometry=arm length={metres:.2f} units=m", (metres, 0))
            if span in [int(share * spans) for share in self.regulated_at]:
                bus = self.regulators(bus, 30 + span)
            if span % 4 == 1:
                self.shop(bus, 0.3 * total_kw / (spans / 4))
            self.lateral(bus, int(self.rng.choice([1, 2, 3], p=[0.37, 0.33, 0.3])), span)
            last = bus
        return spans

    def line(self, near, far, nodes, build, step):
        self.places[far] = self.places[near] + step
        ends = f"bus1={near}.{nodes} bus2={far}.{nodes} phases={len(nodes.split('.'))}"
        self.text.append(f"New Line.L_{far} {ends} {build}")

    def regulators(self, bus, delay):
        self.places[far := f"{bus}r"] = self.places[bus]
        for phase in (1, 2, 3):
            self.text += [
                f"New Transformer.{far}{phase} phases=1 buses=[{bus}.{phase} {far}.{phase}] xhl=0.01",
                f"~ kvs=[{self.kv / 3**0.5:.2f} {self.kv / 3**0.5:.2f}] kvas=[5000 5000] %loadloss=0.001",
                f"New RegControl.{far}{phase} transformer={far}{phase} winding=2 vreg=124 band=2",
                f"~ ptratio={self.kv / 0.12 / 3**0.5:.1f} delay={delay}",
            ]
        return far

    def lateral(self, bus, phase, span):
        kv, side = self.kv / 3**0.5, (-1) ** span
        self.line(bus, near := f"f{span}", str(phase), "switch=y", (0, side))
        self.text.append(f"New Fuse.{near} monitoredobj=Line.L_{near} ratedcurrent=100")
        if self.allocated and span % 7 == 3:
            ends = f"buses=[{near}.{phase} {near}d.{phase}] kvs=[{kv:.2f} 7.62] kvas=[500 500]"
            self.text.append(f"New Transformer.Step_{span} phases=1 {ends} xhl=2 %loadloss=0.8 %imag=0.5")
            self.places[f"{near}d"], near, kv = self.places[near], f"{near}d", 7.62
        for pole in range(4):
            build = "linecode=cable" if span % 3 == 0 else "geometry=pin"
            far, metres = f"p{span}_{pole}", self.rng.uniform(0.3, 120)
            self.line(near, far, str(phase), f"{build} length={metres:.2f} units=m", (0, side * metres))
            self.service(near := far, phase, kv, int(self.rng.integers(0, 6)) + (pole == 3))

    def service(self, pole, phase, kv, homes):
        """Its secondary is one 240 V conductor, or two legs of 120 V."""
        low, kva = f"X_{pole}", max(10, 5 * round(homes * self.home_kw / 4))
        self.places[low], nodes = self.places[pole] + 1, "1.2" if self.split else str(phase)
        windings = (
            f"windings=3 buses=[{pole}.{phase} {low}.1.0 {low}.0.2] kvs=[{kv:.2f} .12 .12] xht=2 xlt=1.4"
            if self.split
            else f"windings=2 buses=[{pole}.{phase} {low}.{phase}] kvs=[{kv:.2f} 0.24]"
        )
        sizes = f"kvas={[kva] * (2 + self.split)} xhl=2 %loadloss=1.2 %noloadloss=0.25 %imag=0.5"
        self.text.append(f"New Transformer.{low} phases=1 {windings} {sizes}")
        for home in range(homes):
            code, kw = "triplex" if self.split else "drop1", self.home_kw * self.rng.uniform(0, 2)
            self.line(low, far := f"{low}_{home}", nodes, f"linecode={code} length=80 units=ft", (home, 9))
            size = f"xfkVA={kw:.2f} allocationfactor=0.9" if self.allocated else f"kW={kw * (kw > 0.2):.3f}"
            self.text.append(
                f"New Load.{far} phases=1 bus1={far}.{nodes} kV=0.24 {size} pf=0.97 model=4 CVRwatts=0.8 "
                "CVRvars=3 class=1 numcust=1 vminpu=0.7 yearly=homes status=variable"
            )
            if self.regulated_at and self.rng.random() < 0.01:
                self.text.append(f"New PVSystem.{far} phases=1 bus1={far}.{nodes} kV=0.24 kVA=11 Pmpp=10")

    def shop(self, bus, kw):
        kv, high, low = [(0.48, "wye", "wye"), (0.208, "delta", "wye"), (0.24, "delta", "delta")][
            int(self.rng.integers(3))
        ]
        self.places[near := f"X_{bus}"] = self.places[bus] + 5
        self.text.append(
            f"New Transformer.{near} phases=3 buses=[{bus} {near}] conns=[{high} {low}] "
            f"kvs=[{self.kv} {kv}] kvas=[{1.5 * kw:.0f} {1.5 * kw:.0f}] xhl=3 %loadloss=1 %noloadloss=0.2"
        )
        self.line(near, far := f"{near}_0", "1.2.3", "linecode=drop3 length=30 units=ft", (5, 5))
        self.text.append(f"New Load.{far} bus1={far} conn={low} kV={kv} kW={kw:.1f} pf=0.9 yearly=homes")

    def write(self, folder, head, tail):
        (folder / "Poles.dss").write_text(_POLES)
        (folder / "homes.txt").write_text("\n".join(f"{0.7 - 0.3 * np.cos(h / 3.8):.3f}" for h in range(24)))
        (folder / "Network.dss").write_text("\n".join(self.text))
        return _master(folder, f"{head}\nRedirect Poles.dss\nRedirect Network.dss\n{tail}", self.places)


def _master(folder, text, places):
    (folder / "xy.csv").write_text("".join(f"{bus}, {x:.1f}, {y:.1f}\n" for bus, (x, y) in places.items()))
    (folder / "Master.dss").write_text(f"Clear\n{text}\nBuscoords xy.csv\nSolve\n", newline="\r\n")
    return folder / "Master.dss"


def _substation(high_kv, kv, mva, control=""):
    return f"""New Circuit.utility basekv={high_kv} pu=1.03 r1=0.6 x1=4 r0=1.1 x0=6
New Transformer.Sub buses=[sourcebus bar] conns=[delta wye] kvs=[{high_kv} {kv}] sub=y
~ kvas=[{mva}000 {mva}000] xhl=9 %loadloss=0.5 %noloadloss=0.1
New Line.Breaker bus1=bar bus2=head r1=1e-5 x1=1e-5 r0=1e-5 x0=1e-5 c1=0 c0=0 length=0.001
{control and f"New RegControl.Sub transformer=Sub winding=2 band=3 delay=20 {control}"}"""


def suburban(folder, buses=3000):
    """Capacitors that follow reactive power, and a list of voltage bases that lacks the secondaries'."""
    feeder = _Radial(5, 12.47, 5)
    spans = feeder.grow(buses, 7000)
    banks = [
        f"New Capacitor.C{at} bus1=t{at} kv=12.47 kvar=600\nNew CapControl.C{at} capacitor=C{at} "
        f"element=Line.L_t{at} type=kvar on=350 off=-400 ptratio=60 ctratio=1 delay={100 - at // 4} "
        "voltoverride=y vmin=116 vmax=127"
        for at in (spans // 4, spans // 2, 3 * spans // 4)
    ]
    tail = "\n".join([*banks, "Set voltagebases=[115 12.47 0.48 0.208]", "Calcv"])
    return feeder.write(folder, _substation(115, 12.47, 20), tail)


def allocated(folder, buses=6000):
    """34.5 kV with step-down laterals, loads shared out from a meter, and other feeders as one load."""
    feeder = _Radial(24, 34.5, 12, allocated=True)
    spans = feeder.grow(buses, 22000)
    tail = f"""New Load.Other_Feeders bus1=bar kv=34.5 kw=24000 pf=0.99
New Capacitor.C1 bus1=t{spans // 2} kv=34.5 kvar=1200
New Capacitor.C2 bus1=t{spans - 1} kv=34.5 kvar=900 enabled=no
New EnergyMeter.Feeder element=Line.Breaker terminal=1 peakcurrent=[400 390 370]
New Monitor.Head element=Line.Breaker mode=1 ppolar=no
Set voltagebases=[230 34.5 13.2 0.48 0.415 0.24 0.208]
Calcv
Set numallociterations=4 maxiterations=50
Solve
AllocateLoads"""
    return feeder.write(folder, _substation(230, 34.5, 75, "vreg=123 ptratio=166 r=3 ctprim=2000"), tail)


def rural(folder, buses=3400):
    """Long, with banks of single-phase regulators, centre taps, solar, and capacitors that follow voltage."""
    feeder = _Radial(1, 12.47, 17, split=True, regulated_at=(0.25, 0.5, 0.75))
    spans = feeder.grow(buses, 5500)
    far = f"t{spans - 2}"
    tail = f"""New Capacitor.C1 bus1=t{spans // 3} kv=12.47 kvar=900
New Capacitor.C2 bus1={far} kv=12.47 kvar=450
New CapControl.C2 capacitor=C2 element=Line.L_{far} terminal=2 type=volt on=119 off=125 ptratio=60 delay=300
New Transformer.Plant buses=[{far} plant] kvs=[12.47 0.48] kvas=[2000 2000] xhl=5.75
New PVSystem.Plant bus1=plant kv=0.48 kva=1900 pmpp=1700 pf=1
Set voltagebases=[69 12.47 0.48 0.24 0.208] maxcontroliter=100 maxiterations=50
Calcv"""
    return feeder.write(folder, _substation(69, 12.47, 16, "vreg=124 ptratio=60"), tail)


def european(folder, buses=900, four_wire=False):
    """416 V at 50 Hz, in sections as short as a hand. `four_wire` keeps the neutral as a conductor."""
    rng, places = np.random.default_rng(50), {"1": np.zeros(2)}
    nodes, neutral = (".1.2.3.4", ".4") if four_wire else ("", "")
    text = [
        "Set DefaultBaseFrequency=50\nNew Circuit.lv\nEdit Vsource.Source BasekV=11 pu=1.05 ISC3=3000 ISC1=5",
        "New LineCode.main nphases=4 rmatrix=[.25|.05 .25|.05 .05 .25|.05 .05 .05 .25] units=km "
        "xmatrix=[.78|.71 .78|.69 .71 .78|.71 .69 .71 .78] cmatrix=[0|0 0|0 0 0|0 0 0 0]"
        if four_wire
        else "New LineCode.main nphases=3 R1=0.274 X1=0.073 R0=0.959 X0=0.079 C1=0 C0=0 Units=km",
        f"New Transformer.TR1 Buses=[SourceBus 1{nodes}] Conns=[Delta Wye] kVs=[11 0.416] kVAs=[800 800]",
        "~ XHL=4 sub=y",
    ]
    for bus in range(2, buses + 1):
        near, metres = (
            max(bus - int(rng.choice([1, 1, 1, 2, 3, 9])), 1),
            rng.lognormal(-0.7, 1.2) * 900 / buses,
        )
        places[str(bus)] = places[str(near)] + metres * rng.normal(0.5, 1, 2)
        ends = f"Bus1={near}{nodes} Bus2={bus}{nodes} phases={3 + four_wire}"
        text.append(f"New Line.LINE{bus} {ends} Linecode=main Length={metres:.5f} Units=m")
    for home, bus in enumerate(rng.choice(np.arange(2, buses + 1), 55)):
        (folder / f"home{home}.txt").write_text("\n".join(f"{kw:.3f}" for kw in rng.lognormal(-1, 1, 48)))
        text += [
            f"New Loadshape.Shape_{home} npts=48 minterval=30 mult=(file=home{home}.txt) useactual=true",
            f"New Load.LOAD{home} Phases=1 Bus1={bus}.{rng.integers(1, 4)}{neutral} kV=0.23 kW=1 PF=0.95 "
            f"Yearly=Shape_{home}",
        ]
    for bus in range(1, buses, buses // 4) if four_wire else ():
        text.append(
            f"New Reactor.earth{bus} phases=1 bus1={bus}.4 bus2={bus}.0 r={0.5 if bus == 1 else 20} x=0"
        )
    text += ["batchedit loadshape..* useactual=no", "New EnergyMeter.m1 Line.LINE2 1"]
    return _master(folder, "\n".join([*text, "Set voltagebases=[11 .416]", "Calcvoltagebases"]), places)


def downtown(folder, buses=390):
    """Ungrounded primaries feed a meshed 120/208 V grid of parallel cables, and 480 V spot networks."""
    rng, side = np.random.default_rng(342), max(round((buses / 2.6) ** 0.5), 3)
    primaries, places = min(side, 8), {}
    text = [
        "New Circuit.downtown basekv=230 pu=1.05 r1=0 x1=0.0001 r0=0 x0=0.0001",
        "New LineCode.primary r1=0.03 x1=0.035 r0=0.3 x0=0.1 c1=110 c0=110 units=kft normamps=550",
        "New LineCode.street r1=0.028 x1=0.03 r0=0.11 x0=0.09 c1=0 c0=0 units=kft normamps=430",
    ]
    for unit in (1, 2):
        ends = "buses=[sourcebus bar] conns=[delta delta] kvs=[230 13.8]"
        text.append(f"New Transformer.Sub{unit} {ends} kvas=[50000 50000] xhl=10 %loadloss=0.5")
    last = [f"P{each}" for each in range(primaries)]
    text += [f"New Line.Breaker{bus} bus1=bar bus2={bus} switch=y r1=1e-4 r0=1e-4 x1=0 x0=0" for bus in last]

    def vault(primary, bus, kv, kva):
        near, last[primary] = last[primary], (far := f"P{primary}_{bus}")
        places[far] = places[f"N{far}"] = places[bus]
        text.append(f"New Line.{far} bus1={near} bus2={far} linecode=primary length=400 units=ft")
        text.append(f"New Transformer.{far} buses=[{far} N{far}] conns=[delta wye] kvs=[13.8 {kv}]")
        text.append(f"~ kvas=[{kva} {kva}] xhl=5 %loadloss=1")
        text.append(f"New Line.N{far} bus1=N{far} bus2={bus} switch=y r1=1e-4 r0=1e-4 x1=0 x0=0 c1=0 c0=0")

    for row, column in np.ndindex(side, side):
        places[bus := f"S{row}_{column}"] = (100 * row, 100 * column)
        for near in [f"S{row - 1}_{column}"] * (row > 0) + [f"S{row}_{column - 1}"] * (column > 0):
            ends = f"bus1={near} bus2={bus} linecode=street length=150 units=ft"
            text += [f"New Line.{near}_{bus}_{cable} {ends}" for cable in range(6)]
        if (row + column) % 3 == 0:
            vault(int(rng.integers(primaries)), bus, 0.208, 1000)
        for one, other in ((1, 2), (2, 3), (3, 1)):
            on = f"{one}.{other} conn=delta kv=0.208" if column % 4 == 1 else f"{one} kv=0.12"
            text.append(f"New Load.{bus}_{one} phases=1 bus1={bus}.{on} kw={rng.uniform(30, 80):.1f} pf=0.88")
    for spot in range(primaries):
        places[bus := f"Spot{spot}"] = (-150, 100 * spot)
        for primary in range(spot, spot + 2 + spot % 2):
            vault(primary % primaries, bus, 0.48, 2000)
        text.append(f"New Load.{bus} bus1={bus} kv=0.48 kw={rng.uniform(1500, 2800):.0f} pf=0.88")
    return _master(folder, "\n".join([*text, "Set voltagebases=[230 13.8 .48 .208]", "Calcv"]), places)


def four_wire(folder, buses=900):
    return european(folder, buses, four_wire=True)


CIRCUITS = {each.__name__: each for each in (suburban, allocated, rural, european, four_wire, downtown)}


STYLES = (suburban, allocated, rural, european, four_wire, downtown)
