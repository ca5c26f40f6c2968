"""One reading of one file: what the ledger keeps, so that the file need not be parsed again."""

import hashlib
import json
from dataclasses import dataclass
from typing import Self

from pydantic import TypeAdapter

from feedermarket.tasks.ingest.options import Defaults, ReadOptions
from feedermarket.tasks.ingest.outcome import FileOutcome, Holding
from feedermarket.tasks.store.series import SeriesSource, Tier
from feedermarket.tasks.store.series_files import FileRecord, Scope

READER_VERSION = 2
"""Raise this with any change to what a file is read as. Every file is then read again."""

_OUTCOMES = TypeAdapter(tuple[FileOutcome, ...])


@dataclass(frozen=True)
class Reading:
    path: str
    sha256: str
    stat: str
    scope: Scope
    options: ReadOptions
    assumed: Defaults
    outcomes: tuple[FileOutcome, ...]
    file_id: int
    reader_version: int = READER_VERSION

    @property
    def holdings(self) -> list[Holding]:
        return [holding for outcome in self.outcomes for holding in outcome.holdings]

    @property
    def is_shared(self) -> bool:
        """Whether it has values that every study in the workspace sees."""
        return self.scope in {"raw", "kept"} and bool(self.holdings)

    def serves(self, options: ReadOptions, defaults: Defaults) -> bool:
        return self.was_told(options, defaults) and self.reader_version == READER_VERSION

    def was_told(self, options: ReadOptions, defaults: Defaults) -> bool:
        same_defaults = all(defaults.get(key) == value for key, value in self.assumed.items())
        return same_defaults and self.options == options

    def source(self, holding: Holding, tier: Tier) -> SeriesSource:
        return SeriesSource(self.file_id, holding.kind, holding.region, holding.product, tier)

    def record(self) -> FileRecord:
        return FileRecord(
            self.file_id,
            self.path,
            self.sha256,
            self.stat,
            self.scope,
            self.options.model_dump_json(exclude_defaults=True),
            json.dumps(self.assumed),
            self.reader_version,
            _OUTCOMES.dump_json(self.outcomes).decode(),
        )

    @classmethod
    def from_record(cls, record: FileRecord) -> Self:
        return cls(
            record.path,
            record.sha256,
            record.stat,
            record.scope,
            ReadOptions.model_validate_json(record.options),
            json.loads(record.assumed),
            _OUTCOMES.validate_json(record.outcomes),
            record.file_id,
            record.reader_version,
        )


def reading_id(path: str, sha256: str, options: ReadOptions, assumed: Defaults) -> int:
    """Derived from the reading alone, so that two processes that read one file store it once."""
    identity = [path, sha256, options.model_dump_json(), sorted(assumed.items()), READER_VERSION]
    return int.from_bytes(hashlib.sha256(json.dumps(identity).encode()).digest()[:7])
