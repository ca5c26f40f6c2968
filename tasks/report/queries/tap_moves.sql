/* How far each regulator and switched capacitor moves on each day, in steps, from one cleared interval to
   the next. Every interval starts from the model's own positions, so this estimates a real control's count. */
WITH moved AS (
    SELECT
        scenario, feeder, element, s.local_date, value,
        abs(value - lag(value) OVER (PARTITION BY feeder, element ORDER BY interval_start)) AS distance
    FROM control_states AS s JOIN chosen USING (scenario, feeder, interval_start)
)
SELECT
    feeder, element, kind, local_date,
    coalesce(sum(round(distance / step)), 0)::BIGINT AS moves,
    min(value) AS lowest_value,
    max(value) AS highest_value,
    count(*) FILTER (kind = 'regulator' AND least(value - lowest, highest - value) < step / 2) AS intervals_at_end
FROM moved JOIN feeder_controls USING (scenario, feeder, element)
GROUP BY ALL
ORDER BY feeder, kind DESC, element, local_date
