"""Where a workspace keeps its inputs and results."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Workspace:
    root: Path

    @property
    def raw(self) -> Path:
        return self.root / "data" / "raw"

    @property
    def database(self) -> Path:
        return self.root / "data" / "processed" / "market.duckdb"

    @property
    def reports(self) -> Path:
        return self.root / "reports"
