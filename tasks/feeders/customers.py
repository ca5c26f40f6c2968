"""Who stands behind a feeder's resources: each load's meters and tariff, and each device's owner."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from feedermarket.solver.network.phased.feeder import AnyFeeder
from feedermarket.solver.numerics.arrays import Ints
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.faults import Findings
from feedermarket.tasks.feeders.rows import Row, find_file
from feedermarket.tasks.reading.spelling import did_you_mean
from feedermarket.tasks.settlement.tariffs.tariff import Tariff, Terms
from feedermarket.tasks.settlement.tariffs.urdb import read_tariff

_KINDS = {"generators": "generator", "batteries": "battery", "chargers": "charger"}
_SUGGESTIONS = 20


@dataclass(frozen=True, eq=False)
class Customers:
    count: Ints
    """How many equal meters each load stands for."""
    owner: Mapping[str, Ints]
    """For each kind of device, the load behind whose meters each one is, or -1."""
    tariffs: Mapping[str, Tariff]
    """By file, as loads.csv first names it."""
    tariff: Ints
    """Each load's place in `tariffs`, or -1 if it pays the study's flat price."""

    @classmethod
    def plain(cls, feeder: AnyFeeder) -> "Customers":
        """Each load is one meter on the flat price, and owns nothing."""
        owner = {kind: np.full(len(getattr(feeder, table).name), -1) for table, kind in _KINDS.items()}
        loads = len(feeder.loads.name)
        return cls(np.ones(loads, dtype=np.int64), owner, {}, np.full(loads, -1))

    def terms(self, flat_price_per_mwh: float) -> list[Terms]:
        """What `tariff` indexes. The flat price comes last, where -1 finds it."""
        return [*(tariff.terms for tariff in self.tariffs.values()), Terms.flat(flat_price_per_mwh)]

    def by_terms(self, flat_price_per_mwh: float) -> Iterator[tuple[Terms, Ints]]:
        """Each set of terms that is in use, and its loads."""
        terms = self.terms(flat_price_per_mwh)
        return ((terms[at], np.flatnonzero(self.tariff == at)) for at in np.unique(self.tariff))

    @property
    def identity(self) -> list[object]:
        """Empty where every load is one meter on the flat price and owns nothing."""
        counts = [self.count.tolist()] if np.any(self.count != 1) else []
        owners = [(kind, each.tolist()) for kind, each in self.owner.items() if np.any(each >= 0)]
        terms = [tariff.terms.sha256 for tariff in self.tariffs.values()]
        return [*counts, *owners, *([terms, self.tariff.tolist()] if terms else [])]

    def describe(self) -> Iterator[str]:
        for at, (file, tariff) in enumerate(self.tariffs.items()):
            meters = self.count[self.tariff == at].sum()
            yield f"Tariff {file}: {tariff.name}; {tariff.terms.exports}; customers: {meters:,}"
        if self.tariffs and (meters := self.count[self.tariff < 0].sum()):
            yield f"No tariff, so the study's retail_price; customers: {meters:,}"


def read_customers(folder: Path, tables: Mapping[str, Sequence[Row]], findings: Findings) -> Customers:
    loads = tables.get("loads", [])
    findings.faults += [
        f"{row.place}: customers {row['customers']:g} is not a whole number"
        for row in loads
        if (row["customers"] or 0) % 1
    ]
    owner = {
        kind: _owners(tables.get(table, []), loads, findings if "loads" in tables else Findings())
        for table, kind in _KINDS.items()
    }
    count = np.array([row["customers"] or 1 for row in loads], dtype=np.int64)
    return Customers(count, owner, *_tariffs(folder, loads, findings))


def _tariffs(folder: Path, loads: Sequence[Row], findings: Findings) -> tuple[dict[str, Tariff], Ints]:
    tariffs: dict[str, Tariff] = {}
    place: dict[str | None, int] = {None: -1}
    for row in loads:
        if (name := row["tariff"]) in place:
            continue
        place[name] = -1
        if (path := find_file(folder, name) or find_file(folder, f"{name}.json")) is None:
            here = [
                other.relative_to(folder).as_posix()
                for at in ("", "*/")
                for other in folder.glob(f"{at}*.json")
            ]
            findings.faults.append(
                f"{row.place}: tariff {name!r} names no file, from the feeder's folder."
                + (did_you_mean(name, here) or " If tariff is a column of your own, name it 'note_tariff'")
            )
            continue
        try:
            tariffs[name] = read_tariff(path)
        except FeedermarketError as error:
            findings.faults.append(str(error))
            continue
        place[name] = len(tariffs) - 1
        findings.notes += [
            f"{name}: {caution}" for caution in tariffs[name].warnings + tariffs[name].cautions
        ]
    return tariffs, np.array([place[row["tariff"]] for row in loads], dtype=np.int64)


def _owners(devices: Sequence[Row], loads: Sequence[Row], findings: Findings) -> Ints:
    position = {row["load"]: at for at, row in enumerate(loads) if row["load"] is not None}
    folded: dict[str, int] = {}
    for name, at in position.items():
        folded[name.casefold()] = -1 if name.casefold() in folded else at
    names = [row.values.get("owner") for row in devices]
    owner = [
        position.get(name, folded.get(name.casefold(), -1)) if isinstance(name, str) else -1 for name in names
    ]
    unknown = [row for row, name, at in zip(devices, names, owner, strict=True) if name and at < 0]
    for count, row in enumerate(unknown):
        hint = did_you_mean(row["owner"], position) if count < _SUGGESTIONS else ""
        findings.faults.append(
            f"{row.place}: owner {row['owner']!r} is not a load of loads.csv."
            + (hint or " If owner is a column of your own, name it 'note_owner'")
        )
    return np.array(owner, dtype=np.int64)
