/* Each current valuation whose days lie within the report's. */
SELECT * EXCLUDE (scenario, valued_at)
FROM valuations
WHERE scenario = $scenario AND first_day >= $first_day AND last_day <= $last_day
ORDER BY valued_at DESC
