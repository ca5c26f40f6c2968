"""Collects what is wrong with a feeder, so that the user sees all of it at once."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from feedermarket.tasks.errors import FeedermarketError


class FeederError(FeedermarketError):
    """Its text shows the first faults, and `faults` holds them all."""

    SHOWN = 25

    def __init__(self, folder: Path, faults: list[str]) -> None:
        super().__init__(folder, faults)
        self.folder, self.faults = folder, faults

    def __str__(self) -> str:
        return self.describe(self.SHOWN)

    def describe(self, most: int) -> str:
        lines = self.faults[:most]
        if len(self.faults) > most:
            lines.append(f"... `feedermarket feeder check {self.folder}` lists the rest")
        count = "1 fault" if len(self.faults) == 1 else f"{len(self.faults)} faults"
        return f"{self.folder} has {count}:" + "".join(f"\n  {line}" for line in lines)


@dataclass
class Findings:
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What is allowed, but may not be what the user meant."""


def some(names: Iterable[str], most: int = 8) -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
