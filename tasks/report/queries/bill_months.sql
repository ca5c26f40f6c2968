/* Each month that the period touches, with all of its stored days. One that is not billed has NULL. */
SELECT
    month, b.currency, first_stored, last_stored,
    bool_or(is_part_month) AS is_part_month,
    sum(tariff_bill) AS tariff_bill,
    sum(market_bill) AS market_bill,
    sum(delivery_charge) AS delivery_charge,
    recovered, rate, today_margin,
    market_margin + sum(delivery_charge) AS market_margin
FROM bills AS b
JOIN (
    SELECT date_trunc('month', local_date)::DATE AS month, min(local_date) AS first_stored, max(local_date) AS last_stored
    FROM days WHERE scenario = $scenario GROUP BY ALL
) USING (month)
LEFT JOIN delivery_charges AS d USING (scenario, month)
WHERE scenario = $scenario AND month BETWEEN date_trunc('month', $first_day) AND $last_day
GROUP BY month, b.currency, first_stored, last_stored, recovered, rate, today_margin, d.market_margin
ORDER BY month
