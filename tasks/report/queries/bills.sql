/* Each load's bills, over the billed months that the period touches, from the customers who fare worst.
   Figures are for all of a load's customers, but for `change_per_customer`. */
SELECT
    feeder, resource, currency, tariff, export_rule, customers, has_generator,
    sum(tariff_bill) AS tariff_bill,
    sum(market_bill) AS market_bill,
    sum(market_bill - tariff_bill) / customers AS change_per_customer,
    sum(delivery_charge) AS delivery_charge,
    sum(flex_payment) AS flex_payment,
    sum(export_mwh) AS export_mwh,
    sum(export_credit) AS export_credit,
    sum(export_value) AS export_value,
    arg_max(carried_mwh, month) AS carried_mwh,
    arg_max(carried_credit, month) AS carried_credit
FROM bills LEFT JOIN tariffs USING (scenario, feeder, tariff)
WHERE scenario = $scenario AND month BETWEEN date_trunc('month', $first_day) AND $last_day
    AND tariff_bill IS NOT NULL
GROUP BY feeder, resource, currency, tariff, export_rule, customers, has_generator
ORDER BY change_per_customer DESC, feeder, resource
