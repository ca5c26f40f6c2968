/* The input files of the runs that stored these days. */
SELECT DISTINCT input.path AS path, input.sha256 AS sha256
FROM (SELECT unnest(inputs) AS input FROM runs WHERE run_id IN (SELECT run_id FROM chosen))
ORDER BY path, sha256
