/* Every unbroken span that the totals leave out, with its first message.
   Days that were never run have the status `not_run`, and no feeder. */
WITH numbered AS (
    SELECT *, count(*) FILTER (opens) OVER (PARTITION BY feeder ORDER BY interval_start) AS gap
    FROM (
        SELECT
            feeder, status, interval_start, interval_end, hours, message,
            lag(interval_end) OVER (PARTITION BY feeder, status ORDER BY interval_start)
                IS DISTINCT FROM interval_start AS opens
        FROM chosen
        WHERE NOT cleared
    )
),
stored AS (
    SELECT min(interval_start) AS opens, max(interval_end) AS closes FROM chosen GROUP BY local_date
)
SELECT
    $scenario AS scenario, feeder, status,
    min(interval_start) AS gap_start, max(interval_end) AS gap_end, sum(hours) AS hours,
    first(message ORDER BY interval_start) AS message
FROM numbered
GROUP BY feeder, status, gap
UNION ALL
SELECT $scenario, NULL, 'not_run', closes, reopens, (epoch(reopens) - epoch(closes)) / 3600, NULL
FROM (SELECT closes, lead(opens) OVER (ORDER BY opens) AS reopens FROM stored)
WHERE reopens > closes
ORDER BY gap_start, feeder
