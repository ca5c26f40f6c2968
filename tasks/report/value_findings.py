"""A valuation in words, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

from feedermarket.tasks.report import formats

Row = Mapping[str, Any]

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
