/* Each contingency of the study, over all its occurrences. `unknown_hours` are those in which the
   alerting feeder was not cleared, so that nothing is known of the shortfall. */
SELECT
    alert, feeder, kind, currency,
    min(span_start) AS first_start,
    sum(hours) AS hours,
    coalesce(sum(hours) FILTER (shortfall_mw IS NULL), 0) AS unknown_hours,
    max(lost_mw) AS lost_mw,
    sum(shortfall_mw * hours) AS shortfall_mwh,
    sum(unserved_mw * hours) AS unserved_mwh,
    sum(cost) AS cost,
    coalesce(sum(hours) FILTER (limits_broken > 0), 0) AS limit_broken_hours,
    first(message ORDER BY limits_broken DESC NULLS LAST, span_start) FILTER (message IS NOT NULL) AS message
FROM alerts
WHERE scenario = $scenario AND local_date BETWEEN $first_day AND $last_day
GROUP BY alert, feeder, kind, currency
ORDER BY alert
