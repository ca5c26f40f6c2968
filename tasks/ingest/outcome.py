"""What a file held, or why it was refused."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

Kind = Literal["price", "load"]
WARNING = "Warning: "
"""Opens a note that casts doubt on the figures. Every run repeats it."""


class Holding(BaseModel):
    """One series of a file. Ends are excluded."""

    model_config = ConfigDict(frozen=True)

    kind: Kind
    region: str
    product: str | None
    currency: str | None
    minutes: int
    intervals: int
    start: datetime
    end: datetime
    timezone: str
    """The zone in which to show its times."""
    missing_intervals: int
    first_gaps: tuple[tuple[datetime, datetime], ...]
    currency_was_ignored: bool = False
    """An earlier release took these prices for any study's, so another currency warns and does not refuse."""


class FileOutcome(BaseModel):
    """A file, or one member of a zip."""

    model_config = ConfigDict(frozen=True)

    source: str
    state: Literal["read", "unchanged", "refused", "skipped", "removed", "remark"]
    message: str = ""
    """The layout of a file that was read. Otherwise a sentence that names the file and the reason."""
    holdings: tuple[Holding, ...] = ()
    notes: tuple[str, ...] = ()
    """How it was read, where that is not plain to see."""
    changes: tuple[str, ...] = ()
    """What this reading did to values that were stored already."""

    def as_skipped(self) -> "FileOutcome":
        message = f"{self.source}: is a document, not a price or load file."
        return FileOutcome(source=self.source, state="skipped", message=message)
