/* Which resources covered each alert, and what they were paid. */
SELECT
    alert, alert_feeder, feeder, resource, kind, bus, currency,
    sum(award_mw * hours) AS energy_mwh, sum(payment) AS payment
FROM ancillary_awards
WHERE scenario = $scenario AND local_date BETWEEN $first_day AND $last_day
GROUP BY ALL
ORDER BY energy_mwh DESC, alert, feeder, kind, resource
