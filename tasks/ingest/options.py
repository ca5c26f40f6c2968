"""What the user, or a study, says about a file that the file does not say itself."""

import re
import shlex
from typing import Literal

from pydantic import BaseModel, ConfigDict

PriceUnit = Literal["per-MWh", "per-kWh", "cents-per-kWh", "cents-per-MWh"]
LoadUnit = Literal["W", "kW", "MW", "10MW", "GW", "Wh", "kWh", "MWh", "GWh"]


class ReadOptions(BaseModel):
    """The options of `feedermarket ingest`. They are stored with the file, and used again if it changes."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    region: str | None = None
    product: Literal["real-time", "day-ahead"] | None = None
    timezone: str | None = None
    time_column: str | None = None
    date_column: str | None = None
    price_column: str | None = None
    load_column: str | None = None
    region_column: str | None = None
    price_unit: PriceUnit | None = None
    load_unit: LoadUnit | None = None
    minutes: int | None = None
    interval_end: bool = False
    where: tuple[tuple[str, str], ...] = ()
    sheet: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    interval_start: bool = False
    wide: Literal["price", "load"] | None = None
    encoding: str | None = None

    def flags(self) -> list[str]:
        """As they are typed."""
        typed = []
        for name, value in self.model_dump(exclude_defaults=True, warnings=False).items():
            flag = f"--{name.replace('_', '-')}"
            texts = ["=".join(pair) for pair in value] if name == "where" else [str(value)]
            typed += [flag] if value is True else [f"{flag} {_as_one_word(text)}" for text in texts]
        return typed


def _as_one_word(text: str) -> str:
    """Double quotes work in every shell, but do not protect these signs."""
    if re.fullmatch(r"[\w./:=+,-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


Default = Literal["region", "load_region", "timezone", "currency"]
Defaults = dict[Default, str | None]
"""A study's answers for a file that neither says nor was told. Such a reading is that study's alone."""
