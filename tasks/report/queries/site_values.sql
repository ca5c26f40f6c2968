/* What a new resource is worth at each bus, and how much fits there, from the most valuable. */
SELECT * EXCLUDE (scenario)
FROM site_values SEMI JOIN (FROM valuations WHERE first_day >= $first_day AND last_day <= $last_day) USING (scenario, kind)
WHERE scenario = $scenario
ORDER BY kind, marginal_value DESC NULLS LAST, feeder, bus
