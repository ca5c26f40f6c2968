"""Writes an OpenDSS model as three-phase tables, and checks them against OpenDSS."""

from pathlib import Path

from feedermarket.solver.network.phased.feeder import PhasedFeeder
from feedermarket.tasks.feeders.faults import FeederError
from feedermarket.tasks.feeders.importers.opendss import convert as opendss
from feedermarket.tasks.feeders.importers.outcome import Imported, Options, sentences, write_notes
from feedermarket.tasks.feeders.importers.phased.compare import compare
from feedermarket.tasks.feeders.importers.phased.convert import convert
from feedermarket.tasks.feeders.importers.phased.limits import suit_limits
from feedermarket.tasks.feeders.importers.phased.result import Converted
from feedermarket.tasks.feeders.importers.series import write_series
from feedermarket.tasks.feeders.phased.columns import PHASED_TABLES
from feedermarket.tasks.feeders.tables import read_feeder
from feedermarket.tasks.feeders.writer import write_feeder


def import_phased(path: Path, folder: Path, options: Options) -> Imported:
    return write_phased(opendss.in_worker(convert, path, options), path, folder)


def write_phased(converted: Converted, path: Path, folder: Path) -> Imported:
    notes = converted.notes
    tables = {table: rows for table, rows in converted.tables.items() if rows or table == "loads"}
    if tables["loads"]:
        notes.note("Loads are inflexible until you give them a flexible_share and a beta_p")
    # Written out, so that they are there to be filled in.
    for row in tables["loads"]:
        row |= {"flexible_share": 0.0, "beta_p": 0.0, "beta_q": 0.0}
    write_feeder(folder, tables, PHASED_TABLES)
    write_series(folder, converted.series)
    comparison, error = [], None
    try:
        read = read_feeder(folder)
    except FeederError as faults:
        error = faults
    else:
        assert isinstance(read.feeder, PhasedFeeder)
        comparison = compare(converted, read.feeder)
        suit_limits(tables, read.feeder, read.shapes, notes)
        write_feeder(folder, tables, PHASED_TABLES)
    warnings = [f"WARNING: {warning}" for warning in sentences(notes.warnings, None)]
    write_notes(folder, path, notes.notes, [*comparison, "", *warnings])
    return Imported(sentences(notes.notes), comparison, error, sentences(notes.warnings))
