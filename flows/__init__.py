"""What runs, in what order: the backtest, the daily schedule and the command line."""

import os

# Prefect reads these when it is imported, and sends usage analytics without them.
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("DO_NOT_TRACK", "1")
