"""One valuation: every bus on the stored prices, the sites to clear again, and the table that results."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.value.resource import possible_buses
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.profiles import Profile
from feedermarket.tasks.reading.spelling import nearest
from feedermarket.tasks.store.valuations import store_valuation
from feedermarket.tasks.value.question import Question
from feedermarket.tasks.value.shape import read_shape, shares_of
from feedermarket.tasks.value.stored import PARTS, Stored
from feedermarket.tasks.value.survey import Survey, survey
from feedermarket.tasks.value.trials import Outcome, Trial
from feedermarket.tasks.workspace import Workspace

_KW_PER_MW, _DAYS_PER_YEAR = 1000, 365


@dataclass(eq=False)
class Valuation:
    """Filled as the work goes on: first the surveys, and then what clearing again finds."""

    question: Question
    stored: Stored
    shares: Mapping[str, Floats]
    """For each feeder that has a place for the resource, its shape in each cleared interval."""
    named: list[Trial]
    shape: Profile | None
    surveys: dict[str, Survey] = field(default_factory=dict)
    outcomes: dict[Trial, Outcome] = field(default_factory=dict)
    """At the size asked for."""
    sizes: pl.DataFrame | None = None
    """Value against size at the best site."""

    @classmethod
    def open(cls, question: Question) -> "Valuation":
        """Refuses whatever is wrong with the question, before any long work."""
        stored = Stored.open(Workspace(question.workspace), question.scenario, question.start, question.end)
        shape = read_shape(question.shape, question.kind) if question.shape else None
        sites = [
            Trial(name, tables.feeder.buses.name[bus], question.mw)
            for name, tables in stored.prepared.tables.items()
            for bus in possible_buses(tables.feeder, question.phase)
        ]
        if not sites:
            raise FeedermarketError(_no_phase(stored, question))
        named = [site for bus in question.buses for site in _sites_named(bus, sites, stored, question)]
        shares = {
            name: shares_of(shape, stored, name) for name in dict.fromkeys(site.feeder for site in sites)
        }
        return cls(question, stored, shares, named, shape)

    def survey(self, feeder: str) -> None:
        self.surveys[feeder] = survey(self.stored, feeder, self.question.resource, self.shares[feeder])

    def ranked(self) -> pl.DataFrame:
        sites = pl.concat(each.sites for each in self.surveys.values())
        return sites.sort("marginal_value", descending=True, nulls_last=True, maintain_order=True)

    def chosen(self) -> list[Trial]:
        """The sites to clear again."""
        sites = self.ranked().drop_nulls("marginal_value").sort(self._is_flattered(), maintain_order=True)
        top = sites.head(self.question.top_count)
        best = [Trial(feeder, bus, self.question.mw) for feeder, bus in top.select("feeder", "bus").rows()]
        return list(dict.fromkeys([*self.named, *best]))

    def best(self) -> Trial:
        """Of those cleared again, if any was. The root, or a bus that nothing limits, is the grid's own."""
        roots = {name: self.stored.feeder(name).buses.name[0] for name in self.surveys}
        is_grid = pl.col("hosting_mw").is_null() | (pl.col("bus") == pl.col("feeder").replace_strict(roots))
        order = pl.col("hours_not_cleared").is_null(), is_grid, self._is_flattered(), -pl.col("value")
        first = self.table().sort(order, nulls_last=True, maintain_order=True).row(0, named=True)
        return Trial(first["feeder"], first["bus"], self.question.mw)

    def _is_flattered(self) -> pl.Expr:
        """A load looks cheap on a feeder that has fewer cleared hours to pay for."""
        hours = self.cleared_hours()
        short = [name for name, each in hours.items() if each < max(hours.values()) - 1e-6]
        return pl.col("feeder").is_in(short if self.question.kind == "load" else [])

    def cleared_hours(self) -> dict[str, float]:
        return {name: float(self.stored.cleared(name)["hours"].sum()) for name in self.surveys}

    def table(self) -> pl.DataFrame:
        """A row for each bus, from the highest marginal value."""
        scope, kw = self.stored.scope, _KW_PER_MW * self.question.mw
        rows = [(at.feeder, at.bus, each.value, each.hours_not_cleared) for at, each in self.outcomes.items()]
        schema = {"feeder": pl.String, "bus": pl.String, "value": pl.Float64, "hours_not_cleared": pl.Float64}
        exact = pl.DataFrame(rows, schema, orient="row")
        return (
            self.ranked()
            .join(exact, on=["feeder", "bus"], how="left", maintain_order="left")
            .select(
                *("feeder", "bus", "marginal_value", *PARTS, "value"),
                (pl.col("marginal_value", "value") / kw).name.suffix("_per_kw"),
                *("hosting_mw", "hosting_status", "limit_kind", "limit_element"),
                pl.col("limit_interval").dt.convert_time_zone(scope.timezone),
                "hours_not_cleared",
                cleared_hours=pl.col("feeder").replace_strict(self.cleared_hours()),
                first_day=pl.lit(scope.first_day),
                last_day=pl.lit(scope.last_day),
                currency=pl.lit(scope.currency),
                **{name: pl.lit(cost) for name, cost in self.upgrade().items()},
            )
        )

    def upgrade(self) -> dict[str, float]:
        """An upgrade's cost, if one was given. It is in no other figure."""
        if (cost := self.question.upgrade_cost) is None:
            return {}
        days = next(iter(self.stored.intervals.values()))["local_date"].n_unique()
        return {"upgrade_cost_per_year": cost, "upgrade_cost_for_period": cost * days / _DAYS_PER_YEAR}

    def record(self) -> dict[str, Any]:
        """Its row of `valuations`."""
        question, resource, scope, best = (
            self.question,
            self.question.resource,
            self.stored.scope,
            self.best(),
        )
        is_battery = resource.kind == "battery"
        return {
            "kind": resource.kind,
            "mw": resource.mw,
            "battery_hours": resource.hours if is_battery else None,
            "efficiency": resource.efficiency if is_battery else None,
            "shape": question.shape and question.shape.name,
            "phase": resource.phase,
            "first_day": scope.first_day,
            "last_day": scope.last_day,
            "days_stamp": self.stored.stamp,
            "best_feeder": best.feeder,
            "best_bus": best.bus,
            **self.upgrade(),
        }

    def store(self) -> None:
        scope, best = self.stored.scope, self.best()
        frames = {
            "site_value_rows": self.table().drop("first_day", "last_day", *self.upgrade()),
            "site_hour_rows": self.surveys[best.feeder].hours_of(str(best.bus)),
            "site_size_rows": pl.DataFrame() if self.sizes is None else self.sizes,
        }
        store_valuation(self.stored.workspace, scope.scenario, scope.currency, self.record(), frames)


def _sites_named(name: str, sites: list[Trial], stored: Stored, question: Question) -> list[Trial]:
    """A bus of any feeder, or FEEDER/BUS."""
    found = [site for site in sites if site.bus == name]
    if found := found or [site for site in sites if f"{site.feeder}/{site.bus}" == name]:
        return found
    known = [
        each
        for feeder, tables in stored.prepared.tables.items()
        for bus in tables.feeder.buses.name
        for each in ((bus, f"{feeder}/{bus}") if "/" in name else (bus,))
    ]
    if name in known:
        raise FeedermarketError(f"Bus {name!r} has no phase {question.phase}.")
    near = nearest(name, known, cutoff=0)
    raise FeedermarketError(f"Scenario {question.scenario!r} has no bus {name!r}. Did you mean {near!r}?")


def _no_phase(stored: Stored, question: Question) -> str:
    feeders = (tables.feeder for tables in stored.prepared.tables.values())
    phases = sorted({phase for feeder in feeders for phase in getattr(feeder, "phase_names", ())})
    if not phases:
        return (
            f"--phase needs a three-phase feeder, and those of scenario {question.scenario!r} are balanced."
        )
    return f"No bus has the phase {question.phase!r}. The phases are {', '.join(phases)}."
