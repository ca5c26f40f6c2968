"""The three questions that open a report and a run's summary, answered against today's case."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from feedermarket.tasks.report import formats
from feedermarket.tasks.report.formats import direction
from feedermarket.tasks.report.scope import Scope

ANSWER_QUERIES = ("today", "breaches", "bills", "bill_months", "tariffs", "chargers")
GROUPS = {False: "No solar or generator", True: "Own solar or generator"}
RECOVERED = {"per-mwh": "MWh", "per-customer": "customer a month", "per-peak-mw": "MW of peak a month"}
LIMITS = {
    "v_min": ("Low voltage", "pu"),
    "v_max": ("High voltage", "pu"),
    "rating_mva": ("Overload", "MVA"),
    "rating_ka": ("Overload", "kA"),
    "export": ("Export", "MW"),
}
_HALF_A_CENT = 0.005
_LEAST_SHORT_MWH = 1e-3
_TOO_OLD = "Not known for days stored by an earlier version. `backtest --force` works them out again."
_COLLAPSED = "Not known: without the market, the feeder could not carry its power in any cleared hour."


@dataclass(frozen=True)
class Answer:
    question: str
    headline: str
    details: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        return " ".join([self.headline, *self.details]).replace("\N{NO-BREAK SPACE}", " ").replace("−", "-")


@dataclass(frozen=True, eq=False)
class Answers:
    scope: Scope
    tables: Mapping[str, pl.DataFrame]

    def __iter__(self) -> Iterator[Answer]:
        return iter((self.adds, self.gains, self.keeps))

    @cached_property
    def today(self) -> dict[str, Any]:
        return self.tables["today"].row(0, named=True)

    @cached_property
    def groups(self) -> pl.DataFrame:
        """The bills of customers without generation of their own, and of those with it."""
        change, customers = pl.col("change_per_customer"), pl.col("customers")
        return (
            self.tables["bills"]
            .group_by("has_generator")
            .agg(
                pl.col("customers", "tariff_bill", "market_bill").sum(),
                paying_less=customers.filter(change < -_HALF_A_CENT).sum(),
                paying_more=customers.filter(change > _HALF_A_CENT).sum(),
            )
            .with_columns(mean_change=(pl.col("market_bill") - pl.col("tariff_bill")) / customers)
            .sort("has_generator")
        )

    @cached_property
    def exports(self) -> pl.DataFrame:
        """Customers' exports today, by the rule that pays for them. The flat price has no name."""
        exporters = self.tables["bills"].filter(pl.col("export_mwh") > 1e-9)
        return exporters.group_by("export_rule").agg(pl.selectors.float().sum()).sort("export_rule")

    @property
    def figures(self) -> dict[str, float | None]:
        bills = self.tables["bills"]
        return {name: self.today[name] for name in ("der_saving", "market_saving", "breach_hours")} | {
            name: float(bills[name].sum()) if len(bills) else None for name in ("tariff_bill", "market_bill")
        }

    @property
    def adds(self) -> Answer:
        question, today = "What does the market add?", self.today
        if (saving := today["market_saving"]) is None:
            return Answer(question, _TOO_OLD if today["unrecorded_hours"] else _COLLAPSED)
        share = f" ({formats.percent(abs(saving), today['today_cost'])})" if today["today_cost"] > 0 else ""
        headline = {
            "gain": f"It lowers the cost of supply by {self._money(saving)}{share}.",
            "loss": f"It raises the cost of supply by {self._money(-saving)}{share}.",
            "level": "Nothing: supply costs the same as today.",
        }[direction(saving)]
        details = []
        if today["breach_hours"]:
            ended = f"ends {self._hours(today['breach_hours'])} of broken limits."
            details.append(f"In return it {ended}" if direction(saving) == "loss" else f"It also {ended}")
        if self._short_mwh:
            details.append(
                f"But chargers go without {self._short_mwh}, which counts here as if it were saved."
            )
        if (way := direction(today["der_saving"])) in ("gain", "loss"):
            details.append(
                f"Local generators and devices {'save' if way == 'gain' else 'cost'} "
                f"{self._money(abs(today['der_saving']))} with no market at all, which is not counted here."
            )
        if missing := today["unrecorded_hours"] + today["collapsed_hours"]:
            cause = (
                "were stored by an earlier version" if today["unrecorded_hours"] else "collapse without it"
            )
            details.append(f"This leaves out {self._hours(missing)} that {cause}.")
        return Answer(question, headline, tuple(details))

    @property
    def gains(self) -> Answer:
        question, groups = "Who gains and who pays?", self.groups
        if groups.is_empty():
            return Answer(question, self._why_no_bills())
        whole, less, more = (int(groups[name].sum()) for name in ("customers", "paying_less", "paying_more"))
        headline = (
            f"Of {formats.count(whole, 'customer')}, {_pay(less)} less than today and {_pay(more)} more."
            if less or more
            else "Every customer pays the same as today."
        )
        short = [f"Chargers get {self._short_mwh} less than today."] if self._short_mwh else []
        return Answer(question, headline, (*self._sums(), *short, *self._exports(), *self._billed_period()))

    @property
    def keeps(self) -> Answer:
        question, today = "Which limits does it keep that are broken today?", self.today
        if today["breach_hours"] is None:
            return Answer(question, _TOO_OLD)
        broken, details = self.tables["breaches"], []
        cleared = self._hours(today["compared_hours"] + today["collapsed_hours"])
        when = f"{formats.length(today['breach_hours'])} of {cleared}"
        if len(broken):
            limits = formats.count(len(broken), "limit")
            headline = f"It keeps {limits} that {'is' if len(broken) == 1 else 'are'} broken today."
            details.append(f"Today a limit is broken in {when}. With the market, none is.")
            worst = broken.row(0, named=True)
            kind, unit = LIMITS[worst["kind"]]
            details.append(
                f"The longest breach is {kind.lower()} at {worst['element']}: "
                f"{worst['worst_value']:.4g} {unit} against a limit of {worst['limit_value']:.4g}."
            )
        elif today["collapsed_hours"]:
            headline = f"It keeps the voltage from collapsing in {when}."
        else:
            headline = f"None: no limit is broken today in the {cleared} compared."
        if len(broken) and today["collapsed_hours"]:
            details.append(f"In {self._hours(today['collapsed_hours'])} the voltage collapses altogether.")
        if hours := today["infeasible_hours"]:
            details.append(f"In {self._hours(hours)} besides, not even the market can keep the limits.")
        return Answer(question, headline, tuple(details))

    @property
    def warnings(self) -> list[str]:
        doubted = self.tables["tariffs"].drop_nulls("warnings").select("tariff", "warnings")
        return [f"Tariff {file}: {text}." for file, text in doubted.iter_rows()]

    @property
    def _short_mwh(self) -> str:
        """What the market could not deliver to chargers, if anything."""
        short_mwh = float(self.tables["chargers"]["short_mwh"].sum())
        return f"{formats.number(short_mwh)}\N{NO-BREAK SPACE}MWh" if short_mwh > _LEAST_SHORT_MWH else ""

    def _why_no_bills(self) -> str:
        if self.tables["bill_months"].is_empty():
            return "Nobody: the feeder has no customers."
        if self.today["unrecorded_hours"]:
            return _TOO_OLD
        return (
            "The bills are not worked out. Run the backtest again."
            if self.today["compared_hours"]
            else _COLLAPSED
        )

    def _sums(self) -> Iterator[str]:
        months = self.tables["bill_months"].drop_nulls("tariff_bill")
        before, after = (float(months[name].sum()) for name in ("tariff_bill", "market_bill"))
        yield f"Together they pay {self._money(after)}, against {self._money(before)} today."
        gain = float((months["market_margin"] - months["today_margin"]).sum())
        if direction(gain) == "level" and months["rate"].count():
            unit = RECOVERED[months["recovered"][0]]
            yield f"That includes a delivery charge per {unit}, so the network operator earns the same."
        elif direction(gain) != "level":
            verb = "gains" if gain > 0 else "loses"
            yield f"With no delivery charge, the network operator {verb} {self._money(abs(gain))}."
        more = (self.today["market_unowned_cost"] or 0) - (self.today["today_unowned_cost"] or 0)
        if direction(more) != "level":
            way = "more" if more > 0 else "less"
            yield f"Generators and devices that no customer owns are paid {self._money(abs(more))} {way}."

    def _exports(self) -> Iterator[str]:
        exporters = self.exports
        if exporters.is_empty():
            return
        total = exporters.select(pl.selectors.float().sum()).row(0, named=True)
        netted = (exporters["export_rule"].fill_null("Net Metering") == "Net Metering").all()
        yield (
            f"{'Net metering pays' if netted else 'Tariffs pay'} {self._money(total['export_credit'])} for "
            f"exports that are worth {self._money(total['export_value'])} at local prices."
        )
        carried = [f"{formats.number(total['carried_mwh'])} MWh"] if total["carried_mwh"] > 1e-9 else []
        carried += [self._money(total["carried_credit"])] if total["carried_credit"] > _HALF_A_CENT else []
        if carried:
            yield f"A further {' and '.join(carried)} of credit is carried to later months."

    def _billed_period(self) -> Iterator[str]:
        months, scope = self.tables["bill_months"], self.scope
        billed = months.drop_nulls("tariff_bill")
        first, last = billed["first_stored"][0], billed["last_stored"][-1]
        if (first, last) != (scope.first_day, scope.last_day):
            yield f"Bills are by month, so these cover {formats.period(first, last)}."
        if missing := len(months) - len(billed):
            yield f"They leave out {formats.count(missing, 'month')} with no bills."
        if billed["is_part_month"].any():
            yield "Part months are prorated."

    def _money(self, value: float) -> str:
        return f"{formats.money(value, self.scope.currency)}\N{NO-BREAK SPACE}{self.scope.currency}"

    def _hours(self, hours: float) -> str:
        return formats.hours(hours, "hour" if self.today["feeders"] == 1 else "feeder-hour")


def _pay(customers: int) -> str:
    return f"{customers:,} pay" if customers > 1 else f"{'1' if customers else 'none'} pays"
