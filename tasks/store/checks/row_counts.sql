-- A cleared interval has one row for each of its feeder's buses, resources and loads; any other has none.
-- Sums of the names' hashes tell a repeated or unknown name from the right ones, without a costly DISTINCT.
WITH per_feeder AS (
    SELECT feeder, 'dlmps' AS name, count(*) AS rows, sum(hash(bus)) AS names
    FROM feeder_buses WHERE scenario = getvariable('scenario') GROUP BY feeder
    UNION ALL
    SELECT feeder, 'schedules', count(*), sum(hash(resource, kind, bus))
    FROM feeder_resources WHERE scenario = getvariable('scenario') GROUP BY feeder
    UNION ALL
    SELECT feeder, 'consumer_savings', count(*), sum(hash(resource, bus))
    FROM feeder_resources WHERE scenario = getvariable('scenario') AND kind = 'load' GROUP BY feeder
    UNION ALL
    SELECT feeder, 'dso_revenue', 1, 0 FROM feeders WHERE scenario = getvariable('scenario')
),
due AS (
    SELECT feeder, interval_start, name, rows, names
    FROM intervals JOIN per_feeder USING (feeder)
    WHERE scenario = getvariable('scenario') AND local_date = getvariable('day') AND status IN ('optimal', 'repaired')
),
stored AS (
    SELECT feeder, interval_start, 'dlmps' AS name, count(*) AS rows, sum(hash(bus)) AS names
    FROM dlmps WHERE scenario = getvariable('scenario') AND local_date = getvariable('day') GROUP BY feeder, interval_start
    UNION ALL
    SELECT feeder, interval_start, 'schedules', count(*), sum(hash(resource, kind, bus))
    FROM schedules WHERE scenario = getvariable('scenario') AND local_date = getvariable('day') GROUP BY feeder, interval_start
    UNION ALL
    SELECT feeder, interval_start, 'consumer_savings', count(*), sum(hash(resource, bus))
    FROM consumer_savings WHERE scenario = getvariable('scenario') AND local_date = getvariable('day') GROUP BY feeder, interval_start
    UNION ALL
    SELECT feeder, interval_start, 'dso_revenue', count(*), 0
    FROM dso_revenue WHERE scenario = getvariable('scenario') AND local_date = getvariable('day') GROUP BY feeder, interval_start
)
SELECT
    feeder, interval_start,
    CASE WHEN stored.rows IS DISTINCT FROM due.rows
        THEN name || ' has ' || coalesce(stored.rows, 0) || ' rows, not ' || coalesce(due.rows, 0)
        ELSE name || ' has a repeated or unknown name'
    END AS fault
FROM due FULL JOIN stored USING (feeder, interval_start, name)
WHERE stored.rows IS DISTINCT FROM due.rows OR stored.names <> due.names
