/* The worst voltage unbalance of any bus in each step: its negative-sequence voltage as a share of the
   positive-sequence one. */
SELECT
    feeder,
    min(interval_start) AS step_start,
    max(interval_end) AS step_end,
    coalesce(sum(hours) FILTER (NOT cleared), 0) AS hours_left_out,
    max(unbalance) AS unbalance,
    first(unbalance_bus ORDER BY unbalance DESC NULLS LAST, interval_start) AS bus,
    first(interval_start ORDER BY unbalance DESC NULLS LAST, interval_start) AS worst_start,
    coalesce(sum(hours) FILTER (unbalance > 0.02), 0) AS hours_above_2_percent
FROM chosen
WHERE feeder IN (SELECT feeder FROM feeder_phases WHERE scenario = $scenario)
GROUP BY feeder, slot
ORDER BY feeder, slot
