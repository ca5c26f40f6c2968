"""Which tables hold a scenario's rows."""

DAY_TABLES = (
    "intervals",
    "dlmps",
    "schedules",
    "binding_limits",
    "dso_revenue",
    "consumer_savings",
    "wholesale_exchange",
    "alerts",
    "ancillary_dispatch",
    "ancillary_awards",
    "outage_sweep",
    "days",
)
"""Replaced a day at a time."""

SCENARIO_TABLES = ("scenarios", "feeders", "feeder_buses", "feeder_resources")
"""Written with a scenario's first day."""
