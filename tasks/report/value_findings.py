"""A valuation in words, for the terminal and the report."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import polars as pl

from feedermarket.tasks.report import formats
from feedermarket.tasks.report.scope import Scope

Row = Mapping[str, Any]

PART_NAMES = {"energy": "energy", "loss": "losses", "voltage": "voltage limits", "congestion": "congestion"}
DAY_AHEAD = (
    "The value schedules the battery on day-ahead prices, as the study does. "
    "The marginal value still knows each day's own."
)
NOT_CLEARED = (
    "If they were infeasible, a limit is broken in them already, whatever the hosting capacity says."
)
UNEQUAL_HOURS = "The feeders have unequal numbers of cleared hours, so compare money only within a feeder."
_HOURS_NAMED = 3
_LIMITS = {
    "v_min": "low voltage at {}",
    "v_max": "high voltage at {}",
    "rating_mva": "rating of {}",
    "rating_ka": "rating of {}",
    "export": "no export allowed at {}",
    "collapse": "voltage collapse",
}


def resource_phrase(record: Row) -> str:
    """Such as `a new battery of 0.5 MW for 4 hours`."""
    if record["kind"] == "battery":
        detail = f" for {formats.hours(record['battery_hours'])}, {100 * record['efficiency']:g}% efficient"
    else:
        detail = f" that follows {record['shape']}" if record["shape"] else " at all hours"
    phase = f", on phase {record['phase']}" if record["phase"] else ""
    return f"a new {record['kind']} of {record['mw']:g} MW{detail}{phase}"


def hosting_limit(site: Row, timezone: str) -> str:
    """What sets a bus's hosting capacity, and when."""
    if site["limit_kind"] is None:
        return str(site["hosting_status"])
    limit = _LIMITS[site["limit_kind"]].format(site["limit_element"])
    reached = "already reached: " if site["hosting_status"] == "already reached" else ""
    return f"{reached}{limit}, {formats.moment(site['limit_interval'], timezone)}"


@dataclass(frozen=True, eq=False)
class Siting:
    """One valuation's rows of a report's tables."""

    scope: Scope
    record: Row
    sites: pl.DataFrame
    hours: pl.DataFrame
    sizes: pl.DataFrame
    not_cleared: ClassVar[str] = NOT_CLEARED

    @classmethod
    def all_of(cls, tables: Mapping[str, pl.DataFrame], scope: Scope) -> list["Siting"]:
        names = ("site_values", "site_hours", "site_sizes")
        return [
            cls(scope, record, *(tables[name].filter(kind=record["kind"]) for name in names))
            for record in tables["valuations"].to_dicts()
        ]

    @property
    def title(self) -> str:
        return "A" + resource_phrase(self.record).removeprefix("a")

    @property
    def best(self) -> Row:
        site = self.sites.filter(feeder=self.record["best_feeder"], bus=self.record["best_bus"])
        return site.row(0, named=True)

    @property
    def listed(self) -> pl.DataFrame:
        """Those that were cleared again come first."""
        return self.sites.sort(pl.col("hours_not_cleared").is_null(), maintain_order=True)

    def limit(self, site: Row) -> str:
        return hosting_limit(site, self.scope.timezone)

    def worth(self) -> str:
        best, is_load = self.best, self.record["kind"] == "load"
        verb, sign = ("cost", -1) if is_load and best["marginal_value"] <= 0 else ("earn", 1)
        feeder = f" of {best['feeder']}" if self.sites["feeder"].n_unique() > 1 else ""
        text = (
            f"At bus {best['bus']}{feeder} it would {verb} {self._money(sign * best['marginal_value'])} "
            f"at the stored prices, or {formats.number(sign * best['marginal_value_per_kw'])} for each kW."
        )
        if best["hours_not_cleared"]:
            return f"{text} But with it, {formats.hours(best['hours_not_cleared'])} cannot be cleared."
        if best["value"] is None:
            return text
        moves = "rises" if formats.direction(best["value"]) == "loss" else "falls"
        return (
            f"{text} Cleared again with it in place, the cost of supply {moves} by "
            f"{self._money(abs(best['value']))}, or {formats.number(abs(best['value_per_kw']))} for each kW."
        )

    def room(self) -> str:
        best = self.best
        if best["hosting_mw"] is None:
            return "No limit is in reach there."
        if best["hosting_mw"] == 0:
            return f"Unless others give way it can host nothing, since a limit is {self.limit(best)}."
        return f"It can host {formats.number(best['hosting_mw'])} MW. The limit is {self.limit(best)}."

    def causes(self) -> str:
        parts = ", ".join(
            f"{name} {formats.change(self.best[part], self.scope.currency)}"
            for part, name in PART_NAMES.items()
        )
        sign = -1 if self.record["kind"] == "load" else 1
        money = sign * pl.col("marginal_value")
        hours = self.hours.filter(money > 0).top_k(_HOURS_NAMED, by=money)["hour"].sort()
        named = ", ".join(f"{hour:02}:00" for hour in hours)
        when = f" It {'pays' if sign < 0 else 'earns'} most in the hours from {named}." if named else ""
        return f"The parts of that marginal value are {parts}.{when}"

    def growth(self) -> str:
        if self.sizes.is_empty():
            return ""
        ends = self.sizes.with_columns(before_mw=pl.col("mw").shift()).filter("is_last")
        if ends.is_empty():
            does = "It can still be served" if self.record["kind"] == "load" else "One more MW still earns"
            return f"{does} at {self.sizes['mw'][-1]:g} MW, the largest size tried."
        end = ends.row(0, named=True)
        if end["value"] is None:
            return f"At {end['mw']:g} MW, {formats.hours(end['hours_not_cleared'])} cannot be cleared."
        beyond = (
            f"Beyond about {end['before_mw']:g} MW" if end["before_mw"] else "Even at the least size tried"
        )
        return f"{beyond}, one more MW earns nothing."

    def coverage(self) -> str:
        return UNEQUAL_HOURS if self.sites["cleared_hours"].round(6).n_unique() > 1 else ""

    def foresight(self) -> str:
        if self.scope.study["market"].get("foresight") == "day-ahead":
            return DAY_AHEAD
        return "Each day's prices are taken as known in advance, which flatters storage."

    def _money(self, amount: float) -> str:
        return f"{formats.money(amount, self.scope.currency)} {self.scope.currency}"
