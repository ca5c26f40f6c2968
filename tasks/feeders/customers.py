"""Who stands behind a feeder's resources: each load's meters and tariff, and each device's owner."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from feedermarket.solver.numerics.arrays import Ints
from feedermarket.tasks.feeders.faults import Findings
from feedermarket.tasks.feeders.rows import Row
from feedermarket.tasks.reading.spelling import did_you_mean

_KINDS = {"generators": "generator", "batteries": "battery", "chargers": "charger"}
_SUGGESTIONS = 20


@dataclass(frozen=True, eq=False)
class Customers:
    count: Ints
    """How many equal meters each load stands for."""
    owner: Mapping[str, Ints]
    """For each kind of device, the load behind whose meters each one is, or -1."""

    @property
    def identity(self) -> list[object]:
        """Empty where every load is one meter on the flat price and owns nothing."""
        counts = [self.count.tolist()] if np.any(self.count != 1) else []
        return [*counts, *((kind, each.tolist()) for kind, each in self.owner.items() if np.any(each >= 0))]


def read_customers(folder: Path, tables: Mapping[str, Sequence[Row]], findings: Findings) -> Customers:
    loads = tables.get("loads", [])
    findings.faults += [
        f"{row.place}: customers {row['customers']:g} is not a whole number"
        for row in loads
        if (row["customers"] or 0) % 1
    ]
    findings.faults += [f"{row.place}: a tariff cannot be billed yet" for row in loads if row["tariff"]]
    owner = {
        kind: _owners(tables.get(table, []), loads, findings if "loads" in tables else Findings())
        for table, kind in _KINDS.items()
    }
    return Customers(np.array([row["customers"] or 1 for row in loads], dtype=np.int64), owner)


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
