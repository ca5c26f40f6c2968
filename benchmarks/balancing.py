"""How far the prices of a balanced import lie from those of three phases, on the IEEE feeders.

    python -m benchmarks.balancing

Each is cleared at full, fixed load and 50 per MWh, with its limits lifted. The figures need no timing.
"""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

import feedermarket
from feedermarket.solver.numerics.arrays import Floats

MODELS = Path(__file__).parents[2] / "shared/data/feeders"
FILES = (
    "ieee13/IEEE13Nodeckt.dss",
    "ieee34/ieee34Mod1.dss",
    "ieee37/ieee37.dss",
    "ieee123/IEEE123Master.dss",
    "ieee8500/Master.dss",
)
PRICE = 50.0


def load_prices(model: Path, folder: Path, phases: bool) -> tuple[Floats, float]:
    """What each load pays, and the losses in kW."""
    feedermarket.import_feeder(model, folder, phases=phases)
    for path in folder.glob("*.csv"):
        table = pl.read_csv(path, infer_schema=False)
        table.drop(pl.selectors.starts_with("rating")).with_columns(
            **({"v_min_pu": 0.5, "v_max_pu": 1.5} if path.stem == "buses" else {})
        ).write_csv(path)
    feeder = feedermarket.load_feeder(folder)
    cleared = feedermarket.clear(feeder, feedermarket.Cases(np.ones(1), np.array([PRICE])), "newton")
    return cleared.resource_prices(feeder).load_p[0], 1000 * float(cleared.losses_mw[0])


def main() -> None:
    print(f"{'':10}{'losses, kW':>12}{'balanced':>10}{'largest gap':>13}{'of the local part':>19}")
    for name in FILES:
        with tempfile.TemporaryDirectory() as folder:
            (exact, losses_kw), (balanced, balanced_kw) = (
                load_prices(MODELS / name, Path(folder) / str(phases), phases) for phases in (True, False)
            )
        gap = np.abs(balanced - exact)
        local = gap.mean() / np.abs(exact - PRICE).mean()
        feeder, largest = Path(name).parent.name, (gap / exact).max()
        print(f"{feeder:10}{losses_kw:12.1f}{balanced_kw:10.1f}{largest:13.1%}{local:19.0%}")


if __name__ == "__main__":
    main()
