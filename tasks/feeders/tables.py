"""Reads a folder of feeder tables into the solver's feeder, balanced or three-phase."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from feedermarket.solver.network.feeder import Buses, Feeder, Lines
from feedermarket.solver.network.phased.feeder import PhasedFeeder
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.checks import find_faults, match_letter_case, radial_faults
from feedermarket.tasks.feeders.columns import TABLES
from feedermarket.tasks.feeders.customers import Customers, read_customers
from feedermarket.tasks.feeders.devices import DEVICE_TABLES, device_identity
from feedermarket.tasks.feeders.faults import FeederError, Findings, some
from feedermarket.tasks.feeders.phased.columns import PHASED_TABLES
from feedermarket.tasks.feeders.phased.folder import is_phased, network_identity
from feedermarket.tasks.feeders.profiles import Profile, read_profiles
from feedermarket.tasks.feeders.resources import assemble_resources, by_field, numbers
from feedermarket.tasks.feeders.rows import Row, find_file, read_rows
from feedermarket.tasks.feeders.shapes import Shapes, read_shapes
from feedermarket.tasks.feeders.tree import Graph
from feedermarket.tasks.reading.spelling import nearest


@dataclass(frozen=True, eq=False)
class FeederTables:
    feeder: Feeder | PhasedFeeder
    x: Floats
    y: Floats
    """Each bus's coordinates, NaN where it has none."""
    profiles: tuple[Profile | None, ...]
    """One for each generator."""
    notes: tuple[str, ...]
    """What the user should be told, such as a column that was not read."""
    shapes: Shapes | None = None
    named_customers: Customers | None = None
    phased_identity: Sequence[object] = ()
    """A three-phase network's figures as written. Its admittances round differently on each machine."""

    @property
    def customers(self) -> Customers:
        return self.named_customers or Customers.plain(self.feeder)

    @property
    def sha256(self) -> str:
        """A hash of the values that results depend on, the same however the files were saved.

        It leaves out timestamped profiles and shapes. They are inputs of a day, and grow day by day.
        """
        feeder = self.feeder
        tables: list[object] = [feeder.loads, feeder.generators]
        root: object = self.phased_identity
        if isinstance(feeder, Feeder):
            root, tables = feeder.v_set_pu, [feeder.buses, feeder.lines, *tables]
        columns = [np.asarray(values).tolist() for table in tables for values in vars(table).values()]
        profiles = [profile and profile.identity for profile in self.profiles]
        # What a feeder does not use adds nothing, so that it keeps the hash that its stored days have.
        used: list[object] = [
            part.identity for part in (self.shapes, self.customers) if part and part.identity
        ]
        used += device_identity(feeder.batteries, feeder.chargers)
        return hashlib.sha256(repr((root, columns, profiles, *used)).encode()).hexdigest()

    @property
    def input_files(self) -> set[tuple[str, str]]:
        """The path and SHA-256 of each profile that `sha256` leaves out."""
        profiles = (*self.profiles, self.shapes.profile if self.shapes else None)
        return {(each.path.as_posix(), each.sha256) for each in profiles if each and not each.daily}

    def availability(self, starts: pl.Series, minutes: int, timezone: str) -> Floats | None:
        """The share of `p_max_mw` on offer, [interval, generator]. None if no generator has a profile.

        It is NaN where a profile does not cover the whole interval.
        """
        if not any(self.profiles):
            return None
        means = {
            profile: profile.mean(starts, minutes, timezone) for profile in set(self.profiles) if profile
        }
        shares = np.column_stack([means[each] if each else np.ones(len(starts)) for each in self.profiles])
        return np.clip(shares, 0.0, 1.0, out=shares)


def read_feeder(folder: Path) -> FeederTables:
    """Raises FeederError with every fault that the tables have."""
    if not folder.is_dir():
        raise FeedermarketError(f"{folder} is not a folder. A feeder is a folder of CSV tables.")
    if not find_file(folder, "buses.csv") and (inner := sorted(folder.glob("*/buses.csv"))):
        raise FeedermarketError(f"{folder} has no buses.csv. Did you mean {inner[0].parent}?")
    findings = Findings()
    phased = is_phased(folder)
    tables = _read_tables(folder, phased, findings)
    match_letter_case(tables)
    findings.faults += find_faults(tables)
    assembled: tuple[Feeder | PhasedFeeder, list[Row]] | None
    if phased:
        # Imported here, since it loads scipy, which a balanced study with nothing due never needs.
        from feedermarket.tasks.feeders.phased.assemble import assemble_phased

        assembled = None if findings.faults else assemble_phased(tables, findings)
    else:
        findings.faults += radial_faults(tables)
        assembled = None if findings.faults else _assemble(tables)
    profiles = read_profiles(folder, tables.get("generators", []), findings)
    shapes = read_shapes(folder, tables.get("loads", []), findings)
    customers = read_customers(folder, tables, findings)
    if findings.faults or assembled is None:
        raise FeederError(folder, findings.faults)
    if not tables["loads"]:
        findings.notes.append("loads.csv has no rows, so the feeder has no demand")
    if free := [row["load"] for row in tables["loads"] if row["flexible_share"] and not row["beta_p"]]:
        findings.notes.append(f"loads.csv: flexible with beta_p 0, so curtailed at no cost: {some(free)}")
    feeder, buses = assembled
    x, y = numbers(buses, "x"), numbers(buses, "y")
    identity = network_identity(tables) if phased else ()
    return FeederTables(feeder, x, y, profiles, tuple(findings.notes), shapes, customers, identity)


def _read_tables(folder: Path, phased: bool, findings: Findings) -> dict[str, list[Row]]:
    tables: dict[str, list[Row]] = {}
    declared = PHASED_TABLES if phased else TABLES
    needed = ("source", "buses", "loads") if phased else ("buses", "lines", "loads")
    for table, columns in declared.items():
        name = f"{table}.csv"
        if path := find_file(folder, name):
            if (rows := read_rows(path, columns, findings)) is not None:
                tables[table] = rows
            continue
        others = {
            path.stem: path.name
            for path in folder.iterdir()
            if path.is_file() and path.stem.lower() not in declared.keys() - {table}
        }
        if table in DEVICE_TABLES:
            tables[table] = []
            if near := nearest(table, others, cutoff=0.7):
                findings.notes.append(f"{others[near]} is not read. If it lists {table}, save it as {name}")
        elif near := nearest(table, others, cutoff=0.8):
            findings.faults.append(f"{name} is missing, but {others[near]} is here. Save it as {name}")
        elif table not in needed:
            tables[table] = []
        else:
            findings.faults.append(f"{name} is missing")
    return tables


def _assemble(tables: Mapping[str, list[Row]]) -> tuple[Feeder, list[Row]]:
    by_name = {row["bus"]: row for row in tables["buses"]}
    root = next(row for row in tables["buses"] if row["v_set_pu"] is not None)
    in_service = [row for row in tables["lines"] if row["in_service"]]
    tree = Graph([(row["from_bus"], row["to_bus"]) for row in in_service]).tree(root["bus"])
    index = {name: position for position, name in enumerate(tree.parent)}
    buses = [by_name[name] for name in index]
    feeding = [in_service[position] for position in tree.edge.values()]

    def line_column(column: str, at_root: float) -> Floats:
        return np.concatenate([[at_root], numbers(feeding, column)])

    def rating(column: str) -> Floats:
        values = line_column(column, 0.0)
        return np.where(values > 0, values, np.inf)

    lines = Lines(
        parent=np.array([-1 if bus is None else index[bus] for bus in tree.parent.values()], dtype=np.int64),
        r_ohm=line_column("r_ohm", 0.0),
        x_ohm=line_column("x_ohm", 0.0),
        rating_mva=rating("rating_mva"),
        rating_ka=rating("rating_ka"),
        tap=line_column("tap", 1.0),
    )
    resources = assemble_resources(tables, index)
    feeder = Feeder(root["v_set_pu"], Buses(**by_field(Buses, buses, "bus")), lines, **resources)
    return feeder, buses
