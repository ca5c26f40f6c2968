-- Every feeder has the same intervals, end to end, inside the local day. A day may be short where the data are.
WITH spans AS (
    SELECT
        feeder, interval_start, status,
        make_timestamptz(epoch_us(interval_start) + round(hours * 3600)::BIGINT * 1000000) AS interval_end,
        lead(interval_start) OVER (PARTITION BY feeder ORDER BY interval_start) AS next_start,
        count(*) OVER (PARTITION BY interval_start) AS feeders
    FROM intervals WHERE scenario = getvariable('scenario') AND local_date = getvariable('day')
),
known AS (SELECT feeder, true AS known FROM feeders WHERE scenario = getvariable('scenario'))
SELECT
    feeder, interval_start,
    CASE
        WHEN known IS NULL THEN 'the scenario has no such feeder'
        WHEN interval_start IS NULL THEN 'the feeder has no intervals'
        WHEN status NOT IN ('optimal', 'repaired', 'infeasible', 'failed', 'no_data')
            THEN 'the status is ' || status
        WHEN timezone(timezone, interval_start)::DATE <> getvariable('day') THEN 'the interval is on another day'
        WHEN interval_end <> next_start THEN 'it ends at ' || interval_end || ', but the next starts at ' || next_start
        WHEN feeders < (SELECT count(*) FROM known) THEN 'another feeder lacks this interval'
    END AS fault
FROM spans FULL JOIN known USING (feeder), (SELECT timezone FROM scenarios WHERE scenario = getvariable('scenario'))
WHERE fault IS NOT NULL
