"""How long a clearing would take in the field, from the paper's Tables VI and VII."""

ATOM_COMPUTATION_S = 41.4473 / 4500
"""Per iteration. The table rounds it to 0.0092 s."""
MESSAGE_LATENCY_S = 0.1
FIXED_DELAYS_S = {
    "DSO_r aggregates its agents' data": 5.0,
    "DSO_w checks for alerts": 5.0,
    "DSO_w runs Alg_EX": 10.0,
    "agents report to DSO_r": 1.0,
    "DSO_r reports to DSO_w": 15.0,
}


def clearing_minutes(iterations: int, latency_s: float = MESSAGE_LATENCY_S) -> float:
    """With every atom computing in parallel, and messages between one iteration and the next."""
    return (
        iterations * ATOM_COMPUTATION_S + (iterations - 1) * latency_s + sum(FIXED_DELAYS_S.values())
    ) / 60
