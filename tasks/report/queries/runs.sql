/* The runs that stored these days, the latest first. */
SELECT run_id, started_at, outcome, message, days, versions::VARCHAR AS versions, study::VARCHAR AS study
FROM runs JOIN (SELECT run_id, count(DISTINCT local_date) AS days FROM chosen GROUP BY run_id) USING (run_id)
ORDER BY started_at DESC
