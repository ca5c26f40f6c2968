"""Draw the paper's Fig. 8(a) and (b): each bus's voltage and its multiplier, on the Tokyo network at 19:00.

python -m benchmarks.voltages [--out voltages.png]
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.days import tokyo_at_seven
from feedermarket.solver.clearing.clear import clear
from scripts.paper.tokyo import LINES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("voltages.png"))
    arguments = parser.parse_args()
    feeder, cases = tokyo_at_seven()
    result = clear(feeder, cases)
    number, voltage, multiplier = (
        np.array(feeder.buses.name, int),
        result.voltage_pu[0],
        result.voltage_drop_price[0],
    )
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    by_voltage, by_multiplier, against = figure.subplots(1, 3)
    line = np.arange(len(number))
    for bus, parent in enumerate(feeder.lines.parent):
        line[bus] = line[parent] if parent > 0 else bus
    for name, head in zip(LINES, sorted(set(line[1:]), key=lambda bus: number[bus]), strict=True):
        on = line == head
        by_voltage.plot(number[on], voltage[on], ".", label=name)
        by_multiplier.plot(number[on], multiplier[on], ".")
        against.plot(voltage[on], multiplier[on], ".")
    by_voltage.set(title="(a) Voltage", xlabel="Bus", ylabel="pu")
    by_multiplier.set(
        title="(b) The voltage equation's multiplier", xlabel="Bus", ylabel="Yen an hour per pu²"
    )
    against.set(title="(b) against (a)", xlabel="Voltage, pu")
    figure.legend(title="Line", frameon=False, loc="outside right center")
    figure.savefig(arguments.out, dpi=90)
    print(f"Correlation: {np.corrcoef(voltage[1:], multiplier[1:])[0, 1]:.2f}. Wrote {arguments.out}")


if __name__ == "__main__":
    main()
