/* The value of the best site at each size at which it was cleared again. */
SELECT * EXCLUDE (scenario)
FROM site_sizes SEMI JOIN (FROM valuations WHERE first_day >= $first_day AND last_day <= $last_day) USING (scenario, kind)
WHERE scenario = $scenario
ORDER BY kind, mw
