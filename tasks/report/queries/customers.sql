/* Each customer's saving on real power against the retail price, from the one who fares worst.
   `saving_after_charge` is what is left after the break-even delivery charge. */
SELECT
    feeder, resource, bus, currency,
    sum(energy_mwh) AS energy_mwh,
    sum(saving) AS saving,
    sum(saving) - sum(greatest(energy_mwh, 0)) * (
        SELECT delivery_charge_per_mwh FROM break_even_between($first_day, $last_day) WHERE scenario = $scenario
    ) AS saving_after_charge,
    sum(flex_payment) AS flex_payment
FROM consumer_savings
WHERE scenario = $scenario AND local_date BETWEEN $first_day AND $last_day
GROUP BY feeder, resource, bus, currency
ORDER BY saving, feeder, resource
