/* The marginal value of the best site and its parts, by local hour of the day. */
SELECT * EXCLUDE (scenario)
FROM site_hours SEMI JOIN (FROM valuations WHERE first_day >= $first_day AND last_day <= $last_day) USING (scenario, kind)
WHERE scenario = $scenario
ORDER BY kind, hour
