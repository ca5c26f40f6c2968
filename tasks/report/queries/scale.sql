/* The typical size of each feeder's inputs on each day, from which a wrong unit shows. */
SELECT
    feeder, local_date, sum(hours) AS hours, median(alpha) AS typical_alpha,
    median(abs(lmp)) AS typical_lmp, max(abs(lmp)) AS largest_lmp
FROM chosen
WHERE status <> 'no_data'
GROUP BY ALL
ORDER BY ALL
