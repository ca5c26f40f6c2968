/* `chosen` holds the report's intervals. Those with one `slot` are drawn as one step of a chart over time. */
WITH chosen AS NOT MATERIALIZED (
    SELECT
        *,
        status IN ('optimal', 'repaired') AS cleared,
        make_timestamptz(epoch_us(interval_start) + round(hours * 3600)::BIGINT * 1000000) AS interval_end,
        CASE WHEN $step_minutes < 1440 THEN epoch_ms(interval_start) ELSE epoch_ms(local_date) END
            // ($step_minutes::BIGINT * 60000) AS slot,
        list_contains($drawn_feeders::VARCHAR[], feeder) AS drawn
    FROM intervals
    WHERE scenario = $scenario AND local_date BETWEEN $first_day AND $last_day
)
