"""A stored study's settings, in words."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from feedermarket.tasks.regions import known_region
from feedermarket.tasks.report.scope import Scope

_EXPORTS = {"paid": "Paid at the LMP", "unpaid": "Allowed, but not paid", "none": "Not allowed"}
_ALPHAS = {"hourly": "The regional load’s hourly mean", "native": "The regional load, at its own step"}
_LISTED = 4


def assumptions(scope: Scope, limit: int | None = _LISTED) -> dict[str, str]:
    """Lists are cut after `limit` items."""
    study, currency = scope.study, scope.currency
    market, feeders = study["market"], study["feeders"]
    rate = market["exchange_rate"]
    peaks = (f"{feeder['load_region']}, peak {_exact(feeder['peak_load_mw'])} MW" for feeder in feeders)
    return {
        "Study": study["name"],
        "Feeders": listed((feeder["name"] for feeder in feeders), limit),
        "Substations": listed((feeder["substation"] for feeder in feeders), limit),
        "Feeder tables’ hash": listed((sha256[:12] for sha256 in scope.tables_sha256), limit),
        "Wholesale prices": price_source(scope, limit),
        "Regional load": listed(peaks, limit, "; "),
        "Demand follows": _ALPHAS[study["alpha"]],
        "Retail price": f"{_exact(market['retail_price'])} {currency}/MWh",
        "Delivery charge": market.get("delivery_charge", "per-mwh"),
        "Reactive power, wholesale": f"{_exact(market['reactive_price'])} {currency}/Mvarh",
        "Reactive power, retail": f"{_exact(market['retail_reactive_price'])} {currency}/Mvarh",
        "Extra weight on losses": f"{_exact(market['loss_weight'])} {currency}/MWh",
        "Exchange rate": "None"
        if rate is None
        else f"{_exact(rate)} {currency} per unit of the prices’ currency",
        "Exports": _EXPORTS[market["export"]],
        "Retail clearing": _every(scope.clearing_minutes),
        "Wholesale period": _every([study["wholesale_minutes"]])
        if study["wholesale_minutes"]
        else "The price series’ step",
        "Import": "Held for each wholesale period" if market["hold_import"] else "Free at each clearing",
        "Contingencies": listed(map(_contingency, study["contingencies"]), limit, "; ") or "None",
        "Time zone": scope.timezone,
        "Solver": scope.solver,
    }


def price_source(scope: Scope, limit: int | None = _LISTED) -> str:
    market = scope.study["market"]
    if market["fixed_price"] is not None:
        return f"Fixed at {_exact(market['fixed_price'])} {scope.currency}/MWh"
    return listed((_series(feeder["region"], market["product"]) for feeder in scope.study["feeders"]), limit)


def load_source(scope: Scope) -> str:
    return listed(feeder["load_region"] for feeder in scope.study["feeders"])


def listed(items: Iterable[str], limit: int | None = _LISTED, separator: str = ", ") -> str:
    unique = list(dict.fromkeys(items))
    more = f" and {len(unique) - limit:,} more" if limit and len(unique) > limit else ""
    return separator.join(unique[:limit]) + more


def _series(name: str, product: str | None) -> str:
    region = known_region(name)
    product = product or (region.product if region else None)
    return f"{name} ({product})" if product else name


def _contingency(entry: dict[str, Any]) -> str:
    at = str(entry["at"]).replace("T", " ")
    at = re.sub(r"(\d\d:\d\d):00", r"\1", at, count=1)
    lost = f"{_exact(entry['mw'])} MW of {entry['kind']}"
    return f"{entry['feeder']} loses {lost} at {at} for {_exact(entry['minutes'])} min"


def _every(minutes: Sequence[int]) -> str:
    return "Every minute" if list(minutes) == [1] else f"Every {' or '.join(map(str, minutes))} minutes"


def _exact(value: float) -> str:
    return f"{value:,.10g}".replace("-", "−")
