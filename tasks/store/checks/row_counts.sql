-- A cleared interval has one row for each of its feeder's places; any other has none.
-- The places' hashes tell a repeated one from the right ones, without a costly DISTINCT.
WITH per_feeder AS (
    SELECT
        feeder, CASE WHEN kind IN ('bus', 'phase') THEN 'dlmps' ELSE 'schedules' END AS name,
        count(*) AS rows, bit_xor(hash(place)) AS places
    FROM places WHERE scenario = getvariable('scenario') GROUP BY ALL
    UNION ALL
    SELECT feeder, 'dso_revenue', 1, 0 FROM feeders WHERE scenario = getvariable('scenario')
),
due AS (
    SELECT feeder, local_date, interval_start, name, rows, places
    FROM fresh('intervals') JOIN per_feeder USING (feeder)
    WHERE status IN ('optimal', 'repaired')
),
stored AS (
    SELECT feeder, local_date, interval_start, 'dlmps' AS name, count(*) AS rows, bit_xor(hash(place)) AS places
    FROM fresh('bus_results') GROUP BY feeder, local_date, interval_start
    UNION ALL
    SELECT feeder, local_date, interval_start, 'schedules', count(*), bit_xor(hash(place))
    FROM fresh('resource_results') GROUP BY feeder, local_date, interval_start
    UNION ALL
    SELECT feeder, local_date, interval_start, 'dso_revenue', count(*), 0
    FROM fresh('dso_revenue') GROUP BY feeder, local_date, interval_start
)
SELECT
    feeder, local_date, interval_start,
    CASE WHEN stored.rows IS DISTINCT FROM due.rows
        THEN name || ' has ' || coalesce(stored.rows, 0) || ' rows, not ' || coalesce(due.rows, 0)
        ELSE name || ' has a repeated or unknown name'
    END AS fault
FROM due FULL JOIN stored USING (feeder, local_date, interval_start, name)
WHERE stored.rows IS DISTINCT FROM due.rows OR stored.places <> due.places
