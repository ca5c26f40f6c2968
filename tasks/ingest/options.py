"""What the user, or a study, says about a file that the file does not say itself."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

PriceUnit = Literal["per-MWh", "per-kWh", "cents-per-kWh"]
LoadUnit = Literal["kW", "MW", "10MW", "GW", "kWh", "MWh"]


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


Default = Literal["region", "load_region", "timezone", "currency"]
Defaults = dict[Default, str | None]
"""A study's answers for a file that neither says nor was told. Such a reading is that study's alone."""
