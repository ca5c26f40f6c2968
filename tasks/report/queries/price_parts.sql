/* The four parts of the d-LMP by step, at the bus with the highest mean price on each feeder drawn. */
WITH dearest AS (
    SELECT feeder, first(bus ORDER BY price DESC, bus) AS bus
    FROM (
        SELECT feeder, bus, round(weighted_avg(dlmp_p, hours), 6) AS price
        FROM dlmps JOIN chosen USING (scenario, feeder, interval_start)
        WHERE drawn
        GROUP BY ALL
    )
    GROUP BY feeder
),
parts AS (
    SELECT feeder, interval_start, dlmp_p, energy, loss, voltage, congestion
    FROM dlmps SEMI JOIN dearest USING (feeder, bus)
    WHERE scenario = $scenario AND local_date BETWEEN $first_day AND $last_day
)
SELECT
    feeder, bus, min(interval_start) AS step_start, max(interval_end) AS step_end, currency,
    coalesce(sum(hours) FILTER (NOT cleared), 0) AS hours_left_out,
    weighted_avg(COLUMNS('^(dlmp_p|energy|loss|voltage|congestion)$'), hours)
FROM chosen JOIN dearest USING (feeder) LEFT JOIN parts USING (feeder, interval_start)
GROUP BY feeder, bus, slot, currency
ORDER BY feeder, slot
