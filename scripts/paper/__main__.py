"""python -m scripts.paper DATA [--out DIR]"""

import argparse
from pathlib import Path

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.writer import write_feeder
from scripts.paper import ieee13, ieee123, series, tokyo
from scripts.paper.parameters import BUILTIN


def build(data: Path, out: Path) -> None:
    """Write the feeder tables and series of the three paper studies."""
    # Everything is read before anything is written, so a missing file leaves no study half rebuilt.
    tables = {
        "paper-tokyo/fy2017-means.csv": series.tokyo_mean_day(data),
        "paper-ieee123/isone-2019-05-14.csv": series.hub_day(data),
        "paper-ieee13x3/isone-2019-05-14.csv": series.three_feeder_day(data),
    }
    write_feeder(out / "paper-tokyo/feeder", tokyo.feeder())
    write_feeder(out / "paper-ieee123/feeder", ieee123.feeder())
    for number in ieee13.GENERATORS_MW:
        write_feeder(out / f"paper-ieee13x3/feeder-{number}", ieee13.feeder(number))
    for path, table in tables.items():
        table.write_csv(out / path, float_precision=2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m scripts.paper", description=build.__doc__)
    parser.add_argument("data", type=Path, help="a folder with the publishers' files, at any depth")
    parser.add_argument("--out", type=Path, default=BUILTIN, help="default: the built-in studies")
    arguments = parser.parse_args()
    try:
        build(arguments.data, arguments.out)
    except FeedermarketError as error:
        parser.exit(1, f"{error}\n")
