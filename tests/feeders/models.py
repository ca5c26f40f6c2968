"""Small network models of our own, in other tools' formats."""

# The first transformer is written from the root and the second towards it, each with a tap.
MATPOWER = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
    1 3 0    0   0 0   1 1    0 33  1 1.1 0.9;
    2 1 1500 400 0 0.3 1 1    0 11  1 1.1 0.9;
    3 1 800  300 0 0   1 1    0 11  1 1.1 0.9;
    4 1 200  50  0 0   1 0.99 0 0.4 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 Inf -Inf 1.02 10 1 Inf 0;
    3 0 0 0.1 -0.1 1    10 1 0.5 0;
];
mpc.branch = [
    1 2 0.01 0.08 0.002 8 0 0 0.975 0 1;
    3 2 0.05 0.04 0.004 0 0 0 0     0 1;
    4 3 0.2  0.9  0.001 0 0 0 1.05  0 1;
    1 3 0.1  0.1  0     0 0 0 0     0 0;
];
mpc.gencost = [2 0 0 3 0 20 0; 2 0 0 3 4 30 0];
define_constants;
mpc.bus(:, [PD QD]) = mpc.bus(:, [PD QD]) / 1e3;
"""

# Every element has three like phases, so balancing should cost nothing.
BALANCED_DSS = """clear
new circuit.small basekv=33 pu=1.02 r1=0 x1=1e-6 r0=0 x0=1e-6
new transformer.main windings=3 buses=[sourcebus a tertiary] conns=[wye wye delta]
~ kvs=[33 11.2 6.6] kvas=[8000 8000 8000] %rs=[0.4 0.5 0.6] xhl=8 xht=10 xlt=6
new line.ab a b r1=0.3 x1=0.35 r0=0.9 x0=1.2 c1=200 c0=90 length=4 normamps=300 ! by position
new line.spare bus1=sourcebus2 bus2=b r1=1 x1=1 enabled=no
new line.tie bus1=a bus2=c r1=1 x1=1 c1=0 c0=0
new reactor.bc bus1=b bus2=c r=0.1 x=(1 2 /)
/* the low side
   comes first */
new transformer.shop buses=[lv c] conns=[wye delta] kvs=[0.4 11] kvas=[500 500] %loadloss=1 xhl=4
Transformer.shop.taps=[1.025 0.975]
new capacitor.bank bus1=b kv=11 kvar=300
new load.town bus1=b kv=11 kw=2000 kvar=700 vminpu=0.5 vmaxpu=2
new load.shop bus1=lv kv=0.4 kw=300 pf=0.9 vminpu=0.5 vmaxpu=2
new load.pump bus1=tertiary conn=delta kv=6.6 kw=900 kvar=200 vminpu=0.5 vmaxpu=2
new generator.hydro bus1=c kv=11 kw=400 kvar=100 vminpu=0.5 vmaxpu=2
open line.tie 2
set voltagebases=[33 11 6.6 0.4] tolerance=1e-8
calcv
"""
