/* The market against today's case, on the cleared intervals that have both. Hours are summed over feeders.
   A cost is wholesale energy, running costs and discomfort. */
SELECT
    any_value(c.currency) AS currency,
    coalesce(sum(c.hours) FILTER (market_saving IS NOT NULL), 0) AS compared_hours,
    coalesce(sum(c.hours) FILTER (t.hours IS NULL), 0) AS unrecorded_hours,
    coalesce(sum(t.hours) FILTER (t.wem_cost IS NULL), 0) AS collapsed_hours,
    sum(if(limits_broken = 0, 0, t.hours)) AS breach_hours,
    if(count(der_saving) = count(market_saving), sum(der_saving), NULL) AS der_saving,
    sum(market_saving) AS market_saving,
    sum(t.wem_cost + running_cost) AS today_cost,
    sum(t.wem_cost + running_cost - market_saving) AS market_cost,
    sum(t.wem_cost - s.wem_cost) AS wholesale_saving,
    sum(running_cost - generator_cost) FILTER (market_saving IS NOT NULL) AS running_saving,
    sum(disutility) FILTER (market_saving IS NOT NULL) AS discomfort,
    sum(unowned_cost) FILTER (market_saving IS NOT NULL) AS today_unowned_cost,
    sum(market_unowned_cost) FILTER (market_saving IS NOT NULL) AS market_unowned_cost,
    (SELECT coalesce(sum(hours), 0) FROM chosen WHERE status = 'infeasible') AS infeasible_hours,
    (SELECT count(DISTINCT feeder) FROM chosen) AS feeders
FROM chosen AS c
JOIN system_saving AS s USING (scenario, feeder, interval_start)
LEFT JOIN today AS t USING (scenario, feeder, interval_start)
WHERE cleared
