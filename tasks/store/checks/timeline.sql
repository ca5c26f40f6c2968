-- Every feeder has the same intervals, end to end, inside the local day. A day may be short where the data are.
WITH spans AS (
    SELECT
        feeder, local_date, interval_start, status,
        make_timestamptz(epoch_us(interval_start) + round(hours * 3600)::BIGINT * 1000000) AS interval_end,
        lead(interval_start) OVER (PARTITION BY feeder, local_date ORDER BY interval_start) AS next_start,
        count(*) OVER (PARTITION BY interval_start) AS feeders
    FROM fresh('intervals')
),
known AS (SELECT feeder FROM feeders WHERE scenario = getvariable('scenario')),
due AS (SELECT feeder, local_date, true AS known FROM known, fresh('days'))
SELECT
    feeder, local_date, interval_start,
    CASE
        WHEN known IS NULL THEN 'the scenario has no such feeder'
        WHEN interval_start IS NULL THEN 'the feeder has no intervals'
        WHEN status NOT IN ('optimal', 'repaired', 'infeasible', 'failed', 'no_data')
            THEN 'the status is ' || status
        WHEN timezone(timezone, interval_start)::DATE <> local_date THEN 'the interval is on another day'
        WHEN interval_end <> next_start THEN 'it ends at ' || interval_end || ', but the next starts at ' || next_start
        WHEN feeders < (SELECT count(*) FROM known) THEN 'another feeder lacks this interval'
    END AS fault
FROM spans FULL JOIN due USING (feeder, local_date),
    (SELECT timezone FROM scenarios WHERE scenario = getvariable('scenario'))
WHERE fault IS NOT NULL
