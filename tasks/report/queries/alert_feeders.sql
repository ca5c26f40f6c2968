/* Which feeders covered each alert, by generating and by curtailing. */
SELECT
    alert, alert_feeder, feeder, currency,
    sum(generation_mw * hours) AS generation_mwh,
    sum(load_reduction_mw * hours) AS load_reduction_mwh,
    sum(cost) AS cost
FROM ancillary_dispatch
WHERE scenario = $scenario AND local_date BETWEEN $first_day AND $last_day
GROUP BY ALL
HAVING generation_mwh + load_reduction_mwh > 0
ORDER BY alert, feeder
