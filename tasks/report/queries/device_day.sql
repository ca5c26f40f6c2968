/* Batteries and chargers through one day of one feeder: the day on which they gained most.
   `dlmp_p` is the mean of their own prices. */
WITH devices AS NOT MATERIALIZED (
    FROM resource_results
    WHERE scenario = $scenario AND local_date BETWEEN $first_day AND $last_day AND kind IN ('battery', 'charger')
),
best AS (
    SELECT feeder, local_date FROM devices GROUP BY feeder, local_date
    ORDER BY sum(CASE kind WHEN 'battery' THEN dlmp_p * energy_mwh ELSE flex_payment END) DESC, local_date, feeder
    LIMIT 1
)
SELECT
    feeder, local_date, currency, interval_start AS step_start, interval_end AS step_end,
    CASE WHEN cleared THEN 0 ELSE hours END AS hours_left_out,
    lmp, dlmp_p, battery_mw, stored_mwh, charger_mw, on_arrival_mw
FROM chosen JOIN best USING (feeder, local_date)
LEFT JOIN (
    SELECT
        feeder, interval_start, avg(dlmp_p) AS dlmp_p, sum(stored_mwh) AS stored_mwh,
        sum(p_mw) FILTER (kind = 'battery') AS battery_mw,
        sum(p_mw) FILTER (kind = 'charger') AS charger_mw,
        sum(baseline_p_mw) FILTER (kind = 'charger') AS on_arrival_mw
    FROM devices JOIN best USING (feeder, local_date) GROUP BY feeder, interval_start
) USING (feeder, interval_start)
ORDER BY step_start
