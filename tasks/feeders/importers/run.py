"""Imports a network model as feeder tables, and measures what the conversion cost."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from feedermarket.solver.network.feeder import Feeder
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.columns import TABLES
from feedermarket.tasks.feeders.faults import FeederError
from feedermarket.tasks.feeders.importers.compare import compare
from feedermarket.tasks.feeders.importers.limits import suit_limits
from feedermarket.tasks.feeders.importers.matpower.convert import read_matpower
from feedermarket.tasks.feeders.importers.network import Network
from feedermarket.tasks.feeders.importers.opendss.convert import read_opendss
from feedermarket.tasks.feeders.importers.outcome import NOTES_FILE, Imported, Options, sentences, write_notes
from feedermarket.tasks.feeders.importers.pandapower.read import read_pandapower
from feedermarket.tasks.feeders.importers.phased.run import import_phased
from feedermarket.tasks.feeders.importers.radial import to_tables
from feedermarket.tasks.feeders.importers.series import PROFILES_FOLDER, write_series
from feedermarket.tasks.feeders.phased.columns import PHASED_TABLES
from feedermarket.tasks.feeders.rows import find_file
from feedermarket.tasks.feeders.shapes import SHAPES_FILE
from feedermarket.tasks.feeders.tables import read_feeder
from feedermarket.tasks.feeders.writer import write_feeder

# By suffix: the reader, the module that it needs, and the extra that installs that.
_READERS: dict[str, tuple[Callable[[Path, Options], Network], str, str]] = {
    ".m": (read_matpower, "numpy", ""),
    ".dss": (read_opendss, "opendssdirect", "opendss"),
    ".json": (read_pandapower, "pandapower", "pandapower"),
}
_YEARS = range(1970, 2200)


def import_feeder(
    path: str | Path,
    folder: str | Path,
    *,
    phases: bool = False,
    shapes: bool = False,
    year: int | None = None,
    encoding: str | None = None,
) -> Imported:
    """Write a model's feeder tables to `folder`. Read the result's `error` and `warnings` first."""
    path, folder = Path(path).expanduser(), Path(folder).expanduser()
    options = Options(phases, shapes, year, encoding)
    _check_request(path, folder, options)
    try:
        if phases:
            return import_phased(path, folder, options)
        return write_network(_READERS[path.suffix.lower()][0](path, options), path, folder)
    except MemoryError:
        raise FeedermarketError(
            f"{path}: memory ran out. Allow more, or import one feeder at a time"
        ) from None
    except OSError as error:
        raise FeedermarketError(f"{error.filename or folder}: cannot be written ({error.strerror})") from None


def _check_request(path: Path, folder: Path, options: Options) -> None:
    tables = PHASED_TABLES if options.phases else TABLES
    names = (
        *(f"{table}.csv" for table in tables),
        NOTES_FILE,
        *[SHAPES_FILE] * options.shapes,
    )
    taken = [found for name in names if (found := find_file(folder, name))]
    taken += (folder / PROFILES_FOLDER).glob("*.csv") if options.shapes else ()
    if taken:
        raise FeedermarketError(f"{taken[0]} exists, and is never overwritten. Choose another --out folder.")
    if not path.is_file():
        raise FeedermarketError(f"{path} is not a file. Name the model's own .m, .dss or .json file")
    if path.suffix.lower() not in _READERS:
        raise FeedermarketError(f"{path}: give a MATPOWER .m, an OpenDSS .dss or a pandapower .json file")
    _, module, extra = _READERS[path.suffix.lower()]
    if find_spec(module) is None:
        raise FeedermarketError(f"{path} needs an optional library: pip install 'feedermarket[{extra}]'")
    if options.phases and path.suffix.lower() != ".dss":
        raise FeedermarketError(f"{path}: --phases takes an OpenDSS model. Import this one without it")
    if options.year is not None and not options.shapes:
        raise FeedermarketError("--year dates a model's shapes, so it needs --shapes")
    if options.year is not None and options.year not in _YEARS:
        raise FeedermarketError(f"--year is {options.year}, and must be from {_YEARS[0]} to {_YEARS[-1]}")


def write_network(network: Network, path: Path, folder: Path) -> Imported:
    tables = to_tables(network)
    if network.loads:
        network.note("Loads are inflexible until you give them a flexible_share and a beta_p")
    write_feeder(folder, tables)
    write_series(folder, network.series)
    comparison, error = [], None
    try:
        read = read_feeder(folder)
    except FeederError as faults:
        error = faults
        if path.suffix.lower() == ".dss" and any("a loop" in fault for fault in faults.faults):
            advice = "Or import the model with --phases, which keeps loops, and phases that part and meet"
            error = FeederError(folder, [*faults.faults[:-1], f"{faults.faults[-1]}. {advice}"])
            network.warn("A balanced feeder cannot hold this model's loops. Import it with --phases")
    else:
        assert isinstance(read.feeder, Feeder)
        comparison = compare(network, read.feeder)
        suit_limits(network, tables, read.feeder, read)
        write_feeder(folder, tables)
    warnings = [f"WARNING: {warning}" for warning in sentences(network.warnings, None)]
    write_notes(folder, path, network.notes, [*comparison, "", *warnings])
    return Imported(
        sentences(network.notes), comparison, error, sentences(network.warnings), network.unbalanced
    )
