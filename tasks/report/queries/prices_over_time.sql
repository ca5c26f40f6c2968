/* By step, on the feeders drawn: the mean LMP, and the lowest and highest d-LMP of any bus and interval. */
WITH bands AS (
    SELECT feeder, interval_start, min(dlmp_p) AS low, max(dlmp_p) AS high
    FROM dlmps JOIN chosen USING (scenario, feeder, interval_start)
    WHERE drawn
    GROUP BY ALL
)
SELECT
    feeder, min(interval_start) AS step_start, max(interval_end) AS step_end, currency,
    coalesce(sum(hours) FILTER (NOT cleared), 0) AS hours_left_out,
    weighted_avg(lmp, hours) AS mean_lmp, min(low) AS min_dlmp_p, max(high) AS max_dlmp_p
FROM chosen LEFT JOIN bands USING (feeder, interval_start)
WHERE drawn
GROUP BY feeder, slot, currency
ORDER BY feeder, slot
