"""Reads a folder of feeder tables into the solver's radial feeder."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from feedermarket.solver.network.feeder import Buses, Feeder, Generators, Lines, Loads
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.checks import find_faults, match_letter_case
from feedermarket.tasks.feeders.columns import TABLES
from feedermarket.tasks.feeders.customers import Customers, read_customers
from feedermarket.tasks.feeders.devices import DEVICE_TABLES, assemble_devices, device_identity
from feedermarket.tasks.feeders.faults import FeederError, Findings, some
from feedermarket.tasks.feeders.profiles import Profile, read_profiles
from feedermarket.tasks.feeders.rows import Row, find_file, read_rows
from feedermarket.tasks.feeders.shapes import Shapes, read_shapes
from feedermarket.tasks.feeders.tree import Graph
from feedermarket.tasks.reading.spelling import nearest


@dataclass(frozen=True, eq=False)
class FeederTables:
    feeder: Feeder
    x: Floats
    y: Floats
    """Each bus's coordinates, NaN where it has none."""
    profiles: tuple[Profile | None, ...]
    """One for each generator."""
    notes: tuple[str, ...]
    """What the user should be told, such as a column that was not read."""
    shapes: Shapes | None = None
    customers: Customers | None = None
    """None stands for one meter on the flat price for each load, and no owners."""

    @property
    def sha256(self) -> str:
        """A hash of the values that results depend on, the same however the files were saved.

        It leaves out timestamped profiles and shapes. They are inputs of a day, and grow day by day.
        """
        feeder = self.feeder
        tables = (feeder.buses, feeder.lines, feeder.loads, feeder.generators)
        columns = [np.asarray(values).tolist() for table in tables for values in vars(table).values()]
        profiles = [profile and profile.identity for profile in self.profiles]
        # What a feeder does not use adds nothing, so that it keeps the hash that its stored days have.
        used = [part.identity for part in (self.shapes, self.customers) if part and part.identity]
        used += device_identity(feeder.batteries, feeder.chargers)
        return hashlib.sha256(repr((feeder.v_set_pu, columns, profiles, *used)).encode()).hexdigest()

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
    tables = _read_tables(folder, findings)
    match_letter_case(tables)
    findings.faults += find_faults(tables)
    profiles = read_profiles(folder, tables.get("generators", []), findings)
    shapes = read_shapes(folder, tables.get("loads", []), findings)
    customers = read_customers(folder, tables, findings)
    if findings.faults:
        raise FeederError(folder, findings.faults)
    if not tables["loads"]:
        findings.notes.append("loads.csv has no rows, so the feeder has no demand")
    if free := [row["load"] for row in tables["loads"] if row["flexible_share"] and not row["beta_p"]]:
        findings.notes.append(f"loads.csv: flexible with beta_p 0, so curtailed at no cost: {some(free)}")
    feeder, buses = _assemble(tables)
    x, y = _numbers(buses, "x"), _numbers(buses, "y")
    return FeederTables(feeder, x, y, profiles, tuple(findings.notes), shapes, customers)


def _read_tables(folder: Path, findings: Findings) -> dict[str, list[Row]]:
    tables: dict[str, list[Row]] = {}
    for table, columns in TABLES.items():
        name = f"{table}.csv"
        if path := find_file(folder, name):
            if (rows := read_rows(path, columns, findings)) is not None:
                tables[table] = rows
            continue
        others = {path.stem: path.name for path in folder.iterdir() if path.is_file()}
        if table in DEVICE_TABLES:
            tables[table] = []
            if near := nearest(table, others, cutoff=0.7):
                findings.notes.append(f"{others[near]} is not read. If it lists {table}, save it as {name}")
        elif near := nearest(table, others, cutoff=0.8):
            findings.faults.append(f"{name} is missing, but {others[near]} is here. Save it as {name}")
        elif table == "generators":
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
        return np.concatenate([[at_root], _numbers(feeding, column)])

    def rating(column: str) -> Floats:
        values = line_column(column, 0.0)
        return np.where(values > 0, values, np.inf)

    def columns(kind: type[Buses | Loads | Generators], rows: list[Row], name: str) -> dict[str, Any]:
        numeric = [field.name for field in fields(kind) if field.name not in ("name", "bus")]
        values: dict[str, Any] = {column: _numbers(rows, column) for column in numeric}
        if kind is not Buses:
            values["bus"] = np.array([index[row["bus"]] for row in rows], dtype=np.int64)
        return {"name": tuple(row[name] for row in rows), **values}

    lines = Lines(
        parent=np.array([-1 if bus is None else index[bus] for bus in tree.parent.values()], dtype=np.int64),
        r_ohm=line_column("r_ohm", 0.0),
        x_ohm=line_column("x_ohm", 0.0),
        rating_mva=rating("rating_mva"),
        rating_ka=rating("rating_ka"),
        tap=line_column("tap", 1.0),
    )
    batteries, chargers = assemble_devices(tables, index)
    feeder = Feeder(
        v_set_pu=root["v_set_pu"],
        buses=Buses(**columns(Buses, buses, "bus")),
        lines=lines,
        loads=Loads(**columns(Loads, tables["loads"], "load")),
        generators=Generators(**columns(Generators, tables["generators"], "generator")),
        batteries=batteries,
        chargers=chargers,
    )
    return feeder, buses


def _numbers(rows: Sequence[Row], column: str) -> Floats:
    return np.array([row[column] for row in rows], dtype=np.float64)
