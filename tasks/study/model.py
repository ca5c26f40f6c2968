"""A study: every key of the study file, with its type, default and meaning."""

from collections import Counter
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, model_validator

from feedermarket.tasks.regions import Product, known_region
from feedermarket.tasks.study.values import (
    Currency,
    Day,
    Duration,
    Minutes,
    Moment,
    Name,
    Number,
    Place,
    RegionName,
    Timezone,
    Word,
)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)


class Market(Section):
    retail_price: Number = Field(examples=[110.0])
    """What customers pay per MWh today, the benchmark for their savings."""
    reactive_price: Number = 0.0
    """The wholesale price per Mvarh."""
    retail_reactive_price: Number = 0.0
    """What customers pay per Mvarh today."""
    loss_weight: Number = Field(0.0, ge=0)
    """An extra cost per MWh lost in the lines. It steers the dispatch, and nobody pays it."""
    export: Annotated[Literal["paid", "unpaid", "none"], Word] = "paid"
    """Exports to the grid are "paid" at the LMP, "unpaid", or "none" (not allowed)."""
    product: Annotated[Product, Word] | None = Field(None, examples=["day-ahead"])
    """Which wholesale prices: "real-time" or "day-ahead". The default is the region's."""
    fixed_price: Number | None = Field(None, examples=[30.0])
    """One price per MWh, in the study's currency, that replaces the LMP."""
    hold_import: bool = False
    """Set the import once per wholesale period, and hold each retail clearing to it."""
    delivery_charge: Annotated[Literal["per-mwh", "per-customer", "per-peak-mw", "none"], Word] = "per-mwh"
    """How market bills keep the DSO's margin: "per-mwh", "per-customer", "per-peak-mw" or "none"."""
    foresight: Annotated[Literal["perfect", "day-ahead"], Word] = "perfect"
    """Batteries and chargers are scheduled with "perfect" knowledge of the prices, or on "day-ahead" ones."""
    exchange_rate: Number | None = Field(None, gt=0, examples=[0.009])
    """Study currency per unit of the prices' currency. Required when the two differ."""


class StudyFeeder(Section):
    name: Name
    """The feeder's name in the results."""
    path: Place
    """The folder of its tables."""
    region: RegionName
    """Whose prices it pays, such as "isone/nema" or "jepx/tokyo". Any other name is your own."""
    load_region: RegionName = Field(examples=["isone/hub"])
    """Whose load scales its demand. The default is `region`."""
    peak_load_mw: Number = Field(gt=0, examples=[24000.0])
    """The regional load at which every load draws its `p_mw`. Known regions have a default."""
    substation: Name = "main"
    """Feeders on one substation cover each other's contingencies."""

    @model_validator(mode="before")
    @classmethod
    def _follow_region(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("region"), str):
            return given
        given = {"load_region": given["region"], **given}
        region = known_region(str(given["load_region"]))
        if region and region.peak_load_mw is None:
            raise ValueError(
                f"{region.name} has prices but no load. Name the load's region in load_region, "
                "for example with --set feeders.load_region=jepx/tokyo"
            )
        return {"peak_load_mw": region.peak_load_mw, **given} if region else given


class Contingency(Section):
    feeder: Name = Field(examples=["your-feeder"])
    """The feeder that raises the alert."""
    at: Moment = Field(examples=["18:00"])
    """A local "HH:MM" for every day, or a date and time for once."""
    minutes: Duration = Field(examples=[60])
    """How long the loss lasts."""
    kind: Annotated[Literal["generation", "demand-response"], Word] = Field(examples=["generation"])
    """What is lost: "generation" or "demand-response"."""
    mw: Number = Field(gt=0, examples=[0.5])
    """How much is lost."""


class Study(Section):
    name: Name
    """The name of the scenario and of its report."""
    currency: Currency
    """The currency of every price and cost in the study and its feeders."""
    start: Day | None = Field(None, examples=[date(2019, 5, 14)])
    """The first local date. The default is the first that both prices and loads cover."""
    end: Day | None = Field(None, examples=[date(2019, 5, 14)])
    """The last local date, included."""
    data: tuple[Place, ...] = Field((), examples=[["prices.csv"]])
    """Price and load files or folders, read as well as data/raw/."""
    timezone: Timezone = Field(examples=["America/New_York"])
    """The time zone of local dates and times. Required only for a region of your own."""
    clearing_minutes: Minutes | None = Field(None, examples=[5])
    """The length of a retail clearing. The default is the price series' step."""
    wholesale_minutes: Minutes | None = Field(None, examples=[60])
    """How long a wholesale price holds. The default is the price series' step."""
    alpha: Annotated[Literal["hourly", "native"], Word] = "hourly"
    """Demand follows the regional load's "hourly" mean, or its "native" step."""
    sweep: bool = False
    """Also trip every generator in every interval, for `feedermarket sweep` to rank."""
    market: Market
    feeders: tuple[StudyFeeder, ...]
    contingencies: tuple[Contingency, ...] = ()

    def price_currency(self, feeder: StudyFeeder) -> str:
        region = known_region(feeder.region)
        return region.currency if region else self.currency

    def exchange_rate(self, feeder: StudyFeeder) -> float:
        """What turns the prices of the feeder's region into the study's currency."""
        if self.market.exchange_rate is None or self.price_currency(feeder) == self.currency:
            return 1.0
        return self.market.exchange_rate

    def product(self, feeder: StudyFeeder) -> Product | None:
        """The feeder's wholesale product. None for a region of the user's own, unless the study names one."""
        region = known_region(feeder.region)
        return self.market.product or (region.product if region else None)

    @model_validator(mode="before")
    @classmethod
    def _follow_regions(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("feeders"), list | tuple):
            return given
        feeders = [dict(feeder) for feeder in given["feeders"] if isinstance(feeder, dict | StudyFeeder)]
        names = [str(feeder.get(key)) for feeder in feeders for key in ("region", "load_region")]
        zones = {region.timezone for name in names if (region := known_region(name))}
        return {"timezone": zones.pop(), **given} if len(zones) == 1 else given

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if faults := [*self._time_faults(), *self._feeder_faults(), *self._currency_faults()]:
            raise ValueError("\n".join(faults))
        return self

    def _time_faults(self) -> list[str]:
        faults = []
        if self.start and self.end and self.start > self.end:
            faults.append(f"start, {self.start}, is after end, {self.end}. Give both --start and --end")
        clearing, wholesale = self.clearing_minutes, self.wholesale_minutes
        if clearing and wholesale and wholesale % clearing:
            faults.append(f"wholesale_minutes, {wholesale}, is no multiple of clearing_minutes, {clearing}")
        zone = ZoneInfo(self.timezone)
        for position, contingency in enumerate(self.contingencies):
            if not isinstance(at := contingency.at, datetime) or at.tzinfo:
                continue
            if at.replace(tzinfo=zone).timestamp() > at.replace(tzinfo=zone, fold=1).timestamp():
                faults.append(f"contingencies.{position}.at: the clocks in {zone} skip {at}")
        return faults

    def _feeder_faults(self) -> list[str]:
        names = Counter(feeder.name for feeder in self.feeders)
        if not names:
            return ["feeders: a study needs at least one [[feeders]] table"]
        faults = [f"feeders: {count} are named {name!r}" for name, count in names.items() if count > 1]
        return faults + [
            f"contingencies.{position}.feeder: {contingency.feeder!r} is not one of {', '.join(names)}"
            for position, contingency in enumerate(self.contingencies)
            if contingency.feeder not in names
        ]

    def _currency_faults(self) -> list[str]:
        foreign = {self.price_currency(feeder): feeder.region for feeder in self.feeders}
        foreign.pop(self.currency, None)
        rate = self.market.exchange_rate
        if self.market.fixed_price is not None:
            return []
        if len(foreign) > 1:
            return [f"market.exchange_rate: one rate cannot convert both {' and '.join(foreign)}"]
        if not foreign and rate not in (None, 1):
            return [f"market.exchange_rate is {rate}, but the prices are already in {self.currency}"]
        return [
            f"{region} has prices in {currency} and the study is in {self.currency}. Give {self.currency} "
            f"per {currency} as market.exchange_rate, in the study or with --set market.exchange_rate=RATE"
            for currency, region in foreign.items()
            if rate is None
        ]


SECTIONS: dict[str, type[Section]] = {"market": Market, "feeders": StudyFeeder, "contingencies": Contingency}
