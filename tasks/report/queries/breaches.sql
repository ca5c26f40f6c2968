/* The limits that today's case breaks and the market keeps, from the one broken longest. */
SELECT
    feeder, kind, element, limit_value,
    sum(hours) AS hours,
    if(kind = 'v_min', min(worst_value), max(worst_value)) AS worst_value,
    min(interval_start) AS first_breach
FROM breaches
WHERE scenario = $scenario AND local_date BETWEEN $first_day AND $last_day
GROUP BY feeder, kind, element, limit_value
ORDER BY 5 DESC, feeder, kind, element
