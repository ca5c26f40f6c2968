/* The sweep: the worst that the loss of each generator would have done in any one interval. */
SELECT
    feeder, generator, bus, currency,
    max(shortfall_mw) AS max_shortfall_mw,
    max(unserved_mw) AS max_unserved_mw,
    max(cost / hours) AS max_cost_per_h,
    coalesce(sum(hours) FILTER (limits_broken > 0), 0) AS limit_broken_hours
FROM outage_sweep
WHERE scenario = $scenario AND local_date BETWEEN $first_day AND $last_day
GROUP BY ALL
ORDER BY max_unserved_mw DESC, limit_broken_hours DESC, max_shortfall_mw DESC, feeder, generator
