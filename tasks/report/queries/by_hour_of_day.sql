/* The mean day, by local hour: the LMP, and what customers pay per MWh. */
SELECT
    scenario, c.currency,
    hour(timezone(timezone, interval_start)) AS local_hour,
    weighted_avg(lmp, c.hours) AS mean_lmp,
    sum(load_revenue) / nullif(sum(energy_mwh), 0) AS paid_per_mwh
FROM chosen AS c JOIN dso_revenue USING (scenario, feeder, interval_start) JOIN scenarios USING (scenario)
GROUP BY ALL
ORDER BY local_hour
