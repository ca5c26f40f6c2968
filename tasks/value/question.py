"""What `value` is asked. These are its flow's parameters, as Prefect's UI shows them."""

from datetime import date
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from feedermarket.solver.value.resource import Kind, Resource
from feedermarket.tasks.errors import FeedermarketError

_TOP = 3
_MOST_MW = 1e6


class Question(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, coerce_numbers_to_str=True
    )

    scenario: str
    workspace: Path
    kind: Kind
    mw: float
    """The new resource's size."""
    shape: Path | None = None
    """A file with the share of `mw` at each time. The default is constant."""
    hours: float | None = None
    """A battery's capacity, in hours at full power."""
    efficiency: float | None = None
    """A battery's round-trip efficiency."""
    phase: str | None = None
    buses: list[str] = []
    """Where to clear again with the resource in place."""
    top: int | None = Field(None, ge=0)
    """Also at this many buses of the highest marginal value."""
    start: date | None = None
    end: date | None = None
    upgrade_cost: float | None = Field(None, ge=0, allow_inf_nan=False)
    """An upgrade's cost for a year, which is shown apart."""
    curve: bool = True
    """Also clear the best site at other sizes."""
    workers: int | None = Field(None, ge=1)
    dask: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, figure, most in (
            ("mw", self.mw, _MOST_MW),
            ("hours", self.hours, 24.0),
            ("efficiency", self.efficiency, 1.0),
        ):
            if figure is not None and not 0 < figure <= most:
                raise FeedermarketError(
                    f"--{name} is {figure:g}. It must be above 0 and at most {most:,.0f}."
                )
            if figure is not None and name != "mw" and self.kind != "battery":
                raise FeedermarketError(f"--{name} is for a battery, not for a {self.kind}.")
        if self.shape and self.kind == "battery":
            raise FeedermarketError("--shape is for a generator or a load. A battery follows the prices.")
        if self.start and self.end and self.start > self.end:
            raise FeedermarketError(f"The start, {self.start}, is after the end, {self.end}.")
        return self

    @property
    def resource(self) -> Resource:
        hours, efficiency = self.hours or Resource.hours, self.efficiency or Resource.efficiency
        return Resource(self.kind, self.mw, hours, efficiency, self.phase)

    @property
    def top_count(self) -> int:
        return self.top if self.top is not None else 0 if self.buses else _TOP
